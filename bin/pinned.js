/** The pinned Deno, for tasks. In a task, `deno` names npm's link to the binary, which Deno then takes for a script. */
import process from "node:process";
import { runDeno } from "./runtime.js";

runDeno(process.argv.slice(2));
