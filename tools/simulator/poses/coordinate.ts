/** One coordinate of a simulator's poses, followed as closely as its precision deserves. */

/** At high rates, poses are averaged over at least this long. */
const LEAST_MEMORY_S = 0.05;
/** Poses that were rough are taken to stay so for about this long. */
const ROUGHNESS_LASTS_S = 5;
/** Innovations that change from pose to pose are noise and never motion, so they count this much more. */
const FLICKER_WEIGHT = 6;
/** Up to this memory, beyond which the car would fall behind the poses when it brakes. */
const MOST_CALMING_S = 0.3;
/** A miss is made up for with no more acceleration than the jerk builds in this time. */
const MENDING_S = 0.3;
/** A driver holds pedals and wheel for about this long, so poses further apart say little of the next acceleration. */
const HELD_S = 0.5;
/** A stated rate that is further than this, times the jerk, from the poses' own is not theirs. */
const AGREES_S2 = 0.1;
/** The first rate is the mean over this long, since one step of a rounded coordinate says little. */
const OPENING_S = 0.0999;

function heldOver(spanS: number): number {
  return Math.exp(-((spanS / HELD_S) ** 2));
}

export interface Course {
  value: number;
  rate: number;
}

/**
 * A fading-memory filter fits a parabola to the poses so far. Its memory is the shortest at which a car's jerk can
 * explain its innovations, so smooth poses are met exactly and rough ones are averaged. The path that is driven is a
 * chain of cubics, each aimed at that parabola, so its value and rate never jump. No later pose is needed.
 */
export class Coordinate {
  readonly #jerk: number;
  #fit: Course & { acceleration: number };
  #statedRate?: number;
  #roughS = 0;
  #lastInnovation = 0;
  #ageS = 0;
  #lastValue: number;
  #unchangedS = 0;
  /** The cubic from the pose before the latest, by rising power of time. */
  #cubic: [number, number, number, number];
  #spanS = 0;

  /** `jerk` is the most that smooth motion has, in this coordinate's unit a second cubed. */
  constructor(jerk: number, value: number, statedRate?: number) {
    this.#jerk = jerk;
    this.#fit = { value, rate: statedRate ?? 0, acceleration: 0 };
    this.#statedRate = statedRate;
    this.#lastValue = value;
    this.#cubic = [value, statedRate ?? 0, 0, 0];
    if (statedRate !== undefined) this.#ageS = OPENING_S;
  }

  /** Its rate is known. */
  get isUnderWay(): boolean {
    return this.#ageS >= OPENING_S;
  }

  /** About the largest error of the recent poses. */
  get roughness(): number {
    return this.#jerk * this.#roughS ** 3;
  }

  /** Where the next pose should be. */
  expected(spanS: number, statedRate?: number): number {
    const { value, rate } = this.#fit;
    const acceleration = this.#fit.acceleration * heldOver(spanS);
    return value + spanS * (rate + (acceleration * spanS + this.#statedChange(statedRate)) / 2);
  }

  /** Moves all that came before, as if it had always been there. */
  shift(by: number): void {
    this.#fit.value += by;
    this.#cubic[0] += by;
  }

  advance(spanS: number, value: number, statedRate?: number): void {
    const from = this.at(this.#spanS);
    if (this.isUnderWay) this.#aim(from, spanS, this.#refit(spanS, value, statedRate), statedRate);
    else {
      const rate = (value - this.#fit.value + this.#fit.rate * this.#ageS) / (this.#ageS + spanS);
      this.#fit = { value, rate, acceleration: 0 };
      this.#cubic = [value - rate * spanS, rate, 0, 0];
    }
    this.#ageS += spanS;
    this.#spanS = spanS;
    this.#lastValue = value;
    this.#statedRate = statedRate;
  }

  /** The path, `intoS` after the pose before the latest. */
  at(intoS: number): Course {
    const [value, rate, second, third] = this.#cubic;
    return {
      value: value + intoS * (rate + intoS * (second + intoS * third)),
      rate: rate + intoS * (2 * second + 3 * intoS * third),
    };
  }

  /** A stated rate foretells the motion, and the parabola is left with what that misses. */
  #statedChange(statedRate?: number): number {
    return statedRate === undefined || this.#statedRate === undefined ? 0 : statedRate - this.#statedRate;
  }

  /** Gives the memory that it used. */
  #refit(spanS: number, value: number, statedRate?: number): number {
    const expected = this.expected(spanS, statedRate);
    const innovation = value - expected;
    const flicker = Math.abs(innovation - this.#lastInnovation) - this.#jerk * spanS ** 3;
    const calmingS = Math.min(MOST_CALMING_S, Math.cbrt(FLICKER_WEIGHT * flicker / this.#jerk));
    const explainedS = Math.max(calmingS, Math.cbrt(Math.abs(innovation) / this.#jerk));
    this.#lastInnovation = innovation;
    this.#roughS = Math.max(
      this.#roughS * Math.exp(-spanS / ROUGHNESS_LASTS_S),
      explainedS > spanS ? explainedS : 0,
    );
    const memoryS = Math.max(spanS, this.#roughS, LEAST_MEMORY_S);
    // The gains of a critically damped g-h-k filter, which for sparse poses become those of a natural spline.
    const kept = 1 - spanS / memoryS;
    const held = heldOver(spanS);
    const { rate } = this.#fit;
    const acceleration = held * this.#fit.acceleration;
    this.#fit = {
      value: expected + (1 - kept ** 3) * innovation,
      rate: rate + acceleration * spanS + this.#statedChange(statedRate) +
        (1.5 * (1 + kept) - (1 - held) / 4) * innovation * spanS / memoryS ** 2,
      acceleration: acceleration + innovation * spanS / memoryS ** 3,
    };
    // A parabola would swing back after a stop.
    this.#unchangedS = value === this.#lastValue ? this.#unchangedS + spanS : 0;
    if (this.#unchangedS >= memoryS && (spanS >= memoryS || this.#unchangedS > 4 * memoryS)) {
      this.#fit = { value, rate: 0, acceleration: 0 };
    }
    return memoryS;
  }

  /** Hermite's cubic to the parabola: at the pose itself where that is exact, and further on where it is rough. */
  #aim(from: Course, spanS: number, memoryS: number, statedRate?: number): void {
    const { value, rate } = this.#fit;
    const acceleration = this.#fit.acceleration * heldOver(spanS);
    // Sparse poses show a turn or a stop only when it is well under way, and no car makes that up within one step.
    const mendingS = Math.sqrt(6 * Math.abs(this.#lastInnovation) / (this.#jerk * MENDING_S));
    const beyondS = Math.max(3 * (memoryS - spanS), Math.min(mendingS - spanS, spanS / 2));
    const agrees = statedRate !== undefined &&
      Math.abs(statedRate - rate) < this.#jerk * Math.min(spanS ** 2, AGREES_S2);
    const endRate = (agrees ? statedRate : rate) + acceleration * beyondS;
    const reachS = spanS + beyondS;
    const chord = (value + beyondS * (rate + acceleration * beyondS / 2) - from.value) / reachS;
    const early = chord - from.rate;
    const late = endRate - chord;
    this.#cubic = [from.value, from.rate, (2 * early - late) / reachS, (late - early) / reachS ** 2];
  }
}
