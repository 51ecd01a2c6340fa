/** Why a run gave no position. */
import type { Recording } from "../../datasets/recording.ts";
import { listOf } from "../../datasets/text/spelling.ts";
import { addEphemeris, chooseEphemeris, newEphemerides } from "../../gnss/ephemerides.ts";
import { isOfSystems, satelliteOf } from "../../gnss/satellite.ts";
import { describeTime, secondsBetween } from "../../gnss/time.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { Navigation, ObservationEpoch } from "../../proto/messages.ts";
import type { RunSummary } from "../pipeline/tally.ts";
import { describeLength } from "./describe.ts";
import { runsOnFixes } from "../pipeline/source.ts";

/** Three subframes, after up to a frame's wait. */
const COLD_START_S = 37;

function staleness(
  { ephemerides }: Navigation,
  epoch: ObservationEpoch,
  systems: string[],
): string | undefined {
  const { time } = epoch;
  const store = newEphemerides();
  for (const ephemeris of ephemerides) addEphemeris(store, ephemeris);
  const satellites = epoch.satellites.map(satelliteOf).filter((satellite) => isOfSystems(systems, satellite));
  const current = satellites.filter((satellite) => {
    const { refusal } = chooseEphemeris(store, satellite, time!);
    return refusal !== "none" && refusal !== "stale";
  });
  if (current.length >= 4 || current.length === satellites.length) return undefined;
  const times = ephemerides.map(({ toe }) => toe!).sort(secondsBetween);
  return `${current.length} of the ${satellites.length} satellites seen at ${
    describeTime(time!)
  } have an ephemeris for that time, and a fix takes four. ` +
    `The ephemerides run from ${describeTime(times[0])} to ${
      describeTime(times.at(-1)!)
    }: give a --nav FILE that covers the input.`;
}

export function whyNoFix(recording: Recording, settings: FullSettings, summary: RunSummary): string {
  const { samples, navigation, observations } = recording;
  const { inputS, trackedSatellites, withEphemeris, foundOnly } = summary;
  if (runsOnFixes(recording, settings.coupling)) {
    return "none of the log's positions could be used. See events.csv.";
  }
  const seen = Math.max(trackedSatellites.size, foundOnly.length);
  const assisted = Boolean(navigation?.ephemerides.length);
  if (samples && inputS < (assisted ? 8 : COLD_START_S)) {
    return `the input is too short: it ends after ${describeLength(inputS)}. ` +
      (assisted
        ? "Even with --nav, reading the time from the signal takes up to 8 s."
        : `Reading the ephemeris from the signal takes 18 to ${COLD_START_S} s; with --nav FILE, 8 s is enough. ` +
          "Was the recording cut short?");
  }
  if (seen < 4) {
    const advice = !samples && settings.systems.length ? "--systems, and " : "";
    return `it takes four satellites, and the input shows ${seen}. Check ${advice}the antenna's view of the sky.`;
  }
  if (!samples) {
    const [first] = observations!();
    return staleness(navigation!, first, settings.systems) ??
      "no epoch has four ranges that agree. See events.csv.";
  }
  if (!assisted && withEphemeris.length < 4) {
    const decoded = withEphemeris.length ? `only PRN ${listOf(withEphemeris, "and")}` : "no satellite";
    return `${decoded} gave an ephemeris. The signals may be too weak or have gaps, ` +
      "or --rate may be slightly off. Try --nav FILE.";
  }
  return "the ranges agree on no position. Check --rate, --if, --start and --nav, and see events.csv.";
}
