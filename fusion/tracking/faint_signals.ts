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
/** Noise reaches this once in 9,000 blocks. It needs no help, and would speak for channels that have nothing. */
const OWN_PROOF = 10;
/** With four this strong, the others' prediction does not drift. */
const FIRM_DBHZ = 20;
/** Off the prediction there are more places to look. */
const ASIDE_SIGMAS = 5;
/** Each channel ends a block within this, and its measurement then brings the prediction to the signal. */
const ASIDE_MS = 400;
const ROWS_ASIDE = [-1, 1, -2, 2, -3, 3];

export interface FaintSignals {
  /** Newest first, by frequency. Noise alone gives them a mean of zero and a variance of one. */
  blocks: { atMs: number; powers: number[] }[];
  /** Their mean power, while that stands out. Otherwise zero. */
  power: number;
  /** They were found off the prediction, as after the oscillator has drifted. */
  aside?: { row: number; untilMs: number };
}

/** The mean power in a row, counted from the prediction's, over the longest span in which it stands out. Otherwise zero. */
function powerIn({ blocks }: FaintSignals, row: number, leastSigmas: number): number {
  const mean = (count: number): number =>
    blocks.slice(0, count).reduce((sum, { powers }) => sum + powers[(powers.length >> 1) + row], 0) / count;
  const sigmas = (count: number): number => mean(count) * Math.sqrt(count);
  const span = SPANS.map((count) => Math.min(count, blocks.length)).findLast((count) =>
    count >= SPANS[0] / 2 && sigmas(count) > leastSigmas && sigmas(count >> 1) > LATELY_SIGMAS
  );
  return span ? mean(span) : 0;
}

export function noteFaintSignals(
  faint: FaintSignals,
  outputs: ChannelOutput[],
  tracked: TrackedSignal[],
  nowMs: number,
): void {
  if (faint.aside && nowMs < faint.aside.untilMs) return;
  faint.aside = undefined;
  const fresh = outputs.flatMap(({ faintPowers: powers }) =>
    powers.length > 0 && Math.max(...powers) < OWN_PROOF ? { atMs: nowMs, powers } : []
  );
  const needed = tracked.filter(({ cn0Dbhz }) => cn0Dbhz > FIRM_DBHZ).length < 4;
  const kept = needed ? [...fresh, ...faint.blocks].slice(0, SPANS.at(-1)) : [];
  faint.blocks = kept.filter(({ atMs }) => nowMs - atMs < LONGEST_MS);
  faint.power = powerIn(faint, 0, faint.power ? HOLD_SIGMAS : NEW_SIGMAS);
  if (faint.power) return;

  const powers = ROWS_ASIDE.map((row) => powerIn(faint, row, ASIDE_SIGMAS));
  faint.power = Math.max(...powers);
  if (!faint.power) return;
  const row = ROWS_ASIDE[powers.indexOf(faint.power)];
  faint.aside = { row, untilMs: nowMs + ASIDE_MS };
  for (const block of faint.blocks) block.powers = block.powers.map((_, at) => block.powers[at + row] ?? 0);
}
