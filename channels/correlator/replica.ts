import { CODE_CHIPS, L1_HZ, WEEK_S } from "../../gnss/constants.ts";
import type { CodePhase } from "../../proto/messages.ts";

export const WEEK_MS = WEEK_S * 1000;

export function periodMsAt(dopplerHz: number): number {
  return L1_HZ / (L1_HZ + dopplerHz);
}

/**
 * The local copy of a satellite's code and carrier, a period at a time. A period is a millisecond by the
 * satellite's clock: the whole of a C/A code, and a piece of a longer one.
 * Times count from the current epoch's first sample, so they lose no precision in a long run.
 */
export class Replica {
  /** Accumulated Doppler at `startMs`. */
  wholeCycles = 0;
  fractionCycles = 0;

  constructor(
    /** When the next period starts. */
    public startMs: number,
    public dopplerHz: number,
    /** Its number: the satellite's millisecond of the week, once that is known. */
    public period = 0,
  ) {}

  /** The first period to start in an epoch at whose first sample the satellite's clock reads `code`. */
  static from(code: CodePhase, dopplerHz: number): Replica {
    const replica = new Replica(0, dopplerHz, code.towMs + 1);
    replica.startMs = (1 - code.chips / CODE_CHIPS) * replica.periodMs;
    return replica;
  }

  get periodMs(): number {
    return periodMsAt(this.dopplerHz);
  }

  step(): void {
    this.delay(this.periodMs);
    this.period++;
  }

  /** Moves the code later, and leaves the carrier where it was. */
  delay(ms: number): void {
    this.startMs += ms;
    this.turn(this.dopplerHz * ms / 1000);
  }

  turn(cycles: number): void {
    const total = this.fractionCycles + cycles;
    const whole = Math.floor(total);
    this.wholeCycles += whole;
    this.fractionCycles = total - whole;
  }

  codeAt(ms: number): CodePhase {
    const periods = (ms - this.startMs) / this.periodMs;
    const whole = Math.floor(periods);
    return { towMs: (this.period + whole + WEEK_MS) % WEEK_MS, chips: (periods - whole) * CODE_CHIPS };
  }

  /** The carrier beyond `wholeCycles`. */
  cyclesAt(ms: number): number {
    return this.fractionCycles + this.dopplerHz * (ms - this.startMs) / 1000;
  }

  /** How much later than this replica a signal runs whose clock reads `code` at the epoch's first sample. */
  lagOfMs(code: CodePhase): number {
    const periods = this.period - code.towMs;
    const nearPeriods = periods - WEEK_MS * Math.round(periods / WEEK_MS);
    return (nearPeriods - code.chips / CODE_CHIPS) * this.periodMs - this.startMs;
  }
}
