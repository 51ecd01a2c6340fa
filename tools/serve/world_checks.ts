/** What a client's local poses, buildings and rays must hold before the simulator sees them. */
import {
  checkedFootprint,
  type Corner,
  type Footprint,
} from "../../datasets/scenarios/buildings/footprint.ts";
import { WEEK_S } from "../../gnss/constants.ts";
import { InputError } from "../../proto/errors.ts";
import type { Building, LocalPose, SatelliteRays } from "../../proto/gen/tightrope/v1/simulator.ts";
import type { Geodetic } from "../../proto/messages.ts";
import { LIMITS } from "./limits.ts";
import { checkedSatellite } from "./request_checks.ts";

function checkRange(field: string, value: number, least: number, most: number): void {
  if (value < least || value > most) {
    throw new InputError(`${field}: expected ${least} to ${most}, found ${value}.`);
  }
}

export function checkOrigin({ latDeg, lonDeg, heightM }: Geodetic): void {
  checkRange("open.surroundings.origin.lat_deg", latDeg, -89, 89);
  checkRange("open.surroundings.origin.lon_deg", lonDeg, -180, 360);
  checkRange("open.surroundings.origin.height_m", heightM, -500, 9000);
}

export function checkLocalPose({ timeS, positionM }: LocalPose): void {
  checkRange("local_pose.time_s", timeS, 0, WEEK_S);
  if (!positionM) throw new InputError("local_pose.position_m is missing: the origin itself is all zeros.");
  for (const axis of ["east", "north"] as const) {
    checkRange(`local_pose.position_m.${axis}`, positionM[axis], -LIMITS.localFrameM, LIMITS.localFrameM);
  }
}

export function footprintOf({ cornersM, corners, heightM }: Building, index: number): Footprint {
  const name = `buildings[${index}]`;
  if (cornersM.length && corners.length) {
    throw new InputError(`${name}: give corners_m or corners, not both.`);
  }
  const ring = [
    ...cornersM.map(({ east, north }): Corner => [east, north]),
    ...corners.map(({ lonDeg, latDeg }): Corner => [lonDeg, latDeg]),
  ];
  const unit = corners.length ? "degrees" : "metres";
  return checkedFootprint(name, { unit, rings: [ring], heightM: heightM || undefined });
}

export function checkRays(all: SatelliteRays[]): void {
  const seen = new Set<string>();
  all.forEach(({ rays, ...identity }, index) => {
    const field = `rays[${index}]`;
    const satellite = checkedSatellite(field, identity);
    if (seen.has(satellite)) {
      throw new InputError(`${field}: ${satellite} is named twice. Put all its rays in one entry.`);
    }
    seen.add(satellite);
    checkRange(`${field}: the number of rays`, rays.length, 0, LIMITS.raysPerSatellite);
    rays.forEach(({ delayM, powerDb, dopplerHz }, at) => {
      checkRange(`${field}.rays[${at}].delay_m`, delayM, 0, 10_000);
      checkRange(`${field}.rays[${at}].power_db`, powerDb, -200, 10);
      checkRange(`${field}.rays[${at}].doppler_hz`, dopplerHz, -2000, 2000);
    });
  });
}
