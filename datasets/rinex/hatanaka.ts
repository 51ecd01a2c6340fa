/** Compact RINEX 1 and 3 (Hatanaka 2008): text as changes to the line before, numbers as differences. */
import type { ObservationEpoch, SatelliteObservation } from "../../proto/messages.ts";
import { CutOff } from "./cursor.ts";
import { type ObservationHeader, SLIP_RECORDS } from "./epoch.ts";

/** One series of values, in thousandths: the last value, then its differences of rising order. */
interface Arc {
  order: number;
  terms: number[];
}

interface SatelliteState {
  /** In the order of the header's picks. */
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
  #states = new Map<number, SatelliteState>();

  constructor(readonly header: ObservationHeader) {}

  /** Reads the epoch that starts with this line. Nothing for an event. */
  epoch(changes: string): ObservationEpoch | undefined {
    const { cursor, version } = this.header;
    const isWhole = changes[0] === (version.major === 2 ? "&" : ">");
    if (isWhole) this.#states.clear();
    this.#epochText = changed(isWhole ? "" : this.#epochText, changes);
    const epoch = this.header.epochLine(this.#epochText);
    if (!epoch) return undefined;
    if (epoch.flag === SLIP_RECORDS) {
      for (let left = epoch.count; left > 0; left--) cursor.need();
      return undefined;
    }
    cursor.need(); // The receiver's clock offset.

    const states = new Map<number, SatelliteState>();
    const satellites: SatelliteObservation[] = [];
    for (let index = 0, at = version.major === 2 ? 32 : 41; index < epoch.count; index++, at += 3) {
      const prn = this.header.prnOf(this.#epochText.slice(at, at + 3));
      const text = cursor.need();
      if (!prn) continue;
      // A difference that lost its last digits would still be a number.
      if (cursor.line.open) throw new CutOff();
      const state = this.#advance(text, this.#states.get(prn));
      states.set(prn, state);
      const values = state.arcs.map((arc) => (arc?.terms[0] ?? 0) / 1000);
      const marks = values[1] ? state.marks.slice(2 * this.header.picks[1]) : "";
      satellites.push(this.header.observation(prn, values, marks, epoch));
    }
    this.#states = states;
    return { time: epoch.time, satellites };
  }

  #advance(text: string, old?: SatelliteState): SatelliteState {
    const { picks, types, version } = this.header;
    const fields = text.split(" ");
    let marks = changed(old?.marks ?? "", fields.slice(types.length).join(" "));
    // Compact RINEX 1 forgets the marks of a value that is absent.
    if (version.major === 2 && picks[1] >= 0 && !fields[picks[1]]) {
      marks = changed(marks, `${"  ".repeat(picks[1])}&&`);
    }
    return {
      marks,
      arcs: picks.map((pick, at) => fields[pick] ? this.#arc(fields[pick], old?.arcs[at]) : undefined),
    };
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
