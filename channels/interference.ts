/** What the other satellites' signals do to a channel. */
import { BIT_MS, CHIP_RATE_HZ, SIDELOBE_DB } from "../gnss/constants.ts";
import type { TrackedSignal } from "../proto/messages.ts";
import { decibels, fromDecibels } from "./statistics.ts";

/** The strongest lines of one C/A code's correlation with another. */
const WORST_LEAK = fromDecibels(-22);

/** The table's noise includes the signals themselves. Adding this to a C/N0 refers it to thermal noise alone. */
export function crowdingDb(signals: Pick<TrackedSignal, "cn0Dbhz">[]): number {
  // A code out of step with the replica's chips leaves two thirds of its power in a sum over one.
  const total = signals.reduce((sum, { cn0Dbhz }) => sum + fromDecibels(cn0Dbhz), 0);
  return decibels(1 + 2 / 3 * total / CHIP_RATE_HZ);
}

/** The satellite whose cross-correlation could account for this signal, if there is one. */
export function impostor(signal: TrackedSignal, tracked: TrackedSignal[]): number | undefined {
  return tracked.find((other) => {
    if (other.prn === signal.prn || other.cn0Dbhz < signal.cn0Dbhz + SIDELOBE_DB) return false;
    // The lines are 1 kHz apart, and the data bits spread each one.
    const apartHz = signal.dopplerHz - other.dopplerHz;
    const fromLineHz = apartHz - 1000 * Math.round(apartHz / 1000);
    const spread = Math.min(1, (Math.PI * fromLineHz * BIT_MS / 1000) ** -2);
    return fromDecibels(signal.cn0Dbhz - other.cn0Dbhz) < WORST_LEAK * spread;
  })?.prn;
}
