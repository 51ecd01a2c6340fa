/** The user's own code, for the processes that are to run it. */
import { realpathSync } from "node:fs";
import { statInput } from "../../datasets/text/file_error.ts";
import type { Modules } from "../../kernel/launch.ts";
import { InputError } from "../../proto/errors.ts";
import type { RunOptions } from "./options.ts";

/** A process may read the path that this gives, so it must not be a folder's. */
function located(path: string | undefined): string | undefined {
  if (path === undefined) return undefined;
  if (statInput(path).isFile() && /\.m?[jt]s$/.test(path)) return realpathSync(path);
  throw new InputError(`${path} is not a module: expected a file whose name ends in .ts, .mts, .js or .mjs.`);
}

export function modulesOf({ tracker, sensorModel }: RunOptions): Modules {
  return { channels: located(tracker), fusion: located(sensorModel) };
}
