import type { Vector3 } from "../../gnss/frames.ts";
import type { Navigation, ObservationEpoch } from "../../proto/messages.ts";
import type { Series } from "../recording.ts";

/** What one file says of a base station. */
export interface Station {
  observations: Series<ObservationEpoch>;
  navigation?: Navigation;
  markerEcefM?: Vector3;
  /** Why the marker's position may be metres off, as a sentence. */
  doubt?: string;
  /** From the marker to the antenna. */
  antennaEnuM: Vector3;
  /** Zero where the file gives none. */
  number: number;
}
