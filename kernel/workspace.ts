/** A run's private folder: its sockets, its spooled samples and fusion's scratch files. */
import { Buffer } from "node:buffer";
import { closeSync, mkdtempSync, openSync, readSync, realpathSync, rmSync, writeSync } from "node:fs";
import { platform, tmpdir } from "node:os";
import { join } from "node:path";
import type { SampleBlock } from "../proto/messages.ts";
import type { Permissions, Program } from "./launch.ts";

/** macOS allows 104 bytes. */
const LONGEST_SOCKET_PATH = 100;
const LOOPBACK = "127.0.0.1";

/** The block's bytes, wherever they are. */
export function bytesOf({ file, data }: SampleBlock): Uint8Array {
  if (!file) return data;
  const bytes = new Uint8Array(file.lengthBytes);
  const descriptor = openSync(file.path, "r");
  try {
    return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, file.offsetBytes));
  } finally {
    closeSync(descriptor);
  }
}

export class Workspace {
  readonly dir: string = realpathSync(mkdtempSync(join(tmpdir(), "tightrope-")));
  readonly #spoolPath = join(this.dir, "samples");
  #spool?: number;
  /** Unix sockets cost less, and only this user can reach them. An odd folder name would not parse as one. */
  readonly #unixSockets = platform() !== "win32" && /^[\w./-]+$/.test(this.dir) &&
    Buffer.byteLength(this.#socketPath("kernel")) <= LONGEST_SOCKET_PATH;
  readonly #samplePath?: string;

  /** `samplePath` is the one outside file that channel processes may read. */
  constructor(samplePath?: string) {
    this.#samplePath = samplePath;
  }

  /** Where a process is to listen. Clears away the socket of an earlier one. */
  freshAddress(name: "kernel" | "fusion"): string {
    if (!this.#unixSockets) return `${LOOPBACK}:0`;
    rmSync(this.#socketPath(name), { force: true });
    return `unix:${this.#socketPath(name)}`;
  }

  permissionsOf(program: Program): Permissions {
    const sockets = this.#unixSockets ? [this.#socketPath("kernel"), this.#socketPath("fusion")] : [];
    const net = this.#unixSockets ? sockets.map((path) => `unix:${path}`) : [LOOPBACK];
    if (program === "fusion") return { read: [this.dir], write: [this.dir], net };
    const samples = this.#samplePath ? [this.#samplePath, this.#spoolPath] : [this.#spoolPath];
    return { read: [...sockets, ...samples], write: sockets, net };
  }

  /** Channel processes can read it where it lies. */
  isShared(block?: SampleBlock): boolean {
    return block?.file !== undefined && block.file.path === this.#samplePath;
  }

  /** The block as a range of a file that channel processes may read. It lasts until the next call. */
  byReference(block: SampleBlock): SampleBlock {
    if (this.isShared(block)) return block;
    // A batch has at most one such block, so each overwrites the last and the spool never grows.
    const bytes = bytesOf(block);
    this.#spool ??= openSync(this.#spoolPath, "w");
    for (let done = 0; done < bytes.length;) {
      done += writeSync(this.#spool, bytes, done, bytes.length - done, done);
    }
    const file = { path: this.#spoolPath, offsetBytes: 0, lengthBytes: bytes.length };
    return { range: block.range, file, data: new Uint8Array() };
  }

  remove(): void {
    if (this.#spool !== undefined) closeSync(this.#spool);
    rmSync(this.dir, { recursive: true, force: true });
  }

  #socketPath(name: string): string {
    return join(this.dir, `${name}.socket`);
  }
}
