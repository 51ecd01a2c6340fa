/** Which systems, satellites and signals a recording holds. */
import { signalsIn } from "../../datasets/observation.ts";
import { table } from "../../datasets/text/display.ts";
import {
  describeSystem,
  type Satellite,
  satelliteOf,
  type System,
  systemOf,
  SYSTEMS,
} from "../../gnss/satellite.ts";
import { bandOf } from "../../gnss/signal.ts";
import type { Navigation, ObservationEpoch } from "../../proto/messages.ts";

export interface SystemHeld {
  system: System;
  /** Those that were measured. */
  satellites: Satellite[];
  /** RINEX's codes. */
  signals: string[];
  withEphemeris: Satellite[];
}

export class Census {
  readonly #signals = new Map<Satellite, Set<string>>();
  readonly #withEphemeris: Satellite[];

  constructor(navigation?: Navigation) {
    this.#withEphemeris = [...new Set(navigation?.ephemerides.map(satelliteOf))].filter(Boolean);
  }

  /** Gives the epoch back. */
  readonly count = (epoch: ObservationEpoch): ObservationEpoch => {
    for (const observation of epoch.satellites) {
      const signals = this.#signals.get(satelliteOf(observation)) ?? new Set();
      for (const { signal } of signalsIn(observation)) signals.add(signal);
      this.#signals.set(satelliteOf(observation), signals);
    }
    return epoch;
  };

  systems(): SystemHeld[] {
    return SYSTEMS.map((system) => {
      const own = (all: Iterable<Satellite>): Satellite[] =>
        [...all].filter((each) => systemOf(each) === system).sort();
      const satellites = own(this.#signals.keys());
      const signals = new Set(satellites.flatMap((satellite) => [...this.#signals.get(satellite) ?? []]));
      return { system, satellites, signals: [...signals].sort(), withEphemeris: own(this.#withEphemeris) };
    }).filter(({ satellites, withEphemeris }) => satellites.length + withEphemeris.length > 0);
  }
}

export function describeSystems(systems: SystemHeld[]): string {
  const rows = systems.map(({ system, satellites, signals, withEphemeris }) => [
    describeSystem(system),
    String(satellites.length),
    String(withEphemeris.length),
    signals.map((code) => `${bandOf(system, code)?.name ?? "unknown"} (${code})`).join(", "),
  ]);
  return table([["System", "Satellites", "With ephemeris", "Signals"], ...rows]);
}
