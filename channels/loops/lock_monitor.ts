/** Signal strength and phase lock, from the last half second of prompts. */

const WINDOW_MS = 500;
const PHASE_WINDOW_MS = 200;
/** Of cos 2φ, which is 1 in perfect lock. */
const LOCKED_ABOVE = 0.6;
const UNLOCKED_BELOW = 0.3;

export class LockMonitor {
  phaseLocked = false;
  /** Signal over noise in one millisecond. */
  snrPerMs: number;
  readonly #recent: { ms: number; excess: number }[] = [];
  #ms = 0;
  #excess = 0;
  #aligned = 0;
  #power = 0;
  #turnI = 0;
  #turnQ = 0;

  constructor(snrPerMs: number) {
    this.snrPerMs = snrPerMs;
    this.#remember(40, snrPerMs * 40);
  }

  /** `turn` is the second half of the sum times the conjugate of the first. */
  add(ms: number, i: number, q: number, turnI: number, turnQ: number): void {
    const excess = (i * i + q * q) / ms - 1;
    this.#remember(ms, excess);
    this.snrPerMs = Math.max(this.#excess / this.#ms, 0.01);

    const share = ms / PHASE_WINDOW_MS;
    this.#aligned += share * ((i * i - q * q) / ms - this.#aligned);
    this.#power += share * (excess - this.#power);
    this.#turnI += share * (turnI - this.#turnI);
    this.#turnQ += share * (turnQ - this.#turnQ);
    // A Costas loop also settles half a cycle per integration off, where the halves are at right angles.
    const onFrequency = this.#turnI > Math.abs(this.#turnQ);
    const needed = this.phaseLocked ? UNLOCKED_BELOW : LOCKED_ABOVE;
    this.phaseLocked = onFrequency && this.#aligned > needed * Math.max(this.#power, 1);
  }

  #remember(ms: number, excess: number): void {
    this.#recent.push({ ms, excess });
    this.#ms += ms;
    this.#excess += excess;
    while (this.#ms > WINDOW_MS) {
      const oldest = this.#recent.shift()!;
      this.#ms -= oldest.ms;
      this.#excess -= oldest.excess;
    }
  }
}
