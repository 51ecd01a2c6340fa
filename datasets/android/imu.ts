/** A GnssLogger log's gyro and accelerometer rows as the car's sensors. */
import type { Vector3 } from "../../gnss/frames.ts";
import { addSeconds, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { SensorReading } from "../../proto/messages.ts";
import { inOrder, type TimedRow } from "../order.ts";
import type { Series } from "../recording.ts";
import { signalMapOf } from "../signals/defaults.ts";
import { type Fail, formulasOf, type SignalMap } from "../signals/formula.ts";
import { readingsOf } from "../signals/readings.ts";
import { fromUnixCount } from "../text/dates.ts";
import { quoted, warn } from "../text/lines.ts";
import { meanOf, mountOf, type Second } from "./mount.ts";
import { gpsNanosOf, gpsTimeOf } from "./ranges.ts";
import { type Row, rowsOf } from "./rows.ts";

const SENSORS = { Accel: { ending: "Mps2", unit: "m/s²" }, Gyro: { ending: "RadPerSec", unit: "rad/s" } };
const KINDS = ["UncalAccel", "UncalGyro", "Accel", "Gyro"];
const AXES = ["X", "Y", "Z"];
const MAX_SECONDS_FOR_MOUNT = 7200;
const EPOCHS_FOR_CLOCK = 5;

type Sensor = keyof typeof SENSORS;

interface Sample extends TimedRow {
  sensor: Sensor;
  values: Vector3;
}

/** The GPS time at which the phone started, by a Raw row that has both clocks. */
function bootTimeOf(row: Row): GpsTime | undefined {
  const gpsNs = gpsNanosOf(row);
  const sinceBootNs = row.whole("ChipsetElapsedRealtimeNanos");
  return gpsNs && sinceBootNs && sinceBootNs > 0n && sinceBootNs < gpsNs
    ? gpsTimeOf(gpsNs - sinceBootNs)
    : undefined;
}

/** The phone's wall clock can be a second out, so it serves only where the log does not tie its uptime to GPS. */
function* samplesOf(
  path: string,
  kinds: string[],
  firstBoot: GpsTime | undefined,
  warnings: string[],
): Generator<Sample> {
  const boots = firstBoot ? [firstBoot] : [];
  let boot = firstBoot;
  let epoch = "";
  for (const row of rowsOf(path, ["Raw", ...kinds], warnings)) {
    if (row.kind === "Raw") {
      const stated = row.text("TimeNanos") === epoch ? undefined : bootTimeOf(row);
      epoch = row.text("TimeNanos");
      if (stated && boots.push(stated) > EPOCHS_FOR_CLOCK) boots.shift();
      if (stated) boot = boots.toSorted(secondsBetween)[boots.length >> 1];
      continue;
    }
    const sensor = row.kind.endsWith("Gyro") ? "Gyro" : "Accel";
    const [x, y, z] = AXES.map((axis) => row.number(`${row.kind}${axis}${SENSORS[sensor].ending}`));
    const sinceBootS = row.number("elapsedRealtimeNanos") / 1e9;
    const time = boot && sinceBootS < 1e9
      ? addSeconds(boot, sinceBootS)
      : fromUnixCount(row.number("utcTimeMillis"));
    if (time && Number.isFinite(x + y + z)) yield { time, line: row.line, sensor, values: [x, y, z] };
  }
}

function* secondsOf(samples: Iterable<Sample>): Generator<Second> {
  let held: Sample[] = [];
  for (const sample of samples) {
    if (held.length && (secondsBetween(sample.time, held[0].time) >= 1 || held.length > 10_000)) {
      const [accelMps2, gyroRadS] = ["Accel", "Gyro"]
        .map((name) => meanOf(held.filter(({ sensor }) => sensor === name).map(({ values }) => values)));
      if (Number.isFinite(accelMps2[0] + gyroRadS[0])) yield { accelMps2, gyroRadS };
      held = [];
    }
    held.push(sample);
  }
}

function along(sensor: Sensor, axis?: Vector3): string | undefined {
  const terms = axis?.map((share, at) =>
    `${share < 0 ? "-" : "+"} ${Math.abs(share).toFixed(4)} * ${sensor}.${AXES[at]}`
  );
  return terms?.filter((term) => !term.includes(" 0.0000 ")).join(" ").replace(/^\+ /, "");
}

function findAxis(name: string, fail: Fail): { sensor: Sensor; axis: number; unit: string } {
  const [, kind, axis] = /^(?:Uncal)?(Accel|Gyro)\.?([XYZ])(?:Mps2|RadPerSec)?$/i.exec(name) ?? [];
  if (!kind) throw fail(`expected Accel.X, Gyro.Z or the like, found ${quoted(name)}.`);
  const sensor = /gyro/i.test(kind) ? "Gyro" : "Accel";
  return { sensor, axis: AXES.indexOf(axis.toUpperCase()), unit: SENSORS[sensor].unit };
}

export interface PhoneImu {
  /** From how the phone seems to sit in the car. Empty if it does not stay put. */
  usual: SignalMap;
  /** Nothing if no sensor is left. */
  readings(given?: SignalMap): Series<SensorReading> | undefined;
}

/** Nothing for a log without IMU rows. */
export function openImu(path: string, warnings: string[]): PhoneImu | undefined {
  const present = new Set<string>();
  let firstBoot: GpsTime | undefined;
  for (const row of rowsOf(path, ["Raw", ...KINDS], [])) {
    if (row.kind === "Raw") firstBoot ??= bootTimeOf(row);
    else present.add(row.kind);
  }
  if (!present.size) return undefined;
  // The phone's calibration moves in steps, which the filter's estimate of a bias cannot follow.
  const kinds = KINDS.filter((kind) => present.has(kind) && !present.has(`Uncal${kind}`));
  const samples = (): Iterable<Sample> =>
    inOrder(samplesOf(path, kinds, firstBoot, warnings), path, warnings, ({ sensor }) => sensor);
  const { forward, left, up } = mountOf(secondsOf(samples()).take(MAX_SECONDS_FOR_MOUNT).toArray()) ?? {};
  const usual = signalMapOf({
    yaw_rate_dps: along("Gyro", up),
    roll_rate_dps: along("Gyro", forward),
    pitch_rate_dps: along("Gyro", left),
    accel_forward_mps2: along("Accel", forward),
    accel_left_mps2: along("Accel", left),
    accel_up_mps2: along("Accel", up),
  });

  function readings(given: SignalMap = {}): Series<SensorReading> | undefined {
    if (!up && !Object.keys(given).length) {
      const cause = "does not show the phone staying put in a car, so its IMU is not used";
      warn(warnings, `${path} ${cause}. [signals] in the vehicle file can name its axes.`);
    }
    const formulas = formulasOf({ ...usual, ...given }, { find: findAxis });
    if (!formulas.length) return undefined;
    return () =>
      readingsOf(
        samples(),
        formulas,
        ({ sensor, values }, signal) => sensor === signal.sensor ? values[signal.axis] : undefined,
      );
  }
  return { usual, readings };
}
