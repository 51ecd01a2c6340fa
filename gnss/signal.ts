/** A signal is a satellite and a band. Its code is RINEX's, such as "1C" or "5Q". */
import { LIGHT_MPS } from "./constants.ts";
import type { Ephemeris } from "./orbit.ts";
import type { System } from "./satellite.ts";
import type { Band, BandModel, SystemModel } from "./systems/model.ts";
import { modelOf, MODELS } from "./systems/models.ts";

export type { Band };

export interface Signal {
  band: Band;
  /** The band whose clock `sight` gives. */
  first: boolean;
  frequencyHz: number;
  chipRateHz: number;
  /** To be added to the range that `sight` gives. Zero where it is not known. */
  groupDelayM: number;
  /** If not, the satellite's own delay on this band is metres, and has to be estimated. */
  groupDelayKnown: boolean;
  healthy: boolean;
}

function bandIn({ bands }: SystemModel, code: string): BandModel | undefined {
  return code ? bands.find(({ signals }) => signals.some(([each]) => each === code)) : bands[0];
}

/** Undefined for a code that is not read. An empty one is the system's usual signal. */
export function bandOf(system: System, code = ""): BandModel | undefined {
  return bandIn(MODELS[system], code);
}

/** The code that an empty one stands for. */
export function usualSignal(system: System): string {
  return MODELS[system].bands[0].signals[0][0];
}

/** Undefined for a code that is not read. An empty one is the system's usual signal. */
export function signalOf(ephemeris: Ephemeris, code = ""): Signal | undefined {
  const model = modelOf(ephemeris);
  const band = bandIn(model, code);
  if (!band) return undefined;
  const [ownCode, chipRateHz] = band.signals.find(([each]) => each === code) ?? band.signals[0];
  const delayS = band.delayS(ephemeris);
  return {
    band: band.name,
    first: band === model.bands[0],
    frequencyHz: band.frequencyHz + (band.channelStepHz ?? 0) * (ephemeris.glonass?.channel ?? 0),
    chipRateHz,
    groupDelayM: LIGHT_MPS * (delayS ?? 0),
    groupDelayKnown: delayS !== undefined,
    healthy: model.isHealthy(ephemeris) && !(ephemeris.health & (band.healthMask?.(ownCode) ?? 0)),
  };
}
