#!/usr/bin/env node
import { join } from "node:path";
import process from "node:process";
import { IN_CHECKOUT, ROOT, runDeno } from "./runtime.js";

// Deno will not run TypeScript under node_modules, so an installed copy runs its bundle.
const entry = join(ROOT, IN_CHECKOUT ? "tools/cli/main.ts" : "dist/main.js");
runDeno([
  "run",
  "--allow-all",
  "--quiet",
  "--v8-flags=--max-semi-space-size=8",
  entry,
  ...process.argv.slice(2),
]);
