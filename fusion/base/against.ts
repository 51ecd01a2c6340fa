/** One epoch against a base station, as ranging and the solution see it. */
import type { GpsTime } from "../../gnss/time.ts";
import { presentS } from "../estimate.ts";
import type { TrackedLook } from "../gnss/tracks.ts";
import type { RangingEstimate } from "../gnss/ranging_memory.ts";
import type { Sky } from "../gnss/sky.ts";
import { applyCarriers } from "./carriers.ts";
import { differencesOf } from "./differences.ts";
import type { Base } from "./station.ts";

/** What a base has done for one epoch. */
export interface BaseUse {
  station: number;
  ageS: number;
  /** How many satellites' phases have carried the track from the epoch before. */
  carrying: number;
}

/** So many satellites' phases give the move between two epochs. */
export const CARRYING_SATELLITES = 4;

/** Takes the phases that the base has too, and removes them from the looks so that none counts twice. */
export function applyBase(
  estimate: RangingEstimate,
  sky: Sky,
  receiverTime: GpsTime,
  looks: TrackedLook[],
  base: Base | undefined,
): BaseUse | undefined {
  const differences = base ? differencesOf(estimate, sky, receiverTime, looks, base) : [];
  const { filter, ranging: { carriers } } = estimate;
  const carrying = applyCarriers(carriers, filter, differences, base?.distanceM ?? 0, presentS(estimate));
  for (const { look } of differences) look.phaseM = undefined;
  const based = new Set(looks.filter(({ based }) => based).map(({ satellite }) => satellite)).size;
  const enough = Math.min(CARRYING_SATELLITES, new Set(looks.map(({ satellite }) => satellite)).size);
  return base && based >= enough ? { station: base.number, ageS: base.ageS, carrying } : undefined;
}
