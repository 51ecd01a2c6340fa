/** Fixes from NMEA sentences, each as soon as its burst is whole. */
import { InputError } from "../../proto/errors.ts";
import type { GpsTime, PositionFix } from "../../proto/messages.ts";
import { openNmea } from "../nmea/read.ts";
import { type Line, streamedLines } from "../text/lines.ts";
import { cutIntoLines, type Warn } from "./cutting.ts";
import type { Chunk } from "./stream.ts";

const SENTENCE = /\$[A-Z]{2}(?:(GGA|GNS|RMC|ZDA|GST),([\d.]*)|(VTG),)/;
const MOST_LINES = 50;
/** A receiver that has just started needs about so many bursts for a fix. */
const PATIENCE_BURSTS = 45;

export interface ArrivedFix {
  fix: PositionFix;
  /** When its first sentence came. */
  atS: number;
}

interface Burst {
  stamp: number;
  atS: number;
  types: Set<string>;
  lines: Line[];
  isRead?: boolean;
}

export class NmeaStream {
  readonly #name: string;
  readonly #warn: Warn;
  readonly #cut: (chunk?: Chunk) => Line[];
  /** The types of sentence in the last two bursts. */
  readonly #earlier: Set<string>[] = [];
  #burst?: Burst;
  /** It dates bursts that have no date. */
  #near?: GpsTime;
  #burstsBeforeFix = 0;

  constructor(name: string, warn: Warn, start?: GpsTime) {
    this.#name = name;
    this.#warn = warn;
    this.#cut = cutIntoLines(name, warn);
    this.#near = start;
  }

  /** With no chunk, the stream has ended. */
  async fixesIn(chunk?: Chunk): Promise<ArrivedFix[]> {
    const fixes: ArrivedFix[] = [];
    for (const line of this.#cut(chunk)) {
      const [, timed, stamp, untimed] = SENTENCE.exec(line.text) ?? [];
      if (timed && Number(stamp) !== this.#burst?.stamp) {
        fixes.push(...await this.#read());
        if (this.#burst && this.#earlier.push(this.#burst.types) > 2) this.#earlier.shift();
        this.#burst = { stamp: Number(stamp), atS: chunk?.atS ?? Infinity, types: new Set(), lines: [] };
      }
      const burst = this.#burst;
      if (!burst || !(timed ?? untimed) || burst.lines.length >= MOST_LINES) continue;
      burst.types.add(timed ?? untimed);
      burst.lines.push(line);
      if (this.#isWhole(burst)) fixes.push(...await this.#read());
    }
    return chunk ? fixes : [...fixes, ...await this.#read()];
  }

  /** Waiting for the next burst to begin would delay every fix by an epoch. */
  #isWhole({ types }: Burst): boolean {
    const [before, last] = this.#earlier;
    if (!last || !types.has("GGA") && !types.has("GNS")) return false;
    return [...last].every((type) => types.has(type) || !before.has(type));
  }

  async #read(): Promise<ArrivedFix[]> {
    const burst = this.#burst;
    if (!burst || burst.isRead) return [];
    burst.isRead = true;
    const warnings: string[] = [];
    using _ = streamedLines.lend(this.#name, burst.lines);
    try {
      const [fix] = [...(await openNmea(this.#name, warnings, this.#near))()];
      this.#near = fix.time;
      this.#burstsBeforeFix = -Infinity;
      return [{ fix, atS: burst.atS }];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (++this.#burstsBeforeFix === PATIENCE_BURSTS) this.#warn(error.message);
      return [];
    } finally {
      for (const warning of warnings) this.#warn(warning);
    }
  }
}
