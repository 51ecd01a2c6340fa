/** What plain and compact observation files share: the header, the epoch line and a record's signals. */
import {
  letterOf,
  type Satellite,
  satelliteNumbered,
  type System,
  systemOf,
  SYSTEMS,
  systemWithLetter,
} from "../../gnss/satellite.ts";
import { fromSystemTime } from "../../gnss/systems/time_scale.ts";
import type { BroadcastLeap, GpsTime } from "../../gnss/time.ts";
import { isMeasured, type Measured } from "../observation.ts";
import { listOf } from "../text/spelling.ts";
import { type Cursor, labelOf, type Version } from "./cursor.ts";
import { leapIn } from "./leap.ts";
import { bandColumns, type SignalColumns } from "./observation_types.ts";

const POWER_FAILED = 1;
export const SLIP_RECORDS = 6;
/** The bits of the loss-of-lock indicator. */
export const LOCK = { slipped: 1, halfCycle: 2 };
const TIME_SYSTEMS: Record<string, System> = { GLO: "glonass", UTC: "glonass", BDT: "beidou", BDS: "beidou" };

/** An event may have no time. The count may touch the flag, and in version 2 the first satellite's name. */
const EPOCH_LINE = /^ *(>?) *((?:\d+ +){5}\d*\.\d*|(?:\d+ +){5}\d+ |) *([0-6]) *(\d{1,3})(?![\d.])/;

export interface EpochLine {
  time: GpsTime;
  flag: number;
  count: number;
  /** Where the line goes on after the count. */
  end: number;
}

/** One satellite's record, by the place of a type in the header. */
export interface RecordValues {
  /** Zero is no value. */
  value(column: number): number;
  /** The two digits after it. */
  marks(column: number): string;
}

export class ObservationHeader {
  readonly version: Version;
  /** By a system's letter. Version 2 has one list for all, under "". */
  readonly #types = new Map<string, string[]>();
  readonly #scales = new Map<string, number>();
  #bands = new Map<System, SignalColumns[][]>();
  #letter = "";
  #timeSystem?: System;
  #leap?: BroadcastLeap;
  #scale = 1;

  constructor(readonly cursor: Cursor) {
    this.version = cursor.version();
    if (this.version.type !== "O") throw cursor.error("this RINEX file does not hold observations.");
    // A file of one system is on that system's time, unless it says otherwise.
    this.#timeSystem = systemWithLetter(this.version.system ?? "");
    cursor.header((label, text) => this.#read(label, text));
    this.#findColumns();
  }

  typesOf(letter: string): string[] {
    return this.#types.get(letter) ?? this.#types.get("") ?? [];
  }

  #read(label: string, text: string): void {
    const words = (from: number): string[] => text.slice(from, 60).toUpperCase().match(/\S+/g) ?? [];
    if (label.startsWith("SYS / ") && text[0] !== " ") this.#letter = text[0].toUpperCase();
    if (label === "# / TYPES OF OBSERV" || label === "SYS / # / OBS TYPES") {
      const letter = label[0] === "#" ? "" : this.#letter;
      const types = words(1).filter((word) => !/^\d+$/.test(word));
      const continues = types.length === words(0).length;
      this.#types.set(letter, [...continues ? this.typesOf(letter) : [], ...types]);
    } else if (label === "SYS / SCALE FACTOR") {
      this.#scale = this.cursor.number(2, 4, "a scale factor") || this.#scale;
      for (const type of words(10).length ? words(10) : [""]) {
        this.#scales.set(this.#letter + type, this.#scale);
      }
    } else if (label === "TIME OF FIRST OBS") {
      const name = words(0).find((word) => /^[A-Z]{3}$/.test(word));
      if (name) this.#timeSystem = TIME_SYSTEMS[name];
    } else if (label === "LEAP SECONDS") this.#leap = leapIn(text);
  }

