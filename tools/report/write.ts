/** Puts a report together as one page that needs no network. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { InputError } from "../../proto/errors.ts";
import { gather, type GatherOptions } from "./gather.ts";
import { OPENING, pageOf } from "./page.ts";

export const REPORT_FILE = "report.html";

/** An earlier report is replaced; any other file only by `force`. */
export function writeReport(
  dirs: string[],
  path: string,
  options: GatherOptions & { force?: boolean },
): void {
  if (
    !options.force && existsSync(path) && readFileSync(path).toString("latin1", 0, OPENING.length) !== OPENING
  ) {
    throw new InputError(
      `${path} is not an earlier report: choose another --out, or give --force to replace it.`,
    );
  }
  const page = pageOf("report", gather(dirs, options));
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, page);
}
