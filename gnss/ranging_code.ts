/** The open signals on L1, as the levels that a correlator multiplies by. */
import { caCode, FIRST_QZSS_PRN } from "./ca_code.ts";
import { CODE_CHIPS } from "./constants.ts";
import { E1B_HEX, E1C_HEX } from "./e1_code_table.ts";
import { numberOf, type Satellite, systemOf } from "./satellite.ts";

export interface RangingCode {
  periodMs: number;
  /** 2 for BOC(1,1), whose subcarrier inverts the second half of each chip. */
  levelsPerChip: number;
  /** One period of each code that the satellite sends, as ±1. Each may change sign between periods. */
  components: Int8Array[];
  /**
   * Where the last component is a pilot: its sign in each period, as ±1, over and over from the start of the week.
   * E1 is its first component times the data, less its second times this.
   */
  overlay?: Int8Array;
}

const E1_PERIOD_MS = 4;
/** OS SIS ICD: the secondary code CS25₁. */
const E1C_OVERLAY = Int8Array.from("0011100000001010110110010", (bit) => 1 - 2 * Number(bit));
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
  const [system, number] = [systemOf(satellite), numberOf(satellite)];
  if (system === "gps" || system === "qzss") {
    const prn = system === "gps" ? number : FIRST_QZSS_PRN + number - 1;
    return { periodMs: 1, levelsPerChip: 1, components: [caCode(prn)] };
  }
  if (system !== "galileo" || number > E1B_HEX.length) return undefined;
  const components = [E1B_HEX, E1C_HEX].map((table) => bocLevels(table[number - 1]));
  return { periodMs: E1_PERIOD_MS, levelsPerChip: 2, components, overlay: E1C_OVERLAY };
}

/** GPS or QZSS C/A, or Galileo E1. Nothing for other systems. */
export function rangingCode(satellite: Satellite): RangingCode | undefined {
  if (!made.has(satellite)) made.set(satellite, make(satellite));
  return made.get(satellite);
}
