/** Which of a system's columns belong to which signal. */
import type { System } from "../../gnss/satellite.ts";
import { MODELS } from "../../gnss/systems/models.ts";
import type { Version } from "./cursor.ts";

/** Where a signal's values stand among the types, or -1. */
export interface SignalColumns {
  signal: string;
  range: number;
  phase: number;
  doppler: number;
  strength: number;
}

/** A type as version 3.04 would name it. */
function modernType(type: string, system: System, version: Version, types: string[]): string {
  const [kind, written, attribute] = type;
  // BeiDou's B1I was band 1 in version 3.02, and for some writers before and since. Band 1 is now B1C.
  const isOld = version.number < 3.03 && !types.some((other) => other[1] === "2");
  const isB1i = system === "beidou" && written === "1" && (isOld || /[IQ]/.test(attribute ?? ""));
  const digit = isB1i ? "2" : written;
  if (attribute) return kind + digit + attribute;
  // Version 2 tells only a band's P code from its civil one.
  const codes = MODELS[system].bands.flatMap(({ signals }) => signals.map(([code]) => code))
    .filter((code) => code[0] === digit);
  const precise = kind === "P" ? codes.find((code) => /[WP]/.test(code)) : undefined;
  return (kind === "P" ? "C" : kind) + (precise ?? codes[0] ?? digit);
}

/** A list for each band, in order of preference. What a signal has no column for, it takes from its band. */
export function bandColumns(written: string[], system: System, version: Version): SignalColumns[][] {
  const types = written.map((type) => modernType(type, system, version, written));
  return MODELS[system].bands.map(({ signals }) => {
    const codes = signals.map(([code]) => code);
    const column = (kind: string, signal: string): number =>
      [signal, ...codes].map((code) => types.indexOf(kind + code)).find((at) => at >= 0) ?? -1;
    return codes.filter((code) => types.some((type) => type.slice(1) === code)).map((signal) => ({
      signal,
      range: types.indexOf(`C${signal}`),
      phase: column("L", signal),
      doppler: column("D", signal),
      strength: column("S", signal),
    }));
  }).filter((band) => band.length > 0);
}
