/** Checks a table of range and Doppler errors that is to take the place of the built-in one. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type * as Zod from "zod";
import { statInput } from "../../datasets/text/file_error.ts";
import { checkTable } from "../../datasets/text/toml.ts";
import { DIRECT_KINDS } from "../../fusion/gnss/error_model.ts";
import { InputError } from "../../proto/errors.ts";

const MOST_BYTES = 100_000;
const MOST_KINDS = 16;

/** Loads zod only now: it would add a tenth to the start of every run. */
function tableSchema(): Zod.ZodType {
  const { z }: typeof Zod = createRequire(import.meta.url)("zod");
  const logOdds = z.number().min(-30).max(30);
  const positive = z.number().min(1e-3).max(1e4);
  const notNegative = z.number().min(0).max(1e4);

  const Kind = z.strictObject({
    mean: z.number().min(-1e4).max(1e4),
    sigma: positive,
    sigmaPerMps: notNegative.optional(),
    reflected: z.number().min(-5).max(5),
    logOdds,
    byCue: z.record(z.string(), logOdds),
  });

  return z.strictObject({
    ranges: z.array(Kind).min(DIRECT_KINDS.ranges + 1).max(MOST_KINDS),
    rates: z.array(Kind).min(DIRECT_KINDS.rates + 1).max(MOST_KINDS),
    rangesLast: z.strictObject({
      drivenM: positive,
      atRestS: positive,
      timesInClutter: notNegative,
      newS: positive,
    }),
    ratesLast: z.strictObject({
      leastS: notNegative,
      reflectedS: notNegative,
      guidedM: notNegative,
      guidedReflectingS: notNegative,
    }),
    bending: z.strictObject({
      guidedM2PerM: notNegative,
      freeM2PerM: notNegative,
      upShare: notNegative,
      soundRates: z.number().min(5).max(100),
    }),
    phases: z.strictObject({
      directM: z.tuple([positive, positive]),
      slipOdds: z.number().min(0).max(1),
      slipM: positive,
      soundPhases: z.number().min(4).max(100),
      uncheckedS: notNegative,
      reflectedS: notNegative,
    }).optional(),
  });
}

function tooLong(name: string): InputError {
  return new InputError(`${name} is over ${MOST_BYTES / 1000} kB: expected a table from "tightrope fit".`);
}

/** Gives the same JSON with no spaces. */
export function checkErrorModel(text: string, name: string): string {
  if (text.length > MOST_BYTES) throw tooLong(name);
  let table: unknown;
  try {
    table = JSON.parse(text.trim());
  } catch {
    throw new InputError(`${name} is not JSON: expected a table from "tightrope fit".`);
  }
  return JSON.stringify(checkTable(table, name, tableSchema()));
}

export function readErrorModel(path: string): string {
  if (statInput(path).size > MOST_BYTES) throw tooLong(path);
  const bytes = readFileSync(path);
  // Windows PowerShell saves as UTF-16.
  return checkErrorModel(bytes.toString(bytes[0] === 0xff ? "utf16le" : "utf8"), path);
}
