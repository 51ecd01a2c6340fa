/** Tests that have a Python package write or check a file. */
import { spawnSync } from "node:child_process";
import { runProgram, succeeds } from "./cli.ts";
import { testNeeding } from "./outside_data.ts";

export function hasModule(module) {
  const finds = `import importlib.util as u; exit(not u.find_spec("${module}"))`;
  return spawnSync("python3", ["-c", finds]).status === 0;
}

export function pythonTest(module, name, body) {
  testNeeding(`Python's ${module}`, hasModule(module), name, body);
}

/** Gives what it prints. Its clock is on UTC. */
export async function runPython(...args) {
  return await succeeds(runProgram("python3", ["-B", ...args], { env: { TZ: "UTC" } }));
}
