/** Each satellite's signal as it would reach the antenna with nothing in the way. */
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import { type Ionosphere, ionosphereDelayM, troposphereDelayM } from "../../gnss/atmosphere.ts";
import { LIGHT_MPS, RAD_PER_DEG } from "../../gnss/constants.ts";
import { ecefToEnu, type LookAngles, lookAngles, type Vector3 } from "../../gnss/frames.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { numberOf, satelliteOf, type System, systemOf, SYSTEMS } from "../../gnss/satellite.ts";
import { sight } from "../../gnss/sight.ts";
import { secondsBetween } from "../../gnss/time.ts";
import type { Origin, Spot } from "./car.ts";
import { type Carrier, carriersOf } from "./carriers.ts";
import type { Constellation } from "./constellation.ts";
import { Random } from "./random.ts";

/** One sigma of what the broadcast models miss, on a quiet day. Delays are at the zenith. */
const ORBIT_AND_CLOCK_M: Record<System, number> = {
  gps: 0.5,
  galileo: 0.25,
  beidou: 0.5,
  glonass: 1.7,
  qzss: 0.5,
};
const IONOSPHERE_SHARED_M = 0.4;
const IONOSPHERE_OWN_M = 0.15;
const TROPOSPHERE_SHARE = 0.03;
const ERROR_PERIOD_S = 7200;
/** From zenith to horizon, as the thesis's antenna. */
const ROLL_OFF_DB = 13;
const POWER_SPREAD_DB = 0.8;
/** No satellite climbs faster. */
const RISE_RAD_S = 0.6 * RAD_PER_DEG / 60;

/** With no coefficients the model gives its night-time 5 ns, times the slant. */
const NIGHT: Ionosphere = { alpha: [0, 0, 0, 0], beta: [0, 0, 0, 0] };
const NIGHT_M = 5e-9 * LIGHT_MPS;

export interface Satellite {
  orbit: Ephemeris;
  /** `orbit` and those that follow it. */
  sets: Ephemeris[];
  /** GPS's PRN, or a number above those that tells the others apart. */
  key: number;
  carriers: Carrier[];
  rangeErrorM: readonly [cosine: number, sine: number];
  ionosphereErrorM: number;
  powerDb: number;
}

export interface View extends LookAngles {
  /** The first band's pseudoranges, but for the receiver's clock. The ionosphere delays one and advances the other. */
  codeM: number;
  carrierM: number;
  /** At L1. */
  ionosphereM: number;
  /** Towards the satellite, in the origin's frame. */
  direction: Vector3;
}

function scheduled(points: readonly (readonly [number, number])[], timeS: number): number | undefined {
  const at = points.findLastIndex(([fromS]) => fromS <= timeS);
  if (at < 0) return undefined;
  const [fromS, from] = points[at];
  const [toS, to] = points[at + 1] ?? [Infinity, from];
  return from + (to - from) * (timeS - fromS) / (toS - fromS);
}

export class Sky {
  /** Those that may be above the mask during the drive, in order of system and number. */
  readonly satellites: Satellite[];
  readonly #settings: Scenario["sky"];
  readonly #ionosphere: Ionosphere;
  readonly #troposphereScale: number;

