#!/usr/bin/env node
import { join } from "node:path";
import process from "node:process";
import { hasFreshBundle } from "./fresh.js";
import { IN_CHECKOUT, ROOT, runDeno } from "./runtime.js";
import { V8_FLAGS } from "./v8_flags.js";

// Deno will not run TypeScript under node_modules, so an installed copy runs its bundle.
// That must find its packages where npm put them, whatever project the user is in.
const entry = IN_CHECKOUT && !hasFreshBundle(ROOT)
  ? [join(ROOT, "tools/cli/main.ts")]
  : ["--no-config", "--node-modules-dir=manual", join(ROOT, "dist/main.js")];
runDeno([
  "run",
  "--allow-all",
  "--quiet",
  V8_FLAGS,
  ...entry,
  ...process.argv.slice(2),
]);
