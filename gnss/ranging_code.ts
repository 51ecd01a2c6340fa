/** The open signals on L1, as the levels that a correlator multiplies by. */
import { caCode } from "./ca_code.ts";
import { CODE_CHIPS } from "./constants.ts";
import { E1B_HEX, E1C_HEX } from "./e1_code_table.ts";
import { numberOf, type Satellite, systemOf } from "./satellite.ts";

export interface RangingCode {
  periodMs: number;
  /** 2 for BOC(1,1), whose subcarrier inverts the second half of each chip. */
  levelsPerChip: number;
  /** One period of each code that the satellite sends, as ±1. Each may change sign between periods. */
  components: Int8Array[];
}

const E1_PERIOD_MS = 4;
const made = new Map<Satellite, RangingCode | undefined>();

/** CBOC's other part has an eleventh of the power, and lies outside most front ends' band. */
function bocLevels(hex: string): Int8Array {
  const levels = new Int8Array(2 * E1_PERIOD_MS * CODE_CHIPS);
  for (let chip = 0; 2 * chip < levels.length; chip++) {
    levels[2 * chip] = parseInt(hex[chip >> 2], 16) >> (3 - chip % 4) & 1 ? -1 : 1;
    levels[2 * chip + 1] = -levels[2 * chip];
  }
  return levels;
}

function make(satellite: Satellite): RangingCode | undefined {
  const number = numberOf(satellite);
  if (systemOf(satellite) === "gps") return { periodMs: 1, levelsPerChip: 1, components: [caCode(number)] };
  if (systemOf(satellite) !== "galileo" || number > E1B_HEX.length) return undefined;
  const components = [E1B_HEX, E1C_HEX].map((table) => bocLevels(table[number - 1]));
  return { periodMs: E1_PERIOD_MS, levelsPerChip: 2, components };
}

/** GPS C/A or Galileo E1. Nothing for other systems. */
export function rangingCode(satellite: Satellite): RangingCode | undefined {
  if (!made.has(satellite)) made.set(satellite, make(satellite));
  return made.get(satellite);
}
