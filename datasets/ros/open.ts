/** A ROS 2 bag as an input or as the car's sensors. */
import { InputError } from "../../proto/errors.ts";
import type { SensorReading } from "../../proto/messages.ts";
import type { Recording, Series } from "../recording.ts";
import { quoted } from "../text/lines.ts";
import { listOf } from "../text/spelling.ts";
import type { Car } from "../vehicle.ts";
import { Bag } from "./bag.ts";
import { bagFixes } from "./fixes.ts";
import { bagSensors } from "./sensors.ts";

function topicsOf({ topics }: Bag): string {
  return listOf(
    [...topics.values()].slice(0, 10).map(({ name, type }) =>
      `${quoted(name)} (${quoted(type).slice(1, -1)})`
    ),
    "and",
  ) || "no message";
}

export function readBag(
  path: string,
  car: Car | undefined,
  withSensors: boolean,
  warnings: string[],
): Recording {
  const bag = new Bag(path, warnings, car?.logStart);
  const fixes = bagFixes(bag, car?.fixTopic, warnings);
  if (!fixes) {
    throw new InputError(
      `${path} has no NavSatFix topic, only ${topicsOf(bag)}. A bag of sensors alone goes with --sensors.`,
    );
  }
  if (!Iterator.from(fixes()).reduce((count) => count + 1, 0)) {
    throw new InputError(
      `${path} holds no fix: each NavSatFix has the status of no fix, or no position and altitude.`,
    );
  }
  return {
    origin: path,
    fixes,
    sensors: withSensors ? bagSensors(bag, car?.signals, warnings) : undefined,
    warnings,
  };
}

export function readBagSensors(
  path: string,
  car: Car | undefined,
  warnings: string[],
): Series<SensorReading> {
  const bag = new Bag(path, warnings, car?.logStart);
  const readings = bagSensors(bag, car?.signals, warnings);
  if (readings) return readings;
  throw new InputError(
    `${path} has no Imu, TwistStamped or Odometry of the car, only ${topicsOf(bag)}. ` +
      "Name its fields under [signals] in the vehicle file.",
  );
}
