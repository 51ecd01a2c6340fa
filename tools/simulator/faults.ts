/** What goes wrong on real drives, as a scenario's [faults] asks. Each draws from a random stream of its own. */
import type { Faults, Scenario } from "../../datasets/scenarios/schema.ts";
import { VEHICLE_LIMITS } from "../../datasets/vehicle_limits.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Vehicle } from "../../proto/messages.ts";
import { TICK_HZ } from "./car.ts";
import { type Clock, oscillate } from "./oscillator.ts";
import { gaussMarkov, Random } from "./random.ts";

/** A crystal follows its temperature, whose trend lasts about this long. */
const WANDER_MEMORY_S = 120;
/** The road bends into a ramp, and out of it, over this distance. */
const RAMP_BEND_M = 20;
const GEOMETRY = [
  "wheelbaseM",
  "trackM",
  "steeringRatio",
  "antennaForwardM",
  "antennaLeftM",
  "antennaUpM",
] as const;

/** The receiver's clock at each tick. A step moves its reading, and leaves its frequency alone. */
export function* receiverClock({ front_end: frontEnd, faults, seed }: Scenario): Generator<Clock, never> {
  const nominal = oscillate(frontEnd, seed);
  const trendMps2 = gaussMarkov(
    new Random(seed, "wander"),
    faults.clock_wander_mps2,
    WANDER_MEMORY_S * TICK_HZ,
  );
  const steps = faults.clock_steps;
  let stepsDone = 0;
  let extraM = 0;
  let extraMps = 0;
  for (let tick = 0;; tick++) {
    const timeS = tick / TICK_HZ;
    while (stepsDone < steps.length && steps[stepsDone][0] <= timeS) extraM += steps[stepsDone++][1];
    const recurredM = faults.clock_step_m * Math.floor(timeS / faults.clock_step_every_s + 1e-9);
    const { biasM, driftMps } = nominal.next().value;
    yield { biasM: biasM + extraM + recurredM, driftMps: driftMps + extraMps };
    const changeMps = trendMps2() / TICK_HZ;
    extraM += (extraMps + changeMps / 2) / TICK_HZ;
    extraMps += changeMps;
  }
}

export function isMissing({ missing_epochs: spans }: Faults, tick: number): boolean {
  return spans.some(([fromS, toS]) => tick / TICK_HZ >= fromS && tick / TICK_HZ < toS);
}

/** Gives a function that takes a value at each tick, and returns that of `lagS` before, or else the first. */
export function delayLine(lagS: number): (value: number) => number {
  const lagTicks = lagS * TICK_HZ;
  const wholeTicks = Math.floor(lagTicks);
  let recent: number[] | undefined;
  return (value) => {
    recent ??= new Array(wholeTicks + 2).fill(value);
    recent.shift();
    recent.push(value);
    return recent[1] + (lagTicks - wholeTicks) * (recent[0] - recent[1]);
  };
}

/** Gives a function for the ramps' slope, to be called at each tick. A ramp starts where the car is at its time. */
export function rampSlope(ramps: Faults["ramps"]): (timeS: number, alongM: number) => number {
  const startsM: number[] = [];
  const bent = (intoM: number): number =>
    (1 - Math.cos(Math.PI * Math.min(1, Math.max(0, intoM / RAMP_BEND_M)))) / 2;
  return (timeS, alongM) =>
    ramps.reduce((slopeRad, [fromS, slopeDeg, lengthM], at) => {
      if (timeS < fromS) return slopeRad;
      const intoM = alongM - (startsM[at] ??= alongM);
      return slopeRad + slopeDeg * RAD_PER_DEG * (bent(intoM) - bent(intoM - lengthM));
    }, 0);
}

/** The car as the receiver is told it: each length and the steering ratio too large or too small, by seed. */
export function vehicleAsTold(vehicle: Vehicle, { faults, seed }: Scenario): Vehicle {
  const random = new Random(seed, "vehicle");
  const told = { ...vehicle };
  for (const key of GEOMETRY) {
    const [least, most] = VEHICLE_LIMITS[key];
    const factor = 1 + (random.chance(0.5) ? 1 : -1) * faults.vehicle_error_percent / 100;
    told[key] = faults.vehicle_error_percent
      ? Math.min(most, Math.max(least, factor * told[key]))
      : told[key];
  }
  return told;
}
