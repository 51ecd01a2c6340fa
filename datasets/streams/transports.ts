/** The ways in which bytes arrive while a run goes on. */
import { execFileSync } from "node:child_process";
import { closeSync, constants, fstatSync, openSync, readSync, statSync } from "node:fs";
import { connect } from "node:net";
import process from "node:process";
import { setImmediate as yieldTurn, setTimeout as sleep } from "node:timers/promises";
import { isatty } from "node:tty";
import { InputError } from "../../proto/errors.ts";
import { pipeChunks } from "../samples/stream.ts";
import { fileError } from "../text/file_error.ts";
import { casterAt, isUrl, serverAt } from "./address.ts";
import { fromCaster, type Gga } from "./ntrip.ts";

/** A FIFO has a name by which it can be opened again, and a pipe has none. */
export type Transport = "pipe" | "fifo" | "serial" | "tcp" | "ntrip" | "file";

const CHUNK_BYTES = 1 << 16;
const POLL_MS = { serial: 5, file: 20 };
const DEVICE_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY;

function isTerminal(path: string): boolean {
  try {
    const descriptor = openSync(path, DEVICE_FLAGS);
    const answer = isatty(descriptor);
    closeSync(descriptor);
    return answer;
  } catch (error) {
    throw fileError(path, "read", error);
  }
}

/** "file" is also all that does not exist, which the readers of files put into words. */
export function transportOf(address: string): Transport {
  if (isUrl(address)) {
    return /^ntrip/i.test(address) ? casterAt(address) && "ntrip" : serverAt(address) && "tcp";
  }
  if (address === "-") {
    if (isatty(0)) throw new InputError('"-" reads standard input, and nothing is piped in.');
    return "pipe";
  }
  let stats;
  try {
    stats = statSync(address);
  } catch {
    return "file";
  }
  if (stats.isFile() || stats.isDirectory()) return "file";
  if (/^\/(dev\/(stdin|tty)$|(dev|proc\/\w+)\/fd\/)/.test(address)) return "pipe";
  if (stats.isFIFO()) return "fifo";
  return stats.isCharacterDevice() && isTerminal(address) ? "serial" : "pipe";
}

/** Left as a terminal, a port would change binary data and send it all back to the receiver. */
function setUpSerial(path: string, baud?: number): void {
  const settings = [...baud ? [String(baud)] : [], "raw", "-echo", "-iexten", "clocal"];
  try {
    execFileSync("stty", [process.platform === "linux" ? "-F" : "-f", path, ...settings], { stdio: "pipe" });
  } catch (error) {
    const { stderr, message } = error as Error & { stderr?: Uint8Array };
    const cause = String(stderr ?? message).split("\n")[0];
    throw new InputError(
      `cannot set up the serial port ${path}${baud ? ` at --baud ${baud}` : ""}: ${cause}.`,
    );
  }
}

/** Nothing if there is no data yet. */
function readSome(descriptor: number, buffer: Uint8Array): number | undefined {
  try {
    return readSync(descriptor, buffer, 0, buffer.length, null);
  } catch (error) {
    if ((error as { code?: string }).code !== "EAGAIN") throw error;
  }
}

function isReplaced(path: string, descriptor: number, readBytes: number): boolean {
  const [open, named] = [fstatSync(descriptor), statSync(path, { throwIfNoEntry: false })];
  return open.size < readBytes || named !== undefined && named.ino !== open.ino;
}

/** Polled, since a read that blocks cannot be called off. */
async function* polled(
  path: string,
  transport: "serial" | "file",
  signal: AbortSignal,
  baud?: number,
): AsyncIterable<Uint8Array> {
  const descriptor = openSync(path, DEVICE_FLAGS);
  try {
    if (transport === "serial") setUpSerial(path, baud);
    const buffer = new Uint8Array(CHUNK_BYTES);
    for (let readBytes = 0; !signal.aborted;) {
      const length = readSome(descriptor, buffer);
      if (length) {
        readBytes += length;
        yield buffer.slice(0, length);
        await yieldTurn();
      } else if (transport === "serial" ? length === 0 : isReplaced(path, descriptor, readBytes)) return;
      else await sleep(POLL_MS[transport]);
    }
  } finally {
    closeSync(descriptor);
  }
}

async function* fromTcp(address: string, signal: AbortSignal): AsyncIterable<Uint8Array> {
  const socket = connect(serverAt(address));
  signal.addEventListener("abort", () => socket.destroy(), { once: true });
  yield* socket;
}

/** One connection. It ends when the other side does, and is let go of when `signal` aborts. */
export function bytesFrom(
  address: string,
  transport: Transport,
  signal: AbortSignal,
  { baud, gga }: { baud?: number; gga?: Gga },
): AsyncIterable<Uint8Array> {
  if (transport === "ntrip") return fromCaster(address, signal, gga);
  if (transport === "tcp") return fromTcp(address, signal);
  if (transport === "serial" || transport === "file") return polled(address, transport, signal, baud);
  return pipeChunks(address);
}
