/** The one set of defaults. */
import { type BlockSettings, Outage, Settings, type Vehicle } from "./messages.ts";

/** Settings with every default filled in, which is how the processes get them. */
export type FullSettings = Settings & { vehicle: Vehicle; block: BlockSettings };

export const TRACKINGS = ["scalar", "kalman", "block"] as const;
export const COUPLINGS = ["none", "loose", "tight", "ultra"] as const;
export const MODELS = [
  "rwss",
  "rwss-yrs",
  "rwss-1a1g",
  "wss-sas-1a1g",
  "wss-sas-2a1g",
  "ins-pseudo",
  "ins-ltp",
  "ins-full",
] as const;

/** The spare fields of a `SensorReading`, for a user's own sensor models. */
export const AUX_COLUMNS = ["aux1", "aux2", "aux3", "aux4"] as const;

/** The fields of a `SensorReading` that are an IMU's six axes. */
export const FORCE_KEYS = ["accelForwardMps2", "accelLeftMps2", "accelUpMps2"] as const;
export const RATE_KEYS = ["rollRateDps", "pitchRateDps", "yawRateDps"] as const;
export const IMU_KEYS = [...FORCE_KEYS, ...RATE_KEYS] as const;

/** A mid-size car with the sensors of its stability control. */
export const DEFAULT_VEHICLE: Vehicle = {
  wheelbaseM: 2.7,
  trackM: 1.6,
  steeringRatio: 15,
  antennaForwardM: 0,
  antennaLeftM: 0,
  antennaUpM: 0,
  sensorTimeOffsetS: 0,
  wheelNoiseMps: 0.05,
  wheelScaleError: 0.02,
  steeringNoiseDeg: 1,
  gyroNoiseDps: 0.29,
  gyroBiasDps: 0.5,
  accelNoiseMps2: 0.2,
  accelBiasMps2: 0.2,
};

const DEFAULT_BLOCK: BlockSettings = {
  windowM: 0,
  stepM: 25,
  windowMps: 0,
  stepMps: 1,
  coherentMs: 0,
  peak: "direct",
};

/** An empty `model` stays empty: fusion then takes the model that uses all the sensors that it sees. */
const DEFAULT_SETTINGS = Settings.fromPartial({
  tracking: "block",
  coupling: "ultra",
  oscillator: "crystal",
  elevationMaskDeg: 5,
  epochMs: 100,
  alignment: "sine-cosine",
  weighting: "learned",
});

function overlay<T extends object>(defaults: T, given: Partial<T> = {}): T {
  return { ...defaults, ...Object.fromEntries(Object.entries(given).filter(([, value]) => value)) };
}

export type PartialSettings = Partial<Omit<Settings, "vehicle" | "block">> & {
  vehicle?: Partial<Vehicle>;
  block?: Partial<BlockSettings>;
};

/** Fills in whatever is absent, zero or empty. It checks nothing. */
export function withDefaults({ vehicle, block, ...given }: PartialSettings = {}): FullSettings {
  return {
    ...overlay(DEFAULT_SETTINGS, given),
    initialHeadingDeg: given.initialHeadingDeg,
    outages: given.outages?.map(Outage.fromPartial) ?? [],
    vehicle: overlay(DEFAULT_VEHICLE, vehicle),
    block: overlay(DEFAULT_BLOCK, block),
  };
}
