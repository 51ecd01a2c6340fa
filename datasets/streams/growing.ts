/** Tells a log that is still being written from one that is finished. */
import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../proto/errors.ts";
import { type Kind, recognise } from "../recognise.ts";
import { isPacked } from "../text/bytes.ts";

/** Loggers flush about once a second, or more often. */
const FRESH_MS = 1200;
const LOOK_MS = 50;

/** Zero for what is no file. */
export function sizeNow(path: string): number {
  try {
    const stats = statSync(path);
    return stats.isFile() ? stats.size : 0;
  } catch {
    return 0;
  }
}

function isOfKind(path: string, kinds: Kind[]): boolean {
  try {
    return !isPacked(path) && kinds.includes(recognise(path));
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** Only a file that was written a moment ago is watched, and only for a moment. `assumed` spares the watching. */
export async function isGrowing(path: string, kinds: Kind[], assumed = false): Promise<boolean> {
  const size = sizeNow(path);
  if (!size) return assumed && statSync(path, { throwIfNoEntry: false })?.isFile() === true;
  const untilMs = Math.min(statSync(path).mtimeMs, Date.now()) + FRESH_MS;
  if (!assumed && Date.now() > untilMs || !isOfKind(path, kinds)) return false;
  while (!assumed && sizeNow(path) === size && Date.now() < untilMs) await sleep(LOOK_MS);
  return assumed || sizeNow(path) > size;
}
