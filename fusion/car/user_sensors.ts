/** Makes a user's sensor models members of every model, for the life of this process. */
import type { UserModule } from "../../proto/child.ts";
import { AUX_COLUMNS } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import { chain, type KeyedName, type Partials, type Quantity } from "../filter/states.ts";
import { defineCalibration } from "./calibration.ts";
import { addToEveryModel } from "./models.ts";
import type { CarMotion, SensorModel } from "./sensor_module.ts";
import { type Sensor, SENSORS } from "./sensors.ts";

/** Small beside any change of the motion that matters, and large beside rounding. */
const MOTION_STEP = 1e-5;
/** As a share of a calibration's sigma. */
const CALIBRATION_STEP = 1e-3;
const NAME = /^[a-z][a-z\d_]{0,17}$/;

function isPositive(value: unknown): boolean {
  return Number.isFinite(value) && Number(value) > 0;
}

function faultOf({ name, column, noise, calibrations = {}, expect }: SensorModel): string | undefined {
  const names = [name, ...Object.keys(Object(calibrations))];
  if (!names.every((each) => typeof each === "string" && NAME.test(each))) {
    return "a name for it and each calibration, of up to 18 small letters, digits and underscores";
  }
  if (!AUX_COLUMNS.includes(column)) return `its column to be one of ${AUX_COLUMNS.join(", ")}`;
  if (!isPositive(noise)) return "its noise to be above zero";
  if (typeof expect !== "function") return 'a function "expect"';
  for (const [key, given] of Object.entries(Object(calibrations))) {
    const { value = 0, sigma, drift = 0 } = Object(given);
    if (isPositive(sigma) && Number.isFinite(value) && (drift === 0 || isPositive(drift))) continue;
    return `${key} to have a sigma above zero, and numbers for any value and drift`;
  }
}

/** By central differences, so that a model need give no derivatives. */
function slopeOf(
  read: () => number | undefined,
  inputs: Record<string, number>,
  key: string,
  step: number,
): number {
  const middle = inputs[key];
  const [above, below] = [step, -step].map((change) => {
    inputs[key] = middle + change;
    return read();
  });
  inputs[key] = middle;
  return above === undefined || below === undefined ? 0 : (above - below) / (2 * step);
}

function sensorOf(model: SensorModel, path: string): Sensor {
  const own = Object.entries(model.calibrations ?? {}).map(([key, { value = 0, sigma, drift = 0 }]) => {
    const name: KeyedName = `${model.column}:${key}`;
    defineCalibration(name, {
      shownAs: `${model.name}_${key}`,
      unit: 1,
      value: () => value,
      sigma: () => sigma,
      drift,
    });
    return { key, name, step: CALIBRATION_STEP * sigma };
  });
  return {
    name: model.name,
    unit: 1,
    limit: Infinity,
    calibrations: own.map(({ name }) => name),
    noise: () => model.noise,
    misfit: () => 0,
    expect(state, _, speed): Quantity | undefined {
      const { accelMps2, yawRateRadS, pitchRad, rollRad } = state;
      const motion = { speedMps: speed.value, accelMps2, yawRateRadS, pitchRad, rollRad } satisfies CarMotion;
      const calibration = Object.fromEntries(own.map(({ key, name }) => [key, state[name]]));
      const read = (): number | undefined => {
        const value = model.expect(motion, calibration);
        if (value === undefined || Number.isFinite(value)) return value;
        throw new InputError(
          `${path}: ${model.name} expects ${value} at ${JSON.stringify({ ...motion, ...calibration })}.`,
        );
      };
      const value = read();
      if (value === undefined) return undefined;
      const partials: Partials = {};
      for (const key of ["accelMps2", "yawRateRadS", "pitchRad", "rollRad"] as const) {
        partials[key] = slopeOf(read, motion, key, MOTION_STEP);
      }
      for (const { key, name, step } of own) partials[name] = slopeOf(read, calibration, key, step);
      return {
        value,
        partials: chain(partials, slopeOf(read, motion, "speedMps", MOTION_STEP), speed.partials),
      };
    },
  };
}

export function addUserSensors({ path, exported }: UserModule): void {
  const models: SensorModel[] = [exported].flat().map(Object);
  if (exported === undefined || !models.length) {
    throw new InputError(`${path}: expected a default export that is a sensor model, or a list of them.`);
  }
  for (const [index, model] of models.entries()) {
    const fault = faultOf(model) ?? (model.column in SENSORS ? "a column of its own" : undefined);
    if (fault) throw new InputError(`${path}, sensor model ${index + 1}: expected ${fault}.`);
    SENSORS[model.column] = sensorOf(model, path);
    addToEveryModel(model.column);
  }
}
