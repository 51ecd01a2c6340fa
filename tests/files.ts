/** Small input files for tests of readers. They are removed when the test process ends. */
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const FOLDER = Deno.makeTempDirSync({ prefix: "tightrope-files-" });
addEventListener("unload", () => Deno.removeSync(FOLDER, { recursive: true }));
let folders = 0;

/** A path in a new, empty folder. */
export function newPath(name = "file") {
  const folder = join(FOLDER, String(folders++));
  mkdirSync(folder);
  return join(folder, name);
}

export function saved(content, name = "file") {
  const path = newPath(name);
  writeFileSync(path, content);
  return path;
}

/** `act` may be synchronous or not. */
export function assertRefused(act, message) {
  return assert.rejects(async () => await act(), { name: "InputError", message });
}
