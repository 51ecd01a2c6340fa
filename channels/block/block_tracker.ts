/** Block tracking (thesis 2.2.3): open-loop grids around fusion's prediction. */
import { L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import { identityOf, numberOf, type Satellite } from "../../gnss/satellite.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { CorrelatorGrid, Measurement, SatelliteSteering } from "../../proto/messages.ts";
import type { Correlator } from "../correlator/correlator.ts";
import { TAP_M, TAPS_PER_MS } from "../correlator/kernels.ts";
import { impostor } from "../interference.ts";
import { type Reader, type Signal, trackedCode } from "../signals/signal.ts";
import { decibels } from "../statistics.ts";
import type { Epoch, Tracked } from "../tracker.ts";
import { DataBits } from "./data_bits.ts";
import { type Grid, GridMaker, type Signs } from "./grid.ts";
import { Integrator, type Reading, STRETCH_MS } from "./integrator.ts";
import { BIT_SLICES, SLICE_MS, Slices, type Span } from "./slices.ts";
import { banksOf, type Window, windowFor } from "./window.ts";

/** The longest block that each oscillator's phase noise allows while the filter follows its drift. */
const DEEP_MS: Record<string, number> = { oven: 400, crystal: 200 };
/** Below this, adding 100 ms blocks in power loses more than longer blocks do. */
const DEEP_BELOW_DBHZ = 14.5;
/** With no signal for this long, and too few others, the filter may be wrong: the window widens. */
const RECOVERY_AFTER_MS = 3000;
/** A wide window has no long blocks, so on a pilot it takes only the last part of each such round of silence. */
const PILOT_ROUND_MS = 20_000;
const STRETCH_SLICES = STRETCH_MS / SLICE_MS;

function pictured(
  satellite: Satellite,
  { window: { rows, columns, stepHz, stepTaps }, power, noiseMean }: Grid,
): CorrelatorGrid {
  return {
    ...identityOf(satellite),
    firstDelayM: -(columns - 1) / 2 * stepTaps * TAP_M,
    delayStepM: stepTaps * TAP_M,
    delays: columns,
    firstFrequencyHz: -(rows - 1) / 2 * stepHz,
    frequencyStepHz: stepHz,
    power: Array.from(power, (value) => value / noiseMean),
  };
}

export class BlockTracker {
  /** How long it has had no signal. */
  quietMs = 0;
  readonly #slices: Slices;
  readonly #bits: DataBits;
  readonly #usual: Integrator;
  /** Absent when the user has fixed the coherent length. */
  readonly #deep?: Integrator;
  /** The slice at which the next stretch starts. */
  #next = NaN;
  #stretches = 0;
  #recovering = false;
  readonly #signal: Signal;
  readonly #settings: FullSettings;

  constructor(
    signal: Signal,
    settings: FullSettings,
    correlator: Correlator,
    reader: Reader,
  ) {
    this.#signal = signal;
    this.#settings = settings;
    this.#slices = new Slices(trackedCode(signal), correlator);
    const maker = new GridMaker(this.#slices);
    const { coherentMs, peak } = settings.block;
    this.#bits = new DataBits(this.#slices, maker, signal.pilot ? undefined : reader);
    this.#usual = new Integrator(coherentMs || STRETCH_MS, maker, peak === "direct");
    if (!coherentMs) this.#deep = new Integrator(DEEP_MS[settings.oscillator], maker, peak === "direct");
  }

  /** Queues the epoch's correlations. The correlator is to be flushed before `track`. */
  prepare({ durationMs }: Epoch, steering: SatelliteSteering): void {
    const keep = (this.#deep ?? this.#usual).slices + STRETCH_SLICES;
    const banks = banksOf(this.#windowAt(steering, STRETCH_MS));
    if (this.#slices.follow(steering, durationMs, banks, keep)) this.#forget();
  }

  track(epoch: Epoch, steering: SatelliteSteering, feedsReader: boolean): Tracked {
    const slices = this.#slices;
    // Stretches are to end just before epochs do, so that measurements are fresh.
    if (!(this.#next >= slices.first)) {
      this.#next = slices.end + (slices.end < slices.first ? STRETCH_SLICES : 0);
    }

    let reading: Reading | undefined;
    let faintPowers: number[] | undefined;
    for (; this.#next + STRETCH_SLICES <= slices.end; this.#next += STRETCH_SLICES) {
      const span = { from: this.#next, to: this.#next + STRETCH_SLICES };
      const read = this.#bits.read(span, this.#windowAt(steering, STRETCH_MS), feedsReader);
      const foreseen = this.#bits.foreseen(steering);
      this.#stretches++;
      const signsFor = ({ slices }: Integrator): Signs => slices === STRETCH_SLICES && read || foreseen;
      const deep = this.#wantsDeep(epoch, steering, span, foreseen);
      for (const integrator of deep ? [this.#usual, this.#deep!] : [this.#usual]) {
        const block = this.#blockDue(integrator, span.to);
        if (!block) continue;
        integrator.add(
          block,
          signsFor(integrator),
          this.#windowAt(steering, integrator.coherentMs),
          steering,
        );
        if (integrator !== this.#deep) continue;
        faintPowers = integrator.centrePowers;
        if (epoch.steering.faintPower) integrator.presume(epoch.steering.faintPower, epoch.steering.faintRow);
      }
      const leader = this.#leader;
      const from = span.to - leader.slices;
      if (from >= slices.first) reading = leader.read({ from, to: span.to }, signsFor(leader)) ?? reading;
    }
    return this.#report(epoch, steering, reading, faintPowers);
  }

  #windowAt(steering: SatelliteSteering, coherentMs: number): Window {
    const { leastSpacingTaps } = this.#slices.correlator.table;
    const { modulation } = this.#signal.family;
    return windowFor(
      this.#settings.block,
      steering,
      coherentMs,
      this.#recovering,
      leastSpacingTaps,
      modulation,
    );
  }

  get #leader(): Integrator {
    return this.#deep?.signal ? this.#deep : this.#usual;
  }

  /** Between long blocks and a wide window. */
  get #takesTurns(): boolean {
    return Boolean(this.#signal.pilot && this.#deep);
  }

  get #isTurnToWiden(): boolean {
    return this.quietMs % PILOT_ROUND_MS > PILOT_ROUND_MS - RECOVERY_AFTER_MS;
  }

  #forget(): void {
    this.#next = NaN;
    this.#bits.forget();
    this.#usual.forget();
    this.#deep?.forget();
  }

  /** Satellites take turns with their long blocks, which spreads the work. */
  #blockDue({ slices }: Integrator, to: number): Span | undefined {
    const due = (this.#stretches + numberOf(this.#signal.satellite)) % (slices * SLICE_MS / STRETCH_MS) === 0;
    return due && to - slices >= this.#slices.first ? { from: to - slices, to } : undefined;
  }

  /** Long blocks need a weak signal, known bits, and a prediction that follows the car's motion. */
  #wantsDeep(
    { steering: { sensorAided } }: Epoch,
    { rateSigmaMps }: SatelliteSteering,
    span: Span,
    signs: Signs,
  ): boolean {
    if (!this.#deep) return false;
    const weak = decibels(1000 * (this.#usual.signal?.snrPerMs ?? 0)) < DEEP_BELOW_DBHZ;
    const steady = sensorAided && !this.#recovering &&
      rateSigmaMps / L1_WAVELENGTH_M * this.#deep.coherentMs < 1000;
    const wanted = weak && steady && signs(span.from / BIT_SLICES) !== 0 &&
      signs(span.to / BIT_SLICES - 1) !== 0;
    if (!wanted) this.#deep.forget();
    return wanted;
  }

  #report(epoch: Epoch, steering: SatelliteSteering, reading?: Reading, faintPowers?: number[]): Tracked {
    const { signal, grid, coherentMs } = this.#leader;
    const { satellite, family } = this.#signal;
    const dopplerHz = steering.dopplerHz.at(-1)! + (signal?.frequencyHz ?? 0);
    const cn0Dbhz = signal && decibels(1000 * signal.snrPerMs) + epoch.cn0OffsetDb(family);
    const { tracked } = epoch.steering;
    const held = cn0Dbhz !== undefined && !impostor(satellite, { dopplerHz, cn0Dbhz }, tracked)
      ? signal
      : undefined;
    this.quietMs = held ? 0 : this.quietMs + epoch.durationMs;
    // Once wide, it stays so until the signal is back near the prediction, where a narrow window holds it too.
    const near = reading && Math.abs(reading.delayM) < 50 + 3 * reading.delaySigmaM && !signal?.reflected;
    this.#recovering = this.#recovering
      ? !near && (held !== undefined || !this.#takesTurns || this.#isTurnToWiden)
      : tracked.length < 4 && (this.#takesTurns ? this.#isTurnToWiden : this.quietMs > RECOVERY_AFTER_MS);
    return {
      status: {
        state: held ? "block" : "waiting",
        cn0Dbhz: held && cn0Dbhz,
        dopplerHz,
        phaseLocked: held !== undefined && this.#bits.isLockedAt(held.frequencyHz),
        reflected: held?.reflected ?? false,
        coherentMs,
        noncoherentSums: held?.blocks ?? 0,
      },
      measurement: held && reading && this.#measure(reading),
      grid: epoch.wantsGrids && grid ? pictured(satellite, grid) : undefined,
      faintPowers,
    };
  }

  #measure({ span, delayM, delaySigmaM, frequencyHz, frequencySigmaHz }: Reading): Measurement {
    const slices = this.#slices;
    const lateMs = (delayM / TAP_M + slices.lateTaps(span)) / TAPS_PER_MS;
    return {
      code: slices.replica.codeAt(this.#bits.clockAheadMs * slices.replica.periodMs - lateMs),
      codeSigmaM: delaySigmaM,
      dopplerHz: slices.dopplerHz(span) + frequencyHz,
      dopplerSigmaHz: frequencySigmaHz,
      dopplerAgeS: slices.ageS(span),
      carrier: this.#bits.carrier(frequencyHz),
    };
  }
}
