/** An instance of the Rust crate's receiver module, and its memory. */
import { readFileSync } from "node:fs";
import { LIGHT_MPS } from "../../gnss/constants.ts";

/** Delays are computed in steps of one tap, whatever the sample rate. */
export const TAP_M = 25;
export const TAPS_PER_MS = LIGHT_MPS / 1000 / TAP_M;
/** Neighbouring delays come in banks of so many. A bank's sums are all its I, then all its Q. */
export const BANK_TAPS = 16;
export const BANK_FLOATS = 2 * BANK_TAPS;

type Export =
  | "reserve"
  | "take_spectrum"
  | "conditioner_new"
  | "condition"
  | "noise_power"
  | "code_new"
  | "correlate"
  | "grid_power"
  | "search_new"
  | "search_code"
  | "search_load"
  | "search_bins";

let compiled: WebAssembly.Module | undefined;

export class Kernels {
  /** See `src/lib.rs` for each one's arguments. */
  readonly call: Record<Export, (...values: number[]) => number>;
  readonly #memory: WebAssembly.Memory;
  readonly #lent = new Room(this);
  #floats: Float32Array = new Float32Array();
  #doubles: Float64Array = new Float64Array();

  constructor() {
    compiled ??= new WebAssembly.Module(readFileSync(new URL("./receiver.wasm", import.meta.url)));
    const { exports } = new WebAssembly.Instance(compiled);
    this.call = exports as Kernels["call"];
    this.#memory = exports.memory as WebAssembly.Memory;
  }

  /** Growing the memory empties every view of it, so take a view anew after any call that may allocate. */
  get floats(): Float32Array {
    if (this.#floats.length === 0) this.#floats = new Float32Array(this.#memory.buffer);
    return this.#floats;
  }

  get doubles(): Float64Array {
    if (this.#doubles.length === 0) this.#doubles = new Float64Array(this.#memory.buffer);
    return this.#doubles;
  }

  bytes(address: number, length: number): Uint8Array {
    return new Uint8Array(this.#memory.buffer, address, length);
  }

  /** Copies these in, one after the other, for the next call, and gives their address. */
  lend(levels: Int8Array, more: Int8Array = new Int8Array()): number {
    const length = levels.length + more.length;
    const bytes = this.bytes(this.#lent.atLeast(length).address, length);
    bytes.set(levels);
    bytes.set(more, levels.length);
    return this.#lent.address;
  }
}

/** A stretch of the module's memory that moves when it must grow. What it held is then lost. */
export class Room {
  address = 0;
  #bytes = 0;
  readonly #views = new Map<number, Float32Array>();
  readonly #kernels: Kernels;

  constructor(kernels: Kernels) {
    this.#kernels = kernels;
  }

  /** Its index among the floats. */
  get index(): number {
    return this.address / 4;
  }

  holds(bytes: number): boolean {
    return bytes <= this.#bytes;
  }

  atLeast(bytes: number): this {
    if (!this.holds(bytes)) {
      // The module frees nothing, so doubling bounds the waste.
      this.#bytes = Math.max(bytes, 2 * this.#bytes);
      this.address = this.#kernels.call.reserve(this.#bytes);
    }
    return this;
  }

  /** Its first floats. A view is slow to make, so each is kept until the room moves or the memory grows. */
  floats(count: number): Float32Array {
    let view = this.#views.get(count);
    if (view?.byteOffset !== this.address) {
      this.#views.set(count, view = this.#kernels.floats.subarray(this.index, this.index + count));
    }
    return view;
  }

  /** Makes room for so many floats, all zero. */
  cleared(floats: number): this {
    this.atLeast(4 * floats);
    this.#kernels.floats.fill(0, this.index, this.index + floats);
    return this;
  }
}
