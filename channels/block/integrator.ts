/**
 * Measures a signal with one coherent length. The history says that the signal is there and roughly where;
 * the measurement itself comes from the newest grid alone, so its noise is new each time, as the filter assumes.
 */
import { CHIP_M, L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import { TAP_M } from "../correlator/kernels.ts";
import { imbalance } from "../statistics.ts";
import { detect, type Detection, frequencySigmaHz, type Quest } from "./detection.ts";
import type { Grid, GridMaker, Signs } from "./grid.ts";
import { History } from "./history.ts";
import { type Offset, spacingChips, spacingOf } from "./peaks.ts";
import { SLICE_MS, type Span } from "./slices.ts";
import type { Window } from "./window.ts";

/** Shorter blocks are added up to this length. */
export const STRETCH_MS = 100;
/** The frequency discriminator's rows lie so many cycles per block from the anchor. */
const FLANK_CYCLES = 0.3;
/** The log-likelihood at which a channel's own grids refute a signal that is taken on trust. */
const DISPROOF = -3;
const FAINT_ROWS = [-3, -2, -1, 0, 1, 2, 3];

export interface Reading extends Offset {
  span: Span;
  delaySigmaM: number;
  frequencySigmaHz: number;
}

export interface Held {
  /** Signal over noise in one millisecond. */
  snrPerMs: number;
  frequencyHz: number;
  reflected: boolean;
  blocks: number;
  /** Only all channels together show it. */
  presumed?: boolean;
}

/** Where to measure, and what to expect there. */
interface Aim {
  anchor: Offset;
  window: Window;
  power: number;
  strong: boolean;
}

/** The history's estimate, drawn towards the prediction as far as that is both better and in agreement. */
function anchored(offset: number, sigma: number, predictionSigma: number): number {
  if (Math.abs(offset) > 3 * Math.hypot(sigma, predictionSigma)) return offset;
  return offset * predictionSigma ** 2 / (predictionSigma ** 2 + sigma ** 2);
}

function anchorOf(
  { offset, count, blocks, excess }: Detection,
  { steering, coherentMs }: Quest,
  { modulation }: Window,
): Offset {
  if (count === 1) return offset;
  const delaySigmaM = CHIP_M * Math.sqrt(modulation.varianceChips2(0.5, excess / blocks) / blocks);
  const sigmaHz = frequencySigmaHz(excess, blocks, coherentMs);
  return {
    delayM: anchored(offset.delayM, delaySigmaM, steering.rangeSigmaM),
    frequencyHz: anchored(offset.frequencyHz, sigmaHz, steering.rateSigmaMps / L1_WAVELENGTH_M),
  };
}

export class Integrator {
  readonly slices: number;
  /** As of the last grid. */
  signal?: Held;
  grid?: Grid;
  #aim?: Aim;
  readonly #history: History;
  readonly #maker: GridMaker;
  readonly #preferDirect: boolean;

  constructor(
    readonly coherentMs: number,
    maker: GridMaker,
    preferDirect: boolean,
  ) {
    this.#maker = maker;
    this.#preferDirect = preferDirect;
    this.slices = Math.max(coherentMs, STRETCH_MS) / SLICE_MS;
    this.#history = new History(this.slices * SLICE_MS);
  }

  forget(): void {
    this.#history.keepNewest(0);
    this.signal = this.#aim = undefined;
  }

  /** The newest grid's power beyond the noise's, at the predicted delay and the frequencies about the prediction. */
  get centrePowers(): number[] {
    const { power, noiseMean, window: { columns } } = this.grid!;
    return FAINT_ROWS.map((row) => (power[(power.length >> 1) + row * columns] ?? noiseMean) - noiseMean);
  }

  /** Failing a signal of its own, it takes on trust one that all channels together show, so many rows off. */
  presume(power: number, row = 0): void {
    if (this.#aim) return;
    const { window, power: cells, blocks } = this.grid!;
    // What it saw while the prediction was off says nothing of what is there.
    if (row !== 0) this.#history.keepNewest(1);
    else if (this.#history.evidenceFor(cells.length >> 1, power) < DISPROOF) return;
    const frequencyHz = row * window.stepHz;
    this.signal = {
      snrPerMs: power / this.coherentMs,
      frequencyHz,
      reflected: false,
      blocks,
      presumed: true,
    };
    this.#aim = { anchor: { delayM: 0, frequencyHz }, window, power, strong: false };
  }

  /** Looks for the signal in a new grid, which follows the last without overlap. */
  add(span: Span, signs: Signs, window: Window, steering: Quest["steering"]): void {
    const { coherentMs } = this;
    const preferDirect = this.#preferDirect;
    this.grid = this.#history.add(this.#maker.make(span, coherentMs, signs, window));
    const holding = this.signal?.reflected === false && !this.signal.presumed;
    const quest = { steering, coherentMs, preferDirect, holding };
    const found = detect(this.#history, quest);
    this.signal = this.#aim = undefined;
    if (!found) return;

    const anchor = anchorOf(found, quest, window);
    const power = this.#power(found, anchor, window);
    this.signal = {
      snrPerMs: power / (this.slices * SLICE_MS),
      frequencyHz: anchor.frequencyHz,
      reflected: found.reflected,
      blocks: found.blocks,
    };
    if (!found.doubtful) this.#aim = { anchor, window, power, strong: found.count === 1 };
  }

  /** Once a stretch. Longer blocks then overlap, so each reading counts for only its new part. */
  read(span: Span, signs: Signs): Reading | undefined {
    if (!this.#aim) return undefined;
    const window = { ...this.#aim.window, rows: 3, stepHz: FLANK_CYCLES * 1000 / this.coherentMs };
    const flanks = this.#maker.make(span, this.coherentMs, signs, window, this.#aim.anchor.frequencyHz);
    return this.#measure(span, flanks, this.#aim);
  }

  /** The signal's power in one grid. Noise lifts the highest cell, so a weak one is read at the anchor. */
  #power(
    { cell, count, excess }: Detection,
    anchor: Offset,
    { rows, columns, stepHz, stepTaps }: Window,
  ): number {
    const row = Math.round(anchor.frequencyHz / stepHz);
    const column = Math.round(anchor.delayM / TAP_M / stepTaps);
    const strength = this.#history.strength(
      count === 1 ? cell : (rows * columns - 1) / 2 + row * columns + column,
    );
    const offRad = Math.min(
      1.4,
      Math.PI * Math.abs(anchor.frequencyHz - row * stepHz) * this.coherentMs / 1000,
    );
    const scalloping = offRad > 0 ? (Math.sin(offRad) / offRad) ** 2 : 1;
    return Math.max(strength, 0.5 * excess / count) / scalloping;
  }

  /** One Newton step from the anchor, in delay and in frequency. */
  #measure(span: Span, flanks: Grid, { anchor, power: usualPower, strong }: Aim): Reading {
    const { window, window: { columns, stepTaps, modulation }, blocks } = flanks;
    const column = anchor.delayM / TAP_M / stepTaps + (columns - 1) / 2;
    const nearest = Math.round(column);
    // A signal that has just grown, or a reflection that has come beside it, would multiply the step.
    const below = flanks.power[nearest];
    const above = flanks.power[2 * columns + nearest];
    const brightest = Math.max(below, flanks.power[columns + nearest], above);
    const power = Math.max(usualPower, brightest / 2 - 3 * flanks.noiseMean);
    const spacing = spacingOf(window, strong, column);
    const chips = spacingChips(window, spacing);
    const lateChips = imbalance(flanks.power.subarray(columns, 2 * columns), column, spacing) /
      modulation.slope(chips) / power;
    const rise = (above - below) / power;

    // With guessed bits both discriminators are flatter and noisier, the more so the weaker the signal.
    const snr = power / blocks;
    const guessing = (flanks.noiseMean / blocks - 1) / 2.83;
    const slope = 3.1 - 0.45 * Math.min(guessing, 1);
    const flattening = 1 / Math.sqrt(1 + guessing * (8 / snr + 30 / snr ** 2));
    const delayLoss = 1 + guessing * 3 / snr;
    const overlap = Math.sqrt(this.slices * SLICE_MS / STRETCH_MS);
    return {
      span,
      delayM: anchor.delayM + lateChips * CHIP_M,
      frequencyHz: anchor.frequencyHz + rise / (slope * flattening) * 1000 / this.coherentMs,
      delaySigmaM: overlap * CHIP_M * Math.sqrt(modulation.varianceChips2(chips, snr) * delayLoss / blocks),
      frequencySigmaHz: overlap * frequencySigmaHz(power, blocks, this.coherentMs) / flattening,
    };
  }
}
