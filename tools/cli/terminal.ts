/** What commands share of the terminal: Ctrl-C, warnings and the progress line. */
import process from "node:process";
import { printable, snakeJson } from "../../datasets/text/display.ts";

export const INTERRUPTED_STATUS = 130;
const REDRAW_MS = 200;
const ERASE_LINE = "\r\x1b[K";

let interruption: AbortController | undefined;

/** The first Ctrl-C or SIGTERM aborts this signal, so that files can be closed. A second ends the process. */
export function interruptSignal(): AbortSignal {
  if (!interruption) {
    const controller = interruption = new AbortController();
    let firstMs = 0;
    for (const name of ["SIGINT", "SIGTERM"] as const) {
      process.on(name, () => {
        // One Ctrl-C arrives several times over when npm and the launcher each pass it on.
        if (controller.signal.aborted && performance.now() - firstMs > 500) process.exit(INTERRUPTED_STATUS);
        firstMs ||= performance.now();
        process.exitCode = INTERRUPTED_STATUS;
        controller.abort();
      });
    }
  }
  return interruption.signal;
}

export function wasInterrupted(): boolean {
  return interruption?.signal.aborted ?? false;
}

export function warn(text: string): void {
  console.error(`warning: ${printable(text)}`);
}

/** One line on standard error that is drawn over and over. It is silent unless that is a terminal. */
export class Progress {
  readonly #terminal = Deno.stderr.isTerminal();
  #drawnMs = -Infinity;

  /** A function is called only when the line is due to be drawn. */
  show(text: string | (() => string)): void {
    if (!this.#terminal || performance.now() - this.#drawnMs < REDRAW_MS) return;
    this.#drawnMs = performance.now();
    const line = typeof text === "string" ? text : text();
    this.#write(ERASE_LINE + line.slice(0, (Deno.consoleSize().columns || 80) - 1));
  }

  warn(text: string): void {
    this.clear();
    warn(text);
  }

  /** A line of its own, from outside the sink that draws the progress. */
  interrupt(text: string): void {
    console.error(`${this.#terminal ? ERASE_LINE : ""}${printable(text)}`);
  }

  clear(): void {
    if (this.#drawnMs > -Infinity) this.#write(ERASE_LINE);
    this.#drawnMs = -Infinity;
  }

  #write(text: string): void {
    Deno.stderr.writeSync(new TextEncoder().encode(text));
  }
}

export function printJson(value: object): void {
  console.log(snakeJson(value));
}
