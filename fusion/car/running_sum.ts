/** The sum of a sensor's readings over time, from which its mean over any span is one subtraction. */

export interface RunningSum {
  /** Each reading's stamp, and the sum up to it. */
  stampsS: number[];
  sums: number[];
}

/** `value` has held since the last stamp. */
export function extendSum({ stampsS, sums }: RunningSum, atS: number, value: number): void {
  sums.push((sums.at(-1) ?? 0) + value * (atS - (stampsS.at(-1) ?? atS)));
  stampsS.push(atS);
}

/** The last stamp at or before `atS` that has another after it, or else the first. */
export function placeOf({ stampsS }: RunningSum, atS: number): number {
  let [low, high] = [0, stampsS.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (stampsS[middle] <= atS) low = middle;
    else high = middle;
  }
  return low;
}

export function sumAt(running: RunningSum, atS: number): number {
  const { stampsS, sums } = running;
  const low = placeOf(running, atS);
  const high = Math.min(low + 1, sums.length - 1);
  return sums[low] + (sums[high] - sums[low]) * (atS - stampsS[low]) / (stampsS[high] - stampsS[low] || 1);
}

export function dropFirst({ stampsS, sums }: RunningSum, count: number): void {
  stampsS.splice(0, count);
  sums.splice(0, count);
}
