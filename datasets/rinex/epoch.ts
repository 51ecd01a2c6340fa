/** What plain and compact observation files share: the header, the epoch line and the choice of signal. */
import { MAX_PRN } from "../../gnss/constants.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { SatelliteObservation } from "../../proto/messages.ts";
import { listOf } from "../text/spelling.ts";
import { type Cursor, labelOf, type Version } from "./cursor.ts";

/** C/A first. The other L1 codes differ from it by a bias of a metre or less. */
const SIGNALS = ["1C", "1", "1W", "1P", "1X", "1L", "1S"];
const BEIDOU_BEHIND_S = 14;
const POWER_FAILED = 1;
export const SLIP_RECORDS = 6;

export interface EpochLine {
  time: GpsTime;
  flag: number;
  count: number;
}

export class ObservationHeader {
  readonly version: Version;
  /** Of GPS. */
  types: string[] = [];
  /** Where range, phase, Doppler and strength stand among the types, or -1. */
  picks: number[] = [];
  #system = "";
  #timeSystem = "GPS";
  #scale = 1;
  readonly #scales = new Map<string, number>();

  constructor(readonly cursor: Cursor) {
    this.version = cursor.version();
    if (this.version.type !== "O") throw cursor.error("this RINEX file does not hold observations.");
    cursor.header((label, text) => this.#read(label, text));
    this.#pick();
  }

  #read(label: string, text: string): void {
    const words = (from: number): string[] => text.slice(from, 60).toUpperCase().match(/\S+/g) ?? [];
    if (label.startsWith("SYS / ") && text[0] !== " ") this.#system = text[0].toUpperCase();
    const isGps = this.#system === "G";
    if (label === "# / TYPES OF OBSERV" || label === "SYS / # / OBS TYPES" && isGps) {
      this.types = [...text.slice(0, 6).trim() ? [] : this.types, ...words(6)];
    } else if (label === "SYS / SCALE FACTOR" && isGps) {
      this.#scale = this.cursor.number(2, 4, "a scale factor") || this.#scale;
      for (const type of words(10).length ? words(10) : ["all"]) this.#scales.set(type, this.#scale);
    } else if (label === "TIME OF FIRST OBS") this.#timeSystem = words(43)[0] ?? "GPS";
  }

  #pick(): void {
    const signal = SIGNALS.find((code) => this.types.includes(`C${code}`) || this.types.includes(`P${code}`));
    if (!signal) {
      const found = listOf(this.types.slice(0, 30), "and") || "no GPS observations";
      throw this.cursor.error(`there are no GPS L1 pseudoranges (C1 or C1C): the header lists ${found}.`);
    }
    const range = this.types.includes(`C${signal}`) ? "C" : "P";
    this.picks = [range, "L", "D", "S"].map((kind) => this.types.indexOf(kind + signal));
  }

  /** Nothing for an event, whose lines it reads: they may change the header. */
  epochLine(text: string): EpochLine | undefined {
    const [timeAt, flagAt] = this.version.major === 2 ? [0, 28] : [1, 31];
    const [, flagText, countText] = /^ {2}([0-6]) *(\d+)$/.exec(text.slice(flagAt - 2, flagAt + 4)) ?? [];
    if (!flagText || timeAt && text[0] !== ">") throw this.cursor.fault("the first line of an epoch", text);
    const [flag, count] = [Number(flagText), Number(countText)];
    if (flag > POWER_FAILED && flag < SLIP_RECORDS) {
      for (let left = count; left > 0; left--) this.#read(labelOf(this.cursor.need()), this.cursor.line.text);
      this.#pick();
      return undefined;
    }
    const time = this.cursor.time(
      text.slice(timeAt, flagAt - 2),
      /GLO|UTC/.test(this.#timeSystem) ? "utc" : "gps",
    );
    return { time: this.#timeSystem === "BDT" ? addSeconds(time, BEIDOU_BEHIND_S) : time, flag, count };
  }

  /** Zero for a satellite of another system. */
  prnOf(name: string): number {
    if (!/^[A-Z ][ \d]\d$/i.test(name)) throw this.cursor.fault("a satellite such as G07", name);
    const prn = "Gg ".includes(name[0]) ? Number(name.slice(1)) : 0;
    return prn <= MAX_PRN ? prn : 0;
  }

  /** `values` are in the order of `picks`, and zero is no value. `marks` are the two digits after the phase. */
  observation(prn: number, values: number[], marks: string, epoch: EpochLine): SatelliteObservation {
    const [pseudorangeM, carrierPhaseCycles, dopplerHz, strength] = values.map((value, at) =>
      value / (this.#scales.get(this.types[this.picks[at]]) ?? this.#scales.get("all") ?? 1) || undefined
    );
    // From version 3 on, the second digit is C/N0 in steps of 6 dB.
    const steps = this.version.major > 2 && this.picks[3] < 0 ? Number(marks[1]) : 0;
    return SatelliteObservation.fromPartial({
      prn,
      pseudorangeM,
      carrierPhaseCycles,
      dopplerHz,
      cn0Dbhz: steps ? 6 * steps + 3 : strength,
      slipped: Number(marks[0]) % 2 === 1 || epoch.flag === POWER_FAILED,
    });
  }
}
