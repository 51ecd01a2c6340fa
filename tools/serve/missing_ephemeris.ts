/** Names the satellites that a client observes and has sent no ephemeris for. */
import { describeSatellite, type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import type { SessionRequest } from "../../proto/gen/tightrope/v1/receiver.ts";
import type { Warn } from "./cutter.ts";

/** Gives a function to be called with each request. Each satellite is named once. */
export function watchForEphemeris(warn: Warn): (request: SessionRequest) => void {
  const settled = new Set<Satellite>();
  return ({ navigation, observations }) => {
    for (const ephemeris of navigation?.ephemerides ?? []) settled.add(satelliteOf(ephemeris));
    const lacking = (observations?.satellites ?? []).map(satelliteOf).filter((each) => !settled.has(each));
    if (!lacking.length) return;
    for (const satellite of lacking) settled.add(satellite);
    const names = lacking.map(describeSatellite).join(", ");
    warn(
      "no-ephemeris",
      `There is no ephemeris for ${names}, which cannot be used until navigation has one.`,
    );
  };
}
