/** Runs fusion over a drive, and notes how its ranges erred against the reference track. */
import type { Recording } from "../../../datasets/recording.ts";
import type { Mixture } from "../../../fusion/filter/mixture.ts";
import type { Cues } from "../../../fusion/gnss/error_model.ts";
import { errorOf as rangeErrorOf } from "../../../fusion/gnss/hindsight.ts";
import { Navigator } from "../../../fusion/navigator.ts";
import { dot } from "../../../gnss/frames.ts";
import { isOfSystems, satelliteOf } from "../../../gnss/satellite.ts";
import { aidingSpan } from "../../../kernel/aiding.ts";
import type { FullSettings } from "../../../proto/defaults.ts";
import { sourceOf } from "../../pipeline/source.ts";
import { errorOf, followReference } from "../track_errors.ts";

/** One reading, and how likely it is to have been of each kind. */
export interface Sample {
  atS: number;
  cues: Cues;
  shares: number[];
  /** The part of a whole reading's evidence that it carries. */
  novelty: number;
}

export interface RangeSample extends Sample {
  key: string;
  /** At the reference's place, but by the receiver's own clock. */
  errorM: number;
  errors: Mixture;
}

export interface DriveSamples {
  keyframes: RangeSample[][];
  /** No reference tells the velocity as well as the receiver does, so these have its own verdicts. */
  rates: Sample[];
}

/** Fusion is given nothing of the reference. */
export async function samplesOf(recording: Recording, settings: FullSettings): Promise<DriveSamples> {
  const navigator = new Navigator(settings);
  const source = sourceOf(recording, settings);
  const truthAt = followReference(recording.reference?.() ?? []);
  const samples: DriveSamples = { keyframes: [], rates: [] };
  for await (const { observations, navigation } of source.epochs) {
    if (navigation) navigator.addNavigation(navigation);
    if (!observations?.time) continue;
    const { sensors } = await source.aidingUntil(aidingSpan(observations.time, settings).until);
    navigator.advance(observations.time, sensors);
    const { solution, ranging } = navigator.update(
      observations.satellites.filter((each) => isOfSystems(settings.systems, satelliteOf(each))),
    );
    const estimate = navigator.memory.car ?? navigator.memory.gnss;
    const truth = solution?.time && truthAt(solution.time);
    if (!solution || !truth || !estimate || !ranging?.closed) continue;
    const { keyframe: { atS, ranges }, cues } = ranging.closed;
    const offM = errorOf(solution, truth).positionM;
    samples.rates.push(
      ...ranging.weighedRates.map(({ cues, verdict: { shares } }) => ({ atS, cues, shares, novelty: 1 })),
    );
    samples.keyframes.push(ranges.map((range, index) => ({
      atS,
      key: range.key,
      cues: cues[index],
      shares: [],
      novelty: 1 / range.errors.repeats,
      errorM: rangeErrorOf(range, estimate.filter, estimate.ranging.window.shift) -
        dot(range.direction, offM),
      errors: { ...range.errors, repeats: 1 },
    })));
  }
  return samples;
}
