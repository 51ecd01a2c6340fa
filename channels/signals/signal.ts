/** All that the trackers and the search know of a signal. */
import type { Decoded } from "../../gnss/message.ts";
import type { Satellite } from "../../gnss/satellite.ts";

/** The shape of a chip, and so of the correlation peak. Spacings are from early to late. */
export interface Modulation {
  /** 2 where a subcarrier negates the second half of each chip. */
  levelsPerChip: number;
  /** How far either side of the true peak a false one stands. Zero for none. */
  sidePeakM: number;
  /** From prompt to early or late: for a strong signal, for a weak one or a loop, and at most. */
  spacingTaps: { strong: number; weak: number; most: number };
  /** Late less early power for each chip of error, over the peak's power. */
  slope(spacingChips: number): number;
  /** Of one such measurement, at this coherent signal-to-noise ratio. */
  varianceChips2(spacingChips: number, snr: number): number;
}

/** What is common to a set of codes that were made to go together. */
export interface Family {
  periodMs: number;
  modulation: Modulation;
  /** The length of one symbol of the message. */
  symbolMs: number;
  /** The whole signal over the component that is tracked. */
  wholeDb: number;
  /** The strongest lines of one code's correlation with another. */
  worstLeakDb: number;
}

/** What the correlator multiplies by. */
export interface Code {
  family: Family;
  /** One period, as ±1. */
  levels: Int8Array;
  /** The sign of each period in turn, from the start of the week. */
  overlay?: Int8Array;
}

/** Turns one satellite's symbols into its time of week and its ephemeris. */
export interface Reader {
  /** Symbols are numbered by the satellite's clock. Until then, a tracker numbers them as it likes. */
  readonly timed: boolean;
  /** Whether the symbols arrive inverted, where the message shows it. */
  inverted?: boolean;
  /** A week near the true one, to date what is decoded. */
  nearWeek: number;
  /** The symbols that follow come from a new tracker. */
  restart(timed: boolean): void;
  /** Returns what the caller must add to its numbering: zero, unless the message has set the time. */
  push(index: number, symbol: number): number;
  takeNews(): Decoded | undefined;
  /** A bit that was pushed lately, and one that can be foreseen. A signal with a pilot needs neither. */
  received?(index: number): number | undefined;
  readonly book?: { predict(index: number): number | undefined };
}

export interface Signal {
  satellite: Satellite;
  family: Family;
  /** Each code that it sends, with no overlay. The first carries the message, and the last is tracked. */
  components: Code[];
  /** Where the last carries no message: that code, with its overlay. */
  pilot?: Required<Code>;
  newReader(): Reader;
  /** What the reader takes for a symbol's in-phase sum. */
  symbolOf(sum: number): number;
}

/** The code to follow once the time is known. */
export function trackedCode({ pilot, components }: Signal): Code {
  return pilot ?? components[0];
}
