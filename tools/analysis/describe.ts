/** Sample formats, lengths of time, receivers and places, in words for people. */
import { format as formatDuration } from "@std/fmt/duration";
import type { FullSettings } from "../../proto/defaults.ts";
import type { Geodetic, SampleFormat } from "../../proto/messages.ts";

const LONG_S = 600;

export function megahertz(frequencyHz: number): string {
  return `${Number((frequencyHz / 1e6).toFixed(6))} MHz`;
}

/** "ci8 at 4 MHz". */
export function describeFormat({ name, rateHz, ifHz, inverted }: SampleFormat): string {
  return `${name} at ${megahertz(rateHz)}${ifHz ? `, IF ${megahertz(ifHz)}` : ""}${
    inverted ? ", inverted" : ""
  }`;
}

export function describeLength(lengthS: number): string {
  if (lengthS < 1) return `${Number((lengthS * 1000).toFixed(1))} ms`;
  // Flags take seconds, so those come first.
  const long = lengthS >= LONG_S
    ? ` (${formatDuration(1000 * Math.round(lengthS), { ignoreZero: true })})`
    : "";
  return `${lengthS.toFixed(1)} s${long}`;
}

/** The flags that give this format, or only those that differ from `given`. */
export function flagsFor(format: SampleFormat, given?: SampleFormat): string {
  const hertz = (frequencyHz: number): string =>
    frequencyHz ? `${Number((frequencyHz / 1e6).toFixed(9))}e6` : "0";
  return [
    format.name !== given?.name && `--format ${format.name}`,
    format.rateHz !== (given?.rateHz ?? 0) && `--rate ${hertz(format.rateHz)}`,
    format.ifHz !== (given?.ifHz ?? 0) && `--if ${hertz(format.ifHz)}`,
    format.inverted && !given?.inverted && "--invert",
    format.levels.length && format.levels.join() !== given?.levels.join() &&
    `--levels ${format.levels.join()}`,
  ].filter(Boolean).join(" ");
}

const COUPLING_WORDS: Record<string, string> = {
  none: "GPS alone",
  loose: "loose coupling",
  tight: "tight coupling",
  ultra: "ultra-tight coupling",
};

export function describeReceiver({ samples, tracking, coupling, model }: FullSettings): string {
  const words = coupling === "none" && !samples ? "GNSS alone" : COUPLING_WORDS[coupling];
  return [samples && `${tracking} tracking`, words, coupling !== "none" && model]
    .filter(Boolean).join(", ");
}

export function describePlace({ latDeg, lonDeg, heightM }: Geodetic): string {
  return `${Math.abs(latDeg).toFixed(6)}° ${latDeg < 0 ? "S" : "N"}, ` +
    `${Math.abs(lonDeg).toFixed(6)}° ${lonDeg < 0 ? "W" : "E"}, ${heightM.toFixed(1)} m`;
}
