/** Follows one signal in a closed loop: pull-in, bit sync, then whole bits under the scalar or Kalman loop. */
import { BIT_MS, CHIP_M, type ClockNoise, CODE_CHIPS } from "../../gnss/constants.ts";
import type { Measurement, SatelliteSteering } from "../../proto/messages.ts";
import { BANK_FLOATS, BANK_TAPS } from "../correlator/kernels.ts";
import { promptTap } from "../correlator/correlator.ts";
import type { Replica } from "../correlator/replica.ts";
import { impostor } from "../interference.ts";
import type { MessageReader } from "../message/reader.ts";
import { decibels, fromDecibels } from "../statistics.ts";
import { type Epoch, steeredDopplerHz, type Tracked } from "../tracker.ts";
import { BitSync } from "./bit_sync.ts";
import { Integration, SPACING_TAPS } from "./integration.ts";
import { KalmanLoop } from "./kalman_loop.ts";
import { LockMonitor } from "./lock_monitor.ts";
import { type Loop, phaseVarianceCycles2 } from "./loop.ts";
import { ScalarLoop } from "./scalar_loop.ts";

const LOST_BELOW_DBHZ = { scalar: 21, kalman: 18 };
/** A loop that opens on a prediction assumes a signal just strong enough, and proves it before it measures. */
const UNSEEN_SNR_PER_MS = 0.15;
const PREDICTED_SIGMA_CHIPS = 0.05;
const PROOF_MS = 400;
const BIT_SYNC_PATIENCE_MS = 8000;
/** Before bit sync, a longer sum is more often cut by an edge; only weak signals need it. */
const pullInMs = (snrPerMs: number): number => snrPerMs > 2 ? 4 : 10;
/** A road vehicle's limit, which keeps noise from winding the loop up. */
const FASTEST_HZ_S = 80;

