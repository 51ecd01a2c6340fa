/** Galileo E1: BOC(1,1), codes of 4 ms, I/NAV on E1-B, and a pilot on E1-C with half of the power. */
import { CHIP_M } from "../../gnss/constants.ts";
import type { RangingCode } from "../../gnss/ranging_code.ts";
import { numberOf, type Satellite } from "../../gnss/satellite.ts";
import { InavReader } from "../message/inav_reader.ts";
import { decibels } from "../statistics.ts";
import type { Family, Signal } from "./signal.ts";

/** Near its top the peak is the cosine of this, a chip: the signal's power centres 0.8 MHz either side of L1. */
const RAD_PER_CHIP = 4.9;

export const E1: Family = {
  periodMs: 4,
  symbolMs: 4,
  wholeDb: decibels(2),
  worstLeakDb: -26,
  modulation: {
    levelsPerChip: 2,
    sidePeakM: CHIP_M / 2,
    spacingTaps: { strong: 1, weak: 2, most: 2 },
    slope: (spacingChips) => 2 * RAD_PER_CHIP * Math.sin(RAD_PER_CHIP * spacingChips),
    varianceChips2: (_, snr) => (1 + 1 / snr) / (2 * RAD_PER_CHIP ** 2 * snr),
  },
};

export function e1Signal(satellite: Satellite, { components, overlay }: RangingCode): Signal {
  return {
    satellite,
    family: E1,
    components: components.map((levels) => ({ family: E1, levels })),
    // The pilot is sent negated.
    pilot: { family: E1, levels: components[1], overlay: overlay!.map((sign) => -sign) },
    newReader: () => new InavReader(numberOf(satellite)),
    symbolOf: (sum) => sum,
  };
}
