/** The check of units and scales that a file gets before its run, made on a stream as the drive goes. */
import { SENSOR_COLUMNS, type SensorKey } from "../../../datasets/csv/layouts.ts";
import type { Notice } from "../../../datasets/streams/stream.ts";
import { type GpsTime, secondsBetween } from "../../../gnss/time.ts";
import type { Navigation, SensorReading, Vehicle } from "../../../proto/messages.ts";
import { STEP_S } from "../ground_motion.ts";
import { type MarkedEpoch, timeOf } from "../marked_epoch.ts";
import type { Pair } from "../scale_bounds.ts";
import {
  boundsOf,
  describeMend,
  MAX_STRIDES,
  mended,
  mendsOf,
  noteKeys,
  pairsOf,
  type SensorMend,
} from "../sensor_scales.ts";

/** The latest so many epochs, a second apart, are held against the readings; the oldest few again the next time. */
const LOOK = { epochs: 6, overlap: 3 };
/** Ratios that are this near are one finding. */
const ALIKE = 1.03;

function isAlike(a?: SensorMend, b?: SensorMend): boolean {
  return a?.ratio === b?.ratio || Math.abs(Math.log((a?.ratio ?? 1) / (b?.ratio ?? 1))) < Math.log(ALIKE);
}

export class ScaleWatch {
  readonly #name: string;
  readonly #vehicle: Vehicle;
  readonly #notify: (notice: Notice) => void;
  readonly #pairs = new Map<SensorKey, Pair[]>();
  readonly #present = new Set<SensorKey>();
  readonly #mends = new Map<SensorKey, SensorMend>();
  #lastFound: SensorMend[] = [];
  #epochs: (MarkedEpoch & { time: GpsTime })[] = [];
  #readings: SensorReading[] = [];
  /** A stream sends the same again and again. */
  readonly #ephemerides = new Map<string, Navigation["ephemerides"][number]>();
  #isSettled = false;

  constructor(name: string, vehicle: Vehicle, notify: (notice: Notice) => void) {
    this.#name = name;
    this.#vehicle = vehicle;
    this.#notify = notify;
  }

  /** Gives whether the readings are mended otherwise from this epoch on. */
  noteEpoch(epoch: MarkedEpoch): boolean {
    const time = timeOf(epoch);
    if (this.#isSettled || !time) return false;
    for (const each of epoch.navigation?.ephemerides ?? []) this.#ephemerides.set(JSON.stringify(each), each);
    const last = this.#epochs.at(-1);
    if (last && secondsBetween(time, last.time) < STEP_S) return false;
    const hasChanged = this.#epochs.length === LOOK.epochs && this.#look();
    this.#epochs.push({ ...epoch, time });
    return hasChanged;
  }

  mend(readings: SensorReading[]): SensorReading[] {
    for (const reading of this.#isSettled ? [] : readings) {
      this.#readings.push(noteKeys(this.#present, reading));
    }
    return readings.map((reading) => mended(reading, this.#mends.values()));
  }

  #look(): boolean {
    const epochs = this.#epochs;
    const fixes = epochs.flatMap(({ fix }) => fix ?? []);
    const found = pairsOf({
      origin: this.#name,
      vehicle: this.#vehicle,
      navigation: { ephemerides: [...this.#ephemerides.values()], ionosphere: undefined, utc: undefined },
      observations: () => epochs.flatMap(({ observations }) => observations ?? []),
      fixes: fixes.length ? () => fixes : undefined,
    }, this.#readings);
    this.#epochs = epochs.slice(-LOOK.overlap);
    const [{ time: from }] = this.#epochs;
    this.#readings = this.#readings.filter(({ time = from }) =>
      secondsBetween(time, from) + this.#vehicle.sensorTimeOffsetS > 0
    );
    let grew = false;
    for (const [key, pairs] of found) {
      const known = this.#pairs.get(key) ?? [];
      const until = known.at(-1)?.[2].to;
      const added = pairs.filter(([, , { to }]) => !until || secondsBetween(to, until) > 0);
      this.#pairs.set(key, [...known, ...added]);
      grew ||= added.length > 0;
      this.#isSettled ||= known.length + added.length >= MAX_STRIDES;
    }
    return grew && this.#judge();
  }

  /** Many looks give chance many tries, so a finding must come twice running. A sensor that proves sound is restored. */
  #judge(): boolean {
    const [before, found] = [this.#lastFound, this.#lastFound = mendsOf(this.#pairs, this.#present)];
    let hasChanged = false;
    for (const key of this.#present) {
      const [earlier, mend] = [before, found].map((mends) => mends.find((each) => each.key === key));
      if (!isAlike(mend, earlier) || isAlike(mend, this.#mends.get(key))) continue;
      if (mend) this.#mends.set(key, mend);
      else if (boundsOf(key, this.#pairs.get(key) ?? [])) this.#mends.delete(key);
      else continue;
      const finding = mend ? describeMend(mend) : `${SENSOR_COLUMNS[key].name} is taken as it reads again.`;
      this.#notify({ kind: "sensor-scale", message: `${this.#name}: ${finding}`, warning: true });
      hasChanged ||= mend?.ratio !== Infinity;
    }
    return hasChanged;
  }
}
