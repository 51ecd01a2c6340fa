/** Finds the Deno that npm installed, and hands over to it. */
import { spawn, spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { constants } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { denoPath } from "./deno.js";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** An installed package has bundles and no lock file. */
export const IN_CHECKOUT = existsSync(join(ROOT, "package-lock.json")) && existsSync(join(ROOT, "tools/cli"));

function fail(message) {
  console.error(`error: ${message}`);
  process.exit(1);
}

function changedMs(path) {
  return statSync(join(ROOT, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

function installIfStale() {
  const installedMs = changedMs("node_modules/.package-lock.json");
  // npm writes the two files moments apart, in either order.
  if (changedMs("package-lock.json") < installedMs + 5000) return;
  console.error("Installing the npm packages that Tightrope needs.");
  const flags = [
    "--ignore-scripts",
    "--include=dev",
    "--global=false",
    "--dry-run=false",
    "--no-audit",
    "--no-fund",
  ];
  const { status } = spawnSync("npm", [installedMs ? "install" : "ci", ...flags], {
    cwd: ROOT,
    stdio: ["ignore", process.stderr, process.stderr],
    shell: process.platform === "win32",
  });
  if (status !== 0) fail(`npm could not install the packages in ${ROOT}.`);
}

function denoOrFail() {
  try {
    return denoPath();
  } catch (error) {
    fail(error.message);
  }
}

/** Ends this process as Deno ends. */
export function runDeno(args, env = {}) {
  if (IN_CHECKOUT) installIfStale();
  const child = spawn(denoOrFail(), args, {
    stdio: "inherit",
    env: { ...env, ...process.env, DENO_NO_UPDATE_CHECK: "1", TIGHTROPE_LAUNCHER: String(process.pid) },
  });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill(signal));
  child.on("error", (error) => fail(`Deno would not start: ${error.message}`));
  child.on("exit", (status, signal) => process.exit(status ?? 128 + constants.signals[signal]));
}
