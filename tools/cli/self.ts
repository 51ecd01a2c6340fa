import { fileURLToPath } from "node:url";

/** The program and arguments that start another copy of the command line, from source or from the bundle. */
export function selfCommand(args: string[]): [string, ...string[]] {
  const entry = new URL(import.meta.url.endsWith(".js") ? "./main.js" : "./main.ts", import.meta.url);
  return [Deno.execPath(), "run", "--allow-all", "--quiet", fileURLToPath(entry), ...args];
}
