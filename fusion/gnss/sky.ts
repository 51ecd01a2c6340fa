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
import type { Satellite } from "../../gnss/satellite.ts";
import { type Sight, sight } from "../../gnss/sight.ts";
import { type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { Navigation } from "../../proto/messages.ts";

/** A sight whose range includes the troposphere's delay. */
export interface View extends Sight, LookAngles {
  ephemeris: Ephemeris;
  accelerationMps2: number;
  troposphereM: number;
  /** On L1. */
  ionosphereM: number;
  /** How far the ionosphere's model may be off overhead, and how many times that this path takes. */
  ionosphereSigmaM: number;
  obliquity: number;
}

/** A view worked out in full, from which those nearby in time and place follow. */
interface Anchor {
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
  anchors: Record<"ranging" | "steering", Map<Satellite, Anchor>>;
}

/** Within these, a view from its anchor is good to a millimetre, and to 0.1 m with the air at the horizon. */
const ANCHOR_REACH_S = 2;
const ANCHOR_REACH_M = 100;
const NIGHT_IONOSPHERE: Ionosphere = { alpha: [0, 0, 0, 0], beta: [0, 0, 0, 0] };
/** The share of the ionosphere's delay that is left by the broadcast model, and by the night's in its place. */
const IONOSPHERE_LEFT = { modelled: 0.35, assumed: 0.6 };
/** The Earth's radius over that of the ionosphere's densest shell. */
const SHELL_RATIO = 0.948;

export function newSky(troposphere: boolean): Sky {
  return { troposphere, ephemerides: newEphemerides(), anchors: { ranging: new Map(), steering: new Map() } };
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

export function usableEphemeris(sky: Sky, satellite: Satellite, time: GpsTime): Ephemeris | undefined {
  const { ephemeris, refusal } = chooseEphemeris(sky.ephemerides, satellite, time);
  return refusal ? undefined : ephemeris;
}

function newAnchor(sky: Sky, ephemeris: Ephemeris, time: GpsTime, antennaEcefM: Vector3): Anchor {
  const place = ecefToGeodetic(antennaEcefM);
  const axes = enuAxes(place);
  const [now, later] = [0, ANCHOR_REACH_S].map((afterS) => {
    const path = sight(ephemeris, time, antennaEcefM, afterS);
    const look = lookAngles(ecefToEnu(axes, path.directionEcef));
    return { path, look, troposphereM: sky.troposphere ? troposphereDelayM(place, look.elevationRad) : 0 };
  });
  const [ionosphereM, overheadM] = [now.look, { azimuthRad: 0, elevationRad: Math.PI / 2 }]
    .map((look) => ionosphereDelayM(sky.ionosphere ?? NIGHT_IONOSPHERE, place, look, time.towS));
  const view = {
    ephemeris,
    rangeM: now.path.rangeM + now.troposphereM,
    rateMps: now.path.rateMps + (later.troposphereM - now.troposphereM) / ANCHOR_REACH_S,
    directionEcef: now.path.directionEcef,
    azimuthRad: now.look.azimuthRad,
    elevationRad: now.look.elevationRad,
    accelerationMps2: (later.path.rateMps - now.path.rateMps) / ANCHOR_REACH_S,
    troposphereM: now.troposphereM,
    ionosphereM,
    ionosphereSigmaM: overheadM * (sky.ionosphere ? IONOSPHERE_LEFT.modelled : IONOSPHERE_LEFT.assumed),
    obliquity: 1 / Math.sqrt(1 - (SHELL_RATIO * Math.cos(now.look.elevationRad)) ** 2),
  };
  const turnPerS = scale(subtract(later.path.directionEcef, now.path.directionEcef), 1 / ANCHOR_REACH_S);
  return { time, antennaEcefM, view, turnPerS };
}

/** For carrier phase, which needs the air's delay to a millimetre. */
export function exactView(sky: Sky, ephemeris: Ephemeris, time: GpsTime, antennaEcefM: Vector3): View {
  return newAnchor(sky, ephemeris, time, antennaEcefM).view;
}

/** Undefined without a current, healthy ephemeris. The orbit is worked out only every few seconds. */
export function viewOf(
  sky: Sky,
  satellite: Satellite,
  time: GpsTime,
  antennaEcefM: Vector3,
  use: keyof Sky["anchors"] = "ranging",
): View | undefined {
  let anchor = sky.anchors[use].get(satellite);
  if (
    !anchor || Math.abs(secondsBetween(time, anchor.time)) > ANCHOR_REACH_S ||
    norm(subtract(antennaEcefM, anchor.antennaEcefM)) > ANCHOR_REACH_M
  ) {
    const ephemeris = usableEphemeris(sky, satellite, time);
    if (!ephemeris) return undefined;
    anchor = newAnchor(sky, ephemeris, time, antennaEcefM);
    // A corrupt ephemeris must not reach the filter.
    const { rangeM, rateMps, ionosphereM } = anchor.view;
    if (!Number.isFinite(rangeM + rateMps + ionosphereM + ephemeris.accuracyM)) return undefined;
    sky.anchors[use].set(satellite, anchor);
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
