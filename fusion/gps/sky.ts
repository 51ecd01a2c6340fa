/** The navigation message as gathered so far, and how each satellite looks from the antenna. */
import { type Ionosphere, ionosphereDelayM, troposphereDelayM } from "../../gnss/atmosphere.ts";
import { addEphemeris, chooseEphemeris, type Ephemerides, newEphemerides } from "../../gnss/ephemerides.ts";
import {
  add,
  dot,
  ecefToEnu,
  ecefToGeodetic,
  enuAxes,
  type LookAngles,
  lookAngles,
  norm,
  scale,
  subtract,
  type Vector3,
} from "../../gnss/frames.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { satelliteOf } from "../../gnss/satellite.ts";
import { type Sight, sight } from "../../gnss/sight.ts";
import { describeTime, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { Navigation } from "../../proto/messages.ts";
import { type Notice, notice, warning } from "../notice.ts";

/** A sight whose range includes the air's delay. */
export interface View extends Sight, LookAngles {
  accelerationMps2: number;
  /** What orbit, clock and atmosphere are likely to leave in the range. */
  biasSigmaM: number;
  /** Of the ephemeris behind it. */
  issue: number;
}

/** A view worked out in full, from which those nearby in time and place follow. */
interface Anchor {
  ephemeris: Ephemeris;
  time: GpsTime;
  antennaEcefM: Vector3;
  view: View;
  turnPerS: Vector3;
}

export interface Sky {
  troposphere: boolean;
  ionosphere?: Ionosphere;
  ephemerides: Ephemerides;
  /** Steering has its own, so that a solution does not depend on whether predictions were asked for. */
  anchors: Record<"ranging" | "steering", Map<number, Anchor>>;
  /** The last reason given for leaving each satellite out. */
  refusals: Map<number, string>;
}

/** Within these, a view from its anchor is good to a millimetre, and to 0.1 m with the air at the horizon. */
const ANCHOR_REACH_S = 2;
const ANCHOR_REACH_M = 100;
const NIGHT_IONOSPHERE: Ionosphere = { alpha: [0, 0, 0, 0], beta: [0, 0, 0, 0] };
const ORBIT_AND_CLOCK_SHARE_OF_ACCURACY = 0.3;
const BEST_ACCURACY_M = 2;
/** The part of the ionosphere's delay that is left and differs between satellites. */
const IONOSPHERE_LEFT = { modelled: 0.15, assumed: 0.6 };
const TROPOSPHERE_LEFT = 0.03;

export function newSky(troposphere: boolean): Sky {
  return {
    troposphere,
    ephemerides: newEphemerides(),
    anchors: { ranging: new Map(), steering: new Map() },
    refusals: new Map(),
  };
}

/** Whether it brought the first ionosphere, which moves every range by metres. */
export function addToSky(sky: Sky, { ephemerides, ionosphere }: Navigation): boolean {
  for (const ephemeris of ephemerides) addEphemeris(sky.ephemerides, ephemeris);
  if (ionosphere?.alpha.length !== 4 || ionosphere.beta.length !== 4) return false;
  const first = !sky.ionosphere;
  if (first) { for (const anchors of Object.values(sky.anchors)) anchors.clear(); }
  sky.ionosphere = ionosphere;
  return first;
}

function ageS(ephemeris: Ephemeris, time: GpsTime): number {
  return Math.abs(secondsBetween(time, ephemeris.toe));
}

export function usableEphemeris(sky: Sky, prn: number, time: GpsTime): Ephemeris | undefined {
  const { ephemeris, refusal } = chooseEphemeris(sky.ephemerides, satelliteOf({ prn }), time);
  return refusal ? undefined : ephemeris;
}

/** Why a satellite that has an ephemeris is left out. Each reason is given once. */
export function explainRefusal(sky: Sky, prn: number, time: GpsTime): Notice | undefined {
  const { ephemeris, refusal: reason } = chooseEphemeris(sky.ephemerides, satelliteOf({ prn }), time);
  if (!ephemeris) return undefined;
  const refusal = reason === "unhealthy"
    ? notice("unhealthy", `PRN ${prn} is broadcast as unhealthy, so it is not used.`, prn)
    : warning(
      "stale-ephemeris",
      `PRN ${prn} is not used: its ephemeris is stale. The nearest is for ${describeTime(ephemeris.toe)}, ` +
        `${(ageS(ephemeris, time) / 3600).toFixed(1)} h from ${describeTime(time)}. ` +
        "Give a navigation file that covers this time.",
      prn,
    );
  if (sky.refusals.get(prn) === refusal.kind) return undefined;
  sky.refusals.set(prn, refusal.kind);
  return refusal;
}

function newAnchor(sky: Sky, ephemeris: Ephemeris, time: GpsTime, antennaEcefM: Vector3): Anchor {
  const place = ecefToGeodetic(antennaEcefM);
  const axes = enuAxes(place);
  const [now, later] = [0, ANCHOR_REACH_S].map((afterS) => {
    const path = sight(ephemeris, time, antennaEcefM, afterS);
    const look = lookAngles(ecefToEnu(axes, path.directionEcef));
    const ionosphereM = ionosphereDelayM(sky.ionosphere ?? NIGHT_IONOSPHERE, place, look, time.towS + afterS);
    const troposphereM = sky.troposphere ? troposphereDelayM(place, look.elevationRad) : 0;
    return { path, look, ionosphereM, troposphereM };
  });
  const view = {
    issue: ephemeris.iode,
    rangeM: now.path.rangeM + now.ionosphereM + now.troposphereM,
    rateMps: now.path.rateMps + (later.troposphereM - now.troposphereM) / ANCHOR_REACH_S,
    directionEcef: now.path.directionEcef,
    azimuthRad: now.look.azimuthRad,
    elevationRad: now.look.elevationRad,
    accelerationMps2: (later.path.rateMps - now.path.rateMps) / ANCHOR_REACH_S,
    biasSigmaM: Math.hypot(
      ORBIT_AND_CLOCK_SHARE_OF_ACCURACY * Math.max(ephemeris.accuracyM, BEST_ACCURACY_M),
      now.ionosphereM * (sky.ionosphere ? IONOSPHERE_LEFT.modelled : IONOSPHERE_LEFT.assumed),
      now.troposphereM * TROPOSPHERE_LEFT,
    ),
  };
  const turnPerS = scale(subtract(later.path.directionEcef, now.path.directionEcef), 1 / ANCHOR_REACH_S);
  return { ephemeris, time, antennaEcefM, view, turnPerS };
}

/** Undefined without a current, healthy ephemeris. The orbit is worked out only every few seconds. */
export function viewOf(
  sky: Sky,
  prn: number,
  time: GpsTime,
  antennaEcefM: Vector3,
  use: keyof Sky["anchors"] = "ranging",
): View | undefined {
  let anchor = sky.anchors[use].get(prn);
  if (
    !anchor || Math.abs(secondsBetween(time, anchor.time)) > ANCHOR_REACH_S ||
    norm(subtract(antennaEcefM, anchor.antennaEcefM)) > ANCHOR_REACH_M
  ) {
    const ephemeris = usableEphemeris(sky, prn, time);
    if (!ephemeris) return undefined;
    anchor = newAnchor(sky, ephemeris, time, antennaEcefM);
    // A corrupt ephemeris must not reach the filter.
    if (!Number.isFinite(anchor.view.rangeM + anchor.view.rateMps + anchor.view.biasSigmaM)) return undefined;
    sky.anchors[use].set(prn, anchor);
  }
  const { view, turnPerS } = anchor;
  const afterS = secondsBetween(time, anchor.time);
  const movedM = subtract(antennaEcefM, anchor.antennaEcefM);
  const directionEcef = add(view.directionEcef, scale(turnPerS, afterS));
  return {
    ...view,
    rangeM: view.rangeM + (view.rateMps + view.accelerationMps2 * afterS / 2) * afterS -
      dot(directionEcef, movedM),
    rateMps: view.rateMps + view.accelerationMps2 * afterS - dot(turnPerS, movedM),
    directionEcef,
  };
}
