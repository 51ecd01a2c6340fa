/**
 * A block tracker's data bits: read from a strong signal, otherwise given or predicted, otherwise unknown.
 * A pilot's are all zero.
 */
import { BIT_MS } from "../../gnss/constants.ts";
import { WEEK_BITS } from "../../gnss/words.ts";
import type { CarrierPhase, SatelliteSteering } from "../../proto/messages.ts";
import type { Reader } from "../signals/signal.ts";
import { demodulate, type Demodulated, turnedBy } from "./demodulator.ts";
import { type GridMaker, type Signs, tapOf } from "./grid.ts";
import { STRETCH_MS } from "./integrator.ts";
import { frequencyHzOf, highest, onRim } from "./peaks.ts";
import { BIT_SLICES, type Slices, type Span } from "./slices.ts";
import type { Window } from "./window.ts";

/** About 24.5 dB-Hz, where one bit in a thousand is misread. */
const READABLE_POWER = 30;
const UNKNOWN: Signs = () => 0;
const STEADY: Signs = () => 1;

export class DataBits {
  /** The message shows the satellite's clock to be this far ahead of the prediction. */
  clockAheadMs = 0;
  #stretch?: Demodulated;
  #power = 0;
  #halved?: boolean;
  readonly #slices: Slices;
  readonly #maker: GridMaker;
  /** Absent on a pilot. */
  readonly #reader?: Reader;

  constructor(
    slices: Slices,
    maker: GridMaker,
    reader?: Reader,
  ) {
    this.#slices = slices;
    this.#maker = maker;
    this.#reader = reader;
  }

  forget(): void {
    this.#stretch = undefined;
    this.clockAheadMs = 0;
  }

  /** What is known without looking at the signal. */
  foreseen({ firstBit, bits }: SatelliteSteering): Signs {
    const reader = this.#reader;
    if (!reader) return STEADY;
    return (bit) => {
      const value = bits[(bit - firstBit + WEEK_BITS) % WEEK_BITS] ?? reader.book?.predict(bit);
      return value === undefined ? 0 : 1 - 2 * value;
    };
  }

  /** The stretch's own bits, if its signal is strong enough. They go to the reader unless a loop feeds it. */
  read(span: Span, window: Window, feedsReader: boolean): Signs | undefined {
    const reader = this.#reader;
    const blind = this.#maker.make(span, STRETCH_MS, reader ? UNKNOWN : STEADY, window);
    const cell = highest(blind);
    this.#power = blind.power[cell];
    if (this.#power < READABLE_POWER || onRim(window, cell)) return this.#stretch = undefined;

    const tap = tapOf(window, cell % window.columns, this.#slices.banks);
    let stretch = demodulate(this.#slices, span, tap, frequencyHzOf(blind, cell), this.#stretch);
    if (!reader) {
      this.#stretch = stretch;
      return undefined;
    }
    const firstBit = span.from / BIT_SLICES;
    const overlap = feedsReader ? undefined : reader.received?.(firstBit);
    if (overlap !== undefined && overlap !== Number(stretch.signs[0] < 0)) stretch = turnedBy(stretch, 1);
    this.#stretch = stretch;
    if (feedsReader) {
      if (!stretch.continuous) reader.inverted = undefined;
      stretch.signs.forEach((sign, index) => {
        this.clockAheadMs += BIT_MS *
          reader.push(firstBit + index + this.clockAheadMs / BIT_MS, Number(sign < 0));
      });
    }
    return (bit) => stretch.signs[bit - firstBit];
  }

  isLockedAt(frequencyHz: number): boolean {
    return this.#stretch?.continuous === true && Math.abs(this.#stretch.frequencyHz - frequencyHz) < 2;
  }

  get #inverted(): boolean | undefined {
    return this.#reader ? this.#reader.inverted : this.#stretch!.signs.reduce((sum, sign) => sum + sign) < 0;
  }

  /** At the end of the epoch, once a header or a pilot has settled the half cycle. Ask once for each stretch. */
  carrier(frequencyHz: number): CarrierPhase | undefined {
    const before = this.#halved;
    const halved = this.#halved = this.isLockedAt(frequencyHz) ? this.#inverted : undefined;
    if (halved === undefined) return undefined;
    const { replica } = this.#slices;
    const stretch = this.#stretch!;
    const offsetCycles = stretch.phaseCycles + stretch.frequencyHz * this.#slices.ageS(stretch.span);
    const cycles = replica.cyclesAt(0) + offsetCycles + (halved ? 0.5 : 0);
    return {
      wholeCycles: replica.wholeCycles + Math.floor(cycles),
      fractionCycles: cycles - Math.floor(cycles),
      sigmaCycles: 0.25 / Math.sqrt(this.#power),
      slipped: before !== halved,
    };
  }
}
