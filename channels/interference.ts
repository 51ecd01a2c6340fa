/** What the other satellites' signals do to a channel. */
import { BIT_MS, CHIP_RATE_HZ, SIDELOBE_DB } from "../gnss/constants.ts";
import { type Satellite, satelliteOf } from "../gnss/satellite.ts";
import type { TrackedSignal } from "../proto/messages.ts";
import type { Family } from "./signals/signal.ts";
import { familyOf } from "./signals/signals.ts";
import { decibels, fromDecibels } from "./statistics.ts";

/** How much of a code's power is left in a sum over a chip that it is out of step with, by the levels of each. */
const OVERLAP = [[2 / 3, 1 / 6], [1 / 6, 1 / 3]];

/**
 * Adding this to a C/N0 that was measured against the table's noise refers it to thermal noise alone, since that
 * noise includes the signals, and to the whole signal, where only a part is tracked.
 */
export function cn0OffsetDb(family: Family, signals: Omit<TrackedSignal, "dopplerHz">[]): number {
  const overlaps = OVERLAP[family.modulation.levelsPerChip - 1];
  let total = 0;
  for (const other of signals) {
    total += overlaps[familyOf(satelliteOf(other)).modulation.levelsPerChip - 1] *
      fromDecibels(other.cn0Dbhz);
  }
  return decibels(1 + total / CHIP_RATE_HZ) + family.wholeDb;
}

/** The satellite whose cross-correlation could account for this signal, if there is one. */
export function impostor(
  satellite: Satellite,
  { dopplerHz, cn0Dbhz }: Pick<TrackedSignal, "dopplerHz" | "cn0Dbhz">,
  tracked: TrackedSignal[],
): Satellite | undefined {
  const found = tracked.find((other) => {
    if (other.cn0Dbhz < cn0Dbhz + SIDELOBE_DB || satelliteOf(other) === satellite) return false;
    // Codes of different lengths spread each other far below any signal that can be held.
    const family = familyOf(satellite);
    if (familyOf(satelliteOf(other)) !== family) return false;
    // The lines are as far apart as the code repeats, and the data bits spread each one.
    const lineHz = 1000 / family.periodMs;
    const apartHz = dopplerHz - other.dopplerHz;
    const fromLineHz = apartHz - lineHz * Math.round(apartHz / lineHz);
    const spread = Math.min(1, (Math.PI * fromLineHz * BIT_MS / 1000) ** -2);
    return fromDecibels(cn0Dbhz - other.cn0Dbhz - family.worstLeakDb) < spread;
  });
  return found && satelliteOf(found);
}
