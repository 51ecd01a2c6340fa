/**
 * A very weak signal takes one channel many seconds to detect, and by then a crystal has drifted off the prediction.
 * All channels together detect theirs in a second or two, and can then measure at the prediction on trust.
 */
import type { ChannelOutput, TrackedSignal } from "../../proto/messages.ts";

/** Blocks of all channels, from the fewest that are judged together to the most. */
const SPANS = [40, 80, 160];
const LONGEST_MS = 10_000;
const NEW_SIGMAS = 4.5;
const HOLD_SIGMAS = 3;
/** The newer half must show the signals too, or they may just have gone. */
const LATELY_SIGMAS = 1.5;
/** Noise reaches this once in 8,000 blocks. It needs no help, and would speak for channels that have nothing. */
const OWN_PROOF = 8;
/** With four this strong, the others' prediction does not drift. */
const FIRM_DBHZ = 20;

export interface FaintSignals {
  /** Newest first. Noise alone gives them a mean of zero and a variance of one. */
  blocks: { atMs: number; power: number }[];
  /** Their mean power, while that stands out. Otherwise zero. */
  power: number;
}

export function noteFaintSignals(
  faint: FaintSignals,
  outputs: ChannelOutput[],
  tracked: TrackedSignal[],
  nowMs: number,
): void {
  const fresh = outputs.flatMap(({ faintPower: power = Infinity }) =>
    power < OWN_PROOF ? { atMs: nowMs, power } : []
  );
  const needed = tracked.filter(({ cn0Dbhz }) => cn0Dbhz > FIRM_DBHZ).length < 4;
  const kept = needed ? [...fresh, ...faint.blocks].slice(0, SPANS.at(-1)) : [];
  const blocks = faint.blocks = kept.filter(({ atMs }) => nowMs - atMs < LONGEST_MS);
  const mean = (count: number): number =>
    blocks.slice(0, count).reduce((sum, { power }) => sum + power, 0) / count;
  const sigmas = (count: number): number => mean(count) * Math.sqrt(count);
  const span = SPANS.map((count) => Math.min(count, blocks.length)).findLast((count) =>
    count >= SPANS[0] / 2 && sigmas(count) > (faint.power ? HOLD_SIGMAS : NEW_SIGMAS) &&
    sigmas(count >> 1) > LATELY_SIGMAS
  );
  faint.power = span ? mean(span) : 0;
}
