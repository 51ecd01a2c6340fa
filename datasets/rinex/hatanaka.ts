/** Compact RINEX 1 and 3 (Hatanaka 2008): text as changes to the line before, numbers as differences. */
import type { Satellite } from "../../gnss/satellite.ts";
import type { LoggedEpoch } from "../observation.ts";
import { CutOff } from "./cursor.ts";
import { type ObservationHeader, SLIP_RECORDS } from "./epoch.ts";

/** One series of values, in thousandths: the last value, then its differences of rising order. */
interface Arc {
  order: number;
  terms: number[];
}

interface SatelliteState {
  /** Those of the header's types that are read. */
  columns: number[];
  /** By column. */
  arcs: (Arc | undefined)[];
  marks: string;
}

/** A space keeps the old character, and "&" makes it a space. */
function changed(old: string, changes: string): string {
  let text = "";
  for (let at = 0; at < changes.length; at++) {
    text += changes[at] === " " ? old[at] ?? " " : changes[at] === "&" ? " " : changes[at];
  }
  return text + old.slice(changes.length);
}

export class CompactDecoder {
  #epochText = "";
  #states = new Map<Satellite, SatelliteState>();

  constructor(readonly header: ObservationHeader) {}

  /** Whether this is an epoch line that is written in full, from which on nothing depends on what came before. */
  startsAfresh(changes: string): boolean {
    return changes[0] === (this.header.version.major === 2 ? "&" : ">");
  }

  /** Reads the epoch that starts with this line. Nothing for an event. */
  epoch(changes: string): LoggedEpoch | undefined {
    const { cursor, version } = this.header;
    const line = cursor.line.number;
    const isWhole = this.startsAfresh(changes);
    if (isWhole) this.#states.clear();
    this.#epochText = changed(isWhole ? "" : this.#epochText, changes);
    const epoch = this.header.epochLine(this.#epochText);
    if (!epoch) return undefined;
    if (epoch.flag === SLIP_RECORDS) {
      for (let left = epoch.count; left > 0; left--) this.#nextLine();
      return undefined;
    }
    this.#nextLine(); // The receiver's clock offset.

    const states = new Map<Satellite, SatelliteState>();
    const signals: LoggedEpoch["signals"] = new Map();
    for (let index = 0, at = version.major === 2 ? 32 : 41; index < epoch.count; index++, at += 3) {
      const satellite = this.header.satelliteNamed(this.#epochText.slice(at, at + 3));
      const text = this.#nextLine();
      if (!satellite) continue;
      // A difference that lost its last digits would still be a number.
      if (cursor.line.open) throw new CutOff();
      const state = this.#advance(satellite, text);
      states.set(satellite, state);
      const record = {
        value: (column: number): number => (state.arcs[column]?.terms[0] ?? 0) / 1000,
        marks: (column: number): string =>
          state.arcs[column] ? state.marks.slice(2 * column, 2 * column + 2) : "",
      };
      signals.set(satellite, this.header.signals(satellite, record, epoch));
    }
    this.#states = states;
    return { time: epoch.time, line, signals };
  }

  #nextLine(): string {
    const { cursor } = this.header;
    const text = cursor.need();
    if (cursor.headerColumn() < 0) return text;
    cursor.putBack();
    throw cursor.error("the epoch is cut off.");
  }

  #advance(satellite: Satellite, text: string): SatelliteState {
    const old = this.#states.get(satellite);
    const columns = old?.columns ?? this.header.columnsOf(satellite);
    const fields = text.split(" ");
    let marks = changed(old?.marks ?? "", fields.slice(this.header.typesOf(satellite[0]).length).join(" "));
    const arcs: SatelliteState["arcs"] = [];
    for (const column of columns) {
      if (fields[column]) arcs[column] = this.#arc(fields[column], old?.arcs[column]);
      // Compact RINEX 1 forgets the marks of a value that is absent.
      else if (this.header.version.major === 2) marks = changed(marks, `${"  ".repeat(column)}&&`);
    }
    return { columns, arcs, marks };
  }

  #arc(field: string, arc?: Arc): Arc {
    const [, order, digits] = /^(?:(\d)&)?(-?\d{1,15})$/.exec(field) ?? [];
    if (order) return { order: Number(order), terms: [Number(digits)] };
    if (!digits || !arc) throw this.header.cursor.fault("a first value, or a difference after one", field);
    const { terms } = arc;
    terms[Math.min(terms.length, arc.order)] = Number(digits);
    for (let at = terms.length - 1; at > 0; at--) terms[at - 1] += terms[at];
    return arc;
  }
}
