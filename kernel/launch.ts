/** Starts a child process with no more permissions than it needs. */
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { BUNDLE_FLAGS, denoPath } from "../bin/deno.js";
import { V8_FLAGS } from "../bin/v8_flags.js";
import type { Briefing } from "../proto/child.ts";

export type Program = "channels" | "fusion";

/** The full path of a user's module, for each program that is to load one. */
export type Modules = Partial<Record<Program, string>>;

export interface Permissions {
  read: string[];
  write: string[];
  net: string[] | "any";
}

export interface Child {
  pid: number;
  exited: Promise<{ code: number | null; signal: string | null }>;
  /** It waits for this before it calls the kernel. */
  brief(briefing: Omit<Briefing, "module">): void;
  kill(): void;
}

const BUNDLED = import.meta.url.endsWith(".js");

const TESTED_DENO = "2.9.3";

/** Where Deno keeps compiled code. Nothing else of the user's environment reaches a child. */
const PASSED_ON = ["HOME", "XDG_CACHE_HOME", "DENO_DIR", "LOCALAPPDATA", "SYSTEMROOT", "LD_LIBRARY_PATH"];

/** Under Node, the children run on the one that npm installed. */
export function checkDenoVersion(version: string = globalThis.Deno?.version.deno ?? TESTED_DENO): void {
  const [major, minor, patch] = version.split(".").map((part) => parseInt(part));
  const fault = major < 2 || (major === 2 && minor <= 6)
    ? "cannot serve gRPC"
    : major === 2 && minor === 9 && patch >= 4 && patch <= 6
    ? "aborts in its HTTP/2 server when a client disconnects"
    : undefined;
  if (fault) {
    throw new Error(`Deno ${version} ${fault}. Use Deno ${TESTED_DENO}, which "npm install" provides.`);
  }
}

/** An installed copy runs from bundles that lie side by side. */
function entryFile(program: Program): string {
  return fileURLToPath(new URL(BUNDLED ? `./${program}.js` : `../${program}/main.ts`, import.meta.url));
}

function allow(kind: string, items: string[]): string[] {
  return items.length > 0
    ? [`--allow-${kind}=${items.map((item) => item.replaceAll(",", ",,")).join(",")}`]
    : [];
}

export function launch(program: Program, { read, write, net }: Permissions, module?: string): Child {
  const entry = entryFile(program);
  const inherited = Object.entries(process.env).filter(([name]) => PASSED_ON.includes(name.toUpperCase()));
  const child = spawn(denoPath(), [
    "run",
    "--quiet",
    "--no-prompt",
    ...BUNDLED ? BUNDLE_FLAGS : [],
    V8_FLAGS,
    "--allow-env",
    ...allow("read", [dirname(entry), ...module ? [module] : [], ...read]),
    ...allow("write", write),
    ...net === "any" ? ["--allow-net"] : allow("net", net),
    entry,
  ], {
    env: { ...Object.fromEntries(inherited), NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" },
    stdio: ["pipe", "inherit", "inherit"],
  });
  // A child that dies before it reads its briefing is dealt with through its exit status.
  child.stdin.on("error", () => {});
  const exited: Child["exited"] = new Promise((resolve) => {
    child.on("exit", (code, signal) => resolve({ code, signal }));
    child.on("error", ({ errno = 1 }: NodeJS.ErrnoException) => resolve({ code: errno, signal: null }));
  });
  return {
    pid: child.pid ?? 0,
    exited: exited.finally(() => child.stdin.destroy()),
    brief: (briefing) => void child.stdin.write(`${JSON.stringify({ ...briefing, module })}\n`),
    kill: () => child.kill("SIGKILL"),
  };
}

/** Whether a signal or a debugger has stopped the process. Only Linux tells. */
export function isStopped(pid: number): boolean {
  try {
    return /\) [Tt] [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}
