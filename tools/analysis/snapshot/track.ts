/** Snapshots one after another, each starting from the fix before. */
import { bytesPerSample } from "../../../datasets/samples/format.ts";
import { chooseEphemeris, type Ephemerides, satellitesIn } from "../../../gnss/ephemerides.ts";
import type { Ephemeris } from "../../../gnss/orbit.ts";
import { isOfSystems } from "../../../gnss/satellite.ts";
import { addSeconds, describeTime, type GpsTime } from "../../../gnss/time.ts";
import { InputError } from "../../../proto/errors.ts";
import type { Navigation } from "../../../proto/messages.ts";
import type { RunOptions } from "../../pipeline/options.ts";
import { storeOf } from "../../pipeline/point_fix.ts";
import { openOrDiagnose } from "../open.ts";
import { readHead } from "../samples/head.ts";
import { LONGEST_MS, type NoSnapshotFix, type SnapshotFix, SnapshotSolver } from "./solver.ts";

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

/**
 * `start` and `near` are the first input's. A later one is taken to be `everyS` after the one before, unless it
 * carries its own time. Only the first must open: a later one that does not has that as its reason for no fix.
 */
export async function* snapshotTrack(
  inputs: string[],
  options: RunOptions,
  everyS: number,
): AsyncGenerator<Snapshot, void> {
  if (options.systems && !options.systems.includes("gps")) {
    throw new InputError("a snapshot is first searched for GPS, so --systems must include gps.");
  }
  let place = options.near ?? missing("a place within 100 km", "--near LAT,LON,H");
  let expected: GpsTime | undefined;
  let navigation: Navigation | undefined;
  let store = storeOf();
  let solver: SnapshotSolver | undefined;

  const fixOf = async (input: string, isFirst: boolean): Promise<Snapshot> => {
    const recording = await openOrDiagnose(
      input,
      isFirst ? options : { ...options, nav: [], start: undefined },
    );
    const { samples, warnings = [] } = recording;
    if (!samples) throw new InputError(`${input} holds no samples. "tightrope inspect" tells what it holds.`);
    if (recording.navigation && (isFirst || !options.nav)) store = storeOf(navigation = recording.navigation);
    if (!navigation) missing("an ephemeris", "--nav FILE");
    const time = expected = recording.start ?? expected ??
      missing("the time within a minute", "--start TIME");
    const ephemerides = currentIn(store, time, options.systems);
    if (!ephemerides.some(({ prn }) => prn > 0)) {
      throw new InputError(`no GPS ephemeris is valid at ${describeTime(time)}: check --nav and --start.`);
    }
    const { format } = samples;
    if (!solver || JSON.stringify(solver.format) !== JSON.stringify(format)) {
      solver = new SnapshotSolver(format);
    }
    const bytes = await readHead(samples, LONGEST_MS / 1000 * format.rateHz * bytesPerSample(format));
    const prior = {
      place,
      time,
      ionosphere: navigation.ionosphere,
      troposphere: options.troposphere ?? true,
    };
    return { input, warnings, ...solver.fix(bytes, ephemerides, prior) };
  };

  for (const [index, input] of inputs.entries()) {
    const snapshot = await fixOf(input, index === 0).catch((error): Snapshot => {
      if (index === 0 || !(error instanceof InputError)) throw error;
      return { input, warnings: [], reason: error.message };
    });
    place = snapshot.solution?.position ?? place;
    expected = snapshot.solution?.time ?? expected;
    expected &&= addSeconds(expected, everyS);
    yield snapshot;
  }
}
