/** Runs the command line as a user does. */
import assert from "node:assert/strict";
import { join } from "node:path";

const LAUNCHER = join(import.meta.dirname!, "../bin/tightrope.js");

export async function runProgram(
  program,
  args,
  { stdin = undefined, whileRunning = undefined, ...options } = {},
) {
  const child = new Deno.Command(program, {
    args: args.map(String),
    stdin: stdin ? "piped" : "null",
    stdout: "piped",
    stderr: "piped",
    ...options,
  }).spawn();
  // The program may stop reading before the end.
  const fed = stdin && new Blob([stdin]).stream().pipeTo(child.stdin).catch(() => {});
  whileRunning?.(child);
  const { code, stdout, stderr } = await child.output();
  await fed;
  const decoder = new TextDecoder();
  return { status: code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

export function tightrope(args, options = {}) {
  return runProgram("node", [LAUNCHER, ...args], options);
}

/** The standard output of a program that must end well. */
export async function succeeds(running) {
  const { status, stdout, stderr } = await running;
  assert.equal(status, 0, stderr);
  return stdout;
}

export async function inScratch(body) {
  const dir = Deno.makeTempDirSync({ prefix: "tightrope-test-" });
  try {
    return await body(dir);
  } finally {
    Deno.removeSync(dir, { recursive: true });
  }
}
