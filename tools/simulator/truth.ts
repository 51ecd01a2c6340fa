/** What truly reached the antenna, for scoring. The receiver never gets it. */
import { LIGHT_MPS, RAD_PER_DEG } from "../../gnss/constants.ts";
import { add, scale } from "../../gnss/frames.ts";
import { identityOf, satelliteOf } from "../../gnss/satellite.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { TICK_HZ } from "./car.ts";
import type { Carrier } from "./carriers.ts";
import type { Moment, World } from "./world.ts";

export interface TrueReflection {
  /** How much longer it is than the direct ray. */
  excessM: number;
  /** What a wall or a branch adds to the carrier's phase. */
  cycles: number;
  dopplerHz: number;
  cn0Dbhz: number;
}

/** The direct ray, with the air and the receiver's clock, whether or not it gets through. */
export interface TrueSignal {
  prn: number;
  satellite: string;
  azimuthDeg: number;
  elevationDeg: number;
  pseudorangeM: number;
  dopplerHz: number;
  /** Minus infinity where nothing gets through. */
  cn0Dbhz: number;
  /** A building or a tunnel cuts the line of sight, though some signal may bend round the edge. */
  blocked: boolean;
  reflections: TrueReflection[];
  /** The first is the band of the figures above. Each has its code `laterM` after that one's, and its carrier's range `carrierM`. */
  bands: (Pick<Carrier, "signal" | "frequencyHz" | "chipRateHz"> & { laterM: number; carrierM: number })[];
}

export interface TruthEpoch {
  inputS: number;
  time: GpsTime;
  clockBiasM: number;
  clockDriftMps: number;
  satellites: TrueSignal[];
}

/** Dopplers are differences of the very paths that shape the signal, over this time. */
const INSTANT_S = 1e-3;
/** A ray that just touches an edge loses this. */
const GRAZING_DB = 6;

export function truthAt(world: World, { car, clock }: Moment): TruthEpoch {
  const inputS = car.tick / TICK_HZ;
  const laterM = add(car.positionM, scale(car.velocityMps, INSTANT_S));
  const laterSpot = world.origin.spotAt(laterM);
  // A receiver counts cycles against its own clock.
  const countedS = INSTANT_S * (1 + clock.driftMps / LIGHT_MPS);
  const opaqueDb = world.scenario.surroundings.kind !== "foliage" ? GRAZING_DB : Infinity;
  const satellites = world.receive(car).map(({ satellite, view, openCn0Dbhz, directLossDb, reflections }) => {
    const [first] = satellite.carriers;
    const hertz = (growthM: number): number => -growthM / countedS / (LIGHT_MPS / first.frequencyHz);
    const later = world.sky.view(satellite, laterSpot, inputS + INSTANT_S);
    const dopplerHz = hertz(later.carrierM - view.carrierM + clock.driftMps * INSTANT_S);
    return {
      ...identityOf(satelliteOf(satellite.orbit)),
      bands: satellite.carriers.map(({ ionosphereScale, biasM, ...band }) => ({
        ...band,
        laterM: (ionosphereScale - first.ionosphereScale) * view.ionosphereM + biasM - first.biasM,
        carrierM: view.carrierM - (ionosphereScale - first.ionosphereScale) * view.ionosphereM + clock.biasM,
      })),
      azimuthDeg: view.azimuthRad / RAD_PER_DEG,
      elevationDeg: view.elevationRad / RAD_PER_DEG,
      pseudorangeM: view.codeM + clock.biasM,
      dopplerHz,
      cn0Dbhz: openCn0Dbhz - directLossDb,
      blocked: directLossDb >= opaqueDb,
      reflections: reflections.map((ray) => {
        const excessM = ray.excessM(car.positionM, view.direction, inputS);
        const shiftHz = hertz(ray.excessM(laterM, later.direction, inputS + INSTANT_S) - excessM);
        return {
          excessM,
          cycles: ray.cycles,
          dopplerHz: dopplerHz + shiftHz,
          cn0Dbhz: openCn0Dbhz - ray.lossDb,
        };
      }),
    };
  });
  const time = world.origin.timeAt(car.tick);
  return { inputS, time, clockBiasM: clock.biasM, clockDriftMps: clock.driftMps, satellites };
}
