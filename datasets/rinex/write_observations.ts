import type { GpsTime, ObservationEpoch, SatelliteObservation } from "../../proto/messages.ts";
import { roundedTime } from "../text/dates.ts";
import { fixed } from "../text/numbers.ts";
import { TextFile, type Writer } from "../text/output.ts";
import { firstLines, headerLine, minuteFields } from "./write_header.ts";

const SECOND_DECIMALS = 7;
/** The standard has a phase that outgrows its field wrap by this, and be marked as slipped. */
const PHASE_WRAP_CYCLES = 1e9;

function seconds({ towS }: GpsTime, width: number): string {
  return (towS % 60).toFixed(SECOND_DECIMALS).padStart(width);
}

function header(first?: GpsTime): string {
  const zeros = "0.0000".padStart(14).repeat(3);
  const date = first
    ? minuteFields(first).map((field) => field.padStart(6)).join("") + seconds(first, 13)
    : "";
  return firstLines("OBSERVATION DATA") + [
    ["vehicle", "MARKER NAME"],
    ["GROUND_CRAFT", "MARKER TYPE"],
    ["", "OBSERVER / AGENCY"],
    ["", "REC # / TYPE / VERS"],
    ["", "ANT # / TYPE"],
    [zeros, "APPROX POSITION XYZ"],
    [zeros, "ANTENNA: DELTA H/E/N"],
    ["G    4 C1C L1C D1C S1C", "SYS / # / OBS TYPES"],
    ["DBHZ", "SIGNAL STRENGTH UNIT"],
    [`${date.padEnd(48)}GPS`, "TIME OF FIRST OBS"],
    ["G L1C", "SYS / PHASE SHIFT"],
    ["", "END OF HEADER"],
  ].map(([content, label]) => headerLine(content, label)).join("");
}

function field(value: number | undefined, slipped = false): string {
  const text = Number.isFinite(value) ? fixed(value!, 3) : "";
  return text && text.length <= 14 ? `${text.padStart(14)}${slipped ? "1" : " "} ` : " ".repeat(16);
}

/** RINEX 3.04, GPS L1 C/A. */
export function rinexObservationWriter(path: string): Writer<ObservationEpoch> {
  const file = new TextFile(path);
  const wraps = new Map<number, number>();
  let hasHeader = false;

  function satelliteLine({ prn, carrierPhaseCycles: cycles = NaN, ...rest }: SatelliteObservation): string {
    const wrap = Math.trunc(cycles / PHASE_WRAP_CYCLES);
    const slipped = rest.slipped || wrap !== (wraps.get(prn) ?? wrap);
    if (Number.isFinite(wrap)) wraps.set(prn, wrap);
    const fields = field(rest.pseudorangeM) + field(cycles % PHASE_WRAP_CYCLES, slipped) +
      field(rest.dopplerHz) +
      field(rest.cn0Dbhz);
    return `G${String(prn).padStart(2, "0")}${fields.trimEnd()}\n`;
  }

  return {
    write({ time, satellites }): void {
      const rounded = roundedTime(time!, SECOND_DECIMALS);
      if (!hasHeader) file.write(header(rounded));
      hasHeader = true;
      const count = String(satellites.length).padStart(3);
      file.write(`> ${minuteFields(rounded).join(" ")}${seconds(rounded, 11)}  0${count}\n`);
      for (const satellite of satellites) file.write(satelliteLine(satellite));
    },
    close(): void {
      if (!hasHeader) file.write(header());
      hasHeader = true;
      file.close();
    },
  };
}
