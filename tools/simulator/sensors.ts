/** What a stability control's sensors read of the car's motion. They sit at the middle of the rear axle, unless [imu] moves its own. */
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import { GRAVITY_MPS2, RAD_PER_DEG } from "../../gnss/constants.ts";
import { add, cross, ecefToEnu, scale, subtract, type Vector3 } from "../../gnss/frames.ts";
import type { SensorReading, Vehicle } from "../../proto/messages.ts";
import { bodyAxes, type Car, leverArmM, NO_SKID, type Origin, TICK_HZ } from "./car.ts";
import { delayLine } from "./faults.ts";
import { skiddingWheel } from "./grip.ts";
import { mountedImu } from "./imu.ts";
import { gaussMarkov, Random } from "./random.ts";

/** Thesis table 2.1: 113 degrees an hour. */
const GYRO_DRIFT_DPS = 113 / 3600;
const ACCEL_DRIFT_MPS2 = 0.02;
const DRIFT_MEMORY_S = 300;
const INERTIAL_SCALE_ERROR = 0.01;
/** How much one tyre's radius differs from the others'. */
const TYRE_SCALE_ERROR = 0.002;
/** Too few teeth pass below this speed, and the sensor reads zero. */
const WHEEL_FLOOR_MPS = 0.2;
/** Slip for each g. The front wheels drive; all four brake. */
const DRIVING_SLIP = 0.08;
const BRAKING_SLIP = 0.04;
const STEERING_OFFSET_DEG = 2;
const UNDERSTEER_DEG_PER_G = 2;
/** How much more the driver steers when the front tyres slide. */
const PLOUGHING_DEG = 5;

/** Rates of heading, pitch and roll as turning about the forward, left and up axes. */
function aboutBody([, pitchRad, rollRad]: Vector3, [heading, pitch, roll]: Vector3): Vector3 {
  const level = heading * Math.cos(pitchRad);
  const sinR = Math.sin(rollRad);
  const cosR = Math.cos(rollRad);
  return [roll - heading * Math.sin(pitchRad), -pitch * cosR - level * sinR, pitch * sinR - level * cosR];
}

type Instrument = (truth: number) => number;

interface Grade {
  noise: number;
  bias?: number;
  drift?: number;
  scaleError?: number;
}

function instrument(random: Random, { noise, bias = 0, drift = 0, scaleError = 0 }: Grade): Instrument {
  const gain = 1 + random.normal(scaleError);
  const offset = random.normal(bias);
  const wander = drift ? gaussMarkov(random, drift, DRIFT_MEMORY_S * TICK_HZ) : (): number => 0;
  return (truth) => gain * truth + offset + wander() + random.normal(noise);
}

