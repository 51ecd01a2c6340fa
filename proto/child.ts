/** What fusion and the channel processes have in common: their tie to the kernel. */
import { pathToFileURL } from "node:url";
import { status } from "@grpc/grpc-js";
import { InputError } from "./errors.ts";
import {
  type AttachRequest,
  type AttachResponse,
  KernelServiceService,
  type Setup,
} from "./gen/tightrope/v1/processes.ts";
import { Meter } from "./meter.ts";
import { dial, type Identity } from "./rpc.ts";

export type Notice = NonNullable<AttachRequest["notice"]>;
export type Command = NonNullable<AttachResponse["command"]>;

/** Given on standard input as a line of JSON, where no other user can see it. */
export interface Briefing extends Identity {
  /** The run's private folder, for the process that may write there. */
  scratchDir?: string;
  /** A user's module for this process to load. It comes by no message, so no client or archive can name one. */
  module?: string;
}

/** A user's module, as loaded. */
export interface UserModule {
  path: string;
  /** Its default export, which the process has yet to check. */
  exported: unknown;
}

export interface KernelLink {
  module?: UserModule;
  briefing: Briefing;
  meter: Meter;
  tell(notice: Notice): void;
}

/** How a child exits when its stream to the kernel ends, or the kernel does. */
export const EXIT = { released: 0, orphaned: 1, refused: 2, unanswered: 3 } as const;

/** Long enough to notice that the stream ended because the kernel died. */
const LINGER_MS = 100;

async function readBriefing(): Promise<Briefing> {
  const decoder = new TextDecoder();
  const chunk = new Uint8Array(4096);
  let line = "";
  while (!line.endsWith("\n")) {
    const count = await Deno.stdin.read(chunk);
    if (count === null) Deno.exit(EXIT.orphaned);
    line += decoder.decode(chunk.subarray(0, count), { stream: true });
  }
  return JSON.parse(line);
}

/** The kernel holds standard input open while it lives, so this works even after `kill -9`. */
async function exitWithKernel({ scratchDir }: Briefing): Promise<void> {
  await Deno.stdin.read(new Uint8Array(1));
  if (scratchDir) await Deno.remove(scratchDir, { recursive: true }).catch(() => {});
  Deno.exit(EXIT.orphaned);
}

async function load(path: string): Promise<UserModule | InputError> {
  try {
    return { path, exported: (await import(pathToFileURL(path).href)).default };
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    const confined = /^Requires \w+ access/.test(cause);
    const advice = confined ? " A module may read nothing but itself: bundle what it imports into it." : "";
    return new InputError(
      `${path} cannot be loaded: ${cause.replace(/, run again with.*|\.$/s, "")}.${advice}`,
    );
  }
}

/** Attaches to the kernel. `begin` gets the set-up, and returns what obeys the commands that follow. */
export async function runChild(
  begin: (setup: Setup, kernel: KernelLink) => (command: Command) => void,
): Promise<void> {
  // Ctrl-C reaches the whole process group, and it is for the kernel to wind the run down.
  Deno.addSignalListener("SIGINT", () => {});
  const briefing = await readBriefing();
  const module = briefing.module ? await load(briefing.module) : undefined;
  const stream = dial(KernelServiceService.attach, briefing);
  const meter = new Meter();
  const tell = (notice: Notice): void => void stream.write({ notice });

  // The kernel answers a failure by ending this process.
  let failed = false;
  const fail = (error: unknown): void => {
    const badInput = error instanceof InputError;
    const message = error instanceof Error ? (badInput ? error.message : error.stack!) : String(error);
    if (!failed) tell({ $case: "failure", failure: { message, badInput } });
    failed = true;
  };
  const guarded = (error: unknown, event: Event): void => {
    event.preventDefault();
    fail(error);
  };
  addEventListener("error", (event) => guarded(event.error, event));
  addEventListener("unhandledrejection", (event) => guarded(event.reason, event));

  let obey: (command: Command) => void;
  stream.on("data", ({ command }: AttachResponse) => {
    if (failed || !command) return;
    if (command.$case === "probe") tell({ $case: "usage", usage: meter.usage() });
    else if (command.$case !== "setup") obey(command);
    else if (module instanceof InputError) fail(module);
    else {
      obey = begin(command.setup, { briefing, module, meter, tell });
      meter.ready();
    }
  });
  let answered = false;
  stream.on("metadata", () => answered = true).on("status", ({ code }) => {
    const refused = code === status.UNAUTHENTICATED || code === status.UNIMPLEMENTED;
    setTimeout(
      () => Deno.exit(refused ? EXIT.refused : answered ? EXIT.released : EXIT.unanswered),
      LINGER_MS,
    );
  });
  await exitWithKernel(briefing);
}
