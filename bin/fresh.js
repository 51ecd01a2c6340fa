/** Whether a checkout's bundle, which starts sooner than its source, is still the same program. */
import { readdirSync, statSync } from "node:fs";
import { sep } from "node:path";

/** The bundler writes this last, and sets its time to when it began. */
export const BUILT_MARK = "dist/built";

export const SOURCES = [
  "package.json",
  "deno.json",
  "bin",
  "proto",
  "gnss",
  "kernel",
  "channels",
  "fusion",
  "datasets",
  "tools",
];
const MADE_BY_TOOLS = ["target", "__pycache__"];

/** By the time of the last change of any kind, which no copy or checkout can set back. A removal changes its folder. */
function changedSince(path, sinceMs) {
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found || found.ctimeMs >= sinceMs) return true;
  return found.isDirectory() &&
    readdirSync(path).some((name) =>
      !MADE_BY_TOOLS.includes(name) && changedSince(path + sep + name, sinceMs)
    );
}

/** Under Deno it cannot be told: the time of a change is given only to the second. */
export function hasFreshBundle(root) {
  if (globalThis.Deno) return false;
  const builtMs = statSync(root + sep + BUILT_MARK, { throwIfNoEntry: false })?.mtimeMs;
  return builtMs !== undefined && !SOURCES.some((name) => changedSince(root + sep + name, builtMs));
}