  #findColumns(): void {
    this.#bands = new Map(
      SYSTEMS.map((system) => [system, bandColumns(this.typesOf(letterOf(system)), system, this.version)]),
    );
    if ([...this.#bands.values()].flat(2).some(({ range }) => range >= 0)) return;
    const listed = [...this.#types].map(([letter, types]) =>
      `${letter} ${types.slice(0, 12).join(" ")}`.trim()
    );
    throw this.cursor.error(
      "there are no pseudoranges of GPS, Galileo, BeiDou, GLONASS or QZSS, such as C1 or C1C: " +
        `the header lists ${listOf(listed.slice(0, 7), "and") || "no observations"}.`,
    );
  }

  /** Whether a line looks like the first of an epoch, and not like one of its values. */
  isEpochLine(text: string): boolean {
    if (this.version.major > 2) return /^ *>/.test(text);
    return /^ *(\d+ +){5}\d*\.\d* +[0-6]|^ {28}[2-5] *\d+ *$/.test(text);
  }

  /** Nothing for an event, whose lines it reads: they may change the header. */
  epochLine(text: string): EpochLine | undefined {
    const [whole, mark, timeText, flagText, countText] = EPOCH_LINE.exec(text) ?? [];
    const [flag, count] = [Number(flagText), Number(countText)];
    const isEvent = flag > POWER_FAILED && flag < SLIP_RECORDS;
    if (!whole || this.version.major > 2 && !mark || !timeText && (!isEvent || !this.isEpochLine(text))) {
      throw this.cursor.fault("the first line of an epoch", text);
    }
    if (isEvent) {
      for (let left = count; left > 0; left--) this.#read(labelOf(this.cursor.need()), this.cursor.line.text);
      this.#findColumns();
      return undefined;
    }
    const time = fromSystemTime(this.#timeSystem ?? "gps", this.cursor.time(timeText), this.#leap);
    return { time, flag, count, end: whole.length };
  }

  /** Undefined for a satellite of a system that is not read. */
  satelliteNamed(name: string): Satellite | undefined {
    if (!/^[A-Z ][ \d]\d$/i.test(name)) throw this.cursor.fault("a satellite such as G07", name);
    const system = systemWithLetter(name[0] === " " ? this.version.system ?? "G" : name[0].toUpperCase());
    return system && satelliteNumbered(system, Number(name.slice(1)));
  }

  /** The columns that `signals` may ask for. */
  columnsOf(satellite: Satellite): number[] {
    const all = this.#bands.get(systemOf(satellite))?.flat() ?? [];
    return [
      ...new Set(all.flatMap(({ range, phase, doppler, strength }) => [range, phase, doppler, strength])),
    ]
      .filter((column) => column >= 0);
  }

  /** Each band's signals, in order of preference and up to the first that has a pseudorange. */
  signals(satellite: Satellite, record: RecordValues, epoch: EpochLine): Measured[] {
    const [letter] = satellite;
    const types = this.typesOf(letter);
    const scaleOf = (column: number): number =>
      this.#scales.size && (this.#scales.get(letter + types[column]) ?? this.#scales.get(letter)) || 1;
    const valueAt = (column: number): number | undefined =>
      column >= 0 && record.value(column) / scaleOf(column) || undefined;
    const signals: Measured[] = [];
    for (const band of this.#bands.get(systemOf(satellite)) ?? []) {
      for (const { signal, range, phase, doppler, strength } of band) {
        const carrierPhaseCycles = valueAt(phase);
        const marks = phase >= 0 ? record.marks(phase) : "";
        // From version 3 on, the second digit is C/N0 in steps of 6 dB.
        const steps = this.version.major > 2 && strength < 0 ? Number(marks[1]) : 0;
        const measured = {
          signal,
          pseudorangeM: valueAt(range),
          carrierPhaseCycles,
          dopplerHz: valueAt(doppler),
          cn0Dbhz: steps ? 6 * steps + 3 : valueAt(strength),
          slipped: Boolean(Number(marks[0]) & LOCK.slipped) || epoch.flag === POWER_FAILED,
          halfCycle: carrierPhaseCycles && Number(marks[0]) & LOCK.halfCycle ? true : undefined,
        };
        if (isMeasured(measured)) signals.push(measured);
        if (measured.pseudorangeM) break;
      }
    }
    return signals;
  }
}
