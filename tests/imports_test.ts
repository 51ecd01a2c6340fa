import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const ROOT = join(import.meta.dirname!, "..");
const MAY_IMPORT = {
  proto: ["package.json"],
  gnss: [],
  kernel: ["proto", "bin/deno.js", "bin/v8_flags.js"],
  channels: ["proto", "gnss", "datasets/samples"],
  fusion: ["proto", "gnss"],
  datasets: ["proto", "gnss"],
};

/** From the bottom up. A folder imports from those on lower floors. */
const FLOORS = [["simulator"], ["pipeline"], ["analysis"], ["replay", "serve", "bench", "report"], ["cli"]];
const BESIDE = ["mod.ts", "examples", "build"];
/** The benchmark starts a server. */
const SIDEWAYS = { bench: ["serve"] };

function sourcesIn(place) {
  const sources = readdirSync(join(ROOT, place), { recursive: true })
    .filter((file) => file.endsWith(".ts") && !file.endsWith("_test.ts"));
  assert.ok(sources.length > 0);
  return sources.map((file) => join(place, file));
}

/** Those of types alone, and those made at run time, count too. */
function importsOf(file) {
  const specifiers = readFileSync(join(ROOT, file), "utf8").matchAll(/(?:from|import)\s*\(?\s*"(\.[^"]+)"/g);
  return [...specifiers].map(([, specifier]) => join(dirname(file), specifier));
}

function straysOf(place, allowed) {
  return sourcesIn(place).flatMap((file) =>
    importsOf(file).filter((target) =>
      ![place, ...allowed].some((each) => `${target}/`.startsWith(`${each}/`))
    )
      .map((target) => `${file} imports ${target}`)
  );
}

for (const [place, others] of Object.entries(MAY_IMPORT)) {
  Deno.test(`${place} imports ${others.join(", ") || "nothing"} and no more`, () =>
    assert.deepEqual(straysOf(place, others), []));
}

FLOORS.forEach((folders, floor) => {
  for (const folder of folders) {
    Deno.test(`tools/${folder} imports only from the floors below it`, () => {
      const below = [...FLOORS.slice(0, floor).flat(), ...SIDEWAYS[folder] ?? []].map((name) =>
        `tools/${name}`
      );
      assert.deepEqual(
        straysOf(`tools/${folder}`, [...below, ...Object.keys(MAY_IMPORT), "bin"]),
        [],
      );
    });
  }
});

Deno.test("everything in tools/ has its floor", () => {
  assert.deepEqual(readdirSync(join(ROOT, "tools")).sort(), [...FLOORS.flat(), ...BESIDE].sort());
});

Deno.test("no file of tools/ or the kernel leads back to itself", () => {
  const files = new Set(["tools", "kernel"].flatMap(sourcesIn));
  const cleared = new Set();
  function follow(file, trail) {
    assert.ok(!trail.includes(file), [...trail.slice(trail.indexOf(file)), file].join(" → "));
    if (cleared.has(file) || !files.has(file)) return;
    for (const target of importsOf(file)) follow(target, [...trail, file]);
    cleared.add(file);
  }
  for (const file of files) follow(file, []);
});

Deno.test("only the pipeline starts the kernel, and only tools/cli reads flags", () => {
  const using = (pattern) =>
    sourcesIn("tools").filter((file) => pattern.test(readFileSync(join(ROOT, file), "utf8")));
  assert.deepEqual(using(/\brunReceiver\(/), ["tools/pipeline/run.ts"]);
  const reading = using(/"commander"|Deno\.args/).filter((file) => !/^tools.(cli|build|examples)/.test(file));
  assert.deepEqual(reading, []);
});
