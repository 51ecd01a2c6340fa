#!/usr/bin/env node
import { join } from "node:path";
import process from "node:process";
import { BUNDLE_FLAGS } from "./deno.js";
import { hasFreshBundle } from "./fresh.js";
import { IN_CHECKOUT, ROOT, runDeno } from "./runtime.js";
import { V8_FLAGS } from "./v8_flags.js";

// Deno will not run TypeScript under node_modules, so an installed copy runs its bundle.
const entry = IN_CHECKOUT && !hasFreshBundle(ROOT)
  ? [join(ROOT, "tools/cli/main.ts")]
  : [...BUNDLE_FLAGS, join(ROOT, "dist/main.js")];
runDeno([
  "run",
  "--allow-all",
  "--quiet",
  V8_FLAGS,
  ...entry,
  ...process.argv.slice(2),
]);
