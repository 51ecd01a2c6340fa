/** A spoofer or a repeater: one more ray of every satellite, which is that of another place. */
import type { Spoofer } from "../../datasets/scenarios/schema.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { add, dot, norm, scale, subtract, type Vector3 } from "../../gnss/frames.ts";
import { type Car, TICK_HZ } from "./car.ts";
import type { Paths, Ray } from "./rays.ts";

/** A repeater's cable and amplifier. */
const REPEATER_DELAY_M = 30;

function offsetM({ towards_deg: towardsDeg, distance_m: distanceM }: Spoofer, share = 1): Vector3 {
  const towardsRad = towardsDeg * RAD_PER_DEG;
  return scale([Math.sin(towardsRad), Math.cos(towardsRad), 0], share * distanceM);
}

/** It knows where the car is. A drag-off leaves it with no step in place or velocity. */
function shifting(spoofer: Spoofer): Ray["excessM"] {
  return (_antennaM, toSatellite, timeS) => {
    const done = spoofer.kind === "jump" ? 1 : Math.min((timeS - spoofer.from_s) / spoofer.drag_s, 1);
    return -dot(offsetM(spoofer, (1 - Math.cos(Math.PI * done)) / 2), toSatellite);
  };
}

/** It sends on what its own antenna gets, and the way from there is the same for all satellites. */
function repeating(placeM: Vector3): Ray["excessM"] {
  return (antennaM, toSatellite) => {
    const apartM = subtract(placeM, antennaM);
    return REPEATER_DELAY_M + norm(apartM) - dot(apartM, toSatellite);
  };
}

/** Gives a function from what would reach the car to what does. It must see the car at `from_s` before any later one. */
export function spoofing(spoofer: Spoofer): (paths: Paths, car: Car) => Paths {
  const { kind, from_s: fromS, to_s: toS = Infinity, power_db: powerDb, jamming_db: jammingDb } = spoofer;
  let excessM: Ray["excessM"] | undefined;
  return (paths, { tick, positionM }) => {
    if (kind === "none" || tick / TICK_HZ < fromS || tick / TICK_HZ >= toS) return paths;
    excessM ??= kind === "repeater" ? repeating(add(positionM, offsetM(spoofer))) : shifting(spoofer);
    return {
      directLossDb: paths.directLossDb + jammingDb,
      reflections: [
        ...paths.reflections.map((ray) => ({ ...ray, lossDb: ray.lossDb + jammingDb })),
        { lossDb: -powerDb, cycles: 0, excessM },
      ],
    };
  };
}
