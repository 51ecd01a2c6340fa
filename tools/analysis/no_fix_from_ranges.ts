/** Why another receiver's observations gave no position: the first need that no epoch meets. */
import { signalsIn } from "../../datasets/observation.ts";
import type { Recording } from "../../datasets/recording.ts";
import { listOf } from "../../datasets/text/spelling.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { chooseEphemeris, type Ephemerides } from "../../gnss/ephemerides.ts";
import { ecefToEnu, ecefToGeodetic, enuAxes } from "../../gnss/frames.ts";
import {
  describeSatellite,
  describeSystem,
  isOfSystems,
  satelliteOf,
  selects,
  systemOf,
} from "../../gnss/satellite.ts";
import { sight } from "../../gnss/sight.ts";
import {
  addSeconds,
  describeTime,
  type GpsTime,
  leapSeconds,
  secondsBetween,
  toUnixUtc,
} from "../../gnss/time.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { Navigation, SatelliteObservation } from "../../proto/messages.ts";
import { placeOf, sightingsOf, storeOf } from "../pipeline/point_fix.ts";

const NEEDED = 4;
const MAX_EPOCHS = 2000;
/** Any orbit, with any receiver's clock error. */
const RANGES_M = { least: 1e6, most: 4e8 };

interface Case {
  time: GpsTime;
  inputS: number;
  settings: FullSettings;
  navigation?: Navigation;
  store: Ephemerides;
}

interface Need {
  /** Those that meet it. */
  keep(given: SatelliteObservation[], at: Case): SatelliteObservation[];
  cause(kept: SatelliteObservation[], given: SatelliteObservation[], at: Case): string;
}

function each(meets: (observation: SatelliteObservation, at: Case) => unknown): Need["keep"] {
  return (given, at) => given.filter((observation) => meets(observation, at));
}

function refusalOf(observation: SatelliteObservation, { store, time }: Case): string | undefined {
  return chooseEphemeris(store, satelliteOf(observation), time).refusal;
}

function systemsOf(records: { prn: number; satellite?: string }[]): string[] {
  return [...new Set(records.map((record) => describeSystem(systemOf(satelliteOf(record)))))];
}

function lackOfEphemeris(
  kept: SatelliteObservation[],
  given: SatelliteObservation[],
  { time, navigation }: Case,
): string {
  const { ephemerides = [] } = navigation ?? {};
  const times = ephemerides.flatMap(({ toe }) => toe ?? []).sort(secondsBetween);
  const lacking = systemsOf(given).filter((system) => !systemsOf(ephemerides).includes(system));
  return `${kept.length} of the ${given.length} satellites seen at ${
    describeTime(time)
  } have an ephemeris for that time, ` +
    `and a fix takes four. ${lacking.length ? `There is none for ${listOf(lacking)}. ` : ""}` +
    `The ephemerides run from ${describeTime(times[0])} to ${describeTime(times[times.length - 1])}: ` +
    "give a --nav FILE that covers the input.";
}

/** Stamps in UTC or in a local time put every satellite in the wrong place. */
function disagreement(given: SatelliteObservation[], { time, store }: Case): string {
  const leapS = leapSeconds(toUnixUtc(time));
  const shiftsS = [0, 3600, -3600, 7200, -7200].flatMap((zoneS) => [zoneS + leapS, zoneS, zoneS - leapS]);
  const shiftS = given.length > NEEDED && shiftsS.find((seconds) => {
    const shifted = addSeconds(time, seconds);
    const sightings = sightingsOf(given, shifted, store);
    return sightings.length > NEEDED && placeOf(sightings, shifted);
  });
  return shiftS
    ? `the ranges fit the ephemerides only if each epoch is ${Math.abs(shiftS)} s ${
      shiftS > 0 ? "later" : "earlier"
    } than ` +
      "its stamp says. The file's times are not GPS time: correct its time system."
    : "no epoch has four ranges that agree on a place on Earth. Are the ranges and the --nav FILE of the same day?";
}