export interface LoopStart {
  prn: number;
  replica: Replica;
  /** Absent when nobody has seen the signal yet. */
  snrPerMs?: number;
  /** The reader says whether the replica's periods are numbered by the satellite's clock. */
  reader: MessageReader;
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
  #bitSync?: BitSync;
  #integration?: Integration;
  #bitSum = 0;
  #dopplerRateHzS = 0;
  /** The signal's power over the noise's in this epoch's integrations, and their length. */
  #fresh = { excess: 0, ms: 0 };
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
    if (!start.reader.timed) this.#bitSync = new BitSync();
  }

  get #strategy(): "scalar" | "kalman" {
    return this.#loop instanceof KalmanLoop ? "kalman" : "scalar";
  }

  get codeSigmaChips(): number {
    return this.#loop.codeSigmaChips;
  }

  /** Takes the time of week from a prediction that is right to well within a code period. */
  adoptTime(periods: number): void {
    this.replica.period += periods;
    this.#start.reader.restart(true);
    this.#bitSync = this.#integration = undefined;
  }

  /** `aiding` carries the replica along with the predicted Doppler, and only a Kalman loop takes it. */
  track(epoch: Epoch, aiding?: SatelliteSteering): Tracked {
    const { correlator, durationMs } = epoch;
    const { replica } = this;
    if (this.#loop instanceof KalmanLoop) {
      this.#loop.sensorAided = Boolean(aiding) && epoch.steering.sensorAided;
    } else aiding = undefined;
    const spacingTaps = Math.max(SPACING_TAPS, correlator.table.leastSpacingTaps);
    this.#fresh = { excess: 0, ms: 0 };
    while (correlator.fits(replica)) {
      const integration = this.#integration ??= new Integration(this.#nextLengthMs(), spacingTaps);
      const firstPeriod = replica.period;
      for (let slot = 0; integration.ms + slot < integration.lengthMs && correlator.fits(replica); slot++) {
        const ms = replica.startMs;
        replica.dopplerHz += this.#dopplerRateHzS / 1000 +
          (aiding
            ? steeredDopplerHz(aiding, ms + 1, durationMs) - steeredDopplerHz(aiding, ms, durationMs)
            : 0);
        integration.lateTaps += correlator.queue(replica, 1, slot);
      }
      this.#absorb(integration, correlator.takePeriods(this.#start.prn), firstPeriod);
      if (integration.ms === integration.lengthMs) this.#close(integration);
    }
    this.ageMs += durationMs;
    const tracked = this.#report(epoch);
    replica.startMs -= durationMs;
    return tracked;
  }

  #nextLengthMs(): number {
    const { period } = this.replica;
    const shortMs = pullInMs(this.#monitor.snrPerMs);
    if (this.#bitSync) return shortMs;
    // Skipping a period costs less than a sum with unequal halves.
    if (period % 2 !== 0) this.replica.step();
    const toEdgeMs = BIT_MS - this.replica.period % BIT_MS;
    return this.ageMs < 200 && this.#start.snrPerMs ? Math.min(shortMs, toEdgeMs) : toEdgeMs;
  }

  #absorb(integration: Integration, sums: Float32Array, firstPeriod: number): void {
    let period = firstPeriod;
    for (let at = 0; at < sums.length; at += BANK_FLOATS) {
      integration.add(sums, at);
      const i = sums[at + promptTap(1)];
      if (this.#bitSync) this.#bitSync.add(i, sums[at + promptTap(1) + BANK_TAPS]);
      else period = this.#demodulate(period, i) + 1;
    }
  }

  /** Returns the period's number, which a header may have corrected. */
  #demodulate(period: number, promptI: number): number {
    this.#bitSum += promptI;
    if ((period + 1) % BIT_MS !== 0) return period;
    const shiftPeriods = BIT_MS *
      this.#start.reader.push(Math.floor(period / BIT_MS), Number(this.#bitSum < 0));
    this.#bitSum = 0;
    this.replica.period += shiftPeriods;
    return period + shiftPeriods;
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

    if (this.#bitSync) this.#seekEdge(this.#bitSync);
    else if (this.#start.clock && this.#strategy === "scalar") {
      this.#loop = new KalmanLoop(this.#start.clock, this.#loop.codeSigmaChips);
    }
  }

  #seekEdge(bitSync: BitSync): void {
    const edge = bitSync.firstEdge(this.#monitor.snrPerMs);
    if (edge === undefined) {
      if (bitSync.periods > BIT_SYNC_PATIENCE_MS) this.lost = "no data bit edges were found";
      return;
    }
    this.#bitSync = undefined;
    const prompts = bitSync.promptsFrom(edge);
    this.replica.period = prompts.length;
    prompts.reduce((period, promptI) => this.#demodulate(period, promptI) + 1, 0);
  }

  #report({ durationMs, crowdingDb, steering: { tracked } }: Epoch): Tracked {
    const { snrPerMs, phaseLocked } = this.#monitor;
    const cn0Dbhz = decibels(1000 * snrPerMs) + crowdingDb;
    const leastDbhz = LOST_BELOW_DBHZ[this.#start.clock ? "kalman" : "scalar"];
    if (cn0Dbhz < leastDbhz) this.lost = `the signal fell below ${leastDbhz} dB-Hz`;
    const other = impostor({ prn: this.#start.prn, dopplerHz: this.replica.dopplerHz, cn0Dbhz }, tracked);
    if (other) this.lost = `it cannot be told from the cross-correlation of PRN ${other}`;
    // The half-second mean outlives a signal that is cut off, so this epoch must show it too.
    const { excess, ms } = this.#fresh;
    const present = ms === 0 || excess / ms > Math.max(fromDecibels(leastDbhz - 33), snrPerMs / 30);
    if (!present) this.#mark = undefined;
    else if (phaseLocked) this.steadyDopplerHz = this.replica.dopplerHz;
    const proven = this.#start.snrPerMs !== undefined || this.ageMs >= PROOF_MS;
    return {
      status: {
        state: this.#bitSync ? "pull-in" : this.#strategy,
        cn0Dbhz,
        dopplerHz: this.replica.dopplerHz,
        phaseLocked: phaseLocked && present,
        reflected: false,
        coherentMs: this.#bitSync ? pullInMs(snrPerMs) : BIT_MS,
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
    if (!before && !this.#bitSync) reader.inverted = undefined;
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
