import { InputError } from "../../proto/errors.ts";
import type { SensorReading } from "../../proto/messages.ts";
import type { Series } from "../recording.ts";
import { warn } from "../text/lines.ts";
import { listOf } from "../text/spelling.ts";
import { SENSOR_COLUMNS } from "./layouts.ts";
import { openTable } from "./table.ts";

export function readSensorCsv(path: string, warnings: string[] = []): Series<SensorReading> {
  const table = openTable(path, SENSOR_COLUMNS, warnings);
  const { passedOver } = table;
  if (!table.keys.length) {
    const known = listOf(Object.values(SENSOR_COLUMNS).map(({ name }) => name));
    throw new InputError(`${table.place}: no column is a sensor: expected ${known}. ${passedOver}`.trim());
  }
  if (passedOver) warn(warnings, `${table.place}: ${passedOver}`);
  return function* (): Generator<SensorReading> {
    for (const { time, values: { reverse, ...numbers } } of table.rows()) {
      if (reverse !== undefined) yield { time, ...numbers, reverse: reverse === 1 };
      else if (Object.keys(numbers).length) yield { time, ...numbers };
    }
  };
}
