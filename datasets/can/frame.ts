/** What every kind of CAN log is read into. */
import type { TimedRow } from "../order.ts";

/** Marks a 29-bit id, as in a DBC file. */
export const EXTENDED = 2 ** 31;

/** A stamp further than this from a log's start is damage, and may not even be a date. */
export const MAX_ELAPSED_S = 1e10;

export interface Frame extends TimedRow {
  bus: string;
  id: number;
  data: Uint8Array;
}

export interface FrameLog {
  /** Its times are a wall clock's, in a zone that it does not name. They are read as UTC. */
  isLocalTime: boolean;
  /** Data frames only. With `ids`, only those. */
  frames(warnings: string[], ids?: Set<number>): Iterable<Frame>;
}

/** Some files leave the mark off an id that cannot fit 11 bits. */
export function canId(number: number, isExtended: boolean): number {
  return isExtended || number > 0x7ff ? EXTENDED + number % 2 ** 29 : number;
}

export function describeId(id: number): string {
  return (id % EXTENDED).toString(16).toUpperCase().padStart(id < EXTENDED ? 3 : 8, "0");
}

/** SAE J1939-21: without priority and source, and below format 240 without the destination. Nothing for 11 bits. */
export function pgnOf(id: number): number | undefined {
  const pgn = id >>> 8 & 0x3ffff;
  return id < EXTENDED ? undefined : (pgn & 0xff00) < 0xf000 ? pgn & 0x3ff00 : pgn;
}
