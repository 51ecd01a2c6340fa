/** How u-blox numbers systems, satellites and signals. */
import { type Satellite, satelliteNumbered, type System, systemOf } from "../../gnss/satellite.ts";

const SYSTEM_IDS: Record<number, System> = { 0: "gps", 2: "galileo", 3: "beidou", 5: "qzss", 6: "glonass" };
const SIGNAL_IDS: Record<System, Record<number, string>> = {
  gps: { 0: "1C", 3: "2L", 4: "2S", 6: "5I", 7: "5Q" },
  galileo: { 0: "1C", 1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q" },
  beidou: { 0: "2I", 1: "2I", 2: "7I", 3: "7I", 4: "6I", 5: "1P", 6: "1D", 7: "5P", 8: "5D", 10: "6I" },
  glonass: { 0: "1C", 2: "2C" },
  qzss: { 0: "1C", 4: "2S", 5: "2L", 8: "5I", 9: "5Q", 12: "1E" },
};
const BEFORE_QZSS_PRN = 192;

/** Undefined for a system that is not read, and for a GLONASS satellite whose slot is not yet known. */
export function satelliteIn(systemId: number, number: number): Satellite | undefined {
  return systemId in SYSTEM_IDS ? satelliteNumbered(SYSTEM_IDS[systemId], number) : undefined;
}

/** The older messages have a PRN alone. */
export function satelliteInOld(prn: number): Satellite | undefined {
  return satelliteNumbered("gps", prn) ?? satelliteNumbered("qzss", prn - BEFORE_QZSS_PRN);
}

export function signalIn(satellite: Satellite, signalId: number): string | undefined {
  return SIGNAL_IDS[systemOf(satellite)][signalId];
}
