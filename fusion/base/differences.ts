/** The rover's phases less the base's: single differences, in metres. */
import { LIGHT_MPS } from "../../gnss/constants.ts";
import type { Satellite } from "../../gnss/satellite.ts";
import { modelOf } from "../../gnss/systems/models.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { Estimate } from "../estimate.ts";
import { medianOf } from "../filter/least_squares.ts";
import { type Look, weakness } from "../gnss/looks.ts";
import { exactView, type Sky, type View } from "../gnss/sky.ts";
import type { TrackedLook } from "../gnss/tracks.ts";
import { type Correction, receptionOf } from "./corrections.ts";
import type { Base } from "./station.ts";

export interface Difference {
  look: Look;
  /** At the estimate's origin. It holds both clocks, and an ambiguity that lasts as long as `arc` does. */
  excessM: number;
  arc: string;
  wavelengthM: number;
  /** Ambiguities of one group differ by whole cycles. Absent for one that cannot be fixed. */
  group?: string;
  /** The part of its error that is new in each epoch, and the part that lasts. */
  noiseM: number;
  lastingM: number;
  /** How fast that part may change. */
  wanderM2PerS: number;
}

/** From further away, or later, a base's phase adds nothing to its ranges. */
const REACH = { distanceM: 60_000, ageS: 35 };
/** Weakness is from the assumed strength. Flicker is in dB: branches and edges that shake a signal's power shake its phase. */
const NOISE_M = { least: 0.002, byWeakness: 0.002, byFlicker: 0.004 };
const MULTIPATH_M = { least: 0.004, low: 0.002, byWeakness: 0.002, byFlicker: 0.003 };
const WANDER = { leastM2PerS: 1e-7, byFlickerM: 0.002 };
/** The chance of a reflection beyond which a phase is not used. */
const REFLECTED = 0.2;
/** How a satellite's clock and the air part from their models while a base's phase grows old. */
const AGEING = { clockM2PerS: 4e-6, airMps: 4e-4 };

/** Two codes on one band may be a quarter of a cycle apart, so only like pairs are compared. */
function groupOf(look: Look, base: Correction): string | undefined {
  const { code, view: { ephemeris }, halfCycle } = look;
  const whole = !halfCycle && !base.phase!.halfCycle && !modelOf(ephemeris).hasOwnPhaseBias?.(ephemeris);
  return whole ? `${receptionOf(look)} ${code} ${base.code}` : undefined;
}

/** A reflection's phase is as smooth as a direct ray's, and would lead the track away. */
function seemsReflected({ flagged, track: { late, signs } }: TrackedLook): boolean {
  return flagged || Math.max(late, signs.reflectionProbability) > REFLECTED;
}

/** `receiverTime` is the epoch's tag. The time is taken from its ranges, as the filter has yet to see a clock's step. */
export function differencesOf(
  { originEcefM }: Estimate,
  sky: Sky,
  receiverTime: GpsTime,
  looks: TrackedLook[],
  base: Base,
): Difference[] {
  const excessesM = looks.flatMap(({ excessM }) => excessM ?? []);
  if (excessesM.length === 0 || base.distanceM > REACH.distanceM || base.ageS > REACH.ageS) return [];
  const time = addSeconds(receiverTime, -medianOf(excessesM) / LIGHT_MPS);
  const views = new Map<Satellite, View>();
  return looks.flatMap((look) => {
    const {
      satellite,
      based,
      phaseM,
      dispersion,
      signal,
      code,
      halfCycle,
      direction,
      track: { signs: { flickerDb } },
    } = look;
    const correction = based && base.signals.get(based.key);
    if (!correction?.phase || phaseM === undefined || seemsReflected(look)) return [];
    const view = views.get(satellite) ??
      exactView({ ...sky, ionosphere: base.ionosphere }, correction.ephemeris, time, originEcefM);
    views.set(satellite, view);
    const slant = 1 / Math.max(direction[2], 0.1);
    const weak = Math.hypot(weakness(look), correction.weakness);
    const agedM = Math.sqrt(AGEING.clockM2PerS * base.ageS + (AGEING.airMps * slant * base.ageS) ** 2);
    return {
      look,
      excessM: phaseM - view.rangeM + dispersion * view.ionosphereM - correction.phase.excessM,
      arc: `${correction.phase.arc} ${code} ${halfCycle}`,
      wavelengthM: LIGHT_MPS / signal.frequencyHz,
      group: groupOf(look, correction),
      noiseM: Math.hypot(NOISE_M.least, NOISE_M.byWeakness * weak, NOISE_M.byFlicker * flickerDb, agedM),
      lastingM: Math.hypot(
        MULTIPATH_M.least,
        MULTIPATH_M.low * slant,
        MULTIPATH_M.byWeakness * weak,
        MULTIPATH_M.byFlicker * flickerDb,
        agedM / 2,
      ),
      wanderM2PerS: WANDER.leastM2PerS * slant + (WANDER.byFlickerM * flickerDb ** 2) ** 2,
    };
  });
}
