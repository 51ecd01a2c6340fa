/** Sample formats and lengths of time, in words for people. */
import type { SampleFormat } from "../../proto/messages.ts";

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
  return lengthS < 1 ? `${Number((lengthS * 1000).toFixed(1))} ms` : `${lengthS.toFixed(1)} s`;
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
