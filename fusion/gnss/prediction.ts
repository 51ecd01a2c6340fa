/** What an estimate expects of a satellite's direct signal along its last step, for steering correlators. */
import { L1_WAVELENGTH_M } from "../../gnss/constants.ts";
import { add, dot, ecefToEnu, scale, type Vector3 } from "../../gnss/frames.ts";
import type { Satellite } from "../../gnss/satellite.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { type Estimate, presentS, velocityAtMps } from "../estimate.ts";
import { holds, varianceOf } from "../filter/filter.ts";
import type { Motion, Velocity } from "../motion/motion.ts";
import { satelliteSigmaM, skyBiases } from "./biases.ts";
import { gpsTimeOf } from "./ranging_memory.ts";
import { expectRange, expectRate } from "./signals.ts";
import { type Sky, viewOf } from "./sky.ts";

export interface Prediction {
  /** At the start of the step. */
  pseudorangeM: number;
  /** At equal intervals along the step, both ends included. */
  dopplerHz: number[];
  /** At the end of the step, where they are widest. */
  rangeSigmaM: number;
  rateSigmaMps: number;
  elevationRad: number;
}

/** The part of a prediction that all satellites share. */
export interface Course {
  estimate: Estimate;
  end: GpsTime;
  stepS: number;
  velocity: Velocity;
  knotsMps: Vector3[];
  meanMps: Vector3;
}

export function courseOf(
  estimate: Estimate,
  motion: Motion,
  receiverTime: GpsTime,
  stepS: number,
  knots: number,
): Course {
  const knotsMps = Array.from(
    { length: knots },
    (_, knot) => velocityAtMps(estimate, presentS(estimate) - stepS * (1 - knot / (knots - 1))),
  );
  const meanMps = knotsMps.reduce(
    (sum, velocity, knot) => add(sum, scale(velocity, (knot % (knots - 1) ? 1 : 0.5) / (knots - 1))),
    [0, 0, 0],
  );
  const velocity = motion.velocity(estimate.filter.state);
  return { estimate, end: gpsTimeOf(estimate, receiverTime), stepS, velocity, knotsMps, meanMps };
}

export function predictSignal(course: Course, sky: Sky, satellite: Satellite): Prediction | undefined {
  const { estimate: { filter, originEcefM, axes }, stepS, knotsMps } = course;
  const view = viewOf(sky, satellite, course.end, originEcefM, "steering");
  if (!view) return undefined;
  const direction = ecefToEnu(axes, view.directionEcef);
  const rateMps = (velocityMps: Vector3, agoS: number): number =>
    view.rateMps - view.accelerationMps2 * agoS - dot(direction, velocityMps) + filter.state.clockDriftMps;
  const range = expectRange(
    filter.state,
    view.rangeM + view.ionosphereM,
    direction,
    skyBiases({ satellite, view, direction }),
  );
  const rate = expectRate(filter.state, course.velocity, view.rateMps, direction);
  const unseenBiasM = holds(filter, `satellite:${satellite}`) ? 0 : satelliteSigmaM({ view });
  return {
    pseudorangeM: range.value - stepS * rateMps(course.meanMps, stepS / 2),
    dopplerHz: knotsMps.map((velocityMps, knot) =>
      -rateMps(velocityMps, stepS * (1 - knot / (knotsMps.length - 1))) / L1_WAVELENGTH_M
    ),
    rangeSigmaM: Math.sqrt(varianceOf(filter, range.partials) + unseenBiasM ** 2),
    rateSigmaMps: Math.sqrt(varianceOf(filter, rate.partials)),
    elevationRad: view.elevationRad,
  };
}
