/** What a user's module can put in place of the built-in trackers. */
import type { UserModule } from "../proto/child.ts";
import { InputError } from "../proto/errors.ts";
import type { Loop } from "./loops/loop.ts";

/** The default export of a `--tracker` module. It has either of these, or both. It is given GPS satellites only. */
export interface TrackerModule {
  /** In place of the scalar loop: for pull-in, and from then on with `--tracking scalar`. */
  loop?(prn: number): Loop;
  /** In place of the block tracker, once fusion can predict the satellite. */
  steered?(prn: number): SteeredTracker;
}

/** Measures one satellite's signal against fusion's prediction of it. */
export interface SteeredTracker {
  /** Called once an epoch. Gives nothing when it finds no signal. */
  track(epoch: SteeredEpoch): SignalOffset | undefined;
}

/** One epoch's samples, as a steered tracker sees them. */
export interface SteeredEpoch {
  /** One sigma of the predicted range. */
  rangeSigmaM: number;
  /** One sigma of the predicted range rate. */
  rateSigmaMps: number;
  /** The delay from one tap to the next. */
  tapM: number;
  /** The tap that lies on the prediction. Higher ones are later. */
  promptTap: number;
  /** Each whole code period of the epoch, correlated with the predicted code and carrier. */
  periods: CodePeriod[];
}

/** The sums of one millisecond at 16 delays. Noise alone gives i² + q² a mean of one. */
export interface CodePeriod {
  /** The satellite's millisecond of the week. A data bit starts at each multiple of 20. */
  towMs: number;
  /** In phase with the predicted carrier. */
  i: Float32Array;
  /** A quarter of a cycle ahead of it. */
  q: Float32Array;
}

/** The signal less the prediction, as a mean over the epoch. */
export interface SignalOffset {
  /** The signal's power over the noise's, in sums of one millisecond. */
  snrPerMs: number;
  /** Later is positive. */
  delayM: number;
  /** One sigma. */
  delaySigmaM: number;
  /** Above the predicted Doppler is positive. */
  frequencyHz: number;
  /** One sigma. */
  frequencySigmaHz: number;
}

export function trackerModuleOf(module: UserModule | undefined, tracking: string): TrackerModule {
  if (!module) return {};
  const given: TrackerModule = Object(module.exported);
  const parts = [given.loop, given.steered].filter((part) => part !== undefined);
  if (!parts.length || parts.some((part) => typeof part !== "function")) {
    throw new InputError(`${module.path}: expected a default export with a function "loop" or "steered".`);
  }
  if (!given.loop && tracking !== "block") {
    throw new InputError(
      `${module.path} has only a steered tracker, which ${tracking} tracking never calls: use --tracking block.`,
    );
  }
  return given;
}