/** Gives a function to be called with the car at each tick in turn. */
export function carSensors(
  vehicle: Vehicle,
  origin: Origin,
  { seed, faults, imu }: Scenario,
): (car: Car) => SensorReading {
  const random = new Random(seed, "sensors");
  const late = (lagS: number, read: Instrument = (truth) => truth): Instrument => {
    const delayed = delayLine(faults.sensor_lag_s + lagS);
    return (truth) => read(delayed(truth));
  };
  const tyreScale = 1 + random.normal(vehicle.wheelScaleError);
  const [frontLeft, frontRight, rearLeft, rearRight] = [0, 1, 2, 3].map((index) => {
    const tread = skiddingWheel(new Random(seed, `wheel ${index}`), index < 2);
    const read = instrument(random, { noise: vehicle.wheelNoiseMps, scaleError: TYRE_SCALE_ERROR });
    const count = late(
      faults.wheel_lag_s,
      (speedMps) => Number(speedMps >= WHEEL_FLOOR_MPS) * Math.abs(read(tyreScale * speedMps)),
    );
    return (speedMps: number, { skid = NO_SKID, tick }: Car): number => count(tread(speedMps, skid, tick));
  });
  const gearSpeed = late(faults.wheel_lag_s);
  const steering = late(
    faults.steering_lag_s,
    instrument(random, { noise: vehicle.steeringNoiseDeg, bias: STEERING_OFFSET_DEG }),
  );
  const inertial = (from: Random, noise: number, bias: number, drift: number): Instrument =>
    instrument(from, { noise, bias, drift, scaleError: INERTIAL_SCALE_ERROR });
  const gyro = (from: Random): Instrument =>
    late(faults.gyro_lag_s, inertial(from, vehicle.gyroNoiseDps, vehicle.gyroBiasDps, GYRO_DRIFT_DPS));
  const accelerometer = (from: Random): Instrument =>
    late(faults.accel_lag_s, inertial(from, vehicle.accelNoiseMps2, vehicle.accelBiasMps2, ACCEL_DRIFT_MPS2));
  const [yawGyro, accelForward, accelLeft] = [gyro(random), accelerometer(random), accelerometer(random)];
  const further = new Random(seed, "further axes");
  const [rollGyro, pitchGyro, accelUp] = [gyro(further), gyro(further), accelerometer(further)];
  const feel = mountedImu(imu, seed);
  const armM = leverArmM(vehicle);
  let roadWheelDeg = 0;

  return (car) => {
    const axes = bodyAxes(car.attitudeRad);
    const turnRadS = aboutBody(car.attitudeRad, car.attitudeRadS);
    const swingMps = cross(turnRadS, armM);
    const turnRadS2 = aboutBody(car.attitudeRad, car.attitudeRadS2);
    const swingMps2 = (atM: Vector3): Vector3 =>
      add(cross(turnRadS2, atM), cross(turnRadS, cross(turnRadS, atM)));
    const [forwardMps, leftMps] = subtract(ecefToEnu(axes, car.velocityMps), swingMps);
    const upward = ecefToEnu(origin.axes, origin.spotAt(car.positionM).axes[2]);
    const forceMps2 = subtract(
      ecefToEnu(axes, add(car.accelerationMps2, scale(upward, GRAVITY_MPS2))),
      swingMps2(armM),
    );
    const felt = feel(add(forceMps2, swingMps2(imu.position_m)), turnRadS, forwardMps);

    const yawRadS = turnRadS[2];
    const outerMps = yawRadS * vehicle.trackM / 2;
    const frontLeftwardMps = leftMps + yawRadS * vehicle.wheelbaseM;
    const pullG = forceMps2[0] * Math.sign(forwardMps) / GRAVITY_MPS2;
    const frontSlip = 1 + pullG * (pullG > 0 ? DRIVING_SLIP : BRAKING_SLIP);
    const rearSlip = 1 + Math.min(pullG, 0) * BRAKING_SLIP;
    if (Math.abs(forwardMps) > WHEEL_FLOOR_MPS) {
      roadWheelDeg = Math.atan(yawRadS * vehicle.wheelbaseM / forwardMps) / RAD_PER_DEG +
        UNDERSTEER_DEG_PER_G * forwardMps * yawRadS / GRAVITY_MPS2 + PLOUGHING_DEG * (car.skid?.slide ?? 0);
    }
    return {
      time: origin.timeAt(car.tick, -vehicle.sensorTimeOffsetS),
      wheelFlMps: frontLeft(frontSlip * Math.hypot(forwardMps - outerMps, frontLeftwardMps), car),
      wheelFrMps: frontRight(frontSlip * Math.hypot(forwardMps + outerMps, frontLeftwardMps), car),
      wheelRlMps: rearLeft(rearSlip * Math.abs(forwardMps - outerMps), car),
      wheelRrMps: rearRight(rearSlip * Math.abs(forwardMps + outerMps), car),
      steeringWheelDeg: steering(roadWheelDeg * vehicle.steeringRatio),
      yawRateDps: yawGyro(felt.turnRadS[2] / RAD_PER_DEG),
      accelForwardMps2: accelForward(felt.forceMps2[0]),
      accelLeftMps2: accelLeft(felt.forceMps2[1]),
      ...imu.six_axes && {
        accelUpMps2: accelUp(felt.forceMps2[2]),
        rollRateDps: rollGyro(felt.turnRadS[0] / RAD_PER_DEG),
        pitchRateDps: pitchGyro(felt.turnRadS[1] / RAD_PER_DEG),
      },
      reverse: gearSpeed(forwardMps) < -WHEEL_FLOOR_MPS / 4,
    };
  };
}
