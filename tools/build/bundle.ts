/** Builds dist/, from which an installed copy runs: Deno will not run TypeScript under node_modules. */
import { execFileSync } from "node:child_process";
import { cpSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import ts from "typescript";
import { BUILT_MARK } from "../../bin/fresh.js";
import { writeDeclarations } from "./declarations.ts";
import { WASM_MODULES } from "./modules.ts";
import { noticesFor } from "./notices.ts";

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
  // Bundled, its use of `new Buffer` would print a warning.
  "seek-bzip",
];

function bundle(entry: string, ...flags: string[]): void {
  const external = EXTERNAL.map((name) => `--external=${name}`);
  execFileSync(Deno.execPath(), ["bundle", "--quiet", ...external, ...flags, entry], {
    cwd: ROOT,
    stdio: "inherit",
  });
}

/** Node 20 cannot parse `using`. */
function lowered(bundled: string): string {
  if (!/\busing \w+ =/.test(bundled)) return bundled;
  const compilerOptions = { target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.ESNext };
  return ts.transpileModule(bundled, { compilerOptions, fileName: "bundle.js" }).outputText;
}

/** Before it starts, Deno reads every module that a plain `import()` names, and most commands need few of them. */
function withHiddenImports(bundled: string): string {
  return bundled.replace(/\bimport\(("\.\/[\w-]+\.js")\)/g, "import(String($1))");
}

const began = new Date();
rmSync(DIST, { recursive: true, force: true });
bundle("tools/cli/main.ts", "--code-splitting", `--outdir=${DIST}`);
for (const path of readdirSync(DIST).map((name) => join(DIST, name))) {
  writeFileSync(path, withHiddenImports(readFileSync(path, "utf8")));
}
// Second, so that what it shares with the command line is as a user's bundler expects.
bundle("tools/mod.ts", "--code-splitting", `--outdir=${DIST}`);
for (const child of ["channels", "fusion"]) bundle(`${child}/main.ts`, `--output=${join(DIST, child)}.js`);
for (const path of [...Object.values(WASM_MODULES).map(({ built }) => built), "proto/tightrope"]) {
  cpSync(join(ROOT, path), join(DIST, basename(path)), { recursive: true });
}

bundle("tools/build/node_polyfills.js", `--output=${join(DIST, "polyfills.js")}`);
const bundles = new Map(
  readdirSync(DIST).filter((name) => name.endsWith(".js")).map((
    name,
  ) => [name, readFileSync(join(DIST, name), "utf8")]),
);
for (const [name, text] of bundles) writeFileSync(join(DIST, name), lowered(text));
writeFileSync(join(DIST, "node.js"), 'import "./polyfills.js";\nexport * from "./mod.js";\n');
writeFileSync(join(DIST, "NOTICES.txt"), noticesFor([...bundles.values()], ROOT));
await writeDeclarations(
  join(ROOT, "tools/mod.ts"),
  [join(ROOT, "tools/build/std.d.ts")],
  ROOT,
  join(DIST, "mod.d.ts"),
);
writeFileSync(join(ROOT, BUILT_MARK), "");
utimesSync(join(ROOT, BUILT_MARK), began, began);
