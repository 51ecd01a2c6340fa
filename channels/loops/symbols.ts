/** A loop's side of the message: it finds where the symbols start, and passes them to the reader. */
import { BIT_MS } from "../../gnss/constants.ts";
import { type Correlator, promptTap } from "../correlator/correlator.ts";
import { BANK_FLOATS, BANK_TAPS } from "../correlator/kernels.ts";
import type { Replica } from "../correlator/replica.ts";
import type { Code, Reader, Signal } from "../signals/signal.ts";
import { BitSync } from "./bit_sync.ts";
import type { Integration } from "./integration.ts";
import { OverlaySync } from "./overlay_sync.ts";

const PROMPT = promptTap(1);

export interface Symbols {
  /** Sums may now be as long as a GPS data bit, and the replica's periods are numbered to suit. */
  readonly synced: boolean;
  /** The replica's numbering is known to be right but for a multiple of this. */
  readonly knownWithinMs: number;
  /** The length of a sum before then. */
  pullInMs(snrPerMs: number): number;
  /** Correlates the queued periods, of which this is the first, and adds them to the sum. */
  absorb(correlator: Correlator, integration: Integration, firstPeriod: number): void;
  /** After each whole sum. */
  close(integration: Integration, snrPerMs: number): void;
  /** The replica's numbering has been set from outside. */
  assumeSynced(): void;
}

/** Sums the in-phase prompts of each symbol for the reader. */
class Demodulator {
  #sum = 0;
  readonly #signal: Signal;
  readonly #reader: Reader;
  readonly #replica: Replica;

  constructor(signal: Signal, reader: Reader, replica: Replica) {
    this.#signal = signal;
    this.#reader = reader;
    this.#replica = replica;
  }

  /** The prompts of periods in a row, which lie `apart` in `values`. */
  add(values: Float32Array, first: number, apart: number, firstPeriod: number): void {
    const { symbolMs } = this.#signal.family;
    // As an integer, whose remainder is cheap. A week's milliseconds fit.
    let period = firstPeriod | 0;
    let sum = this.#sum;
    for (let at = first, left = symbolMs - period % symbolMs; at < values.length; at += apart, period++) {
      sum += values[at];
      if (--left > 0) continue;
      // The message may correct the numbering.
      const shift = symbolMs * this.#reader.push(Math.floor(period / symbolMs), this.#signal.symbolOf(sum));
      this.#replica.period += shift;
      period = period + shift | 0;
      sum = 0;
      left = symbolMs;
    }
    this.#sum = sum;
  }
}

/** The message is on the code that is tracked. */
class OnTrackedCode implements Symbols {
  readonly knownWithinMs = 1;
  #bitSync?: BitSync;
  readonly #code: Code;
  readonly #replica: Replica;
  readonly #demodulator: Demodulator;

  constructor(signal: Signal, reader: Reader, replica: Replica) {
    [this.#code] = signal.components;
    this.#replica = replica;
    this.#demodulator = new Demodulator(signal, reader, replica);
    if (!reader.timed) this.#bitSync = new BitSync();
  }

  get synced(): boolean {
    return !this.#bitSync;
  }

  /** A longer sum is more often cut by an edge; only weak signals need it. */
  pullInMs(snrPerMs: number): number {
    return snrPerMs > 2 ? 4 : BIT_MS / 2;
  }

  absorb(correlator: Correlator, integration: Integration, firstPeriod: number): void {
    const sums = correlator.takePeriods(this.#code, integration.reachTaps);
    integration.add(sums);
    if (!this.#bitSync) return this.#demodulator.add(sums, PROMPT, BANK_FLOATS, firstPeriod);
    for (let at = PROMPT; at < sums.length; at += BANK_FLOATS) {
      this.#bitSync.add(sums[at], sums[at + BANK_TAPS]);
    }
  }

  close(_: Integration, snrPerMs: number): void {
    const edge = this.#bitSync?.firstEdge(snrPerMs);
    if (edge === undefined) return;
    const prompts = this.#bitSync!.promptsFrom(edge);
    this.#bitSync = undefined;
    this.#replica.period = prompts.length;
    this.#demodulator.add(Float32Array.from(prompts), 0, 1, 0);
  }

  assumeSynced(): void {
    this.#bitSync = undefined;
  }
}

/** The pilot is tracked, and the message is read from the other code in its phase. */
class BesidePilot implements Symbols {
  #overlaySync?: OverlaySync;
  /** The pilot's in-phase sum, lately. Its sign settles the half cycle. */
  #pilotI = 0;
  readonly #signal: Signal;
  readonly #pilot: Required<Code>;
  readonly #reader: Reader;
  readonly #replica: Replica;
  readonly #demodulator: Demodulator;

  constructor(signal: Signal, pilot: Required<Code>, reader: Reader, replica: Replica) {
    this.#signal = signal;
    this.#pilot = pilot;
    this.#reader = reader;
    this.#replica = replica;
    this.#demodulator = new Demodulator(signal, reader, replica);
    if (!reader.timed) this.#overlaySync = new OverlaySync(pilot.overlay);
  }

  get synced(): boolean {
    return !this.#overlaySync;
  }

  get knownWithinMs(): number {
    return this.#signal.family.periodMs * (this.synced ? this.#pilot.overlay.length : 1);
  }

  pullInMs(): number {
    return this.#signal.family.periodMs;
  }

  absorb(correlator: Correlator, integration: Integration, firstPeriod: number): void {
    const [data, bare] = this.#signal.components;
    if (this.synced) this.#demodulator.add(correlator.peekPeriods(data, 0), PROMPT, BANK_FLOATS, firstPeriod);
    integration.add(correlator.takePeriods(this.synced ? this.#pilot : bare, integration.reachTaps));
  }

  close({ ms, promptI, promptQ }: Integration, snrPerMs: number): void {
    if (!this.#overlaySync) {
      this.#pilotI += (promptI - this.#pilotI) / 2;
      this.#reader.inverted = this.#pilotI < 0;
      return;
    }
    this.#overlaySync.add(promptI / Math.sqrt(ms), promptQ / Math.sqrt(ms));
    const place = this.#overlaySync.nextPlace(snrPerMs * ms);
    if (place === undefined) return;
    this.#overlaySync = undefined;
    this.#replica.period = place * ms;
  }

  assumeSynced(): void {
    this.#overlaySync = undefined;
  }
}

export function symbolsOf(signal: Signal, reader: Reader, replica: Replica): Symbols {
  return signal.pilot
    ? new BesidePilot(signal, signal.pilot, reader, replica)
    : new OnTrackedCode(signal, reader, replica);
}
