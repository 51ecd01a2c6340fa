/** The GPS L1 observations of a RINEX 2, 3 or 4 file, plain or compact. */
import { describeTime, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { ObservationEpoch, SatelliteObservation } from "../../proto/messages.ts";
import type { Series } from "../recording.ts";
import { lineError, warn } from "../text/lines.ts";
import { Cursor, CutOff, labelOf } from "./cursor.ts";
import { type EpochLine, ObservationHeader, SLIP_RECORDS } from "./epoch.ts";
import { CompactDecoder } from "./hatanaka.ts";

const FIELD_COLUMNS = 16;
const VALUE_COLUMNS = 14;
const VERSION_2_FIELDS_A_LINE = 5;
const VERSION_2_NAMES_A_LINE = 12;
const VALUE = /^ *-?\d*\.\d{3}$|^ *-?0*\.?0* *$/;

/** Zero where it is blank. The point's column is checked, since a shifted field would still be a number. */
function valueAt(cursor: Cursor, from: number): number {
  const field = cursor.line.text.slice(from, from + VALUE_COLUMNS);
  const value = Number(field) || 0;
  if (VALUE.test(field) && (!value || field.length === VALUE_COLUMNS)) return value;
  throw cursor.fault(`a number with three decimals that ends in column ${from + VALUE_COLUMNS}`, field);
}

/** Version 2 spreads a satellite's fields over several lines. Later ones follow its name on the present line. */
function readSatellite(header: ObservationHeader, prn: number, epoch: EpochLine): SatelliteObservation[] {
  const { cursor, picks, types } = header;
  const isFolded = header.version.major === 2;
  const perLine = isFolded ? VERSION_2_FIELDS_A_LINE : types.length;
  const values = [0, 0, 0, 0];
  let marks = "";
  for (let first = 0; first < types.length; first += perLine) {
    if (isFolded) cursor.need();
    picks.forEach((pick, at) => {
      if (!prn || pick < first || pick >= first + perLine) return;
      const from = (isFolded ? 0 : 3) + (pick - first) * FIELD_COLUMNS;
      values[at] = valueAt(cursor, from);
      if (at === 1) marks = cursor.line.text.slice(from + VALUE_COLUMNS, from + FIELD_COLUMNS);
    });
  }
  return prn ? [header.observation(prn, values, marks, epoch)] : [];
}

function plainEpoch(header: ObservationHeader, text: string): ObservationEpoch | undefined {
  const { cursor } = header;
  const epoch = header.epochLine(text);
  if (!epoch) return undefined;
  const listed: number[] = [];
  for (let index = 0; header.version.major === 2 && index < epoch.count; index++) {
    const at = 32 + 3 * (index % VERSION_2_NAMES_A_LINE);
    if (index && at === 32) cursor.need();
    listed.push(header.prnOf(cursor.line.text.slice(at, at + 3)));
  }
  const satellites: SatelliteObservation[] = [];
  for (let index = 0; index < epoch.count; index++) {
    satellites.push(
      ...readSatellite(header, listed[index] ?? header.prnOf(cursor.need(true).slice(0, 3)), epoch),
    );
  }
  return epoch.flag === SLIP_RECORDS ? undefined : { time: epoch.time, satellites };
}

/** Files that were joined end to end have a header each. */
function* epochsOf(cursor: Cursor): Generator<{ epoch: ObservationEpoch; line: number }> {
  let header = new ObservationHeader(cursor);
  let compact = new CompactDecoder(header);
  for (let text = cursor.nextFilled(); text !== undefined; text = cursor.nextFilled()) {
    const line = cursor.line.number;
    if (/^C?RINEX VERS/.test(labelOf(text))) {
      cursor.putBack();
      header = new ObservationHeader(cursor);
      compact = new CompactDecoder(header);
      continue;
    }
    const epoch = header.version.compact ? compact.epoch(text) : plainEpoch(header, text);
    if (epoch) yield { epoch, line };
  }
}

function usable(satellites: SatelliteObservation[]): SatelliteObservation[] {
  return satellites.filter((each) => each.pseudorangeM || each.dopplerHz || each.carrierPhaseCycles)
    .sort((a, b) => a.prn - b.prn)
    .filter(({ prn }, at, sorted) => prn !== sorted[at - 1]?.prn);
}

export function readRinexObservations(path: string, warnings: string[] = []): Series<ObservationEpoch> {
  return function* (): Generator<ObservationEpoch> {
    using cursor = new Cursor(path);
    let last: GpsTime | undefined;
    try {
      for (const { epoch, line } of epochsOf(cursor)) {
        const stepS = last ? secondsBetween(epoch.time!, last) : 1;
        if (stepS < 0) {
          throw lineError(
            path,
            line,
            `time runs backwards, from ${describeTime(last!)} by ${-stepS.toFixed(3)} s.`,
          );
        }
        last = epoch.time;
        if (stepS) yield { time: last, satellites: usable(epoch.satellites) };
        else warn(warnings, `${path} repeats some epochs. The first of each was used.`);
      }
    } catch (error) {
      if (!(error instanceof CutOff)) throw error;
      warn(warnings, `${path}:${cursor.line.number}: the last epoch is cut off, and was left out.`);
    }
    if (!last) throw new InputError(`${path} has a header but no whole epoch: it is cut off.`);
  };
}
