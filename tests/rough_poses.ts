/** Poses as simulators give them, and what the receiver makes of them. */
import { builtInScenario } from "../datasets/scenarios/load.ts";
import { add } from "../gnss/frames.ts";
import { addSeconds } from "../gnss/time.ts";
import { compare } from "../tools/analysis/compare.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { Origin } from "../tools/simulator/car.ts";
import { DrivenSimulation } from "../tools/simulator/driven.ts";
import { Random } from "../tools/simulator/random.ts";
import { drive } from "../tools/simulator/route.ts";
import { resultsOf } from "./short_drive.ts";

export const ORIGIN = new Origin({ week: 2370, towS: 302_400 }, { latDeg: 52.5, lonDeg: 13.4, heightM: 75 });

/** The open-sky route as a function of time, with its stops and turns. */
export function routePath(durationS) {
  const cars = drive(builtInScenario("open-sky").route, [0.8, 0, 1.2], 1).take(50 * durationS + 60).toArray();
  return (timeS) => {
    const at = Math.floor(timeS * 50);
    const intoS = timeS - at / 50;
    const { positionM, velocityMps, accelerationMps2, attitudeRad, attitudeRadS } = cars[at];
    return {
      positionM: positionM.map((m, axis) =>
        m + intoS * (velocityMps[axis] + intoS * accelerationMps2[axis] / 2)
      ),
      headingDeg: (attitudeRad[0] + intoS * attitudeRadS[0]) * 180 / Math.PI % 360,
    };
  };
}

/** North at 12 m/s, and from `atS` on moved by `stepM`. */
export function steppingPath(atS, stepM) {
  return (timeS) => ({
    positionM: [0, 12 * timeS, 0].map((m, axis) => m + (timeS >= atS ? stepM[axis] : 0)),
    headingDeg: 0,
  });
}

/**
 * A front bumper as a traffic simulator moves it: a speed that dithers and has no limit on jerk, corners of 5 m at 6.5 m/s
 * to the left and right in turn, and an instant lane change out of each. The heading is that from the rear bumper.
 */
export function trafficPath(durationS) {
  const [stepS, straightM, cornerM] = [0.01, 100, 5 * Math.PI / 2];
  const random = new Random(1, "dither");
  const points = [];
  let [positionM, headingRad, speedMps, drivenM, ditherMps2, rear] = [[0, 0, 0], 0, 0, 0, 0, 0];
  for (let step = 0; step < (durationS + 1) / stepS; step++) {
    if (step % 10 === 0) ditherMps2 = random.uniform(0, 1.3);
    const block = Math.floor(drivenM / (straightM + cornerM));
    const leftM = straightM - drivenM % (straightM + cornerM);
    const safeMps = Math.min(13.9, Math.sqrt(6.5 ** 2 + 2 * 4.5 * Math.max(leftM, 0)));
    speedMps = Math.min(speedMps + 2.6 * stepS, safeMps + 0.1) - ditherMps2 * stepS;
    const stepM = speedMps * stepS;
    if (leftM < 0) headingRad += (-1) ** block * stepM / 5;
    drivenM += stepM;
    const asideM = drivenM >= (block + 1) * (straightM + cornerM) ? (-1) ** block * 3.2 : 0;
    const [sine, cosine] = [Math.sin(headingRad), Math.cos(headingRad)];
    positionM = add(positionM, [stepM * sine + asideM * cosine, stepM * cosine - asideM * sine, 0]);
    while (points[rear]?.drivenM < drivenM - 2.5) rear++;
    points.push({
      positionM,
      drivenM,
      headingRad,
      headingDeg: (points[rear]?.headingRad ?? 0) * 180 / Math.PI,
    });
  }
  return (timeS) => points[Math.round(timeS / stepS)];
}

export function posesOf(
  path,
  durationS,
  { rateHz = 10, gridM = 0, decimals = 0, uneven = false, heading = false },
) {
  const random = new Random(1, "steps");
  const rounded = (value, step) => step ? step * Math.round(value / step) : value;
  const poses = [];
  for (let index = 0; index <= durationS * rateHz; index++) {
    const timeS = (index + (uneven && index ? random.uniform(-0.4, 0.4) : 0)) / rateHz;
    const { positionM, headingDeg } = path(timeS);
    const place = ORIGIN.spotAt(positionM.map((m) => rounded(m, gridM))).place;
    const stepDeg = decimals && 10 ** -decimals;
    poses.push({
      time: addSeconds(ORIGIN.time, timeS),
      position: {
        latDeg: rounded(place.latDeg, stepDeg),
        lonDeg: rounded(place.lonDeg, stepDeg),
        heightM: rounded(place.heightM, decimals && 0.01),
      },
      headingDeg: heading ? rounded(headingDeg, 0.1) : undefined,
    });
  }
  return poses;
}

/** The score against the poses after the first 15 s, and the receiver's warnings. */
export async function receivePoses(poses, overrides = {}) {
  const scenario = builtInScenario("open-sky", { output: "observations", ...overrides });
  const simulation = new DrivenSimulation(scenario, poses[0]);
  const steps = poses.slice(1).map((pose) => simulation.push(pose));
  const { navigation, vehicle, oscillator } = simulation;
  const recording = {
    origin: "poses",
    navigation,
    vehicle,
    oscillator,
    observations: () => steps.flatMap(({ observations }) => observations),
    sensors: () => steps.flatMap(({ sensors }) => sensors),
  };
  const results = await resultsOf({ recording, settings: chooseSettings(recording, {}) });
  return {
    ...compare(results.flatMap(({ solution }) => solution ?? []), poses, { fromS: 15 }),
    teleports: steps.filter(({ teleportM }) => teleportM).length,
    warnings: results.flatMap(({ events }) => events).filter(({ warning }) => warning),
    sensors: recording.sensors(),
  };
}
