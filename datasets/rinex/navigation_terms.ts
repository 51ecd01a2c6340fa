/** The ionosphere and UTC terms of a navigation file: in its header, or from version 4 on in records. */
import type { System } from "../../gnss/satellite.ts";
import { type BroadcastLeap, fullWeek, type GpsTime, leapSeconds, toUnixUtc } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { Ionosphere, UtcTerms } from "../../proto/messages.ts";
import type { Cursor } from "./cursor.ts";
import { leapIn } from "./leap.ts";
import { recordFields } from "./navigation_record.ts";

/** How the header names the systems that have Klobuchar's terms, in order of preference. */
export const KLOBUCHAR_NAMES = { gps: "GPS", qzss: "QZS", beidou: "BDS" };

const COEFFICIENTS = ["a0", "a1", "a2", "a3", "b0", "b1", "b2", "b3"];

export class NavigationTerms {
  leap?: BroadcastLeap;
  /** By the header's names, such as "GPSA". The first of each is kept. */
  readonly #klobuchar: Record<string, number[]> = {};
  /** A0, A1, and their reference time's seconds and week. */
  #utc?: number[];

  /** None of these is needed for a fix, so a line that cannot be read goes to `onFault`. */
  readHeader(cursor: Cursor, onFault: (fault: InputError) => void): void {
    cursor.header((label, text) => {
      try {
        this.#readHeaderLine(cursor, label, text);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        onFault(error);
      }
    });
  }

  #readHeaderLine(cursor: Cursor, label: string, text: string): void {
    const numbers = (from: number, ...widths: number[]): number[] =>
      widths.map((width) => cursor.number((from += width) - width, width, "a number") ?? 0);
    const name = /^(IONOSPHERIC|TIME SYSTEM) CORR$/.test(label) ? text.slice(0, 4).toUpperCase() : label;
    if (name === "ION ALPHA") this.#klobuchar.GPSA ??= numbers(2, 12, 12, 12, 12);
    else if (name === "ION BETA") this.#klobuchar.GPSB ??= numbers(2, 12, 12, 12, 12);
    else if (/^(GPS|QZS|BDS)[AB]$/.test(name)) this.#klobuchar[name] ??= numbers(5, 12, 12, 12, 12);
    else if (name === "DELTA-UTC: A0,A1,T,W") this.#utc = numbers(3, 19, 19, 9, 9);
    else if (name === "GPUT") this.#utc = numbers(5, 17, 16, 7, 5);
    else if (name === "LEAP SECONDS") this.leap = leapIn(text) ?? this.leap;
  }

  /** `kind` is "ION" or "STO", and the present line announces the record. */
  readRecord(cursor: Cursor, kind: string, system: System): void {
    const text = cursor.need(true);
    if (kind === "ION" && system in KLOBUCHAR_NAMES) {
      const name = KLOBUCHAR_NAMES[system as keyof typeof KLOBUCHAR_NAMES];
      const numbers = Object.values(recordFields(cursor, COEFFICIENTS, 4));
      this.#klobuchar[`${name}A`] ??= numbers.slice(0, 4);
      this.#klobuchar[`${name}B`] ??= numbers.slice(4);
    } else if (kind === "STO" && text.includes("GPUT")) {
      const { week, towS } = cursor.time(text.slice(0, 23));
      cursor.need(true);
      const { a0, a1 } = recordFields(cursor, ["a0", "a1"], 4);
      this.#utc ??= [a0, a1, towS, week];
    }
  }

  ionosphere(): Ionosphere | undefined {
    for (const [system, name] of Object.entries(KLOBUCHAR_NAMES)) {
      const [alpha, beta] = [this.#klobuchar[`${name}A`], this.#klobuchar[`${name}B`]];
      // Some writers fill the lines with zeros when they have no terms.
      if (alpha && beta?.some(Boolean)) return { alpha, beta, ...system !== "gps" && { system } };
    }
    return undefined;
  }

  utc(near: GpsTime): UtcTerms | undefined {
    if (!this.#utc && !this.leap) return undefined;
    const [a0S, a1SPerS, towS, week] = this.#utc ?? [0, 0, near.towS, near.week];
    const reference = { week: fullWeek(Math.round(week), near.week, 256), towS };
    return { a0S, a1SPerS, reference, ...this.leap ?? { leapS: leapSeconds(toUnixUtc(near)) } };
  }
}
