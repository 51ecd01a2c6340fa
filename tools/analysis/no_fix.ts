/** Why a run gave no position. */
import type { Recording } from "../../datasets/recording.ts";
import { describeSatellites } from "../../gnss/satellite.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { RunSummary } from "../pipeline/tally.ts";
import { describeLength } from "./describe.ts";
import { whyNoFixFromRanges } from "./no_fix_from_ranges.ts";
import { runsOnFixes } from "../pipeline/source.ts";

/** Three subframes, after up to a frame's wait. */
const COLD_START_S = 37;

export function whyNoFix(recording: Recording, settings: FullSettings, summary: RunSummary): string {
  const { samples, navigation } = recording;
  const { inputS, trackedSatellites, satellitesWithEphemeris: { size }, foundOnly } = summary;
  if (runsOnFixes(recording, settings.coupling)) {
    return "none of the log's positions could be used. See events.csv.";
  }
  if (recording.isArriving) {
    return "it takes four satellites with an ephemeris, which comes with --nav or in 30 s of RXM-SFRBX. See events.csv.";
  }
  if (!samples) return whyNoFixFromRanges(recording, settings);
  const seen = Math.max(trackedSatellites.size, foundOnly.length);
  const assisted = Boolean(navigation?.ephemerides.length);
  if (inputS < (assisted ? 8 : COLD_START_S)) {
    return `the input is too short: it ends after ${describeLength(inputS)}. ` +
      (assisted
        ? 'Even with --nav, reading the time from the signal takes up to 8 s. "tightrope snapshot" needs only 10 ms.'
        : `Reading the ephemeris from the signal takes 18 to ${COLD_START_S} s; with --nav FILE, 8 s is enough. ` +
          "Was the recording cut short?");
  }
  if (seen < 4) {
    return `it takes four satellites, and the input shows ${seen}. Check the antenna's view of the sky.`;
  }
  if (!assisted && size < 4) {
    const decoded = size
      ? `only ${describeSatellites([...summary.satellitesWithEphemeris])}`
      : "no satellite";
    return `${decoded} gave an ephemeris. The signals may be too weak or have gaps, ` +
      "or --rate may be slightly off. Try --nav FILE.";
  }
  return "the ranges agree on no position. Check --rate, --if, --start and --nav, and see events.csv.";
}
