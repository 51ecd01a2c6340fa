/** Which channel counts to try, and what the trials say of the machine. */

export interface Rung {
  channels: number;
  /** The fewest that held their signal in any measured epoch. */
  holding: number;
  /** Summed over all processes. */
  cpuPerSignalS: number;
  wallPerSignalS: number;
}

const SECOND_RUNG = 250;
/** A trial just under the expected limit is likelier to keep up. */
const CAUTION = 0.97;
/** A trial far beyond the expected limit would only take time and memory. */
const OVERSHOOT = 1.2;
const TRIES_NEAR_LIMIT = 2;

function keepsUp({ wallPerSignalS }: Rung): boolean {
  return wallPerSignalS <= 1;
}

/** Where `cost` reaches `budget`: between the rungs on either side of that, or in proportion beyond them all. */
function crossing(
  rungs: Rung[],
  count: "channels" | "holding",
  cost: (rung: Rung) => number,
  budget: number,
): number {
  const sorted = rungs.toSorted((a, b) => a.channels - b.channels);
  const last = sorted.findLastIndex((rung) => cost(rung) <= budget);
  const [under, over] = [sorted[last], sorted[last + 1]];
  if (!under || !over) return (under ?? over)[count] * budget / cost(under ?? over);
  return under[count] + (over[count] - under[count]) * (budget - cost(under)) / (cost(over) - cost(under));
}

/** Doubles until it falls behind and has reached `atLeast`, then closes in on the limit. */
export function nextCount(rungs: Rung[], atLeast = 0): number | undefined {
  const most = Math.max(...rungs.map(({ channels }) => channels));
  const top = rungs.findIndex(({ channels }) => channels === most);
  const doubled = Math.max(SECOND_RUNG, 2 * most);
  if (most < atLeast) return doubled;
  if (keepsUp(rungs[top])) {
    return most < SECOND_RUNG
      ? doubled
      : Math.min(doubled, Math.ceil(OVERSHOOT * most / rungs[top].wallPerSignalS));
  }
  const tries = rungs.slice(top + 1);
  if (tries.length === TRIES_NEAR_LIMIT || tries.some(keepsUp) || !rungs.some(keepsUp)) return undefined;
  const count = Math.floor(CAUTION * crossing(rungs, "channels", (rung) => rung.wallPerSignalS, 1));
  return rungs.some((rung) => keepsUp(rung) && rung.channels >= count) ? undefined : count;
}

/** The most that were seen to hold their signal while the receiver kept up. */
export function inRealTime(rungs: Rung[]): number {
  return Math.max(0, ...rungs.filter(keepsUp).map(({ holding }) => holding));
}

/** The count at which all processes together use one core for each channel process, over those cores. */
export function perCore(rungs: Rung[], cores: number): number {
  return Math.floor(crossing(rungs, "holding", (rung) => rung.cpuPerSignalS, cores) / cores);
}
