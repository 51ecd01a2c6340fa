/** The C/A signal of GPS and QZSS: BPSK, a code of 1 ms, and 50 bits a second. */
import { BIT_MS } from "../../gnss/constants.ts";
import type { RangingCode } from "../../gnss/ranging_code.ts";
import type { Satellite } from "../../gnss/satellite.ts";
import { MessageReader } from "../message/reader.ts";
import { codeVarianceChips2 } from "../statistics.ts";
import type { Family, Signal } from "./signal.ts";

export const L1CA: Family = {
  periodMs: 1,
  symbolMs: BIT_MS,
  wholeDb: 0,
  worstLeakDb: -22,
  modulation: {
    levelsPerChip: 1,
    sidePeakM: 0,
    spacingTaps: { strong: 2, weak: 3, most: Infinity },
    slope: (spacingChips) => 4 - 2 * spacingChips,
    varianceChips2: codeVarianceChips2,
  },
};

export function l1caSignal(satellite: Satellite, { components: [levels] }: RangingCode): Signal {
  return {
    satellite,
    family: L1CA,
    components: [{ family: L1CA, levels }],
    newReader: () => new MessageReader(satellite),
    symbolOf: (sum) => Number(sum < 0),
  };
}
