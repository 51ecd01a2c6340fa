/** Whether the start of a recording is jammed. Its bytes are then no longer Gaussian, and say nothing of their type. */
import { SampleTable } from "../../../channels/correlator/table.ts";
import type { Jammer } from "../../../channels/jammer.ts";
import { bytesPerSample } from "../../../datasets/samples/format.ts";
import type { SampleFormat } from "../../../proto/messages.ts";

const JUDGED_MS = 40;
/** The widest value. Read as another type, its bytes make a pattern of this length, which shows as lines. */
const PATTERN_BYTES = 4;
const LINE_WIDTH_CYCLES = 1 / 4096;

export function jammerIn(format: SampleFormat, bytes: Uint8Array): Jammer | undefined {
  const table = new SampleTable(format);
  table.loadStart(bytes, JUDGED_MS);
  const { jammer } = table;
  if (jammer?.cyclesPerSample === undefined) return jammer;
  const stepCycles = bytesPerSample(format) / PATTERN_BYTES;
  const offCycles = jammer.cyclesPerSample - stepCycles * Math.round(jammer.cyclesPerSample / stepCycles);
  return jammer.cyclesPerSample !== 0 && Math.abs(offCycles) < LINE_WIDTH_CYCLES ? undefined : jammer;
}

/** A weaker one leaves the bytes all but Gaussian, and hides no satellite. */
export function isStrong({ strengthDb }: Jammer): boolean {
  return strengthDb > -6;
}

export function strongJammerIn(format: SampleFormat, bytes: Uint8Array): Jammer | undefined {
  const jammer = jammerIn(format, bytes);
  return jammer && isStrong(jammer) ? jammer : undefined;
}

export function describeJammer({ description }: Jammer): string {
  return `The samples hold interference: ${description}.`;
}
