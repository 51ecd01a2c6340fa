/** A base station's epochs in an archive: its measurements as a rover's, and a row for each place that it has. */
import { secondsBetween } from "../../gnss/time.ts";
import type { BaseEpoch } from "../../proto/messages.ts";
import type { Series } from "../recording.ts";
import type { ArchiveInput } from "./input.ts";
import { BASE_OBSERVATIONS, BASE_OTHER_SIGNALS, BASE_STATIONS } from "./layout.ts";
import type { ArchiveOutput } from "./output.ts";
import { addObservations, readObservations } from "./parts.ts";

const TABLES = { first: BASE_OBSERVATIONS, others: BASE_OTHER_SIGNALS };

export function baseAdder(output: ArchiveOutput): (epoch: BaseEpoch) => void {
  let count = 0;
  let written = "";
  return ({ observations, station, position }) => {
    const place = [station, position?.xM, position?.yM, position?.zM].join();
    if (place !== written) output.add(BASE_STATIONS, { time: observations!.time!, station, position });
    written = place;
    addObservations(output, observations!, count++, TABLES);
  };
}

export function readBase(input: ArchiveInput): Series<BaseEpoch> | undefined {
  const epochs = readObservations(input, TABLES);
  const stations = input.series(BASE_STATIONS);
  return epochs && function* (): Iterable<BaseEpoch> {
    const rows = (stations?.() ?? [])[Symbol.iterator]();
    let next = rows.next();
    let held: Omit<BaseEpoch, "observations"> = { station: 0, position: undefined };
    let last;
    for (const { time, satellites } of epochs()) {
      if (last && secondsBetween(time!, last) < 0) {
        throw input.fault(`/${BASE_OBSERVATIONS.name} goes back in time`);
      }
      for (last = time!; !next.done && secondsBetween(next.value.time, last) <= 0; next = rows.next()) {
        held = next.value;
      }
      yield { observations: { time, satellites }, position: held.position, station: held.station };
    }
  };
}
