/** The observations of a RINEX 2, 3 or 4 file, plain or compact. */
import { InputError } from "../../proto/errors.ts";
import type { ObservationEpoch } from "../../proto/messages.ts";
import { type LoggedEpoch, wholeEpochs } from "../observation.ts";
import type { Series } from "../recording.ts";
import { warn } from "../text/lines.ts";
import { Cursor, CutOff } from "./cursor.ts";
import { Damage } from "./damage.ts";
import { ObservationHeader } from "./epoch.ts";
import { CompactDecoder } from "./hatanaka.ts";
import { plainEpoch } from "./plain.ts";

/** With this many faults more than good records, the file is not what it says. */
const MAX_EXCESS_FAULTS = 100;

/** Files that were joined end to end have a header each. After a fault, reading goes on at the next epoch. */
function* recordsOf(cursor: Cursor, damage: Damage): Generator<LoggedEpoch> {
  let header = new ObservationHeader(cursor);
  let compact = new CompactDecoder(header);
  let lost = false;
  for (let text = cursor.nextFilled(); text !== undefined; text = cursor.nextFilled()) {
    if (cursor.headerColumn() >= 0) {
      cursor.putBack(cursor.headerColumn());
      header = new ObservationHeader(cursor);
      compact = new CompactDecoder(header);
      lost = false;
      continue;
    }
    const isCompact = header.version.compact;
    if (lost && !(isCompact ? compact.startsAfresh(text) : header.isEpochLine(text))) continue;
    const part = isCompact ? "rest, up to an epoch that is written in full," : "epoch";
    const read = damage.attempt(
      part,
      () => [isCompact ? compact.epoch(cursor.line.text) : plainEpoch(header, damage)],
    );
    lost = !read;
    if (read?.[0]) yield read[0];
  }
}

function* soundRecords(path: string, warnings: string[]): Generator<LoggedEpoch> {
  using cursor = new Cursor(path);
  const damage = new Damage(path, warnings);
  const counts = { epochs: 0, satellites: 0 };
  try {
    for (const record of recordsOf(cursor, damage)) {
      counts.epochs++;
      counts.satellites += record.signals.size;
      if (damage.count > counts.satellites + MAX_EXCESS_FAULTS) break;
      yield record;
    }
  } catch (error) {
    if (!(error instanceof CutOff)) throw error;
    warn(warnings, `${path}:${cursor.line.number}: the last epoch is cut off, and was left out.`);
  }
  if (damage.first && damage.count > counts.satellites) throw damage.first;
  if (!counts.epochs) throw new InputError(`${path} has a header but no whole epoch: it is cut off.`);
}

export function readRinexObservations(path: string, warnings: string[] = []): Series<ObservationEpoch> {
  return () => wholeEpochs(soundRecords(path, warnings), path, warnings);
}
