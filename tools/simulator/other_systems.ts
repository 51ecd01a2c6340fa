/** What Galileo, BeiDou, GLONASS and QZSS broadcast: nominal constellations, or a navigation file's. */
import { EARTH_GM_M3_S2, EARTH_RATE_RAD_S, RAD_PER_DEG } from "../../gnss/constants.ts";
import { addEphemeris, chooseEphemeris, newEphemerides, satellitesIn } from "../../gnss/ephemerides.ts";
import { NO_ELEMENTS } from "../../gnss/ephemeris.ts";
import { wrapRad } from "../../gnss/frames.ts";
import { type Ephemeris, type SatelliteState, satelliteState } from "../../gnss/orbit.ts";
import {
  describeSystem,
  identityOf,
  satelliteNumbered,
  type System,
  systemOf,
} from "../../gnss/satellite.ts";
import { isGeostationary } from "../../gnss/systems/beidou.ts";
import { INTERVAL_S } from "../../gnss/systems/glonass.ts";
import { fromSystemTime, toSystemTime } from "../../gnss/systems/time_scale.ts";
import { addSeconds, describeTime, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { Navigation } from "../../proto/messages.ts";
import { Random } from "./random.ts";

export type OtherSystem = Exclude<System, "gps">;

/** An orbit as it stands at the start of GPS time, with its node as a longitude. */
interface Slot {
  number: number;
  axisM: number;
  inclinationDeg: number;
  nodeDeg: number;
  anomalyDeg: number;
  eccentricity?: number;
  perigeeDeg?: number;
}

const SYNCHRONOUS_M = Math.cbrt(EARTH_GM_M3_S2 / EARTH_RATE_RAD_S ** 2);
/** A set is issued every so often, and GLONASS's are made for this long: as long as GPS's one set may last. */
const ISSUE_S = 2 * INTERVAL_S;
const COVERED_S = 4 * 3600;
/** Satellites on opposite sides of a plane share a channel. */
const CHANNELS = [[1, -4, 5, 6], [-2, -7, 0, -1], [4, -3, 3, 2]].flatMap((plane) => [...plane, ...plane]);

/** Walker's 24/3/1. */
function walker(first: number, axisM: number, inclinationDeg: number, nodeDeg: number): Slot[] {
  return Array.from({ length: 24 }, (_, at) => {
    const plane = Math.floor(at / 8);
    return {
      number: first + at,
      axisM,
      inclinationDeg,
      nodeDeg: nodeDeg + 120 * plane,
      anomalyDeg: 45 * at + 15 * plane,
    };
  });
}

/** Three satellites on one figure of eight around this longitude. */
function figureOfEight(
  first: number,
  lonDeg: number,
  shape: Pick<Slot, "inclinationDeg"> & Partial<Slot>,
): Slot[] {
  return [0, 1, 2].map((at) => ({
    ...shape,
    number: first + at,
    axisM: SYNCHRONOUS_M,
    nodeDeg: 120 * at,
    anomalyDeg: lonDeg - 120 * at - (shape.perigeeDeg ?? 0),
  }));
}

const SLOTS: Record<OtherSystem, Slot[]> = {
  galileo: walker(1, 29_599_800, 56, 20),
  beidou: [
    ...walker(19, 27_906_100, 55, 60),
    ...figureOfEight(43, 118, { inclinationDeg: 55 }),
    ...[140, 80, 110.5].map((lonDeg, at) => (
      { number: 59 + at, axisM: SYNCHRONOUS_M, inclinationDeg: 0, nodeDeg: 0, anomalyDeg: lonDeg }
    )),
  ],
  glonass: walker(1, 25_508_000, 64.8, 100),
  qzss: figureOfEight(2, 139, { inclinationDeg: 41, eccentricity: 0.075, perigeeDeg: 270 }),
};

function withState(ephemeris: Ephemeris, channel: number, state: SatelliteState): Ephemeris {
  const [[xM, yM, zM], [vxMps, vyMps, vzMps]] = [state.positionEcefM, state.velocityEcefMps];
  const pull = { axMps2: 0, ayMps2: 0, azMps2: 0, ...ephemeris.glonass };
  return { ...ephemeris, ...NO_ELEMENTS, glonass: { ...pull, channel, xM, yM, zM, vxMps, vyMps, vzMps } };
}

function nominalEphemeris(system: OtherSystem, slot: Slot, start: GpsTime): Ephemeris {
  const satellite = satelliteNumbered(system, slot.number) ?? "";
  const random = new Random(slot.number, `${system} orbit`);
  const own = toSystemTime(system, start);
  const ownToeS = INTERVAL_S * Math.floor(own.towS / INTERVAL_S);
  const toe = fromSystemTime(system, { week: own.week, towS: ownToeS });
  const ageS = secondsBetween(toe, { week: 0, towS: 0 });
  const anomalyRad = slot.anomalyDeg * RAD_PER_DEG + Math.sqrt(EARTH_GM_M3_S2 / slot.axisM ** 3) * ageS;
  const nodeRad = slot.nodeDeg * RAD_PER_DEG - EARTH_RATE_RAD_S * ageS;
  // In the tilted frame of a geostationary satellite's elements, the equator has its node at 180° and leans by 5°.
  const isTilted = system === "beidou" && isGeostationary(satellite);
  const elements = {
    ...NO_ELEMENTS,
    toe,
    toc: toe,
    iode: 1,
    iodc: 1,
    health: 0,
    accuracyM: 2,
    af0S: random.uniform(-5e-4, 5e-4),
    af1SPerS: random.normal(5e-12),
    tgdS: random.normal(5e-9),
    tgd2S: random.normal(5e-9),
    sqrtA: Math.sqrt(slot.axisM),
    eccentricity: slot.eccentricity ?? random.uniform(1e-4, 1e-3),
    m0Rad: wrapRad(isTilted ? anomalyRad + nodeRad - Math.PI : anomalyRad),
    omega0Rad: wrapRad((isTilted ? Math.PI : nodeRad) + EARTH_RATE_RAD_S * ownToeS),
    i0Rad: (isTilted ? 5 : slot.inclinationDeg) * RAD_PER_DEG,
    perigeeRad: wrapRad((slot.perigeeDeg ?? 0) * RAD_PER_DEG),
  };
  const ephemeris = { ...elements, ...identityOf(satellite) };
  if (system !== "glonass") return ephemeris;
  const asGps = { ...elements, prn: 1, omega0Rad: nodeRad + EARTH_RATE_RAD_S * toe.towS };
  return withState({ ...ephemeris, tgd2S: undefined }, CHANNELS[slot.number - 1], satelliteState(asGps, toe));
}

/** A state vector is good for half an hour, so each next set is the last one carried on. */
function withLaterSets(first: Ephemeris): Ephemeris[] {
  const sets = [{ ...first, sent: undefined } as Ephemeris];
  for (let last = sets[0]; last.glonass && sets.length * ISSUE_S <= COVERED_S; sets.push(last)) {
    const toe = addSeconds(last.toe, ISSUE_S);
    const state = satelliteState(last, toe);
    last = withState(
      { ...last, toe, toc: toe, iode: last.iode + 2, af0S: state.clockS },
      last.glonass.channel,
      state,
    );
  }
  return sets;
}

function currentEphemerides(system: OtherSystem, file: Navigation, start: GpsTime): Ephemeris[] {
  const store = newEphemerides();
  for (const ephemeris of file.ephemerides) addEphemeris(store, ephemeris);
  const current = satellitesIn(store).filter((satellite) => systemOf(satellite) === system)
    .map((satellite) => chooseEphemeris(store, satellite, start))
    .flatMap(({ ephemeris, refusal }) => ephemeris && refusal !== "stale" ? [ephemeris] : []);
  if (current.length > 0) return current;
  throw new InputError(
    `sky.nav has no ${describeSystem(system)} ephemeris for ${
      describeTime(start)
    }: change start or sky.systems.`,
  );
}

/** Each satellite's sets, in order of time. */
export function otherEphemerides(system: OtherSystem, start: GpsTime, file?: Navigation): Ephemeris[] {
  const firsts = file
    ? currentEphemerides(system, file, start)
    : SLOTS[system].map((slot) => nominalEphemeris(system, slot, start));
  return firsts.flatMap(withLaterSets);
}
