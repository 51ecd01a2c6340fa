import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";

const ROOT = join(import.meta.dirname!, "..");
const MAY_IMPORT = {
  proto: [],
  gnss: [],
  kernel: ["proto"],
  channels: ["proto", "gnss", "datasets/samples"],
  fusion: ["proto", "gnss"],
  datasets: ["proto", "gnss"],
};

function importsOf(file) {
  const specifiers = readFileSync(file, "utf8").matchAll(/(?:from|import)\s*\(?\s*"(\.[^"]+)"/g);
  return [...specifiers].map(([, specifier]) => relative(ROOT, join(dirname(file), specifier)));
}

for (const [place, others] of Object.entries(MAY_IMPORT)) {
  Deno.test(`${place} imports ${others.join(", ") || "nothing"} and no more`, () => {
    const sources = readdirSync(join(ROOT, place), { recursive: true })
      .filter((file) => file.endsWith(".ts") && !file.endsWith("_test.ts"));
    assert.ok(sources.length > 0);
    const strays = sources.flatMap((file) =>
      importsOf(join(ROOT, place, file))
        .filter((target) => ![place, ...others].some((allowed) => target.startsWith(`${allowed}/`)))
        .map((target) => `${place}/${file} imports ${target}`)
    );
    assert.deepEqual(strays, []);
  });
}
