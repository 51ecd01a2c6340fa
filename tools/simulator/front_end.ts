/** The radio, around the WebAssembly kernels: rays in; noise, filter, mixer and converter; bytes out. */
import { readFileSync } from "node:fs";
import { bytesPerSample, type SampleLayout, sampleLayout } from "../../datasets/samples/format.ts";
import { bandwidthHz, type FrontEnd, type Jammer } from "../../datasets/scenarios/schema.ts";
import type { RangingCode } from "../../gnss/ranging_code.ts";
import type { SampleFormat } from "../../proto/messages.ts";
import { jam } from "./jammer.ts";
import { noiseLevel, quantise } from "./quantise.ts";
import { Random } from "./random.ts";
import { type Keying, shapesOf } from "./waveform.ts";

/** The most samples made at once: few enough to stay in the cache, and to span under 10 ms. */
export const CHUNK_SAMPLES = 16_384;
const HALF_TAPS = 7;
/** Rays are laid this early: the filter delays them, and a sample is the mean of the span around it. */
export const LEAD_SAMPLES = HALF_TAPS - 0.5;
const SAMPLE_BYTES = 8;
const HISTORY_BYTES = 2 * HALF_TAPS * SAMPLE_BYTES;

interface Kernels {
  memory: WebAssembly.Memory;
  reserve(bytes: number): number;
  code_plan_bytes(): number;
  plan_code(levels: number, count: number, plan: number): void;
  add_ray(
    steps: number,
    count: number,
    plans: number,
    periodMs: number,
    intoPeriodMs: number,
    dataBits: number,
    opposedBits: number,
    amplitude: number,
    chips: number,
    chipsPerSample: number,
    cycles: number,
    cyclesPerSample: number,
  ): void;
  integrate_with_noise(steps: number, samples: number, count: number, noise: number): void;
  low_pass(input: number, output: number, count: number, taps: number): void;
  shift_up(samples: number, count: number, cycles: number, cyclesPerSample: number): void;
  round_to_i8(input: number, output: number, count: number): void;
}

/** One ray over one chunk. Its phases are those at the chunk's first sample. */
export interface RayChunk {
  code: RangingCode;
  /** Against noise of unit variance in each of I and Q. */
  amplitude: number;
  keying: Keying;
  chips: number;
  chipsPerSample: number;
  cycles: number;
  cyclesPerSample: number;
}

let compiled: WebAssembly.Module | undefined;

export function formatOf(frontEnd: FrontEnd): SampleFormat {
  const { format: name, rate_hz: rateHz, if_hz: ifHz, inverted } = frontEnd;
  return { name, rateHz, ifHz, inverted, levels: [] };
}

/** A windowed sinc, from the middle outwards, that turns noise of unit variance into noise of this level. */
function lowPassTaps(bandShare: number, level: number): number[] {
  const taps = Array.from({ length: HALF_TAPS + 1 }, (_, away) => {
    const window = 0.54 + 0.46 * Math.cos(Math.PI * away / (HALF_TAPS + 1));
    return away ? window * Math.sin(Math.PI * bandShare * away) / (Math.PI * away) : bandShare;
  });
  const power = taps.reduce((sum, tap, away) => sum + (away ? 2 : 1) * tap * tap, 0);
  return taps.map((tap) => tap * level / Math.sqrt(power));
}

export class Radio {
  readonly format: SampleFormat;
  readonly sampleBytes: number;
  readonly #layout: SampleLayout;
  readonly #jammer: Jammer;
  readonly #kernels: Kernels;
  readonly #plans = new Map<RangingCode, number>();
  readonly #at: Record<"steps" | "history" | "filtered" | "bytes" | "taps" | "noise", number>;
  readonly #memory: Uint8Array;

