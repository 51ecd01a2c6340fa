/** Follows one signal in a closed loop: pull-in, symbol sync, then sums of 20 ms under the scalar or Kalman loop. */
import { BIT_MS, CHIP_M, type ClockNoise, CODE_CHIPS } from "../../gnss/constants.ts";
import { describeSatellite } from "../../gnss/satellite.ts";
import type { CodePhase, Measurement, SatelliteSteering } from "../../proto/messages.ts";
import type { Replica } from "../correlator/replica.ts";
import { impostor } from "../interference.ts";
import type { Reader, Signal } from "../signals/signal.ts";
import { decibels, fromDecibels } from "../statistics.ts";
import { type Epoch, steeredDopplerHz, type Tracked } from "../tracker.ts";
import { Integration } from "./integration.ts";
import { KalmanLoop } from "./kalman_loop.ts";
import { LockMonitor } from "./lock_monitor.ts";
import { type Loop, phaseVarianceCycles2 } from "./loop.ts";
import { ScalarLoop } from "./scalar_loop.ts";
import { SidePeakGuard } from "./side_peaks.ts";
import { type Symbols, symbolsOf } from "./symbols.ts";

/** Of the component that is tracked. */
const LOST_BELOW_DBHZ = { scalar: 21, kalman: 18 };
/** A loop that opens on a prediction assumes a signal just strong enough, and proves it before it measures. */
const UNSEEN_SNR_PER_MS = 0.15;
const PREDICTED_SIGMA_CHIPS = 0.05;
const PROOF_MS = 400;
const SYNC_PATIENCE_MS = 8000;
/** A signal this near its prediction has the predicted time of week; chance alone does that once in a hundred. */
const SAME_TIME_CHIPS = 5;
/** A road vehicle's limit, which keeps noise from winding the loop up. */
const FASTEST_HZ_S = 80;

export interface LoopStart {
  signal: Signal;
  replica: Replica;
  /** Absent when nobody has seen the signal yet. */
  snrPerMs?: number;
  /** The reader says whether the replica's periods are numbered by the satellite's clock. */
  reader: Reader;
  /** Given for Kalman tracking. */
  clock?: ClockNoise;
  /** A user's own, in place of the scalar loop. */
  loop?: Loop;
}

export class LoopTracker {
  readonly replica: Replica;
  /** Why the signal is gone, once it is. */
  lost?: string;
  ageMs = 0;
  /** When it was last locked: a loop that loses its signal wanders off. */
  steadyDopplerHz: number;
  /** How far the DLL has moved the code against the carrier's aiding. */
  pulledChips = 0;
  readonly #monitor: LockMonitor;
  #loop: Loop;
  readonly #symbols: Symbols;
  readonly #sidePeaks?: SidePeakGuard;
  #integration?: Integration;
  #dopplerRateHzS = 0;
  #aided: boolean;
  /** The signal's power over the noise's in this epoch's integrations, and their length. */
  readonly #fresh = { excess: 0, ms: 0 };
  /** The carrier at the last epoch's end, if locked. */
  #mark?: { whole: number; fraction: number; halved?: boolean };
  readonly #start: LoopStart;

  constructor(start: LoopStart) {
    this.#start = start;
    this.#loop = start.loop ?? new ScalarLoop();
    this.replica = start.replica;
    this.steadyDopplerHz = start.replica.dopplerHz;
    this.#monitor = new LockMonitor(start.snrPerMs ?? UNSEEN_SNR_PER_MS);
    if (start.clock && start.snrPerMs === undefined) {
      this.#loop = new KalmanLoop(start.clock, PREDICTED_SIGMA_CHIPS);
    }
    this.#aided = this.#loop instanceof KalmanLoop;
    this.#symbols = symbolsOf(start.signal, start.reader, start.replica);
    const { sidePeakM } = start.signal.family.modulation;
    if (sidePeakM) this.#sidePeaks = new SidePeakGuard(sidePeakM);
  }

