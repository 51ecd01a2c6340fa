import assert from "node:assert/strict";
import { mkdirSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { BUILT_MARK, SOURCES } from "../bin/fresh.js";
import { runProgram } from "./cli.ts";
import { newPath } from "./files.ts";

/** Longer than a step of the file system's clock. */
const TICK_MS = 25;

function write(path) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, "");
}

/** In Node, as the launcher is. */
async function hasFreshBundle(root) {
  const script = "console.log((await import(process.argv[1])).hasFreshBundle(process.argv[2]))";
  const module = import.meta.resolve("../bin/fresh.js");
  return JSON.parse(
    (await runProgram("node", ["--input-type=module", "-e", script, module, root], {
      env: { NO_COLOR: "1" },
    })).stdout,
  );
}

const CHANGES = {
  "an edit that keeps the file's time": (path) => {
    const { atime, mtime } = statSync(path);
    writeFileSync(path, "edited");
    utimesSync(path, atime, mtime);
  },
  "a removal": rmSync,
  "a new file": (path) => write(`${path}.new`),
};

for (const [name, change] of Object.entries(CHANGES)) {
  Deno.test(`a checkout runs from its bundle until ${name}`, async () => {
    const root = newPath("checkout");
    for (const source of SOURCES) write(join(root, source, "inner/code.ts"));
    assert.equal(await hasFreshBundle(root), false);
    await sleep(TICK_MS);
    write(join(root, BUILT_MARK));
    write(join(root, "out/solution.csv"));
    assert.equal(await hasFreshBundle(root), true);
    change(join(root, "fusion/inner/code.ts"));
    assert.equal(await hasFreshBundle(root), false);
  });
}
