/** Recordings that this project did not make. They are not shipped, so tests on them may have to skip. */
import { existsSync } from "node:fs";
import { join } from "node:path";

const FOLDER = Deno.env.get("TIGHTROPE_DATA") ?? join(import.meta.dirname!, "../../shared/data");

export function dataPath(...parts) {
  return join(FOLDER, ...parts);
}

/** A test that needs something from outside. Without it, it skips and says why; under CI, it fails. */
export function testNeeding(what, present, name, body) {
  if (present) Deno.test(name, body);
  else if (!Deno.env.get("CI")) Deno.test(`${name} (skipped: needs ${what})`, { ignore: true }, body);
  else {
    Deno.test(name, () => {
      throw new Error(`needs ${what}, and CI skips nothing`);
    });
  }
}

export function dataTest(name, body) {
  testNeeding(`the recordings in ${FOLDER}`, existsSync(FOLDER), name, body);
}

export function hasProgram(program) {
  return (Deno.env.get("PATH") ?? "").split(":").some((folder) => existsSync(join(folder, program)));
}
