/** `npm test`, with any arguments of `deno test`. */
import { delimiter, join } from "node:path";
import process from "node:process";
import { ROOT, runDeno } from "./runtime.js";
import { V8_FLAGS } from "./v8_flags.js";

process.env.PATH = [join(ROOT, ".venv/bin"), process.env.PATH].join(delimiter);
runDeno([
  "test",
  "--allow-all",
  "--no-check",
  "--parallel",
  V8_FLAGS,
  ...process.argv.slice(2),
], { DENO_JOBS: "2" });
