/** Snapshots one after another, each starting from the fix before. */
import { bytesPerSample } from "../../../datasets/samples/format.ts";
import type { NoSnapshotFix, SnapshotFix } from "../../../fusion/coarse_time/fix.ts";
import { chooseEphemeris, type Ephemerides, satellitesIn } from "../../../gnss/ephemerides.ts";
import type { Ephemeris } from "../../../gnss/orbit.ts";
import { isOfSystems } from "../../../gnss/satellite.ts";
import { addSeconds, describeTime, type GpsTime } from "../../../gnss/time.ts";
import { InputError } from "../../../proto/errors.ts";
import type { Geodetic, Navigation, SampleFormat } from "../../../proto/messages.ts";
import type { RunOptions } from "../../pipeline/options.ts";
import { storeOf } from "../../pipeline/point_fix.ts";
import { openOrDiagnose } from "../open.ts";
import { readHead } from "../samples/head.ts";
import { LONGEST_MS, SnapshotSolver } from "./solver.ts";

/** What became of one input. */
export type Snapshot = (SnapshotFix | NoSnapshotFix) & { input: string; warnings: string[] };

function currentIn(store: Ephemerides, time: GpsTime, systems: string[] = []): Ephemeris[] {
  return satellitesIn(store).flatMap((satellite) => {
    const choice = chooseEphemeris(store, satellite, time);
    return choice.refusal || !isOfSystems(systems, satellite) ? [] : [choice.ephemeris];
  });
}

function missing(what: string, flag: string): never {
  throw new InputError(`a snapshot needs ${what}: give ${flag}.`);
}

interface Opened {
  format: SampleFormat;
  bytes: Uint8Array;
  start?: GpsTime;
}

export interface TrackRules {
  near: Geodetic;
  systems?: string[];
  troposphere: boolean;
  everyS: number;
}

/** A snapshot is taken to be `everyS` after the one before and near its fix, unless it carries its own time. */
export class SnapshotTrack {
  readonly #rules: TrackRules;
  #place: Geodetic;
  #expected?: GpsTime;
  #sky?: { store: Ephemerides; ionosphere: Navigation["ionosphere"] };
  #solver?: SnapshotSolver;

  constructor(rules: TrackRules) {
    if (rules.systems?.length && !rules.systems.includes("gps")) {
      throw new InputError("a snapshot is first searched for GPS, so --systems must include gps.");
    }
    this.#rules = rules;
    this.#place = rules.near;
  }

  useNavigation(navigation: Navigation): void {
    this.#sky = { store: storeOf(navigation), ionosphere: navigation.ionosphere };
  }

  #fix(format: SampleFormat, bytes: Uint8Array, start?: GpsTime): SnapshotFix | NoSnapshotFix {
    const { systems, troposphere } = this.#rules;
    const { store, ionosphere } = this.#sky ?? missing("an ephemeris", "--nav FILE");
    const time = this.#expected = start ?? this.#expected ??
      missing("the time within a minute", "--start TIME");
    const ephemerides = currentIn(store, time, systems);
    if (!ephemerides.some(({ prn }) => prn > 0)) {
      throw new InputError(`no GPS ephemeris is valid at ${describeTime(time)}: check --nav and --start.`);
    }
    if (!this.#solver || JSON.stringify(this.#solver.format) !== JSON.stringify(format)) {
      this.#solver = new SnapshotSolver(format);
    }
    return this.#solver.fix(bytes, ephemerides, { place: this.#place, time, ionosphere, troposphere });
  }

  /** Only the first must be sound: a later one that is not has that as its reason for no fix. */
  async next(open: () => Promise<Opened> | Opened): Promise<SnapshotFix | NoSnapshotFix> {
    let outcome: SnapshotFix | NoSnapshotFix;
    try {
      const { format, bytes, start } = await open();
      outcome = this.#fix(format, bytes, start);
    } catch (error) {
      if (!this.#solver || !(error instanceof InputError)) throw error;
      outcome = { reason: error.message };
    }
    this.#place = outcome.solution?.position ?? this.#place;
    this.#expected = outcome.solution?.time ?? this.#expected;
    this.#expected &&= addSeconds(this.#expected, this.#rules.everyS);
    return outcome;
  }
}

/** `start` and `near` are the first input's. */
export async function* snapshotTrack(
  inputs: string[],
  options: RunOptions,
  everyS: number,
): AsyncGenerator<Snapshot, void> {
  const { systems, troposphere = true, near = missing("a place within 100 km", "--near LAT,LON,H") } =
    options;
  const track = new SnapshotTrack({ near, systems, troposphere, everyS });
  for (const [index, input] of inputs.entries()) {
    const warnings: string[] = [];
    const outcome = await track.next(async () => {
      const recording = await openOrDiagnose(
        input,
        index ? { ...options, nav: [], start: undefined } : options,
      );
      const { samples, navigation, start } = recording;
      if (!samples) {
        throw new InputError(`${input} holds no samples. "tightrope inspect" tells what it holds.`);
      }
      if (navigation && (!index || !options.nav)) track.useNavigation(navigation);
      const { format } = samples;
      const bytes = await readHead(samples, LONGEST_MS / 1000 * format.rateHz * bytesPerSample(format));
      warnings.push(...recording.warnings ?? []);
      return { format, bytes, start };
    });
    yield { input, warnings, ...outcome };
  }
}
