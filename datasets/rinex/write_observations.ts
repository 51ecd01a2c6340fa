import { closeSync, fstatSync, openSync, readSync, writeSync } from "node:fs";
import {
  letterOf,
  type Satellite,
  satelliteOf,
  type System,
  systemOf,
  SYSTEMS,
} from "../../gnss/satellite.ts";
import type { BaseEpoch, GpsTime, ObservationEpoch, SatelliteObservation } from "../../proto/messages.ts";
import { type Measured, signalsIn } from "../observation.ts";
import { roundedTime } from "../text/dates.ts";
import { fileError } from "../text/file_error.ts";
import { fixed } from "../text/numbers.ts";
import { TextFile, type Writer } from "../text/output.ts";
import { LOCK } from "./epoch.ts";
import { firstLines, headerLine, minuteFields } from "./write_header.ts";

const SECOND_DECIMALS = 7;
/** The standard has a phase that outgrows its field wrap by this, and be marked as slipped. */
const PHASE_WRAP_CYCLES = 1e9;
const KINDS = ["C", "L", "D", "S"];
const TYPES_A_LINE = 13;
const MOVE_BYTES = 2 ** 20;

/** Each system's signals in the order in which they first came, so that a new one moves no column. */
type Signals = Map<System, string[]>;

function seconds({ towS }: GpsTime, width: number): string {
  return (towS % 60).toFixed(SECOND_DECIMALS).padStart(width);
}

function typeLines(system: System, signals: string[]): string[][] {
  const types = signals.flatMap((signal) => KINDS.map((kind) => kind + signal));
  return Array.from({ length: Math.ceil(types.length / TYPES_A_LINE) }, (_, line) => {
    const lead = line ? "" : letterOf(system) + String(types.length).padStart(5);
    const listed = types.slice(line * TYPES_A_LINE, (line + 1) * TYPES_A_LINE);
    return [`${lead.padEnd(7)}${listed.join(" ")}`, "SYS / # / OBS TYPES"];
  });
}

function header(signals: Signals, first?: GpsTime, base?: Omit<BaseEpoch, "observations">): string {
  const zeros = "0.0000".padStart(14).repeat(3);
  const { xM = 0, yM = 0, zM = 0 } = base?.position ?? {};
  const date = first
    ? minuteFields(first).map((field) => field.padStart(6)).join("") + seconds(first, 13)
    : "";
  const listed = signals.size ? signals : new Map([["gps", ["1C"]]]);
  const systems = SYSTEMS.filter((system) => listed.has(system));
  const signalsOf = (system: System): string[] => listed.get(system) ?? [];
  return firstLines("OBSERVATION DATA", systems) + [
    [base ? String(base.station).padStart(4, "0") : "vehicle", "MARKER NAME"],
    [base ? "NON_GEODETIC" : "GROUND_CRAFT", "MARKER TYPE"],
    ["", "OBSERVER / AGENCY"],
    ["", "REC # / TYPE / VERS"],
    ["", "ANT # / TYPE"],
    [[xM, yM, zM].map((metres) => fixed(metres, 4).padStart(14)).join(""), "APPROX POSITION XYZ"],
    [zeros, "ANTENNA: DELTA H/E/N"],
    ...systems.flatMap((system) => typeLines(system, signalsOf(system))),
    ["DBHZ", "SIGNAL STRENGTH UNIT"],
    [`${date.padEnd(48)}GPS`, "TIME OF FIRST OBS"],
    ...systems.flatMap((system) =>
      signalsOf(system).map((signal) => [`${letterOf(system)} L${signal}`, "SYS / PHASE SHIFT"])
    ),
    // The channels are in the navigation file.
    ...listed.has("glonass") ? [["  0", "GLONASS SLOT / FRQ #"], ["", "GLONASS COD/PHS/BIS"]] : [],
    ["", "END OF HEADER"],
  ].map(([content, label]) => headerLine(content, label)).join("");
}

/** Puts a longer header in the place of a file's first `oldBytes`. */
function replaceHeader(path: string, oldBytes: number, text: string): void {
  const descriptor = openSync(path, "r+");
  try {
    const block = new Uint8Array(MOVE_BYTES);
    for (let end = fstatSync(descriptor).size; end > oldBytes; end -= MOVE_BYTES) {
      const from = Math.max(oldBytes, end - MOVE_BYTES);
      const count = readSync(descriptor, block, 0, end - from, from);
      writeSync(descriptor, block, 0, count, from + text.length - oldBytes);
    }
    writeSync(descriptor, text, 0);
  } catch (error) {
    throw fileError(path, "write", error);
  } finally {
    closeSync(descriptor);
  }
}

function field(value: number | undefined, lock = 0): string {
  const text = Number.isFinite(value) ? fixed(value ?? 0, 3) : "";
  return text && text.length <= 14 ? `${text.padStart(14)}${lock || " "} ` : " ".repeat(16);
}

/** RINEX 3.04. Signals that come after the first epoch with satellites get into the header on closing. */
export function rinexObservationWriter(
  path: string,
  base?: Omit<BaseEpoch, "observations">,
): Writer<ObservationEpoch> {
  const file = new TextFile(path);
  const signals: Signals = new Map();
  const wraps = new Map<string, number>();
  let first: GpsTime | undefined;
  let written = "";
  let held = "";

  function signalFields(satellite: Satellite, measured?: Measured): string {
    const { signal, pseudorangeM, carrierPhaseCycles: cycles = NaN, dopplerHz, cn0Dbhz } = measured ?? {};
    const wrap = Math.trunc(cycles / PHASE_WRAP_CYCLES);
    const wrapped = Number.isFinite(wrap) && wrap !== (wraps.get(satellite + signal) ?? wrap);
    if (Number.isFinite(wrap)) wraps.set(satellite + signal, wrap);
    const lock = (measured?.slipped || wrapped ? LOCK.slipped : 0) |
      (measured?.halfCycle ? LOCK.halfCycle : 0);
    return field(pseudorangeM) + field(cycles % PHASE_WRAP_CYCLES, lock) + field(dopplerHz) + field(cn0Dbhz);
  }

  function satelliteLines(observation: SatelliteObservation): string[] {
    const satellite = satelliteOf(observation);
    const measured = signalsIn(observation);
    if (measured.length === 0) return [];
    const codes = [
      ...new Set([...signals.get(systemOf(satellite)) ?? [], ...measured.map(({ signal }) => signal)]),
    ];
    signals.set(systemOf(satellite), codes);
    const fields = codes.map((code) =>
      signalFields(satellite, measured.find(({ signal }) => signal === code))
    );
    return [`${satellite}${fields.join("").trimEnd()}\n`];
  }

  function flush(): void {
    if (!written) file.write(written = header(signals, first, base));
    file.write(held);
    held = "";
  }

  return {
    write({ time, satellites }): void {
      const rounded = roundedTime(time!, SECOND_DECIMALS);
      const lines = satellites.flatMap(satelliteLines);
      first ??= rounded;
      const count = String(lines.length).padStart(3);
      held += `> ${minuteFields(rounded).join(" ")}${seconds(rounded, 11)}  0${count}\n${lines.join("")}`;
      if (signals.size > 0) flush();
    },
    close(): void {
      flush();
      file.close();
      const whole = header(signals, first, base);
      if (whole !== written) replaceHeader(path, written.length, whole);
      written = whole;
    },
  };
}
