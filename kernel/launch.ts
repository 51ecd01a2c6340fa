/** Starts a child process with no more permissions than it needs. */
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import type { Briefing } from "../proto/child.ts";

export type Program = "channels" | "fusion";

export interface Permissions {
  read: string[];
  write: string[];
  net: string[] | "any";
}

export interface Child {
  pid: number;
  exited: Promise<Deno.CommandStatus>;
  kill(): void;
}

const TESTED_DENO = "2.9.3";

/** Where Deno keeps compiled code. Nothing else of the user's environment reaches a child. */
const PASSED_ON = ["HOME", "XDG_CACHE_HOME", "DENO_DIR", "LOCALAPPDATA", "SYSTEMROOT", "LD_LIBRARY_PATH"];

/** An epoch's garbage is small and dies young; a larger nursery would only add to the resident size. */
const V8_FLAGS = "--max-semi-space-size=4";

export function checkDenoVersion(version: string = Deno.version.deno): void {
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
  const bundled = import.meta.url.endsWith(".js");
  return fileURLToPath(new URL(bundled ? `./${program}.js` : `../${program}/main.ts`, import.meta.url));
}

function allow(kind: string, items: string[]): string[] {
  return items.length > 0
    ? [`--allow-${kind}=${items.map((item) => item.replaceAll(",", ",,")).join(",")}`]
    : [];
}

export function launch(program: Program, briefing: Briefing, { read, write, net }: Permissions): Child {
  const entry = entryFile(program);
  const inherited = Object.entries(Deno.env.toObject()).filter(([name]) =>
    PASSED_ON.includes(name.toUpperCase())
  );
  const child = new Deno.Command(Deno.execPath(), {
    args: [
      "run",
      "--quiet",
      "--no-prompt",
      `--v8-flags=${V8_FLAGS}`,
      "--allow-env",
      ...allow("read", [dirname(entry), ...read]),
      ...allow("write", write),
      ...net === "any" ? ["--allow-net"] : allow("net", net),
      entry,
    ],
    clearEnv: true,
    env: { ...Object.fromEntries(inherited), NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" },
    stdin: "piped",
  }).spawn();
  // A child that dies before it reads this is dealt with through its exit status.
  const lifeline = child.stdin.getWriter();
  lifeline.write(new TextEncoder().encode(`${JSON.stringify(briefing)}\n`)).catch(() => {});
  return {
    pid: child.pid,
    exited: child.status.finally(() => lifeline.close().catch(() => {})),
    kill(): void {
      try {
        child.kill("SIGKILL");
      } catch {
        // It has exited already.
      }
    },
  };
}

/** Whether a signal or a debugger has stopped the process. Only Linux tells. */
export function isStopped(pid: number): boolean {
  try {
    return /\) [Tt] [^)]*$/.test(Deno.readTextFileSync(`/proc/${pid}/stat`));
  } catch {
    return false;
  }
}
