/** Each satellite's signal as it would reach the antenna with nothing in the way. */
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import { type Ionosphere, ionosphereDelayM, troposphereDelayM } from "../../gnss/atmosphere.ts";
import { LIGHT_MPS, RAD_PER_DEG } from "../../gnss/constants.ts";
import { ecefToEnu, type LookAngles, lookAngles, type Vector3 } from "../../gnss/frames.ts";
import type { Ephemeris } from "../../gnss/orbit.ts";
import { sight } from "../../gnss/sight.ts";
import type { Origin, Spot } from "./car.ts";
import type { Constellation } from "./constellation.ts";
import { Random } from "./random.ts";

/** One sigma of what the broadcast models miss, on a quiet day. Delays are at the zenith. */
const ORBIT_AND_CLOCK_M = 0.5;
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
  rangeErrorM: readonly [cosine: number, sine: number];
  ionosphereErrorM: number;
  powerDb: number;
}

export interface View extends LookAngles {
  /** Pseudoranges, but for the receiver's clock. The ionosphere delays one and advances the other. */
  codeM: number;
  carrierM: number;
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
  /** Those that may be above the mask during the drive, in order of PRN. */
  readonly satellites: Satellite[];
  readonly #settings: Scenario["sky"];
  readonly #ionosphere: Ionosphere;
  readonly #troposphereScale: number;

  constructor({ sky, seed, duration_s }: Scenario, readonly origin: Origin, constellation: Constellation) {
    const random = new Random(seed, "sky");
    const error = (sigma: number): number => random.normal(sigma * sky.errors);
    const sharedM = error(IONOSPHERE_SHARED_M);
    this.#settings = sky;
    this.#ionosphere = constellation.ionosphere;
    this.#troposphereScale = Number(sky.troposphere) * (1 + error(TROPOSPHERE_SHARE));
    const spot = origin.spotAt([0, 0, 0]);
    this.satellites = constellation.ephemerides
      .map((orbit): Satellite => ({
        orbit,
        rangeErrorM: [error(ORBIT_AND_CLOCK_M), error(ORBIT_AND_CLOCK_M)],
        ionosphereErrorM: sharedM + error(IONOSPHERE_OWN_M),
        powerDb: random.normal(POWER_SPREAD_DB),
      }))
      .map((satellite) => ({ satellite, elevationRad: this.view(satellite, spot, 0).elevationRad }))
      .filter(({ elevationRad }) => elevationRad + RISE_RAD_S * duration_s >= sky.mask_deg * RAD_PER_DEG)
      .sort((a, b) => b.elevationRad - a.elevationRad)
      .slice(0, sky.max_satellites)
      .map(({ satellite }) => satellite)
      .sort((a, b) => a.orbit.prn - b.orbit.prn);
  }

  view(satellite: Satellite, { ecefM, place, axes }: Spot, timeS: number): View {
    const { rangeM, directionEcef } = sight(satellite.orbit, this.origin.time, ecefM, timeS);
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
      codeM: sharedM + ionosphereM,
      carrierM: sharedM - ionosphereM,
      direction: ecefToEnu(this.origin.axes, directionEcef),
    };
  }

  /** At the antenna's output. Nothing for a satellite below the mask. */
  cn0Dbhz(satellite: Satellite, { elevationRad }: View, timeS: number): number | undefined {
    const { cn0, mask_deg, zenith_cn0_dbhz } = this.#settings;
    if (elevationRad < mask_deg * RAD_PER_DEG) return undefined;
    return scheduled(cn0, timeS) ??
      zenith_cn0_dbhz + satellite.powerDb - ROLL_OFF_DB * (1 - Math.sin(elevationRad));
  }
}
