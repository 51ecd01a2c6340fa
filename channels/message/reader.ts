/** Turns one satellite's demodulated bits into its time of week and its subframes. */
import { BIT_MS } from "../../gnss/constants.ts";
import { type Decoded, mergedNavigation, MessageDecoder } from "../../gnss/message.ts";
import { type Satellite, systemOf } from "../../gnss/satellite.ts";
import {
  decodeWord,
  handoverWord,
  PREAMBLE,
  type Subframe,
  SUBFRAME_BITS,
  subframeId,
  subframeStartTowS,
  WEEK_BITS,
  WORD_BITS,
} from "../../gnss/words.ts";
import { BitBook } from "./bit_book.ts";
import { WordCollector } from "./word_collector.ts";

const HEADER_BITS = 2 * WORD_BITS;
/** The bits that came before the time was known are gone through again, this far back. */
const KEPT_BITS = 3 * SUBFRAME_BITS;

export class MessageReader {
  readonly book: BitBook = new BitBook();
  /** Bits are numbered by the satellite's clock. Until then, a tracker numbers them as it likes. */
  timed = false;
  /** Whether the bits arrive inverted, as far as the last header showed. */
  inverted?: boolean;
  /** A week near the true one, to date what is decoded. */
  nearWeek = 0;
  readonly #decoder: MessageDecoder;
  /** QZSS sends the pages of subframes 4 and 5 in no fixed order, so they cannot be foretold. */
  readonly #repeatsPages: boolean;
  readonly #bits = new Uint8Array(KEPT_BITS);
  /** Until there is an ephemeris. Its decoder is its own, so that whole subframes still have their say. */
  #piecing?: { words: WordCollector; decoder: MessageDecoder; header?: Subframe };
  #pushed = 0;
  #inRow = 0;
  #lastIndex = NaN;
  #doubtedShift = 0;
  readonly #news: Decoded[] = [];

  /** Of a GPS PRN, or of a satellite of GPS or QZSS. */
  constructor(satellite: number | Satellite) {
    this.#decoder = new MessageDecoder(satellite);
    this.#piecing = { words: new WordCollector(), decoder: new MessageDecoder(satellite) };
    this.#repeatsPages = typeof satellite === "number" || systemOf(satellite) === "gps";
  }

  /** The bits that follow come from a new tracker. */
  restart(timed: boolean): void {
    this.timed = timed;
    this.inverted = undefined;
    this.#inRow = this.#doubtedShift = 0;
    this.#lastIndex = NaN;
  }

  /** A bit that was pushed lately. */
  received(index: number): number | undefined {
    const age = this.#lastIndex - index;
    return age >= 0 && age < Math.min(this.#inRow, SUBFRAME_BITS) ? this.#bitAgo(age) : undefined;
  }

  /** Returns what the caller must add to its numbering of the bits: zero, unless a header has set the time. */
  push(index: number, bit: number): number {
    if (this.received(index) !== undefined) return 0;
    this.#inRow = index === this.#lastIndex + 1 ? this.#inRow + 1 : 1;
    this.#bits[this.#pushed++ % KEPT_BITS] = bit;
    const wasTimed = this.timed;
    const shift = this.#inRow >= HEADER_BITS ? this.#checkHeader(index) : 0;
    this.#lastIndex = index + shift;
    if (this.timed && this.#inRow >= SUBFRAME_BITS && (this.#lastIndex + 1) % SUBFRAME_BITS === 0) {
      this.#readSubframe((this.#lastIndex + 1 - SUBFRAME_BITS) % WEEK_BITS * BIT_MS / 1000);
    }
    if (this.timed && (this.#lastIndex + 1) % WORD_BITS === 0) {
      this.#piece(wasTimed ? WORD_BITS + 2 : KEPT_BITS);
    }
    return shift;
  }

  /** What has been decoded since the last call. */
  takeNews(): Decoded | undefined {
    return mergedNavigation(this.#news.splice(0));
  }

  #bitAgo(age: number): number {
    return this.#bits[(this.#pushed - 1 - age) % KEPT_BITS];
  }

  /** The value of `count` bits, of which the first is `age` old. */
  #field(age: number, count: number): number {
    let value = 0;
    for (let bit = 0; bit < count; bit++) value = value << 1 | this.#bitAgo(age - bit);
    return value;
  }

  /** The data of the last `count` words, if they start with a preamble and all pass parity. */
  #words(count: number): Subframe | undefined {
    const firstAge = count * WORD_BITS - 1;
    const start = this.#field(firstAge, 8);
    if (start !== PREAMBLE && start !== (PREAMBLE ^ 0xff)) return undefined;
    // Every subframe ends in two zeros.
    let previous = start === PREAMBLE ? 0 : 3;
    const words: number[] = [];
    for (let index = 0; index < count; index++) {
      const word = this.#field(firstAge - index * WORD_BITS, WORD_BITS);
      const data = decodeWord(word, previous);
      if (data === undefined) return undefined;
      words.push(data);
      previous = word;
    }
    return words;
  }

  #checkHeader(index: number): number {
    const header = this.#words(2);
    if (!header) return 0;
    const inverted = this.#bitAgo(HEADER_BITS - 1) === 0;
    const zeros = inverted ? 3 : 0;
    const startTowS = subframeStartTowS(header[1]);
    const plausible = this.#field(1, 2) === zeros &&
      subframeId(header[1]) === subframeId(handoverWord(startTowS)) &&
      (this.#inRow < HEADER_BITS + 2 || this.#field(HEADER_BITS + 1, 2) === zeros);
    if (!plausible) return 0;

    const shift = startTowS * 1000 / BIT_MS + HEADER_BITS - 1 - index % WEEK_BITS;
    // Data words can pass for a header, so one alone does not overrule a known time.
    if (this.timed && shift !== 0 && shift !== this.#doubtedShift) {
      this.#doubtedShift = shift;
      return 0;
    }
    this.#doubtedShift = 0;
    this.timed = true;
    this.inverted = inverted;
    this.book.learnHeader(header);
    if (this.#piecing) this.#piecing.header = header;
    return shift;
  }

  #readSubframe(startTowS: number): void {
    const subframe = this.#words(SUBFRAME_BITS / WORD_BITS);
    if (!subframe || subframeStartTowS(subframe[1]) !== startTowS) return;
    if (this.#repeatsPages || subframeId(subframe[1]) <= 3) this.book.learn(subframe);
    const news = this.#decoder.add(subframe, this.nearWeek);
    if (news) this.#news.push(news);
    if (news?.ephemerides.length) this.#piecing = undefined;
  }

  /** Collects the words among so many of the last bits. A word's parity also takes the two bits before it. */
  #piece(bits: number): void {
    if (!this.#piecing) return;
    const { words, decoder, header } = this.#piecing;
    const lastWord = Math.floor(this.#lastIndex % WEEK_BITS / WORD_BITS);
    for (let back = Math.floor((Math.min(bits, this.#inRow) - 2) / WORD_BITS); back > 0; back--) {
      const age = back * WORD_BITS - 1;
      const data = decodeWord(this.#field(age, WORD_BITS), this.#field(age + 2, 2));
      if (data !== undefined) words.add(lastWord + 1 - back, data);
    }
    const subframes = header && words.subframes(header);
    const news = subframes?.flatMap((subframe) => decoder.add(subframe, this.nearWeek) ?? []) ?? [];
    this.#news.push(...news);
    if (news.length > 0) this.#piecing = undefined;
  }
}
