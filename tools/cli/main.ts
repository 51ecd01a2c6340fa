/** The command line's entry: every failure ends here, as one message and an exit status. */
import process from "node:process";
import { CommanderError } from "commander";
import { printable } from "../../datasets/text/display.ts";
import { fileError } from "../../datasets/text/file_error.ts";
import { InputError } from "../../proto/errors.ts";
import { programFor } from "./program.ts";
import { INTERRUPTED_STATUS, wasInterrupted } from "./terminal.ts";

/** The system's refusal of a path, which no reader or writer has put into words. */
function inWords(error: Error & { path?: string }): Error {
  const path = error.path ?? /'(.*)'$/.exec(error.message)?.[1];
  return path === undefined ? error : fileError(path, "use", error) as Error;
}

function report(thrown: unknown): number {
  // Where closing a file fails too, the first fault is the one to tell.
  if (thrown instanceof SuppressedError) return report(thrown.suppressed);
  if (thrown instanceof CommanderError) return thrown.exitCode === 0 ? 0 : 2;
  if (wasInterrupted()) return INTERRUPTED_STATUS;
  const error: Error & { code?: string } = thrown instanceof Error
    ? inWords(thrown)
    : new Error(String(thrown));
  if (error.code === "EPIPE") return 0;
  // A run's files are begun in a hidden folder, which is gone by now.
  const message = error.message.replace(/\n\s+at .*|\.starting-\w+[\\/]/g, "");
  console.error(process.env.TIGHTROPE_DEBUG ? thrown : `error: ${printable(message)}`);
  return error instanceof InputError ? 2 : 1;
}

/** The launcher cannot pass on a `kill -9`, and the user who sent it expects no process to be left. */
function exitWithLauncher(): void {
  const launcher = Number(process.env.TIGHTROPE_LAUNCHER);
  if (launcher !== Deno.ppid) return;
  Deno.unrefTimer(setInterval(() => Deno.ppid === launcher || Deno.exit(1), 250));
}

addEventListener("error", (event) => Deno.exit(report(event.error)));
addEventListener("unhandledrejection", (event) => Deno.exit(report(event.reason)));
exitWithLauncher();
try {
  await (await programFor(Deno.args)).parseAsync(Deno.args, { from: "user" });
  // A read of a FIFO, or a write to a reader that has stopped, may be waiting for ever.
  if (Deno.args[0] === "run") Deno.unrefTimer(setTimeout(() => process.exit(), 100));
} catch (error) {
  // A read of standard input may still be waiting, and would keep the process alive.
  Deno.exit(report(error));
}
