/** Builds dist/, from which an installed copy runs: Deno will not run TypeScript under node_modules. */
import { execFileSync } from "node:child_process";
import { cpSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { WASM_MODULES } from "./modules.ts";

const ROOT = join(import.meta.dirname!, "../..");
const DIST = join(ROOT, "dist");

/** These read files of their own, or load code in ways that a bundler cannot follow. */
const EXTERNAL = [
  "h5wasm",
  "h5wasm/node",
  "@grpc/reflection",
  "@grpc/proto-loader",
  "grpc-health-check",
  "benchmark",
];

function bundle(entry: string, ...flags: string[]): void {
  const external = EXTERNAL.map((name) => `--external=${name}`);
  execFileSync(Deno.execPath(), ["bundle", "--quiet", ...external, ...flags, entry], {
    cwd: ROOT,
    stdio: "inherit",
  });
}

rmSync(DIST, { recursive: true, force: true });
for (const entry of ["tools/cli/main.ts", "tools/mod.ts"]) {
  bundle(entry, "--code-splitting", `--outdir=${DIST}`);
}
for (const child of ["channels", "fusion"]) bundle(`${child}/main.ts`, `--output=${join(DIST, child)}.js`);
for (const path of [...Object.values(WASM_MODULES).map(({ built }) => built), "proto/tightrope"]) {
  cpSync(join(ROOT, path), join(DIST, basename(path)), { recursive: true });
}
