/** Puts the car's estimate right after a sensor, a wrong direction or a wrong heading has misled it. */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { add, norm, subtract } from "../../gnss/frames.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { PositionFix } from "../../proto/messages.ts";
import { correctTrail, type Estimate, presentS, velocityMps } from "../estimate.ts";
import { holds, loosen, negate, observe, sigmaOf, varianceOf } from "../filter/filter.ts";
import { loosenWithMark } from "../gnss/mark.ts";
import { finishAlignment, headingAngle, isAligning, startAlignment } from "../motion/heading.ts";
import { FREE_MOTION } from "../motion/motion.ts";
import { type Notice, notice, warning } from "../notice.ts";
import { audit, type Testimony } from "./audit.ts";
import { resetCalibration } from "./calibration.ts";
import { type Car, isDriven, isStrapdown, motionOf } from "./car.ts";
import { type Fault, isSound } from "./health.ts";
import type { Imu } from "./imu/imu.ts";
import { doubtMount, reverseYaw, turnMountAbout } from "./imu/mounting.ts";
import { lagDoubtS } from "./lag.ts";
import type { Readings } from "./readings.ts";
import { type SensorKey, SENSORS } from "./sensors.ts";

/** About how long a faulty sensor is believed before it is found. */
const MISLED_S = 1;
/** Nobody reverses faster. */
const FASTEST_BACKWARDS_MPS = 7;
const CLEAR_DIRECTION_MPS = 0.6;
/** Longer than the audit needs to find a faulty sensor, which is the better cure. */
const DISPUTE_S = 2;
const UNCLEAR_LEAD = 1.5;
const WORST_SCALE = 0.15;
const DISPUTE_MPS = 0.4;
const LOST_HEADING_RAD = 25 * RAD_PER_DEG;

/** One more satellite than a velocity needs. */
const TESTIFYING = { satellites: 4.6, sigmaMps: 0.5 };

/** The velocity from the satellites alone, if it is sure. So many Dopplers fit it, and so many the car's. */
export function testimonyOf(
  gnss: Estimate,
  directRates: number,
  carRates: number,
  fix?: PositionFix,
): Testimony | undefined {
  const sigmaMps = Math.max(sigmaOf(gnss.filter, "eastMps"), sigmaOf(gnss.filter, "northMps"));
  const backed = fix ? fix.velEMps !== undefined : directRates >= TESTIFYING.satellites;
  if (!backed || sigmaMps >= TESTIFYING.sigmaMps) return undefined;
  return {
    velocityMps: velocityMps(gnss, FREE_MOTION),
    sigmaMps,
    lead: fix ? Infinity : directRates - carRates,
  };
}

function loosenPlace({ filter }: Car, sigmaM: number): void {
  loosenWithMark(filter, "eastM", sigmaM);
  loosenWithMark(filter, "northM", sigmaM);
}

export function mendFault(car: Car, { key, topic, by }: Fault): void {
  const { filter } = car;
  if (topic === "speed") {
    loosen(filter, "speedMps", by);
    loosen(filter, "speedScale", 0.005);
    loosenPlace(car, by * MISLED_S);
  }
  if (topic === "turn" && !isSound(car.health, "yawRateDps")) {
    for (const name of ["headingRad", "headingSine", "headingCosine"] as const) {
      loosen(filter, name, by * MISLED_S);
    }
  }
  if (key === "accelForwardMps2") loosen(filter, "pitchRad", 2 * RAD_PER_DEG);
  if (key === "accelLeftMps2") loosen(filter, "rollRad", 2 * RAD_PER_DEG);
}

function realign({ filter }: Car, { alignment }: FullSettings): void {
  if (alignment === "small-angle") loosen(filter, "headingRad", LOST_HEADING_RAD / 2);
  else startAlignment(filter, headingAngle(filter.state, isAligning(filter)).value);
}

function mendSign(car: Car, settings: FullSettings, imu: Imu, key: SensorKey): Notice[] {
  // Of six axes, only the sense of the turns needs an outside witness. The search for the mount settles the rest.
  if (imu.search && key !== "steeringWheelDeg") {
    if (key !== "yawRateDps") return [];
    reverseYaw(car, imu, settings.vehicle);
    realign(car, settings);
    loosenPlace(car, Math.abs(car.filter.state.speedMps));
    return [];
  }
  const { filter, health, mirrored } = car;
  const { name, calibrations } = SENSORS[key];
  if (!mirrored.delete(key)) mirrored.add(key);
  for (const each of calibrations) if (holds(filter, each)) resetCalibration(filter, each, settings.vehicle);
  health.opinions.delete(key);
  health.sensors.get(key)!.doubt = undefined;
  if (key === "yawRateDps") {
    realign(car, settings);
    loosenPlace(car, Math.abs(filter.state.speedMps));
  }
  const positive = key === "accelForwardMps2" ? "forward" : "left";
  const action = mirrored.has(key) ? "It is negated from here on" : "It is no longer negated";
  return [warning(
    "sensor-sign",
    `${name} runs opposite to the car's motion: ${positive} should be positive. ${action}.`,
  )];
}

function turnRound({ filter, rolling, health }: Car): void {
  rolling.backwards = !rolling.backwards;
  negate(filter, "speedMps");
  negate(filter, "accelMps2");
  health.opinions.clear();
  health.pace = undefined;
}

