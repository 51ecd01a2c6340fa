/** Says why satellites are left out for want of a usable ephemeris. Each reason is given once. */
import { chooseEphemeris, type Ephemerides, satellitesIn } from "../../gnss/ephemerides.ts";
import { describeSatellite, describeSystem, type Satellite, systemOf } from "../../gnss/satellite.ts";
import { describeTime, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import { type Notice, notice, warning } from "../notice.ts";

/** The last reason given for each satellite, or for a whole system. */
export type Refusals = Map<string, string>;

/** `expected` says that ephemerides should have come by now. */
export function explainRefusal(
  refusals: Refusals,
  ephemerides: Ephemerides,
  satellite: Satellite,
  time: GpsTime,
  expected: boolean,
): Notice | undefined {
  const { ephemeris, refusal } = chooseEphemeris(ephemerides, satellite, time);
  if (!refusal || !ephemeris && !expected) return undefined;
  const system = systemOf(satellite);
  const subject = ephemeris ? satellite : system;
  if (refusals.get(subject) === refusal) return undefined;
  refusals.set(subject, refusal);
  if (!ephemeris) {
    if (satellitesIn(ephemerides).some((each) => systemOf(each) === system)) return undefined;
    const title = describeSystem(system);
    return warning(
      "no-ephemeris",
      `${title} is left out: its satellites are measured, but there is no ephemeris for them. ` +
        `Give a navigation file that has ${title}, or choose with --systems.`,
    );
  }
  const name = describeSatellite(satellite);
  if (refusal === "unhealthy") {
    return notice("unhealthy", `${name} is broadcast as unhealthy, so it is not used.`, satellite);
  }
  const apartH = Math.abs(secondsBetween(time, ephemeris.toe)) / 3600;
  return warning(
    "stale-ephemeris",
    `${name} is not used: its ephemeris is stale. The nearest is for ${describeTime(ephemeris.toe)}, ` +
      `${apartH.toFixed(1)} h from ${describeTime(time)}. Give a navigation file that covers this time.`,
    satellite,
  );
}
