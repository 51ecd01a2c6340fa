/** Opens the file that `--sensors` names. Readers are loaded only when a file needs them. */
import { InputError } from "../proto/errors.ts";
import { kindOfFile, wrongKind } from "./kinds.ts";
import { KINDS } from "./recognise.ts";
import type { SensorLog } from "./recording.ts";
import type { Car } from "./vehicle.ts";

/** Gives its path back. */
export async function checkDbc(path: string): Promise<string> {
  const kind = await kindOfFile(path);
  if (kind !== "dbc") throw wrongKind(path, kind, KINDS.dbc);
  return path;
}

export async function openSensors(
  path: string,
  dbc: string | undefined,
  car: Car | undefined,
  warnings: string[],
): Promise<SensorLog> {
  const kind = await kindOfFile(path);
  if (kind === "candump" || kind === "asc" || kind === "blf") {
    if (!dbc) throw new InputError(`${path} is a CAN log. Say what its frames mean with --dbc.`);
    const { readCanSensors } = await import("./can/sensors.ts");
    return readCanSensors(path, kind, await checkDbc(dbc), car ?? { vehicle: {} }, warnings);
  }
  if (dbc) warnings.push(`--dbc is not used, since ${path} is not a CAN log.`);
  if (kind === "ubx") {
    return { readings: (await import("./ubx/sensors.ts")).readUbxSensors(path, warnings, car?.wheelTickM) };
  }
  if (kind === "mcap") {
    return { readings: (await import("./ros/open.ts")).readBagSensors(path, car, warnings) };
  }
  if (kind === "android") {
    const readings = (await import("./android/imu.ts")).openImu(path, warnings)?.readings(car?.signals);
    if (readings) return { readings };
    throw new InputError(`${path} has no gyro and accelerometer rows of a phone that stays put in the car.`);
  }
  if (kind !== "text" && kind !== "toml") {
    throw wrongKind(path, kind, "sensors, as CSV, a CAN log, a ROS 2 bag, a GnssLogger log or UBX");
  }
  return { readings: (await import("./csv/mapped.ts")).readMappedCsv(path, car, warnings) };
}