/** For speeds that come with no sign. */
function mendDirection(
  car: Car,
  settings: FullSettings,
  imu: Imu,
  nowS: number,
  testimony?: Testimony,
): Notice[] {
  const { filter, filter: { state }, rolling } = car;
  if ((rolling.backwards || isStrapdown(car)) && state.speedMps < -FASTEST_BACKWARDS_MPS) {
    // So it was the other stretch that went backwards, and the car faces the other way.
    turnRound(car);
    rolling.backwards = false;
    turnMountAbout(car, imu, settings.vehicle);
    for (const name of ["headingSine", "headingCosine", "pitchRad", "rollRad"] as const) negate(filter, name);
    if (holds(filter, "headingRad")) state.headingRad += Math.PI;
    return [notice("direction", "The car is too fast to be reversing, so its heading is turned about.")];
  }
  const speedMps = Math.abs(state.speedMps);
  if (!testimony || speedMps < CLEAR_DIRECTION_MPS + 2 * testimony.sigmaMps) return [];
  const ownMps = velocityMps(car, motionOf(car, settings));
  const opposite = norm(add(ownMps, testimony.velocityMps)) < 0.5 * speedMps;
  if (!opposite || testimony.lead <= 0 || speedMps > FASTEST_BACKWARDS_MPS) return [];
  turnRound(car);

  loosenPlace(car, speedMps * Math.min(nowS - rolling.sinceS, 3));
  return [
    notice("direction", `GPS shows that the car is going ${rolling.backwards ? "backwards" : "forwards"}.`),
  ];
}

/** The estimate would otherwise take every Doppler for a reflection's, and never come back. */
function mendVelocity(
  car: Car,
  settings: FullSettings,
  imu: Imu,
  nowS: number,
  testimony?: Testimony,
): Notice[] {
  if (!testimony) return [];
  const { filter } = car;
  const motion = motionOf(car, settings);
  const apartMps = norm(subtract(velocityMps(car, motion), testimony.velocityMps));
  const ownM2S2 = motion.velocity(filter.state).reduce(
    (sum, { partials }) => sum + varianceOf(filter, partials),
    0,
  );
  const { dispute } = car;
  const stepS = nowS - dispute.atS;
  const agreed = apartMps < DISPUTE_MPS + 3 * Math.sqrt(ownM2S2 + testimony.sigmaMps ** 2);
  // One wall mirrors many signals alike, and they then agree on a mirrored velocity.
  const clearness = Math.min((testimony.lead - UNCLEAR_LEAD) / 2, 1);
  dispute.lastedS = agreed || stepS > DISPUTE_S ? 0 : Math.max(dispute.lastedS + stepS * clearness, 0);
  dispute.atS = nowS;
  if (dispute.lastedS < DISPUTE_S) return [];
  dispute.lastedS = 0;
  // These began from the heading that is now found wrong, and would later deny true signals.
  car.witnesses = car.witnesses.filter(({ bornS }) => presentS(car) - bornS > 2 * DISPUTE_S);
  realign(car, settings);
  const speedMps = norm(testimony.velocityMps);
  const fasterMps = speedMps - Math.abs(filter.state.speedMps);
  loosen(filter, "speedMps", fasterMps);
  loosen(filter, "speedScale", Math.min(Math.abs(fasterMps) / (speedMps + 1), WORST_SCALE));
  loosen(filter, "gyroBiasRadS", 0.3 * RAD_PER_DEG);
  loosen(filter, "pitchRad", 2 * RAD_PER_DEG);
  loosen(filter, "clockDriftMps", apartMps);
  loosenPlace(car, 2 * apartMps * DISPUTE_S);
  // The channels flag every signal until the prediction is right, so the Dopplers alone would not bring it back.
  observe(
    filter,
    motionOf(car, settings).velocity(filter.state).slice(0, 2).map(({ value, partials }, axis) => ({
      residual: testimony.velocityMps[axis] - value,
      partials,
      sigma: 2 * testimony.sigmaMps,
    })),
  );
  if (isStrapdown(car)) doubtMount(car, imu, settings);
  const message =
    `The velocity was ${apartMps.toFixed(1)} m/s from what the satellites agree on, so the heading ` +
    "and the speed's scale are found afresh.";
  return [warning("recovery", message)];
}

/** Once an epoch, before the satellites correct it. `nowS` is on the readings' time scale. */
export function checkCar(
  car: Car,
  settings: FullSettings,
  readings: Readings,
  nowS: number,
  testimony?: Testimony,
): Notice[] {
  if (!isDriven(car)) return [];
  const { filter } = car;
  if (sigmaOf(filter, "headingRad") > LOST_HEADING_RAD && settings.alignment !== "small-angle") {
    startAlignment(filter, filter.state.headingRad);
  }
  const notices = [
    ...audit(car.audit, car.health, nowS, lagDoubtS(filter, readings), testimony).flatMap((key) =>
      mendSign(car, settings, readings.imu, key)
    ),
    ...readings.signed || readings.reverse !== undefined
      ? []
      : mendDirection(car, settings, readings.imu, nowS, testimony),
    ...mendVelocity(car, settings, readings.imu, nowS, testimony),
  ];
  if (notices.length > 0) correctTrail(car, motionOf(car, settings));
  return notices;
}

/** After the satellites have corrected it. */
export function checkAlignment({ filter }: Car): Notice[] {
  if (!isAligning(filter) || !finishAlignment(filter)) return [];
  const sigmaDeg = sigmaOf(filter, "headingRad") / RAD_PER_DEG;
  return [notice("aligned", `The heading is known to ${sigmaDeg.toFixed(1)}°.`)];
}
