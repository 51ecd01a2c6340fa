import { fileURLToPath } from "node:url";
import { denoPath } from "../../bin/deno.js";
import { V8_FLAGS } from "../../bin/v8_flags.js";

/** The program and arguments that start another copy of the command line, from source or from the bundle. */
export function selfCommand(args: string[]): [string, ...string[]] {
  const bundled = import.meta.url.endsWith(".js");
  const entry = fileURLToPath(new URL(bundled ? "./main.js" : "../cli/main.ts", import.meta.url));
  const flags = bundled ? ["--no-config", "--node-modules-dir=manual"] : [];
  return [denoPath(), "run", "--allow-all", "--quiet", V8_FLAGS, ...flags, entry, ...args];
}
