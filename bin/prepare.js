/** Bundles the package when npm packs it or installs it from git. */
import { join } from "node:path";
import process from "node:process";
import { ROOT, runDeno } from "./runtime.js";

// `npx tightrope` in a checkout prepares it too, and then runs from source.
const runsInPlace = process.env.npm_command === "exec" && `${process.env.INIT_CWD}/`.startsWith(ROOT);
if (!runsInPlace) runDeno(["run", "--allow-all", "--quiet", join(ROOT, "tools/build/bundle.ts")]);
