/** What differs between systems. Each has one module that fills this in. */
import type { Ephemeris, SatelliteState } from "../ephemeris.ts";
import type { GpsTime } from "../time.ts";

/** GPS and QZSS share the names of their bands. */
export type Band =
  | "L1"
  | "L2"
  | "L5"
  | "E1"
  | "E5a"
  | "E5b"
  | "B1I"
  | "B1C"
  | "B2a"
  | "B2I"
  | "B3I"
  | "G1"
  | "G2";

export interface BandModel {
  name: Band;
  /** At frequency channel 0, where there are channels. */
  frequencyHz: number;
  channelStepHz?: number;
  /** The chip rate of each signal by its RINEX code. Where a receiver logs several, the first is taken. */
  signals: [code: string, chipRateHz: number][];
  /** How much later than the first band it leaves the satellite. Undefined where that is not broadcast. */
  delayS(ephemeris: Ephemeris): number | undefined;
  /** The health bits that rule a signal out. Without it, the band is as healthy as its satellite. */
  healthMask?(code: string): number;
}

export interface SystemModel {
  /** The first is the one that `state` gives the clock of. */
  bands: BandModel[];
  /** The system's time less GPS time is minus this, but for nanoseconds. "utc" has leap seconds. */
  behindGpsS: number | "utc";
  /** The GPS week in which the system's own count of weeks began. */
  firstWeek: number;
  state(ephemeris: Ephemeris, time: GpsTime, afterS: number): SatelliteState;
  isOrbit(ephemeris: Ephemeris): boolean;
  /** Receivers of different makes disagree on its phase by a part of a cycle, which its fellows do not share. */
  hasOwnPhaseBias?(ephemeris: Ephemeris): boolean;
  isHealthy(ephemeris: Ephemeris): boolean;
  /** The span in which a set may be used, in seconds after its `toe`. */
  fitS(ephemeris: Ephemeris): [from: number, to: number];
  /** When a set usually goes on the air, in seconds after its `toe`. It stands in for an unknown time. */
  usualSentS(ephemeris: Ephemeris): number;
  /** Where sets are issued in order of `toe`: of those with one `toe`, the higher is preferred. */
  preference?(ephemeris: Ephemeris): number;
  broadcastSigmaM(ephemeris: Ephemeris): number;
}

/** A group delay that is broadcast for a pair of bands grows as the ionosphere's does (IS-GPS-200 20.3.3.3.3.2). */
export function pairedDelayS(groupDelayS: number, firstHz: number, secondHz: number): number {
  return ((firstHz / secondHz) ** 2 - 1) * groupDelayS;
}

/** "1", "CX" and a rate give 1C and 1X at that rate. */
export function signalsAt(digit: string, attributes: string, chipRateHz: number): BandModel["signals"] {
  return [...attributes].map((attribute) => [digit + attribute, chipRateHz]);
}
