/** Which satellites get a channel: those on L1 that the samples are wide enough to hold. */
import {
  describeSystem,
  identityOf,
  numberOf,
  type Satellite,
  satellitesOf,
  type System,
  systemOf,
  SYSTEMS,
} from "./satellite.ts";

/** The band that each system's signal needs. E1's power lies in two lobes, a megahertz either side of L1. */
const LEAST_BAND_HZ: Partial<Record<System, number>> = { gps: 0, galileo: 3e6, qzss: 0 };
/** Leaves room for a benchmark to repeat each satellite thousands of times. */
const CHANNELS_PER_SYSTEM = 1_000_000;

interface Sampling {
  /** Starts with "c" for complex samples. */
  name: string;
  rateHz: number;
}

function bandHzOf({ name, rateHz }: Sampling): number {
  return name.startsWith("c") ? rateHz : rateHz / 2;
}

/** Those of `chosen` that can be tracked. None chosen means all. */
export function systemsTracked(sampling: Sampling, chosen: readonly string[] = []): System[] {
  return SYSTEMS.filter((system) =>
    (chosen.length === 0 || chosen.includes(system)) &&
    bandHzOf(sampling) >= (LEAST_BAND_HZ[system] ?? Infinity)
  );
}

/** Why each of `chosen` that cannot be tracked is left out. With none chosen, it speaks only of a rate that is too low. */
export function systemsLeftOut(sampling: Sampling, chosen: readonly string[] = []): string[] {
  const tracked = systemsTracked(sampling, chosen);
  return SYSTEMS.filter((system) => !tracked.includes(system)).flatMap((system) => {
    const bandHz = LEAST_BAND_HZ[system];
    if (chosen.length ? !chosen.includes(system) : bandHz === undefined) return [];
    if (bandHz === undefined) return `${describeSystem(system)} is not tracked in samples`;
    const leastMsps = bandHz * sampling.rateHz / bandHzOf(sampling) / 1e6;
    return `${describeSystem(system)} needs ${leastMsps} Msps or more, and these samples have ${
      sampling.rateHz / 1e6
    }`;
  });
}

export function satellitesTracked(sampling: Sampling, chosen: readonly string[] = []): Satellite[] {
  return systemsTracked(sampling, chosen).flatMap(satellitesOf);
}

/** The id of the one channel of a satellite that goes into the solution. For GPS it is the PRN. */
export function firstChannelOf(satellite: Satellite): number {
  return SYSTEMS.indexOf(systemOf(satellite)) * CHANNELS_PER_SYSTEM + numberOf(satellite);
}

export function channelOf(satellite: Satellite): { channel: number; prn: number; satellite: Satellite } {
  return { channel: firstChannelOf(satellite), ...identityOf(satellite) };
}