  /** The mixer adds `offsetHz` to every ray, on top of the IF. */
  constructor(
    frontEnd: FrontEnd,
    codes: RangingCode[],
    seed: number,
    readonly offsetHz: number,
    jammer: Jammer,
  ) {
    // The mixer moves the jammer too, which must stay where the scenario puts it.
    this.#jammer = { ...jammer, offset_hz: jammer.offset_hz - offsetHz };
    compiled ??= new WebAssembly.Module(readFileSync(new URL("./synthesis.wasm", import.meta.url)));
    const kernels = this.#kernels = new WebAssembly.Instance(compiled).exports as unknown as Kernels;
    this.format = formatOf(frontEnd);
    this.sampleBytes = bytesPerSample(this.format);
    this.#layout = sampleLayout(this.format);
    const chunkBytes = CHUNK_SAMPLES * SAMPLE_BYTES;
    this.#at = {
      steps: kernels.reserve(chunkBytes + 2 * SAMPLE_BYTES),
      history: kernels.reserve(HISTORY_BYTES + chunkBytes),
      filtered: kernels.reserve(chunkBytes),
      bytes: kernels.reserve(2 * CHUNK_SAMPLES),
      taps: kernels.reserve(4 * (HALF_TAPS + 1)),
      noise: kernels.reserve(64),
    };
    for (const code of codes) this.#plans.set(code, this.#plan(code));

    // Memory grows no more from here on, so views of it stay valid.
    const { buffer } = kernels.memory;
    this.#memory = new Uint8Array(buffer);
    const random = new Random(seed, "noise");
    new Uint32Array(buffer, this.#at.noise).set(Array.from({ length: 16 }, () => random.uint32()));
    const taps = lowPassTaps(bandwidthHz(frontEnd) / frontEnd.rate_hz, noiseLevel(this.#layout));
    new Float32Array(buffer, this.#at.taps).set(taps);
  }

  /** Returns where the plans of its shapes lie, one after another. */
  #plan(code: RangingCode): number {
    const kernels = this.#kernels;
    const shapes = shapesOf(code);
    const planBytes = kernels.code_plan_bytes();
    const [plans, levels] = [
      kernels.reserve(shapes.length * planBytes),
      kernels.reserve(shapes[0].byteLength),
    ];
    shapes.forEach((shape, at) => {
      new Float32Array(kernels.memory.buffer, levels).set(shape);
      kernels.plan_code(levels, shape.length, plans + at * planBytes);
    });
    return plans;
  }

  addRay(ray: RayChunk, count: number): void {
    const { code, keying, amplitude, chips, chipsPerSample, cycles, cyclesPerSample } = ray;
    const { steps } = this.#at;
    this.#kernels.add_ray(
      steps,
      count,
      this.#plans.get(code)!,
      code.periodMs,
      keying.intoPeriodMs,
      keying.dataBits,
      keying.opposedBits,
      amplitude,
      chips,
      chipsPerSample,
      cycles,
      cyclesPerSample,
    );
  }

  /** Digitises the rays added since the last call, as `count` samples from `first` on. */
  digitise(first: number, count: number, output: Uint8Array): void {
    const kernels = this.#kernels;
    const memory = this.#memory;
    const { steps, history, filtered, bytes, taps, noise } = this.#at;
    const { name, ifHz, rateHz, inverted } = this.format;
    kernels.integrate_with_noise(steps, history + HISTORY_BYTES, count, noise);
    kernels.low_pass(history, filtered, count, taps);
    const spent = history + count * SAMPLE_BYTES;
    memory.copyWithin(history, spent, spent + HISTORY_BYTES);
    if (this.#jammer.kind !== "none") {
      const pairs = new Float32Array(memory.buffer, filtered, 2 * count);
      jam(this.#jammer, pairs, first, rateHz, noiseLevel(this.#layout));
    }
    // Real samples have no Q to negate. They are mirrored when the signal lies at minus the IF.
    const cyclesPerSample = ((inverted && !this.#layout.complex ? -ifHz : ifHz) + this.offsetHz) / rateHz;
    if (cyclesPerSample) kernels.shift_up(filtered, count, first * cyclesPerSample % 1, cyclesPerSample);
    if (name === "ci8" && !inverted) {
      kernels.round_to_i8(filtered, bytes, count);
      output.set(memory.subarray(bytes, bytes + 2 * count));
    } else quantise(new Float32Array(memory.buffer, filtered, 2 * count), this.#layout, inverted, output);
  }
}
