/** For formats whose sensors have a usual meaning, so that [signals] need name only what differs. */
import { SENSOR_COLUMNS, SENSOR_KEYS } from "../csv/layouts.ts";
import type { SignalMap } from "./formula.ts";

/** From formulas by column name. */
export function signalMapOf(byColumn: Partial<Record<string, string>>): SignalMap {
  return Object.fromEntries(
    SENSOR_KEYS.flatMap((key) =>
      byColumn[SENSOR_COLUMNS[key].name] ? [[key, byColumn[SENSOR_COLUMNS[key].name]]] : []
    ),
  );
}
