/** Observations from the Raw rows of a GnssLogger log. Names and bits are those of Android's GnssMeasurement. */
import { LIGHT_MPS, WEEK_S } from "../../gnss/constants.ts";
import { type Satellite, satelliteNumbered, type System } from "../../gnss/satellite.ts";
import type { BandModel } from "../../gnss/systems/model.ts";
import { MODELS } from "../../gnss/systems/models.ts";
import { type GpsTime, leapSeconds, toUnixUtc } from "../../gnss/time.ts";
import type { LoggedEpoch, Measured } from "../observation.ts";
import type { Row } from "./rows.ts";

const CONSTELLATIONS: Record<number, System> = {
  1: "gps",
  3: "glonass",
  4: "qzss",
  5: "beidou",
  6: "galileo",
};
const QZSS_BEFORE_FIRST_SVID = 192;
const STATE = {
  /** The code, or either of Galileo's E1 codes. */
  locked: 1 | 1024 | 2048,
  /** Decoded, or known from elsewhere. */
  timeOfWeek: 8 | 16_384,
  timeOfDay: 128 | 32_768,
  millisecondAmbiguous: 16,
  /** Galileo's E1-C secondary code, which repeats every 100 ms. */
  secondaryCode: 2048,
};
const PHASE = { valid: 1, broken: 2 | 4, halfCycleResolved: 8, halfCycleReported: 16 };
const DAY_S = 86_400;
const MOSCOW_AHEAD_S = 3 * 3600;
const USUAL_TRAVEL_S = 0.087;
const TRAVEL_S = { least: 0.04, most: 0.18 };
/** Phones mark a measurement that is no good by a huge uncertainty. */
const MAX_SIGMA = { timeNs: 500, rateMps: 10 };
const MAX_BIAS_CHANGE_NS = 1_000_000n;
const BAND_HALF_WIDTH_HZ = 5e6;
const NS_PER_WEEK = BigInt(WEEK_S) * 1_000_000_000n;

/** The phone's own GPS time for a row, in nanoseconds. Nothing until it knows that. */
export function gpsNanosOf(row: Row): bigint | undefined {
  const [clockNs, biasNs] = [row.whole("TimeNanos"), row.whole("FullBiasNanos")];
  if (clockNs === undefined || !biasNs) return undefined;
  // A few phones write the bias with the wrong sign.
  const gpsNs = clockNs + (biasNs < 0n ? -biasNs : biasNs) - (row.whole("BiasNanos") ?? 0n);
  return gpsNs > NS_PER_WEEK && gpsNs < 8192n * NS_PER_WEEK ? gpsNs : undefined;
}

export function gpsTimeOf(gpsNs: bigint): GpsTime {
  return { week: Number(gpsNs / NS_PER_WEEK), towS: Number(gpsNs % NS_PER_WEEK) / 1e9 };
}

/** Until it knows a GLONASS satellite's slot, a phone gives 100 plus its channel. */
export function namesOnlyItsChannel(row: Row): boolean {
  return CONSTELLATIONS[row.number("ConstellationType")] === "glonass" && row.number("Svid") > 90;
}

/** A log without frequencies is of the first band. GLONASS's channel is then not known. */
function carrierOf(system: System, row: Row): { band: BandModel; frequencyHz?: number } | undefined {
  const { bands } = MODELS[system];
  const statedHz = row.number("CarrierFrequencyHz");
  if (!(statedHz > 0)) {
    return { band: bands[0], frequencyHz: bands[0].channelStepHz ? undefined : bands[0].frequencyHz };
  }
  const band = bands.find(({ frequencyHz }) => Math.abs(frequencyHz - statedHz) < BAND_HALF_WIDTH_HZ);
  if (!band) return undefined;
  // The stated frequency is rounded to a 32-bit float.
  const { frequencyHz, channelStepHz: stepHz } = band;
  return {
    band,
    frequencyHz: frequencyHz + (stepHz ? stepHz * Math.round((statedHz - frequencyHz) / stepHz) : 0),
  };
}

/** How often the satellite's stated time repeats. Nothing if that is too often to give a range. */
function periodSOf(system: System, state: number): number | undefined {
  if (!(state & STATE.locked) || state & STATE.millisecondAmbiguous) return undefined;
  if (system === "glonass") return state & STATE.timeOfDay ? DAY_S : undefined;
  if (state & STATE.timeOfWeek) return WEEK_S;
  return system === "galileo" && state & STATE.secondaryCode ? 0.1 : undefined;
}

