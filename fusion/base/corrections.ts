/** What a base station's signals have beyond the models, and so the rover's have too. */
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { ecefToGeodetic, enuAxes, type Vector3 } from "../../gnss/frames.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { systemOf } from "../../gnss/satellite.ts";
import { sight } from "../../gnss/sight.ts";
import { addSeconds, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { ObservationEpoch } from "../../proto/messages.ts";
import { medianOf } from "../filter/least_squares.ts";
import { renewal } from "../gnss/cues.ts";
import { type Look, lookAt, weakness } from "../gnss/looks.ts";
import { newSky, type Sky } from "../gnss/sky.ts";
import { ionosphereApartM } from "./atmosphere.ts";

/** One signal at the base, against the orbit and the clock of `ephemeris`. */
export interface Correction {
  time: GpsTime;
  ephemeris: Ephemeris;
  code: string;
  chipRateHz: number;
  weakness: number;
  /** The mean of so many ranges' excess, without the base's clock. It holds the whole ionosphere, whose model may change. */
  rangeM: number;
  count: number;
  /** The corrections of one series share an unknown offset: that of a band, for as long as it is heard. */
  series: number;
  /** The latest phase's excess, with the base's clock. Its ambiguity holds for as long as `arc` does. */
  phase?: { excessM: number; arc: number; halfCycle: boolean };
}

export interface Corrections {
  ecefM: Vector3;
  /** Of the latest epoch. */
  time: GpsTime;
  clockBiasM: number;
  /** The model that its phases are against. */
  ionosphere?: Sky["ionosphere"];
  /** By the keys of looks. */
  signals: Map<string, Correction>;
  /** The last number that a series or an arc was given. */
  serial: number;
}

/** An older correction is not used. */
export const STALE_S = 90;
/** Corrections change by millimetres a second, so the base's noise can be averaged for this long. */
const MEAN_OF_S = 30;
/** A range that is this far from its mean starts a new one. */
const JUMP_M = 20;
/** A satellite's range is linear in time for this long. */
const LINEAR_S = 0.01;
/** What the two antennas' own multipath leaves, overhead and more towards the horizon; and two codes' delays. */
const LOCAL_M = { overhead: 0.15, low: 0.1, otherCode: 0.5 };

export function newCorrections(ecefM: Vector3, time: GpsTime, before?: Corrections): Corrections {
  return { ecefM, time, clockBiasM: 0, signals: new Map(), serial: before?.serial ?? 0 };
}

/** A receiver may delay two systems differently, though they share a band. */
export function receptionOf({ satellite, signal }: Look): string {
  return `${systemOf(satellite)} ${signal.band}`;
}

function isSame(a: Ephemeris, b: Ephemeris): boolean {
  return a.iode === b.iode && a.message === b.message && secondsBetween(a.toe, b.toe) === 0;
}

/** The looks that have a range, at the time that those ranges give. */
function timedLooks(corrections: Corrections, sky: Sky, { time, satellites }: ObservationEpoch): Look[] {
  const place = { originEcefM: corrections.ecefM, axes: enuAxes(ecefToGeodetic(corrections.ecefM)) };
  for (let pass = 0;; pass++) {
    const gpsTime = addSeconds(time!, -corrections.clockBiasM / LIGHT_MPS);
    const { anchors } = newSky(sky.troposphere);
    const looks = lookAt(place, { ...sky, anchors }, gpsTime, satellites).looks
      .filter(({ excessM, view }) => excessM !== undefined && view.elevationRad > 0);
    if (looks.length === 0) return [];
    const lateS = (medianOf(looks.map(({ excessM }) => excessM!)) - corrections.clockBiasM) / LIGHT_MPS;
    corrections.clockBiasM += lateS * LIGHT_MPS;
    if (Math.abs(lateS) > LINEAR_S && pass === 0) continue;
    return looks.map(({ view, ...look }) => ({
      ...look,
      view: { ...view, rangeM: view.rangeM - view.rateMps * lateS },
      excessM: look.excessM! + view.rateMps * lateS,
    }));
  }
}

function withIonosphereM({ excessM, dispersion, view }: Look): number {
  return excessM! + dispersion * view.ionosphereM;
}

function phaseOf(corrections: Corrections, look: Look, before: Correction | undefined): Correction["phase"] {
  const { phaseM, slipped, halfCycle, dispersion, view } = look;
  if (phaseM === undefined) return undefined;
  const goesOn = before?.phase && !slipped && before.phase.halfCycle === halfCycle &&
    before.code === look.code;
  return {
    excessM: phaseM - view.rangeM + dispersion * view.ionosphereM,
    arc: goesOn ? before.phase!.arc : ++corrections.serial,
    halfCycle,
  };
}

/** The base's clock is whatever keeps a band's corrections as they were, so none of its wander reaches the rover's. */
function renewBand(corrections: Corrections, looks: Look[], time: GpsTime): void {
  const { signals } = corrections;
  const known = looks.filter(({ key }) => signals.has(key));
  const steady = known.filter(({ key, view }) => isSame(signals.get(key)!.ephemeris, view.ephemeris));
  const witnesses = [steady, known].find(({ length }) => length > 0) ?? looks;
  const clockM = medianOf(
    witnesses.map((look) => withIonosphereM(look) - (signals.get(look.key)?.rangeM ?? 0)),
  );
  const series = known.length ? signals.get(known[0].key)!.series : ++corrections.serial;
  for (const look of looks) {
    const { key, code, signal: { chipRateHz }, view: { ephemeris } } = look;
    const before = signals.get(key);
    const nowM = withIonosphereM(look) - clockM;
    const goesOn = before && isSame(before.ephemeris, ephemeris) && before.code === code &&
      Math.abs(nowM - before.rangeM) < JUMP_M;
    const count = goesOn ? before.count + 1 : 1;
    const share = goesOn ? Math.max(1 / count, renewal(secondsBetween(time, before.time), MEAN_OF_S)) : 1;
    const rangeM = share * nowM + (1 - share) * (before?.rangeM ?? 0);
    const phase = phaseOf(corrections, look, before);
    signals.set(key, {
      time,
      ephemeris,
      code,
      chipRateHz,
      weakness: weakness(look),
      rangeM,
      count,
      series,
      phase,
    });
  }
}

export function renewCorrections(corrections: Corrections, sky: Sky, epoch: ObservationEpoch): void {
  const { signals } = corrections;
  const time = corrections.time = epoch.time!;
  corrections.ionosphere = sky.ionosphere;
  for (const [key, each] of signals) if (secondsBetween(time, each.time) > STALE_S) signals.delete(key);
  const bands = Map.groupBy(timedLooks(corrections, sky, epoch), receptionOf);
  for (const looks of bands.values()) renewBand(corrections, looks, time);
  for (const each of signals.values()) if (each.time !== time) each.phase = undefined;
}

/** The rover's look with the base's correction, if there is one. It then counts as another signal, with other errors. */
export function corrected(
  look: Look,
  { signals, ecefM }: Corrections,
  now: GpsTime,
  distanceM: number,
): Look {
  const correction = signals.get(look.key);
  if (!correction || secondsBetween(now, correction.time) > STALE_S) return look;
  const { key, excessM, signal, view, dispersion, direction } = look;
  const { ephemeris, series } = correction;
  const newerM = isSame(ephemeris, view.ephemeris)
    ? 0
    : sight(view.ephemeris, now, ecefM).rangeM - sight(ephemeris, now, ecefM).rangeM;
  const sigmaM = Math.hypot(
    LOCAL_M.overhead,
    LOCAL_M.low / Math.max(direction[2], 0.1),
    signal.chipRateHz === correction.chipRateHz ? 0 : LOCAL_M.otherCode,
    dispersion * ionosphereApartM(view, distanceM),
  );
  return {
    ...look,
    key: `${key} ${series}`,
    excessM: excessM && withIonosphereM(look) - correction.rangeM + newerM,
    based: { key, band: `${signal.band} ${series}`, sigmaM },
  };
}
