import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { asRanges, sbatchOptions, shellWord } from "./sbatch.ts";

Deno.test("a shell gives back any text that was quoted for it", () => {
  const word = fc.string({ unit: fc.constantFrom(..."a-=~*?'\"\\$`();&|<>#!{} \t\r\né") });
  const words = fc.sample(word, { seed: 1, numRuns: 500 });
  const script = `printf '%s\\0' ${words.map(shellWord).join(" ")}`;
  assert.deepEqual(execFileSync("sh", ["-c", script], { encoding: "utf8" }).split("\0"), [...words, ""]);
  assert.ok(!script.includes("\r\n"));
});

Deno.test("options for sbatch may be written as on its command line, and no word can stand for its script", () => {
  assert.deepEqual(sbatchOptions(["-p short --mem 2G --exclusive", "--comment=a b"]), [
    "-pshort",
    "--mem=2G",
    "--exclusive",
    "--comment=a b",
  ]);
  assert.throws(() => sbatchOptions(["time=30"]), /expected options of sbatch, such as --time=30/);
  assert.throws(() => sbatchOptions(["--array=1-4"]), /--tasks sets the array's size/);
});

Deno.test("tasks are listed in ranges", () => {
  assert.equal(asRanges([1, 2, 3, 7, 9, 10]), "1-3,7,9-10");
});
