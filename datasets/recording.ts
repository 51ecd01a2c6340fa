import type {
  BaseEpoch,
  DataBits,
  GpsTime,
  Navigation,
  ObservationEpoch,
  Pose,
  PositionFix,
  SampleBlock,
  SampleFormat,
  SensorReading,
  Settings,
  Vehicle,
} from "../proto/messages.ts";
import type { Footprint } from "./scenarios/buildings/footprint.ts";

/** Rows in order of time, read as they are needed. Each call starts again from the first. */
export type Series<Row> = () => Iterable<Row>;

/** The car's sensors as a reader gives them. */
export interface SensorLog {
  readings: Series<SensorReading>;
  /** The times are a wall clock's, in a zone that the file does not name, and were read as UTC. */
  isLocalTime?: boolean;
}

export interface SampleStream {
  format: SampleFormat;
  /** Absent for a live stream. */
  count?: number;
  /** Consecutive blocks from sample 0; only the last may be short. A block's bytes are the caller's to keep. */
  blocks(samplesPerBlock: number): AsyncIterable<SampleBlock>;
}

/** Before one of a live run's measured epochs: an epoch that was inserted at `time`, or a fresh start. */
export interface Interruption {
  epochsBefore: number;
  time: GpsTime;
  afresh: boolean;
}

/** One drive, whether it comes from files, an archive or the simulator. Any part may be absent. */
export interface Recording {
  /** Where it came from, in words for people. */
  origin: string;
  simulated?: boolean;
  /** Roughly when it starts, where the capture says so. */
  start?: GpsTime;
  /** "crystal" or "oven", where the capture says so. */
  oscillator?: string;
  /** The only systems in its samples, where the capture says so. The others are not searched for. */
  systems?: string[];
  samples?: SampleStream;
  observations?: Series<ObservationEpoch>;
  fixes?: Series<PositionFix>;
  navigation?: Navigation;
  bits?: Series<DataBits>;
  /** A base station's measurements. */
  base?: Series<BaseEpoch>;
  sensors?: Series<SensorReading>;
  vehicle?: Partial<Vehicle>;
  /** For scoring alone: the receiver never gets it. */
  reference?: Series<Pose>;
  /** In degrees, for maps alone. */
  buildings?(): Footprint[];
  /** Its observations or fixes, and any ephemeris among them, arrive as it runs. Their series here is empty. */
  isArriving?: boolean;
  /** What a live run was set up with, when this is its recording. */
  settings?: Settings;
  /** When a live run got its aiding, so that a replay can repeat it. */
  live?: {
    navigation: Map<number, Navigation>;
    deliveries?: Series<{ time: GpsTime; sensors: number; bits: number; base?: number }>;
    interruptions?: Series<Interruption>;
  };
  /** Where the user has cut the observations or fixes off, once their first has been read. */
  endsAt?(): GpsTime | undefined;
  /** What a reader assumed or passed over, for the user to see. It may grow as the rows are read. */
  warnings?: string[];
}
