/** BeiDou, from its D1 and D2 messages (BDS-SIS-ICD-B1I). The broadcast clock is that of B3I. */
import { CHIP_RATE_HZ, L1_HZ, RAD_PER_DEG } from "../constants.ts";
import type { Vector3 } from "../frames.ts";
import { isKeplerOrbit, keplerState } from "../kepler.ts";
import type { Ephemeris, SatelliteState } from "../ephemeris.ts";
import { numberOf, type Satellite, satelliteOf } from "../satellite.ts";
import { type GpsTime, secondsBetween } from "../time.ts";
import { E5B_HZ } from "./galileo.ts";
import { FAST_CHIP_RATE_HZ, GPS, L5_HZ } from "./gps.ts";
import { signalsAt, type SystemModel } from "./model.ts";

export const B1I_HZ = 1_561_098_000;
export const BEIDOU_BEHIND_S = 14;

const FRAME = { gmM3S2: 3.986004418e14, earthRateRadS: 7.292115e-5, behindGpsS: BEIDOU_BEHIND_S };
const GEOSTATIONARY_FRAME = { ...FRAME, frozenAtToe: true };
/** Elements of an orbit with no inclination would be singular, so they are given in a frame tilted by this. */
const TILT_RAD = -5 * RAD_PER_DEG;
const LAST_OF_SECOND_GENERATION = 18;

export function isGeostationary(satellite: Satellite): boolean {
  return numberOf(satellite) <= 5 || numberOf(satellite) >= 59;
}

function geostationaryState(ephemeris: Ephemeris, time: GpsTime, afterS: number): SatelliteState {
  const tilted = keplerState(GEOSTATIONARY_FRAME, ephemeris, time, afterS, ephemeris.tgdS);
  const turnRad = FRAME.earthRateRadS * (secondsBetween(time, ephemeris.toe) + afterS);
  const [sinTurn, cosTurn] = [Math.sin(turnRad), Math.cos(turnRad)];
  const toEarth = ([x, y, z]: Vector3): Vector3 => {
    const level = y * Math.cos(TILT_RAD) + z * Math.sin(TILT_RAD);
    const up = z * Math.cos(TILT_RAD) - y * Math.sin(TILT_RAD);
    return [x * cosTurn + level * sinTurn, level * cosTurn - x * sinTurn, up];
  };
  const positionEcefM = toEarth(tilted.positionEcefM);
  const [vxMps, vyMps, vzMps] = toEarth(tilted.velocityEcefMps);
  const [xM, yM] = positionEcefM;
  return {
    ...tilted,
    positionEcefM,
    velocityEcefMps: [vxMps + FRAME.earthRateRadS * yM, vyMps - FRAME.earthRateRadS * xM, vzMps],
  };
}

export const BEIDOU: SystemModel = {
  bands: [
    { name: "B1I", frequencyHz: B1I_HZ, signals: signalsAt("2", "IXQ", 2 * CHIP_RATE_HZ), delayS: () => 0 },
    {
      name: "B1C",
      frequencyHz: L1_HZ,
      signals: signalsAt("1", "PXD", CHIP_RATE_HZ),
      delayS: () => undefined,
    },
    {
      name: "B2a",
      frequencyHz: L5_HZ,
      signals: signalsAt("5", "PXD", FAST_CHIP_RATE_HZ),
      delayS: () => undefined,
    },
    {
      name: "B2I",
      frequencyHz: E5B_HZ,
      signals: signalsAt("7", "IXQ", 2 * CHIP_RATE_HZ),
      delayS: ({ tgdS, tgd2S = 0 }) => tgd2S - tgdS,
    },
    {
      name: "B3I",
      frequencyHz: 1_268_520_000,
      signals: signalsAt("6", "IXQ", FAST_CHIP_RATE_HZ),
      delayS: ({ tgdS }) => -tgdS,
    },
  ],
  behindGpsS: BEIDOU_BEHIND_S,
  firstWeek: 1356,
  state: (ephemeris, time, afterS) =>
    isGeostationary(satelliteOf(ephemeris))
      ? geostationaryState(ephemeris, time, afterS)
      : keplerState(FRAME, ephemeris, time, afterS, ephemeris.tgdS),
  isOrbit: isKeplerOrbit,
  hasOwnPhaseBias: (ephemeris) => isGeostationary(satelliteOf(ephemeris)),
  isHealthy: ({ health }) => health === 0,
  fitS: () => [-3600, 7200],
  usualSentS: () => 0,
  broadcastSigmaM(ephemeris): number {
    const satellite = satelliteOf(ephemeris);
    const worse = isGeostationary(satellite) ? 3 : numberOf(satellite) <= LAST_OF_SECOND_GENERATION ? 2 : 1;
    return worse * GPS.broadcastSigmaM(ephemeris);
  },
};
