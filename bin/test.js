/** `npm test`, with any arguments of `deno test`. */
import { delimiter, join } from "node:path";
import process from "node:process";
import { ROOT, runDeno } from "./runtime.js";

process.env.PATH = [join(ROOT, ".venv/bin"), process.env.PATH].join(delimiter);
runDeno([
  "test",
  "--allow-all",
  "--no-check",
  "--parallel",
  "--v8-flags=--expose-gc",
  ...process.argv.slice(2),
], { DENO_JOBS: "2" });
