/** A scenario's buildings on the globe, for maps. */
import type { Corner, Footprint } from "../../../datasets/scenarios/buildings/footprint.ts";
import type { Scenario } from "../../../datasets/scenarios/schema.ts";
import { ecefToGeodetic } from "../../../gnss/frames.ts";
import { type Car, type Origin, TICK_HZ } from "../car.ts";
import { type Building, City } from "./city.ts";

const NEAR_M = 150;

export function footprintOf({ xM, yM, alongX, alongY, halfFrontM, halfDepthM }: Building): Footprint {
  const ring = [[1, 1], [-1, 1], [-1, -1], [1, -1]].map(([along, across]): Corner => [
    xM + along * halfFrontM * alongX - across * halfDepthM * alongY,
    yM + along * halfFrontM * alongY + across * halfDepthM * alongX,
  ]);
  return { unit: "metres", rings: [ring] };
}

/** Of the built-in canyon, those that the car comes near while it is in it. */
function canyonOf(
  { seed, surroundings, duration_s: durationS }: Scenario,
  route: () => Iterable<Car>,
): Footprint[] {
  const city = new City(seed, surroundings.building_height_m, route());
  const passed = new Set<Building>();
  for (const car of route()) {
    const timeS = car.tick / TICK_HZ;
    if (timeS > durationS) break;
    if (timeS < surroundings.from_s || car.tick % TICK_HZ) continue;
    for (const { building } of city.around(car, NEAR_M)) passed.add(building);
  }
  return [...passed].map(footprintOf);
}

/** Corners in metres count from `origin`. */
export function inDegrees(footprints: readonly Footprint[], origin: Origin): Footprint[] {
  const onGlobe = ([east, north]: Corner): Corner => {
    const { lonDeg, latDeg } = ecefToGeodetic(origin.ecefAt([east, north, 0]));
    return [lonDeg, latDeg];
  };
  return footprints.map((footprint) =>
    footprint.unit === "degrees"
      ? footprint
      : { ...footprint, unit: "degrees", rings: footprint.rings.map((ring) => ring.map(onGlobe)) }
  );
}

/** In degrees. `route` is the one for which the city was built. */
export function outlinesOf(scenario: Scenario, origin: Origin, route: () => Iterable<Car>): Footprint[] {
  return inDegrees(scenario.buildings ?? canyonOf(scenario, route), origin);
}