  get #strategy(): "scalar" | "kalman" {
    return this.#loop instanceof KalmanLoop ? "kalman" : "scalar";
  }

  get codeSigmaChips(): number {
    return this.#loop.codeSigmaChips;
  }

  /** Takes the time of week from the predicted code phase, if the signal is there. */
  adoptTime({ towMs, chips }: CodePhase): void {
    const { replica } = this;
    // Only the fraction of a period is compared, so the loop's own numbering drops out.
    const lagPeriods = replica.lagOfMs({ towMs: replica.period, chips }) / replica.periodMs;
    const shift = towMs - replica.period - Math.round(lagPeriods);
    const apartChips = Math.abs(lagPeriods - Math.round(lagPeriods)) * CODE_CHIPS;
    if (apartChips > SAME_TIME_CHIPS || shift % this.#symbols.knownWithinMs !== 0) return;
    replica.period += shift;
    this.#start.reader.restart(true);
    this.#symbols.assumeSynced();
    this.#integration = undefined;
  }

  /**
   * Takes the periods that start before this time in the epoch.
   * `aiding` carries the replica along with the predicted Doppler, and only a Kalman loop takes it.
   */
  advance(epoch: Epoch, untilMs: number, aiding?: SatelliteSteering): void {
    const { correlator, durationMs } = epoch;
    const { replica } = this;
    // A loop that turns Kalman within an epoch is aided from the next.
    if (this.#aided) (this.#loop as KalmanLoop).sensorAided = Boolean(aiding) && epoch.steering.sensorAided;
    else aiding = undefined;
    const { modulation, modulation: { spacingTaps: { weak, most } } } = this.#start.signal.family;
    const spacingTaps = Math.min(most, Math.max(weak, correlator.table.leastSpacingTaps));
    while (correlator.fitting(replica, untilMs) > 0) {
      const integration = this.#integration ??= new Integration(
        this.#nextLengthMs(),
        modulation,
        spacingTaps,
      );
      const { period: firstPeriod, startMs } = replica;
      const count = Math.min(integration.lengthMs - integration.ms, correlator.fitting(replica, untilMs));
      if (count === 0) break;
      const aidedHz = aiding
        ? steeredDopplerHz(aiding, startMs + count, durationMs) -
          steeredDopplerHz(aiding, startMs, durationMs)
        : 0;
      integration.lateTaps += correlator.queue(replica, count, this.#dopplerRateHzS / 1000 + aidedHz / count);
      this.#symbols.absorb(correlator, integration, firstPeriod);
      if (integration.ms === integration.lengthMs) this.#close(integration);
    }
  }

  /** Takes the rest of the epoch. */
  track(epoch: Epoch, aiding?: SatelliteSteering): Tracked {
    const { durationMs } = epoch;
    this.advance(epoch, Infinity, aiding);
    this.ageMs += durationMs;
    if (!this.#symbols.synced && this.ageMs > SYNC_PATIENCE_MS) this.lost = "no data bit edges were found";
    const tracked = this.#report(epoch);
    this.replica.startMs -= durationMs;
    this.#fresh.excess = this.#fresh.ms = 0;
    this.#aided = this.#loop instanceof KalmanLoop;
    return tracked;
  }

  #nextLengthMs(): number {
    const { replica } = this;
    const { synced } = this.#symbols;
    const shortMs = this.#symbols.pullInMs(this.#monitor.snrPerMs);
    // Skipping a period costs less than a sum with unequal halves, or one that straddles two codes.
    const wholeMs = Math.max(this.#start.signal.family.periodMs, synced ? 2 : 1);
    while (replica.period % wholeMs !== 0) replica.step();
    if (!synced) return shortMs;
    const toEdgeMs = BIT_MS - replica.period % BIT_MS;
    return this.ageMs < 200 && this.#start.snrPerMs ? Math.min(shortMs, toEdgeMs) : toEdgeMs;
  }

  #close(integration: Integration): void {
    const { replica } = this;
    const { ms, promptI, promptQ, turnI, turnQ } = integration;
    this.#integration = undefined;
    this.#monitor.add(ms, promptI, promptQ, turnI, turnQ);
    this.#fresh.excess += (promptI ** 2 + promptQ ** 2) / ms - 1;
    this.#fresh.ms += ms;
    if (!this.#monitor.phaseLocked) this.#mark = undefined;

    const correction = this.#loop.correct(
      integration.errors(this.#monitor.snrPerMs, this.#monitor.phaseLocked),
    );
    replica.delay(correction.lateChips / CODE_CHIPS);
    replica.turn(correction.phaseCycles);
    replica.dopplerHz += correction.dopplerHz;
    const rateHzS = this.#dopplerRateHzS + correction.dopplerRateHzS;
    this.#dopplerRateHzS = Math.max(-FASTEST_HZ_S, Math.min(FASTEST_HZ_S, rateHzS));
    this.pulledChips += correction.lateChips;

    const side = this.#sidePeaks?.judge(integration);
    if (side) this.#jump(side);
    const { synced } = this.#symbols;
    this.#symbols.close(integration, this.#monitor.snrPerMs);
    if (synced && this.#start.clock && this.#strategy === "scalar") {
      this.#loop = new KalmanLoop(this.#start.clock, this.#loop.codeSigmaChips);
    }
  }

  /** From a side peak to the true one, whose sign is the opposite. */
  #jump(side: number): void {
    this.replica.delay(side * this.#start.signal.family.modulation.sidePeakM / CHIP_M / CODE_CHIPS);
    this.replica.turn(0.5);
    this.#mark = undefined;
  }

  #report({ durationMs, cn0OffsetDb, steering: { tracked } }: Epoch): Tracked {
    const { snrPerMs, phaseLocked } = this.#monitor;
    const { satellite, family } = this.#start.signal;
    const { synced } = this.#symbols;
    const cn0Dbhz = decibels(1000 * snrPerMs) + cn0OffsetDb(family);
    const leastDbhz = LOST_BELOW_DBHZ[this.#start.clock ? "kalman" : "scalar"];
    if (cn0Dbhz < leastDbhz + family.wholeDb) {
      this.lost = `the signal fell below ${(leastDbhz + family.wholeDb).toFixed(0)} dB-Hz`;
    }
    const other = impostor(satellite, { dopplerHz: this.replica.dopplerHz, cn0Dbhz }, tracked);
    if (other) this.lost = `it cannot be told from the cross-correlation of ${describeSatellite(other)}`;
    // The half-second mean outlives a signal that is cut off, so this epoch must show it too.
    const { excess, ms } = this.#fresh;
    const present = ms === 0 || excess / ms > Math.max(fromDecibels(leastDbhz - 33), snrPerMs / 30);
    if (!present) this.#mark = undefined;
    else if (phaseLocked) this.steadyDopplerHz = this.replica.dopplerHz;
    const proven = this.#start.snrPerMs !== undefined || this.ageMs >= PROOF_MS;
    return {
      status: {
        state: synced ? this.#strategy : "pull-in",
        cn0Dbhz,
        dopplerHz: this.replica.dopplerHz,
        phaseLocked: phaseLocked && present,
        reflected: false,
        coherentMs: synced ? BIT_MS : this.#symbols.pullInMs(snrPerMs),
        noncoherentSums: 1,
      },
      measurement: present && proven && !this.lost ? this.#measure(durationMs) : undefined,
    };
  }

  #measure(durationMs: number): Measurement {
    const { replica } = this;
    const { reader } = this.#start;
    const { snrPerMs, phaseLocked } = this.#monitor;
    const before = this.#mark;
    const [whole, fraction] = [replica.wholeCycles, replica.cyclesAt(durationMs)];
    if (!before && this.#symbols.synced) reader.inverted = undefined;
    const halved = reader.inverted;
    this.#mark = phaseLocked ? { whole, fraction, halved } : undefined;
    const sigmaCycles = Math.sqrt(phaseVarianceCycles2(snrPerMs * BIT_MS) / 2);
    const doppler = before
      ? {
        dopplerHz: (whole - before.whole + fraction - before.fraction) * 1000 / durationMs,
        dopplerSigmaHz: Math.SQRT2 * sigmaCycles * 1000 / durationMs,
        dopplerAgeS: durationMs / 2000,
      }
      : { dopplerHz: replica.dopplerHz, dopplerSigmaHz: 3 + 100 * sigmaCycles, dopplerAgeS: 0 };
    return {
      code: reader.timed ? replica.codeAt(durationMs) : undefined,
      untimedChips: reader.timed ? undefined : replica.codeAt(durationMs).chips,
      codeSigmaM: this.codeSigmaChips * CHIP_M,
      ...doppler,
      carrier: phaseLocked && halved !== undefined
        ? {
          wholeCycles: whole,
          fractionCycles: fraction + (halved ? 0.5 : 0),
          sigmaCycles,
          slipped: before?.halved !== halved,
        }
        : undefined,
    };
  }
}
