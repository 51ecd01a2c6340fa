/** Samples with what their metadata says of them. */
import { L1_HZ } from "../../gnss/constants.ts";
import { InputError } from "../../proto/errors.ts";
import type { GpsTime, SampleFormat } from "../../proto/messages.ts";
import type { SampleStream } from "../recording.ts";

export interface Capture {
  format: SampleFormat;
  start?: GpsTime;
  /** The format may be the one above with the user's corrections. */
  open(format: SampleFormat): SampleStream;
}

/** Where L1 lies in samples in which the frequency `centreHz` appears at `appearsAtHz`. */
export function l1OffsetHz(path: string, centreHz: number, appearsAtHz: number, rateHz: number): number {
  if (Math.abs(L1_HZ - centreHz) < rateHz / 2) return appearsAtHz + L1_HZ - centreHz;
  throw new InputError(
    `${path}: ${rateHz / 1e6} Msps around ${centreHz / 1e6} MHz does not take in GPS L1 at ${
      L1_HZ / 1e6
    } MHz.`,
  );
}
