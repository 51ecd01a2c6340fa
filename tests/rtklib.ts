/** Runs RTKLIB's programs, as an outside check. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dataPath, hasProgram, testNeeding } from "./outside_data.ts";

export function rtklibTest(name, body) {
  testNeeding("RTKLIB and the recordings", hasProgram("convbin") && existsSync(dataPath()), name, body);
}

export function run(program, ...args) {
  const { success, stdout, stderr } = new Deno.Command(program, { args }).outputSync();
  assert.ok(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}
