/** Leaves out readings that no road vehicle gives, and says so. */
import type { SensorReading } from "../proto/messages.ts";
import { SENSOR_COLUMNS, SENSOR_KEYS } from "./csv/layouts.ts";
import type { Series } from "./recording.ts";
import { warn } from "./text/lines.ts";
import type { Quantity } from "./units.ts";

/** In the project's units: 500 km/h, five turns of the wheel, a spin on ice, and a kerb at 16 g. */
const LIMITS: Partial<Record<Quantity, number>> = { speed: 140, angle: 1800, turn: 500, acceleration: 160 };

export function withinLimits(
  readings: Series<SensorReading>,
  path: string,
  warnings: string[],
): Series<SensorReading> {
  return function* (): Generator<SensorReading> {
    const beyond = new Map<string, { count: number; first: number }>();
    for (const reading of readings()) {
      for (const key of SENSOR_KEYS) {
        const { name, quantity } = SENSOR_COLUMNS[key];
        const value = Number(reading[key]);
        if (!(Math.abs(value) > (LIMITS[quantity] ?? Infinity))) continue;
        const { count = 0, first = value } = beyond.get(name) ?? {};
        beyond.set(name, { count: count + 1, first });
        reading[key] = undefined;
      }
      yield reading;
    }
    for (const [name, { count, first }] of beyond) {
      warn(
        warnings,
        `${path}: ${name} reads ${
          Number(first.toPrecision(4))
        }, which no car does. Such readings were left out: ` +
          `${count}. Check its unit and scale.`,
      );
    }
  };
}
