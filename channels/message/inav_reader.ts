/** Turns one Galileo satellite's soft E1-B symbols into its time of week and its ephemeris. */
import { WEEK_S } from "../../gnss/constants.ts";
import { type Decoded, mergedNavigation } from "../../gnss/message.ts";
import { type Satellite, satelliteNumbered } from "../../gnss/satellite.ts";
import { InavDecoder, inavWord, pageStartTowS } from "../../gnss/systems/galileo_message.ts";
import { PAGE_SYMBOLS, PART_SYMBOLS, partBits, SYNC_PATTERN } from "../../gnss/systems/inav_symbols.ts";

/** A page's part lasts a second. */
export const WEEK_SYMBOLS = WEEK_S * PART_SYMBOLS;
/** A page that can be decoded nearly always agrees this well, and one place in thirty does by chance. */
const LEAST_SYNC_AGREEMENT = 0.55;

function inWeek(index: number): number {
  return index - WEEK_SYMBOLS * Math.floor(index / WEEK_SYMBOLS);
}

export class InavReader {
  /** Symbols are numbered by the satellite's clock. Until then, a tracker numbers them as it likes. */
  timed = false;
  /** Whether the symbols arrive inverted, as far as the last page showed. */
  inverted?: boolean;
  /** A week near the true one, to date what is decoded. */
  nearWeek = 0;
  readonly #decoder: InavDecoder;
  /** The last page's worth, as a ring. */
  readonly #symbols = new Float64Array(PAGE_SYMBOLS);
  #oldest = 0;
  #lastIndex = NaN;
  readonly #news: Decoded[] = [];

  /** Of a Galileo satellite, by its number or its name. */
  constructor(prn: number | Satellite) {
    const satellite = typeof prn === "number" ? satelliteNumbered("galileo", prn) : prn;
    if (!satellite) throw new RangeError(`expected a Galileo PRN from 1 to 36, found ${prn}`);
    this.#decoder = new InavDecoder(satellite);
  }

  /** The symbols that follow come from a new tracker. */
  restart(timed: boolean): void {
    this.timed = timed;
    this.inverted = undefined;
    this.#lastIndex = NaN;
  }

  /**
   * `soft` is positive for logic 0, at any scale. Returns what the caller must add to its numbering of the symbols:
   * zero, unless a page has set the time.
   */
  push(index: number, soft: number): number {
    const step = index - this.#lastIndex;
    if (step <= 0 && step > -PAGE_SYMBOLS) return 0;
    // The code bridges a short gap, even at a page's end.
    let shift = 0;
    if (step > 0 && step < PAGE_SYMBOLS) {
      for (let lost = index - step + 1; lost < index; lost++) shift += this.#add(lost + shift, 0);
    } else this.#symbols.fill(0);
    shift += this.#add(index + shift, Number.isFinite(soft) ? soft : 0);
    this.#lastIndex = index + shift;
    return shift;
  }

  /** What has been decoded since the last call. */
  takeNews(): Decoded | undefined {
    return mergedNavigation(this.#news.splice(0));
  }

  #symbolAt(place: number): number {
    return this.#symbols[(this.#oldest + place) % PAGE_SYMBOLS];
  }

  /** From −1 to 1: how well both parts begin with the sync pattern, if a page has just ended. */
  #syncAgreement(): number {
    let [agreeing, all] = [0, 0];
    for (let place = 0; place < SYNC_PATTERN.length; place++) {
      const [even, odd] = [this.#symbolAt(place), this.#symbolAt(PART_SYMBOLS + place)];
      agreeing += (1 - 2 * SYNC_PATTERN[place]) * (even + odd);
      all += Math.abs(even) + Math.abs(odd);
    }
    return all && agreeing / all;
  }

  #add(index: number, soft: number): number {
    this.#symbols[this.#oldest] = soft;
    this.#oldest = (this.#oldest + 1) % PAGE_SYMBOLS;
    // On E1 a page ends at each odd second.
    const isDue = this.timed && inWeek(index + 1) % PAGE_SYMBOLS === PART_SYMBOLS;
    const agreement = this.#syncAgreement();
    if (!isDue && Math.abs(agreement) < LEAST_SYNC_AGREEMENT) return 0;
    const sign = agreement < 0 ? -1 : 1;
    const page = this.#symbols.map((_, place) => sign * this.#symbolAt(place));
    const word = inavWord(partBits(page), partBits(page.subarray(PART_SYMBOLS)));
    if (!word) return 0;

    this.inverted = sign < 0;
    const startTowS = pageStartTowS(word);
    const shift = startTowS === undefined
      ? 0
      : inWeek(startTowS * PART_SYMBOLS + PAGE_SYMBOLS - 1) - inWeek(index);
    this.timed ||= startTowS !== undefined;
    // With no time, whatever the decoder has heard of the satellite's health counts as old.
    const towS = this.timed ? (index + shift) / PART_SYMBOLS : Infinity;
    const news = this.#decoder.add(word, { week: this.nearWeek, towS });
    if (news) this.#news.push(news);
    return shift;
  }
}