function travelSOf(system: System, row: Row, gpsNs: bigint): number | undefined {
  const periodS = periodSOf(system, row.number("State"));
  const sentNs = row.whole("ReceivedSvTimeNanos");
  if (!periodS || sentNs === undefined || row.number("ReceivedSvTimeUncertaintyNanos") > MAX_SIGMA.timeNs) {
    return undefined;
  }
  const { behindGpsS } = MODELS[system];
  const behindS = behindGpsS === "utc"
    ? leapSeconds(toUnixUtc(gpsTimeOf(gpsNs))) - MOSCOW_AHEAD_S
    : behindGpsS;
  const withinNs = (gpsNs - BigInt(behindS * 1e9) - sentNs) % BigInt(periodS * 1e9);
  const wrappedNs = Number(withinNs) -
    1e9 * periodS * Math.round((Number(withinNs) / 1e9 - USUAL_TRAVEL_S) / periodS);
  const travelS = (wrappedNs + (row.number("TimeOffsetNanos") || 0)) / 1e9;
  return travelS > TRAVEL_S.least && travelS < TRAVEL_S.most ? travelS : undefined;
}

function positive(value: number): number | undefined {
  return value > 0 && value < 1e9 ? value : undefined;
}

function phaseOf(row: Row, wavelengthM: number, restarted: boolean): Partial<Measured> {
  const state = row.number("AccumulatedDeltaRangeState");
  const cycles = row.number("AccumulatedDeltaRangeMeters") / wavelengthM;
  if (!(state & PHASE.valid) || !cycles || !(Math.abs(cycles) < 1e12)) return {};
  return {
    carrierPhaseCycles: cycles,
    slipped: restarted || (state & PHASE.broken) !== 0,
    halfCycle: state & PHASE.halfCycleReported && !(state & PHASE.halfCycleResolved) ? true : undefined,
  };
}

function measuredIn(row: Row, gpsNs: bigint, restarted: boolean): [Satellite, Measured] | undefined {
  const system = CONSTELLATIONS[row.number("ConstellationType")];
  const satellite = system &&
    satelliteNumbered(system, row.number("Svid") - (system === "qzss" ? QZSS_BEFORE_FIRST_SVID : 0));
  const carrier = satellite && carrierOf(system, row);
  const travelS = carrier && travelSOf(system, row, gpsNs);
  if (!satellite || !carrier || !travelS) return undefined;
  const { band: { signals }, frequencyHz = NaN } = carrier;
  const wavelengthM = LIGHT_MPS / frequencyHz;
  const dopplerHz = -row.number("PseudorangeRateMetersPerSecond") / wavelengthM;
  const rateSigmaMps = row.number("PseudorangeRateUncertaintyMetersPerSecond");
  const hasRate = Math.abs(dopplerHz) < 1e6 && !(rateSigmaMps > MAX_SIGMA.rateMps);
  return [satellite, {
    signal: (signals.find(([code]) => code[1] === row.text("CodeType")) ?? signals[0])[0],
    pseudorangeM: travelS * LIGHT_MPS,
    pseudorangeSigmaM: positive(row.number("ReceivedSvTimeUncertaintyNanos") / 1e9 * LIGHT_MPS),
    cn0Dbhz: positive(row.number("Cn0DbHz")),
    ...hasRate && { dopplerHz, dopplerSigmaHz: positive(rateSigmaMps / wavelengthM) },
    ...phaseOf(row, wavelengthM, restarted),
  }];
}

/**
 * One part for each row. While the hardware clock runs unbroken, its first offset from GPS time is kept, so that
 * ranges drift as the Doppler and the carrier do, and do not jump with the phone's own estimate.
 */
export function* rangesIn(rows: Iterable<Row>): Generator<LoggedEpoch> {
  let held: { offsetNs: bigint; breaks: string; sinceNs: bigint } | undefined;
  for (const row of rows) {
    const [ownNs, clockNs] = [gpsNanosOf(row), row.whole("TimeNanos")];
    if (ownNs === undefined || clockNs === undefined) continue;
    const breaks = row.text("HardwareClockDiscontinuityCount");
    const changeNs = held ? ownNs - clockNs - held.offsetNs : 0n;
    if (held?.breaks !== breaks || changeNs > MAX_BIAS_CHANGE_NS || changeNs < -MAX_BIAS_CHANGE_NS) {
      held = { offsetNs: ownNs - clockNs, breaks, sinceNs: clockNs };
    }
    const gpsNs = clockNs + held.offsetNs;
    const measured = measuredIn(row, gpsNs, clockNs === held.sinceNs);
    if (measured) {
      yield { time: gpsTimeOf(gpsNs), line: row.line, signals: new Map([[measured[0], [measured[1]]]]) };
    }
  }
}
