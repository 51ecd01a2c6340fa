/** The note in a run's folder that says it finished, and what it scored. */
import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fingerprint } from "./plan.ts";
import type { Column } from "./script.ts";
import type { Work } from "./sharing.ts";

const LEDGER_FILE = "replay.json";

export interface Ledger {
  stamp: string;
  /** Whose measurements it reused. */
  trackingId?: string;
  /** By the column's fingerprint. Null where the run does not give the figure. */
  scores: Record<string, number | null>;
}

/** Undefined for a run that did not finish. */
export function readLedger(runDir: string): Ledger | undefined {
  try {
    const ledger = JSON.parse(readFileSync(join(runDir, LEDGER_FILE), "utf8"));
    return ledger.scores && ledger;
  } catch {
    return undefined;
  }
}

/** Undefined too if it is of other files, another version or other tracking. */
export function ledgerOf(
  runDir: string,
  { stamp, tracking }: Work & { tracking?: Work },
): Ledger | undefined {
  const ledger = readLedger(runDir);
  return ledger?.stamp === stamp && ledger.trackingId === tracking?.id ? ledger : undefined;
}

/** Another process reads all of it or none. */
export function writeWhole(path: string, text: string): void {
  writeFileSync(`${path}.partial`, text);
  renameSync(`${path}.partial`, path);
}

export function writeLedger(runDir: string, ledger: Ledger): void {
  writeWhole(join(runDir, LEDGER_FILE), JSON.stringify(ledger));
}

export function forget(runDir: string): void {
  rmSync(join(runDir, LEDGER_FILE), { force: true });
}

/** Undefined unless every column has been scored. */
export function scoresIn(ledger: Ledger | undefined, columns: Column[]): (number | undefined)[] | undefined {
  const found = columns.map((column) => ledger?.scores[fingerprint(column)]);
  return found.includes(undefined) ? undefined : found.map((value) => value ?? undefined);
}
