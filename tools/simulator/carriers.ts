/** Each satellite's bands, and what a receiver and the satellite add to the code on each. */
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import { L1_HZ } from "../../gnss/constants.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { satelliteOf, type System, systemOf } from "../../gnss/satellite.ts";
import { signalOf } from "../../gnss/signal.ts";
import { Random } from "./random.ts";

export interface Carrier {
  /** RINEX's code. Empty for the first band. */
  signal: string;
  frequencyHz: number;
  chipRateHz: number;
  /** The ionosphere's delay over that at L1. */
  ionosphereScale: number;
  /** The satellite's group delay after its first band, and the receiver's after GPS L1. */
  biasM: number;
}

const SECOND_SIGNALS: Record<System, string> = {
  gps: "5Q",
  galileo: "5Q",
  beidou: "5P",
  glonass: "2C",
  qzss: "5Q",
};
/** One sigma of each. A system's offset is its time scale's and the receiver's delay together. */
const SYSTEM_OFFSET_M = 15;
const BAND_BIAS_M = 3;
const CHANNEL_SLOPE_M = 0.4;
const CHANNEL_OWN_M = 0.5;
/** Of a satellite's group delay, where the message does not give it. */
const UNSENT_DELAY_M = 1.2;

/** The first band, and the second if the scenario has one. */
export function carriersOf(orbit: Ephemeris, { seed, sky }: Scenario): Carrier[] {
  const satellite = satelliteOf(orbit);
  const system = systemOf(satellite);
  const draw = (of: string, sigma: number): number => new Random(seed, `bias ${of}`).normal(sigma);
  return ["", ...sky.second_band ? [SECOND_SIGNALS[system]] : []].flatMap((signal) => {
    const sent = signalOf(orbit, signal);
    if (!sent) return [];
    const { band, first, frequencyHz, chipRateHz, groupDelayM, groupDelayKnown } = sent;
    const channel = orbit.glonass?.channel;
    const biasM = groupDelayM + (system === "gps" ? 0 : draw(system, SYSTEM_OFFSET_M)) +
      (first ? 0 : draw(`${system} ${band}`, BAND_BIAS_M)) +
      (channel === undefined
        ? 0
        : channel * draw(`${band} slope`, CHANNEL_SLOPE_M) + draw(`${band} ${channel}`, CHANNEL_OWN_M)) +
      (groupDelayKnown ? 0 : draw(`${satellite} ${band}`, UNSENT_DELAY_M * sky.errors));
    return [{ signal, frequencyHz, chipRateHz, ionosphereScale: (L1_HZ / frequencyHz) ** 2, biasM }];
  });
}