  constructor(scenario: Scenario, readonly origin: Origin, constellation: Constellation) {
    const { sky, seed, duration_s } = scenario;
    const gpsRandom = new Random(seed, "sky");
    const sharedM = gpsRandom.normal(IONOSPHERE_SHARED_M * sky.errors);
    this.#settings = sky;
    this.#ionosphere = constellation.ionosphere;
    this.#troposphereScale = Number(sky.troposphere) * (1 + gpsRandom.normal(TROPOSPHERE_SHARE * sky.errors));
    const spot = origin.spotAt([0, 0, 0]);
    const rising = [...Map.groupBy(constellation.ephemerides, satelliteOf)]
      .map(([name, sets]): Satellite => {
        const [orbit] = sets;
        const system = systemOf(name);
        // GPS is the same with or without the others.
        const random = system === "gps" ? gpsRandom : new Random(seed, `sky ${name}`);
        const error = (sigma: number): number => random.normal(sigma * sky.errors);
        return {
          orbit,
          sets,
          key: 100 * SYSTEMS.indexOf(system) + numberOf(name),
          carriers: carriersOf(orbit, scenario),
          rangeErrorM: [error(ORBIT_AND_CLOCK_M[system]), error(ORBIT_AND_CLOCK_M[system])],
          ionosphereErrorM: sharedM + error(IONOSPHERE_OWN_M),
          powerDb: random.normal(POWER_SPREAD_DB),
        };
      })
      .map((satellite) => ({ satellite, elevationRad: this.view(satellite, spot, 0).elevationRad }))
      .filter(({ elevationRad }) => elevationRad + RISE_RAD_S * duration_s >= sky.mask_deg * RAD_PER_DEG)
      .sort((a, b) => b.elevationRad - a.elevationRad)
      .map(({ satellite }) => satellite);
    this.satellites = [...Map.groupBy(rising, ({ orbit }) => systemOf(satelliteOf(orbit))).values()]
      .flatMap((own) => own.slice(0, sky.max_satellites))
      .sort((a, b) => a.key - b.key);
  }

  /** To a tenth of a second, so that the two ends of a Doppler's instant have one set. */
  #setAt({ orbit, sets }: Satellite, timeS: number): Ephemeris {
    if (sets.length === 1) return orbit;
    return sets.findLast(({ toe }) => secondsBetween(toe, this.origin.time) <= Math.round(10 * timeS) / 10) ??
      orbit;
  }

  view(satellite: Satellite, { ecefM, place, axes }: Spot, timeS: number): View {
    const { rangeM, directionEcef } = sight(this.#setAt(satellite, timeS), this.origin.time, ecefM, timeS);
    const [{ ionosphereScale, biasM }] = satellite.carriers;
    const look = lookAngles(ecefToEnu(axes, directionEcef));
    const towS = this.origin.time.towS + timeS;
    const ionosphereM = ionosphereDelayM(this.#ionosphere, place, look, towS) +
      satellite.ionosphereErrorM * ionosphereDelayM(NIGHT, place, look, towS) / NIGHT_M;
    const errorRad = 2 * Math.PI * timeS / ERROR_PERIOD_S;
    const sharedM = rangeM + this.#troposphereScale * troposphereDelayM(place, look.elevationRad) +
      satellite.rangeErrorM[0] * Math.cos(errorRad) + satellite.rangeErrorM[1] * Math.sin(errorRad);
    return {
      azimuthRad: look.azimuthRad,
      elevationRad: look.elevationRad,
      codeM: sharedM + ionosphereScale * ionosphereM + biasM,
      carrierM: sharedM - ionosphereScale * ionosphereM,
      ionosphereM,
      direction: ecefToEnu(this.origin.axes, directionEcef),
    };
  }

  /** At the output of an antenna that nothing shades. Nothing for a satellite below the mask. */
  clearCn0Dbhz(satellite: Satellite, { elevationRad }: View): number | undefined {
    const { mask_deg, zenith_cn0_dbhz } = this.#settings;
    if (elevationRad < mask_deg * RAD_PER_DEG) return undefined;
    return zenith_cn0_dbhz + satellite.powerDb - ROLL_OFF_DB * (1 - Math.sin(elevationRad));
  }

  /** At the car's, for which the scenario may set it. */
  cn0Dbhz(satellite: Satellite, view: View, timeS: number): number | undefined {
    const clearDbhz = this.clearCn0Dbhz(satellite, view);
    return clearDbhz === undefined ? undefined : scheduled(this.#settings.cn0, timeS) ?? clearDbhz;
  }
}
