import type { SourceEpoch } from "../../kernel/receiver.ts";
import type { GpsTime } from "../../proto/messages.ts";

/** An epoch with what the pipeline knows of it beyond its measurements. */
export interface MarkedEpoch extends SourceEpoch {
  /** It stands in for one that the input lacks. */
  inserted?: boolean;
  /** The car has been put somewhere else, or samples are lost, so the receiver starts again with this epoch. */
  afresh?: boolean;
}

export function insertedAt(time: GpsTime): MarkedEpoch {
  return { observations: { time, satellites: [] }, inserted: true };
}

/** Samples have none. */
export function timeOf({ observations, fix }: SourceEpoch): GpsTime | undefined {
  return observations?.time ?? fix?.time;
}
