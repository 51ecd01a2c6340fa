/** What Linux tells of the processes that a test has started. */
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

function procFile(pid, name) {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "utf8");
  } catch {
    return "";
  }
}

export function isAlive(pid) {
  return /^State:\s+[^ZX\s]/m.test(procFile(pid, "status"));
}

export function childrenOf(parent) {
  return readdirSync("/proc").map(Number).filter((pid) =>
    procFile(pid, "status").includes(`PPid:\t${parent}\n`)
  );
}

export function argumentsOf(pid) {
  return procFile(pid, "cmdline").split("\0");
}

export function environmentOf(pid) {
  return procFile(pid, "environ").split("\0");
}

export function residentMb(pid) {
  return Number(/^VmRSS:\s+(\d+)/m.exec(procFile(pid, "status"))[1]) / 1000;
}

export function openFileCount(pid) {
  return readdirSync(`/proc/${pid}/fd`).length;
}

/** The patience is for a loaded machine; it is no measure of speed. */
export async function eventually(what, holds) {
  for (let looks = 0; !holds(); looks++) {
    assert.ok(looks < 600, `it never came true that ${what}`);
    await sleep(50);
  }
}
