import { fileURLToPath } from "node:url";
import { BUNDLE_FLAGS, denoPath } from "../../bin/deno.js";
import { V8_FLAGS } from "../../bin/v8_flags.js";

export const IS_BUNDLED: boolean = import.meta.url.endsWith(".js");

/** What the `tightrope` that npm installs would run. */
export function userCommand(args: string[]): [string, ...string[]] {
  const launcher = new URL(IS_BUNDLED ? "../bin/tightrope.js" : "../../bin/tightrope.js", import.meta.url);
  return ["node", fileURLToPath(launcher), ...args];
}

/** The program and arguments that start another copy of the command line, from source or from the bundle. */
export function selfCommand(args: string[]): [string, ...string[]] {
  const entry = fileURLToPath(new URL(IS_BUNDLED ? "./main.js" : "../cli/main.ts", import.meta.url));
  const flags = IS_BUNDLED ? BUNDLE_FLAGS : [];
  return [denoPath(), "run", "--allow-all", "--quiet", V8_FLAGS, ...flags, entry, ...args];
}
