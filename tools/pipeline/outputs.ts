/** The files into which a run's results can be written. */
import { csvLine } from "../../datasets/csv/line.ts";
import { solutionCsvWriter } from "../../datasets/csv/writers.ts";
import { TextFile, type Writer } from "../../datasets/text/output.ts";
import type { TrackPoint } from "../../datasets/tracks.ts";
import { horizontalDilution } from "../../gnss/dilution.ts";
import { named } from "../../gnss/satellite.ts";
import { addSeconds, type BroadcastLeap, type GpsTime, secondsBetween, toUnixUtc } from "../../gnss/time.ts";
import type { ChannelStatus, EpochResult, Navigation, Solution } from "../../proto/messages.ts";
import type { RunSink } from "./run.ts";

export interface Output {
  /** Of the file. */
  name: string;
  open(path: string): RunSink;
}

type TrackWriter = (path: string) => Writer<TrackPoint>;

/** Smoothing moves an epoch's time by its change to the clock, which is far less. */
const SAME_EPOCH_S = 0.005;

const TRACK_WRITERS: Record<string, () => Promise<TrackWriter>> = {
  csv: () => Promise.resolve(solutionCsvWriter),
  nmea: async () => (await import("../../datasets/nmea/write.ts")).nmeaWriter,
  gpx: async () => (await import("../../datasets/maps.ts")).gpxWriter,
  kml: async () => (await import("../../datasets/maps.ts")).kmlWriter,
  geojson: async () => (await import("../../datasets/maps.ts")).geoJsonWriter,
  mcap: async () => (await import("../../datasets/ros/write.ts")).bagWriter,
};

export const OUTPUT_FORMATS: string[] = [...Object.keys(TRACK_WRITERS), "rinex"];

function output<Row>(
  name: string,
  create: (path: string) => Writer<Row>,
  feed: (write: (row: Row | undefined) => void) => RunSink,
): Output {
  return {
    name,
    open(path: string): RunSink {
      const writer = create(path);
      return { ...feed((row) => row && writer.write(row)), close: () => writer.close() };
    },
  };
}

/** The writers of UTC know only the table of leap seconds, so one that was broadcast since is taken off first. */
export function lessNewLeaps(solution: Solution, leap?: BroadcastLeap): Solution {
  const { time } = solution;
  const newS = time && leap ? Math.round(toUnixUtc(time) - toUnixUtc(time, leap)) : 0;
  return time && newS ? { ...solution, time: addSeconds(time, -newS) } : solution;
}

export function usedDilution(channels: ChannelStatus[]): number | undefined {
  return horizontalDilution(
    channels.flatMap(({ used, azimuthDeg, elevationDeg }) =>
      used && azimuthDeg !== undefined && elevationDeg !== undefined ? [{ azimuthDeg, elevationDeg }] : []
    ),
  );
}

function trackOutputs(
  extension: string,
  create: TrackWriter,
  smooth: boolean,
  leap?: BroadcastLeap,
): Output[] {
  const stamped = (solution: Solution): Solution =>
    extension === "csv" ? solution : lessNewLeaps(solution, leap);
  const dilutionOf = ({ channels }: EpochResult): number | undefined =>
    extension === "nmea" || extension === "gpx" ? usedDilution(channels) : undefined;
  const forward = output(
    `solution.${extension}`,
    create,
    (write) => ({
      result(result: EpochResult): void {
        const { solution, navigation } = result;
        leap = navigation?.utc ?? leap;
        write(solution && { ...stamped(solution), hdop: dilutionOf(result) });
      },
    }),
  );
  const backward = output(`smoothed.${extension}`, create, (write) => {
    const epochs: { time: GpsTime; hdop?: number }[] = [];
    let at = 0;
    return {
      result(result: EpochResult): void {
        const [time, hdop] = [result.solution?.time, dilutionOf(result)];
        if (time && hdop) epochs.push({ time, hdop });
      },
      smoothed(solution: Solution): void {
        const aheadS = (): number => epochs[at] ? secondsBetween(epochs[at].time, solution.time!) : Infinity;
        while (aheadS() < -SAME_EPOCH_S) at++;
        write({ ...stamped(solution), hdop: aheadS() < SAME_EPOCH_S ? epochs[at].hdop : undefined });
      },
    };
  });
  return smooth ? [forward, backward] : [forward];
}

async function rinexOutputs(given?: Navigation): Promise<Output[]> {
  const { rinexObservationWriter } = await import("../../datasets/rinex/write_observations.ts");
  const { rinexNavigationWriter } = await import("../../datasets/rinex/write_navigation.ts");
  return [
    output("observations.rnx", rinexObservationWriter, (write) => ({
      result: ({ observations }) => write(observations),
    })),
    output("navigation.rnx", rinexNavigationWriter, (write) => {
      write(given);
      return { result: ({ navigation }) => write(navigation) };
    }),
  ];
}

export const EVENTS_OUTPUT: Output = {
  name: "events.csv",
  open(path: string): RunSink {
    const file = new TextFile(path);
    file.write(csvLine(["input_s", "kind", "prn", "warning", "message", "satellite"]));
    return {
      result({ events }): void {
        for (const { inputS, kind, warning, message, ...identity } of events) {
          const { prn, satellite } = named(identity);
          file.write(
            csvLine([Number(inputS.toFixed(3)), kind, prn || undefined, Number(warning), message, satellite]),
          );
        }
      },
      close: () => file.close(),
    };
  },
};

/** `navigation` is what the receiver was given, and so did not decode. */
export async function outputsFor(
  formats: string[],
  { smooth, navigation }: { smooth: boolean; navigation?: Navigation },
): Promise<Output[]> {
  const outputs = [...new Set(formats)].map(async (format) =>
    format === "rinex"
      ? await rinexOutputs(navigation)
      : trackOutputs(format, await TRACK_WRITERS[format](), smooth, navigation?.utc)
  );
  return (await Promise.all(outputs)).flat();
}
