/** Gyro, accelerometers, speed and wheel ticks from ESF-MEAS. With fewer than six axes, x must be forward and z up. */
import { addSeconds, type GpsTime, nearestWithTow, secondsBetween } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { SensorReading } from "../../proto/messages.ts";
import type { SensorKey } from "../csv/layouts.ts";
import { inOrder, type TimedRow } from "../order.ts";
import type { Series } from "../recording.ts";
import { warn } from "../text/lines.ts";
import { carriedOver } from "../text/pieces.ts";
import { fixTime } from "./fixes.ts";
import { type Frame, framesOf, UBX } from "./frames.ts";

type Field = Exclude<SensorKey, "reverse">;

/** By data type: the field, and the value of the lowest bit. */
const SCALED: Record<number, [Field, number]> = {
  5: ["yawRateDps", 2 ** -12],
  11: ["speedMps", 1e-3],
  13: ["pitchRateDps", 2 ** -12],
  14: ["rollRateDps", 2 ** -12],
  16: ["accelForwardMps2", 2 ** -10],
  17: ["accelLeftMps2", 2 ** -10],
  18: ["accelUpMps2", 2 ** -10],
};
const TICKS: Record<number, Field> = {
  6: "wheelFlMps",
  7: "wheelFrMps",
  8: "wheelRlMps",
  9: "wheelRrMps",
  10: "speedMps",
};
const ACCEL_UP = 18;
const SIX_AXES = [5, 13, 14, 16, 17, 18];
const BACKWARDS = 1 << 23;
const HAS_RECEIVER_TAG = 8;
/** The mean upward reading of a module that lies within about 25° of level. */
const MIN_UPRIGHT_MPS2 = 8.9;

interface Measurement {
  /** By the receiver's own clock, which starts when it is switched on. */
  tagS: number;
  /** Type and signed 24-bit value. */
  data: [number, number][];
}

function measurementIn({ type, payload }: Frame): Measurement | undefined {
  if (type !== UBX.esfMeas || payload.byteLength < 12) return undefined;
  const words = Array.from({ length: payload.byteLength >> 2 }, (_, at) => payload.getUint32(4 * at, true));
  const tagMs = words[1] & HAS_RECEIVER_TAG ? words.pop()! : words[0];
  return { tagS: tagMs / 1000, data: words.slice(2).map((word) => [word >>> 24 & 63, word << 8 >> 8]) };
}

/** Ties the tags to GPS time by the solution that was written soonest after the moment it is for. */
function survey(path: string, warnings: string[]): { origin?: GpsTime; isTilted: boolean } {
  let dated: GpsTime | undefined;
  let tagS: number | undefined;
  let offsetS = -Infinity;
  let upSum = 0;
  let upCount = 0;
  const types = new Set<number>();
  for (const frame of framesOf(path, warnings)) {
    const measurement = measurementIn(frame);
    tagS = measurement?.tagS ?? tagS;
    for (const [type, value] of measurement?.data ?? []) {
      types.add(type);
      if (type === ACCEL_UP) [upSum, upCount] = [upSum + value * 2 ** -10, upCount + 1];
    }
    const time = fixTime(frame);
    dated ??= time;
    if (dated && tagS !== undefined && (time || frame.type === UBX.hnrPvt && frame.payload.byteLength >= 4)) {
      const stamp = nearestWithTow(frame.payload.getUint32(0, true) / 1000, dated);
      offsetS = Math.max(offsetS, secondsBetween(stamp, dated) - tagS);
    }
  }
  const origin = dated && offsetS > -Infinity ? addSeconds(dated, offsetS) : undefined;
  return {
    origin,
    isTilted: upSum / upCount < MIN_UPRIGHT_MPS2 && !SIX_AXES.every((type) => types.has(type)),
  };
}

export function readUbxSensors(path: string, warnings: string[], wheelTickM?: number): Series<SensorReading> {
  const { origin, isTilted } = survey(path, warnings);
  if (!origin) {
    throw new InputError(`${path} holds no sensors that can be dated: it needs ESF-MEAS and NAV-PVT.`);
  }
  warn(
    warnings,
    `${path}: ESF-MEAS was timed by its order among the fixes. sensor_time_offset_s corrects that.`,
  );
  if (isTilted) {
    warn(
      warnings,
      `${path}: the module's z axis is not up and it has fewer than six axes, so its gyro and accelerometers are unused.`,
    );
  }

  function* rows(): Generator<TimedRow & { reading: SensorReading }> {
    const counters = carriedOver(rows, () => new Map<number, { tagS: number; ticks: number }>());
    let line = 0;
    for (const frame of framesOf(path, warnings)) {
      line++;
      const { tagS = 0, data = [] } = measurementIn(frame) ?? {};
      const values: Partial<Record<Field, number>> = {};
      for (const [type, value] of data) {
        const [field, unit] = SCALED[type] ?? [];
        if (field && (!isTilted || field === "speedMps")) values[field] = value * unit;
        if (!TICKS[type]) continue;
        const before = counters.get(type);
        const ticks = value & BACKWARDS - 1;
        counters.set(type, { tagS, ticks });
        if (!wheelTickM) {
          warn(warnings, `${path}: wheel ticks are unused until --vehicle gives wheel_tick_m.`);
        } // A counter wraps at a value that the log does not give, so that one step is left out.
        else if (before && tagS > before.tagS && ticks >= before.ticks) {
          const speedMps = (ticks - before.ticks) * wheelTickM / (tagS - before.tagS);
          values[TICKS[type]] = value & BACKWARDS ? -speedMps : speedMps;
        }
      }
      const time = addSeconds(origin!, tagS);
      if (Object.keys(values).length) yield { time, line, reading: { time, ...values } };
    }
  }
  return () => inOrder(rows(), path, warnings).map(({ reading }) => reading);
}
