/** Gathers a run's spectra into one picture, thinned so that any length stays small. */
import { Buffer } from "node:buffer";
import type { EpochResult, Spectrum } from "../../proto/messages.ts";
import type { SpectrumData } from "./data.ts";

const MOST_SLICES = 1000;
const LOWEST_DB = -40;
const STEP_DB = 0.5;
/** At least this share of the band is taken to be free of a jammer that comes and goes. */
const FREE_SHARE = 0.1;

function quantile(values: Iterable<number>, share: number): number {
  const sorted = Float32Array.from(values).sort();
  return sorted[Math.floor(share * sorted.length)];
}

function total(power: Float32Array): number {
  return power.reduce((a, b) => a + b);
}

/**
 * A gain control lowers the noise as a jammer comes, which would draw the jammer as a dark patch. That is undone.
 * A fall of the whole band, as when an antenna is unplugged, stays.
 */
function atUsualGain(power: Float32Array, usual: Float32Array): Float32Array {
  const floor = quantile(power.map((own, bin) => own / usual[bin]), FREE_SHARE);
  const gain = floor / Math.min(1, total(power) / total(usual));
  return gain > 0 && gain < 1 ? power.map((own) => own / gain) : power;
}

/** The highest in each bin, so that a jammer that passes quickly still shows on a long drive. */
function highest(slices: Float32Array[]): Float32Array {
  return slices.reduce((held, power) => held.map((own, bin) => Math.max(own, power[bin])));
}

export class SpectrumGatherer {
  #axis?: Omit<Spectrum, "power">;
  readonly #timesS: number[] = [];
  readonly #slices: Float32Array[] = [];

  add({ inputS, spectrum }: EpochResult): void {
    if (!spectrum?.power.some((power) => power > 0)) return;
    const { power, ...axis } = spectrum;
    this.#axis ??= axis;
    this.#timesS.push(Number(inputS.toFixed(2)));
    this.#slices.push(Float32Array.from(power));
  }

  gathered(): SpectrumData | undefined {
    if (!this.#axis) return undefined;
    const slices = this.#slices;
    const stride = Math.ceil(slices.length / MOST_SLICES);
    const firsts = [...slices.keys()].filter((at) => at % stride === 0);
    const usual = slices[0].map((_, bin) => quantile(firsts.map((at) => slices[at][bin]), 0.5));
    const median = quantile(usual, 0.5);
    const cells = firsts.flatMap((first) => [
      ...highest(slices.slice(first, first + stride).map((power) => atUsualGain(power, usual))),
    ]);
    const steps = Uint8ClampedArray.from(
      cells,
      (power) => (10 * Math.log10(power / median) - LOWEST_DB) / STEP_DB,
    );
    return {
      ...this.#axis,
      timesS: firsts.map((at) => this.#timesS[at]),
      lowestDb: LOWEST_DB,
      stepDb: STEP_DB,
      power: Buffer.from(steps.buffer).toString("base64"),
    };
  }
}
