/** The thesis's seven models and the full inertial one: a way of moving, and the sensors that it takes. */
import type { MODELS } from "../../proto/defaults.ts";
import { DEAD_RECKONING } from "../motion/dead_reckoning.ts";
import { LOCAL_TERRAIN, PSEUDO_SIGNAL } from "../motion/inertial.ts";
import type { Axle } from "../motion/road.ts";
import { STRAPDOWN } from "../motion/strapdown.ts";
import type { SensorKey } from "./sensors.ts";

export interface Model {
  axle: Axle;
  sensors: readonly SensorKey[];
}

/** The one speed stands in while there are no wheel speeds. */
const RWSS = ["wheelRlMps", "wheelRrMps", "speedMps"] as const;
const RWSS_YRS = [...RWSS, "yawRateDps"] as const;
const RWSS_1A1G = [...RWSS_YRS, "accelForwardMps2"] as const;
const WSS_SAS_1A1G = [...RWSS_1A1G, "wheelFlMps", "wheelFrMps", "steeringWheelDeg"] as const;
const WSS_SAS_2A1G = [...WSS_SAS_1A1G, "accelLeftMps2"] as const;
const RWSS_2A1G = [...RWSS_1A1G, "accelLeftMps2"] as const;

const BY_NAME: Record<typeof MODELS[number], Model> = {
  "rwss": { axle: DEAD_RECKONING, sensors: RWSS },
  "rwss-yrs": { axle: DEAD_RECKONING, sensors: RWSS_YRS },
  "rwss-1a1g": { axle: DEAD_RECKONING, sensors: RWSS_1A1G },
  "wss-sas-1a1g": { axle: DEAD_RECKONING, sensors: WSS_SAS_1A1G },
  "wss-sas-2a1g": { axle: DEAD_RECKONING, sensors: WSS_SAS_2A1G },
  "ins-pseudo": { axle: PSEUDO_SIGNAL, sensors: RWSS_2A1G },
  "ins-ltp": { axle: LOCAL_TERRAIN, sensors: RWSS_2A1G },
  "ins-full": { axle: STRAPDOWN, sensors: [...WSS_SAS_2A1G, "accelUpMps2", "rollRateDps", "pitchRateDps"] },
};

export function takesSixAxes(name: string): boolean {
  return name === "ins-full" || !Object.hasOwn(BY_NAME, name);
}

/**
 * A sensor joins the filter with its first reading, so with no name the fullest model serves any car. That is dead
 * reckoning, except while a six-axis IMU is `strappedDown`.
 */
export function modelNamed(name: string, strappedDown = false): Model {
  if (takesSixAxes(name)) return BY_NAME[strappedDown ? "ins-full" : "wss-sas-2a1g"];
  return BY_NAME[name as keyof typeof BY_NAME];
}

export function addToEveryModel(key: SensorKey): void {
  for (const model of Object.values(BY_NAME)) model.sensors = [...model.sensors, key];
}
