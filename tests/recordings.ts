/** The short over-the-air recordings, each with its format and what an independent search found in it. */
import { readFileSync } from "node:fs";
import { SampleFormat } from "../proto/messages.ts";
import { dataPath } from "./outside_data.ts";

export const OVER_THE_AIR = {
  "gnss-sdr-cttc-4m-cf32": "cf32",
  "ion-bladerf-5m-iq16": "ci16",
  "ion-ifen-20m-real2bit": "ri2",
  "pocketsdr-12m-real8": "ri8",
  "pocketsdr-4m-iq8": "ci8",
};

export function overTheAir(folder) {
  const expected = JSON.parse(readFileSync(dataPath("signals", folder, "expected.json"), "utf8"));
  const format = SampleFormat.create({
    name: OVER_THE_AIR[folder],
    rateHz: expected.sample_rate_hz,
    ifHz: expected.if_hz,
    inverted: expected.spectrum_inverted,
  });
  return { expected, format, bytes: readFileSync(dataPath("signals", folder, expected.file)) };
}
