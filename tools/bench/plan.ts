/** What to measure, from the command's words. */
import { accessSync, constants } from "node:fs";
import { resolve } from "node:path";
import { statInput } from "../../datasets/text/file_error.ts";
import {
  frequencyHz,
  integers,
  oneOf,
  positive,
  type Reader,
  readFlag,
  wholeNumber,
} from "../../datasets/text/values.ts";
import { TRACKINGS } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import type { Load } from "./ladder.ts";
import { DEFAULT_PARTS, type Part, PARTS, type Plan, SPEED_PARTS } from "./measure.ts";
import { hasGnssSdr } from "./peers.ts";

export type PlanFlags = Partial<
  Record<
    "tracking" | "grid" | "coherentMs" | "processes" | "rate" | "upTo" | "pocketTrk" | "scenario" | "seeds",
    string
  >
>;

function gridOf(text: string): Load["grid"] {
  const [delays, frequencies] = /^(\d+)[x×](\d+)$/i.exec(text)?.slice(1).map(Number) ?? [];
  const fits = (count: number, most: number): boolean => count % 2 === 1 && count >= 3 && count <= most;
  if (fits(delays, 121) && fits(frequencies, 29)) return [delays, frequencies];
  throw new InputError(`--grid: expected odd numbers from 3x3 to 121x29, found ${JSON.stringify(text)}.`);
}

export function planOf(names: string[], flags: PlanFlags): Plan {
  const read = <Value>(flag: string, reader: Reader<Value>, given?: string): Value | undefined =>
    given === undefined ? undefined : readFlag(flag, reader, given);
  const named = names.map((name) => readFlag("bench", oneOf([...PARTS, "all"] as const), name));
  const parts: Part[] = named.length
    ? named.flatMap((name) => name === "all" ? SPEED_PARTS : name)
    : [...DEFAULT_PARTS];
  const pocketTrk = flags.pocketTrk && resolve(flags.pocketTrk);
  if (pocketTrk) {
    if (!statInput(pocketTrk).isFile()) throw new InputError(`--pocket-trk: ${pocketTrk} is not a program.`);
    accessSync(pocketTrk, constants.X_OK);
    parts.push("peers");
  }
  if (parts.includes("peers") && Deno.build.os !== "linux") {
    throw new InputError("peers can be timed only on Linux.");
  }
  if (named.includes("peers") && !pocketTrk && !hasGnssSdr()) {
    throw new InputError("there is no peer to run: put gnss-sdr on the PATH, or give --pocket-trk.");
  }
  const load = {
    tracking: read("--tracking", oneOf(TRACKINGS), flags.tracking),
    grid: flags.grid === undefined ? undefined : gridOf(flags.grid),
    coherentMs: read("--coherent-ms", positive, flags.coherentMs),
    processes: read("--processes", wholeNumber(1, 64), flags.processes),
    rateHz: read("--rate", frequencyHz, flags.rate),
  };
  return {
    parts,
    load: Object.fromEntries(Object.entries(load).filter(([, value]) => value !== undefined)),
    upTo: read("--up-to", wholeNumber(1, 20_000), flags.upTo),
    pocketTrk,
    scenario: flags.scenario ?? "canyon",
    seeds: read("--seeds", integers, flags.seeds) ?? [1],
  };
}