function aboveMask(given: SatelliteObservation[], { time, store, settings }: Case): SatelliteObservation[] {
  const sightings = sightingsOf(given, time, store);
  const placeEcefM = placeOf(sightings, time) ?? [0, 0, 0];
  const axes = enuAxes(ecefToGeodetic(placeEcefM));
  return sightings.filter(({ ephemeris }) =>
    ecefToEnu(axes, sight(ephemeris, time, placeEcefM).directionEcef)[2] >=
      Math.sin(settings.elevationMaskDeg * RAD_PER_DEG)
  ).map(({ observation }) => observation);
}

const NEEDS: Need[] = [{
  keep: (given) => given,
  cause: (kept) =>
    `it takes four satellites, and the input shows ${kept.length} at a time. Check the antenna's view of the sky.`,
}, {
  keep: each((observation, { settings }) => isOfSystems(settings.systems, satelliteOf(observation))),
  cause: (kept, given) =>
    `it takes four satellites, and --systems leaves ${kept.length} of the input's ${given.length}, which are of ${
      listOf(systemsOf(given), "and")
    }.`,
}, {
  keep: each((observation) => signalsIn(observation).some(({ pseudorangeM }) => pseudorangeM)),
  cause: (kept, given) =>
    `${kept.length} of the ${given.length} satellites have a pseudorange, and a fix takes four. Doppler and carrier phase are not enough.`,
}, {
  keep: each(({ pseudorangeM }) => pseudorangeM),
  cause: (kept, given) =>
    `${kept.length} of the ${given.length} satellites have a pseudorange on their first band, such as L1, and a first fix takes four.`,
}, {
  keep: each(({ pseudorangeM = 0 }) => pseudorangeM > RANGES_M.least && pseudorangeM < RANGES_M.most),
  cause: (kept, given) =>
    `a pseudorange is about 20,000,000 m, and the input has ${
      given.find((one) => !kept.includes(one))?.pseudorangeM
    }. ` +
    "Check its unit, and the order of its columns.",
}, {
  keep: each((observation, at) => !["none", "stale"].includes(refusalOf(observation, at) ?? "")),
  cause: lackOfEphemeris,
}, {
  keep: each((observation, at) => !refusalOf(observation, at)),
  cause: (kept, given) =>
    `the ephemerides call ${
      listOf(
        given.filter((one) => !kept.includes(one)).map((one) => describeSatellite(satelliteOf(one))),
        "and",
      )
    } ` +
    `unhealthy, which leaves ${kept.length} satellites, and a fix takes four.`,
}, {
  keep: each((observation, { settings, inputS }) =>
    !settings.outages.some((outage) =>
      inputS >= outage.fromS && inputS <= outage.toS && selects(outage, satelliteOf(observation))
    )
  ),
  cause: (kept) => `--outage leaves ${kept.length} satellites at most, and a fix takes four.`,
}, {
  keep: (given, { time, store }) => placeOf(sightingsOf(given, time, store), time) ? given : [],
  cause: (_kept, given, at) => disagreement(given, at),
}, {
  keep: aboveMask,
  cause: (kept, given, { settings }) =>
    `${kept.length} of the ${given.length} satellites are above the elevation mask of ${settings.elevationMaskDeg}°, and a fix takes four.`,
}];

/** It is told for the epoch that gets furthest. */
export function whyNoFixFromRanges({ observations, navigation }: Recording, settings: FullSettings): string {
  const store = storeOf(navigation);
  let best = { progress: -1, cause: (): string => "the input has no epoch of satellites." };
  let start: GpsTime | undefined;
  for (const { time, satellites } of Iterator.from(observations?.() ?? []).take(MAX_EPOCHS)) {
    if (!time) continue;
    const at = { time, inputS: secondsBetween(time, start ??= time), settings, navigation, store };
    let given = satellites;
    const unmet = NEEDS.findIndex(({ keep }) => {
      const kept = keep(given, at);
      if (kept.length >= NEEDED) given = kept;
      return kept.length < NEEDED;
    });
    if (unmet < 0) {
      return "some epochs give a rough position, but too few or too weak to be trusted. See events.csv.";
    }
    const kept = NEEDS[unmet].keep(given, at);
    const progress = NEEDED * unmet + kept.length;
    if (progress > best.progress) best = { progress, cause: () => NEEDS[unmet].cause(kept, given, at) };
  }
  return best.cause();
}
