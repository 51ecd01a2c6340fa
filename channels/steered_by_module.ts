/** Runs a user's steered tracker: correlates for it, and turns its offsets into measurements. */
import { InputError } from "../proto/errors.ts";
import type { SatelliteSteering } from "../proto/messages.ts";
import { type Correlator, promptTap } from "./correlator/correlator.ts";
import { BANK_FLOATS, BANK_TAPS, TAP_M, TAPS_PER_MS } from "./correlator/kernels.ts";
import { Replica } from "./correlator/replica.ts";
import { impostor } from "./interference.ts";
import type { Signal } from "./signals/signal.ts";
import { decibels } from "./statistics.ts";
import { type Epoch, steeredDopplerHz, type Tracked } from "./tracker.ts";
import type { CodePeriod, SignalOffset, SteeredTracker } from "./tracker_module.ts";

const SIGNED = ["delayM", "frequencyHz"] as const;
const POSITIVE = ["snrPerMs", "delaySigmaM", "frequencySigmaHz"] as const;

function check(prn: number, offset: SignalOffset): void {
  const fault = [...SIGNED, ...POSITIVE].find((key) => !Number.isFinite(offset[key])) ??
    POSITIVE.find((key) => offset[key] <= 0);
  if (fault) throw new InputError(`the --tracker module gave ${fault} = ${offset[fault]} for PRN ${prn}.`);
}

/** The predicted signal through one epoch. */
class Pass {
  readonly replica: Replica;
  readonly periods: CodePeriod[] = [];
  /** Means over the periods. */
  readonly lateTaps: number;
  readonly dopplerHz: number;

  constructor(signal: Signal, correlator: Correlator, steering: SatelliteSteering, durationMs: number) {
    const replica = this.replica = Replica.from(steering.code!, steering.dopplerHz[0]);
    const first = replica.period;
    const total = { lateTaps: 0, dopplerHz: 0 };
    while (correlator.fitting(replica) > 0) {
      total.dopplerHz += replica.dopplerHz = steeredDopplerHz(steering, replica.startMs + 0.5, durationMs);
      total.lateTaps += correlator.queue(replica, 1);
    }
    const sums = correlator.takePeriods(signal.components[0]).slice();
    for (let at = 0; at < sums.length; at += BANK_FLOATS) {
      const [i, q] = [at, at + BANK_TAPS].map((from) => sums.subarray(from, from + BANK_TAPS));
      this.periods.push({ towMs: first + this.periods.length, i, q });
    }
    this.lateTaps = total.lateTaps / this.periods.length;
    this.dopplerHz = total.dopplerHz / this.periods.length;
  }
}

export class SteeredByModule {
  /** How long it has had no signal. */
  quietMs = 0;
  readonly #signal: Signal;
  readonly #tracker: SteeredTracker;

  constructor(signal: Signal, tracker: SteeredTracker) {
    this.#signal = signal;
    this.#tracker = tracker;
  }

  track(
    { correlator, durationMs, cn0OffsetDb, steering: { tracked } }: Epoch,
    steering: SatelliteSteering,
  ): Tracked {
    const { prn, rangeSigmaM, rateSigmaMps } = steering;
    const pass = new Pass(this.#signal, correlator, steering, durationMs);
    const shown = { rangeSigmaM, rateSigmaMps, tapM: TAP_M, promptTap: promptTap(1), periods: pass.periods };
    // An input's last epoch may be shorter than a code period.
    const offset = pass.periods.length ? this.#tracker.track(shown) : undefined;
    if (offset) check(prn, offset);
    const dopplerHz = pass.replica.dopplerHz + (offset?.frequencyHz ?? 0);
    const cn0Dbhz = offset && decibels(1000 * offset.snrPerMs) + cn0OffsetDb(this.#signal.family);
    const status = { dopplerHz, phaseLocked: false, reflected: false, coherentMs: 0, noncoherentSums: 0 };
    if (
      !offset || cn0Dbhz === undefined || impostor(this.#signal.satellite, { dopplerHz, cn0Dbhz }, tracked)
    ) {
      this.quietMs += durationMs;
      return { status: { ...status, state: "waiting" } };
    }
    this.quietMs = 0;
    return {
      status: { ...status, state: "block", cn0Dbhz },
      measurement: {
        code: pass.replica.codeAt(durationMs - (offset.delayM / TAP_M + pass.lateTaps) / TAPS_PER_MS),
        codeSigmaM: offset.delaySigmaM,
        dopplerHz: pass.dopplerHz + offset.frequencyHz,
        dopplerSigmaHz: offset.frequencySigmaHz,
        dopplerAgeS: durationMs / 2000,
      },
    };
  }
}
