/** The simulator behind a session of poses. */
import { bytesPerSample } from "../../datasets/samples/format.ts";
import { builtInScenario } from "../../datasets/scenarios/load.ts";
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import type { PartialSettings } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import type { Surroundings } from "../../proto/gen/tightrope/v1/receiver.ts";
import type { Navigation, Pose, Vehicle } from "../../proto/messages.ts";
import { assignments, readFlag } from "../../datasets/text/values.ts";
import { DrivenSimulation, type DrivenStep } from "../simulator/driven.ts";
import { formatOf } from "../simulator/front_end.ts";
import { LIMITS } from "./limits.ts";

export class World {
  readonly #scenario: Scenario;
  readonly #vehicle: Partial<Vehicle>;
  #simulation?: DrivenSimulation;

  constructor({ scenario, set }: Surroundings, vehicle?: Vehicle) {
    this.#scenario = builtInScenario(scenario, readFlag("surroundings.set", assignments, set));
    this.#vehicle = vehicle ?? this.#scenario.vehicle;
    const format = formatOf(this.#scenario.front_end);
    const mostHz = LIMITS.simulatedBytesPerS / Math.max(2, bytesPerSample(format));
    if (format.rateHz > mostHz) {
      throw new InputError(
        `the server simulates ${format.name} at up to ${mostHz} Hz: lower front_end.rate_hz.`,
      );
    }
  }

  /** What a run on the scenario would take from it. The first pose adds the start. */
  settings(): PartialSettings {
    const { output, front_end: frontEnd } = this.#scenario;
    return {
      samples: output === "samples" ? formatOf(frontEnd) : undefined,
      oscillator: frontEnd.oscillator,
      vehicle: this.#vehicle,
      start: this.#simulation?.start,
    };
  }

  push(pose: Pose): DrivenStep & { navigation?: Navigation } {
    if (this.#simulation) return this.#simulation.push(pose);
    this.#simulation = new DrivenSimulation(this.#scenario, pose, this.#vehicle);
    const nothing = { samples: new Uint8Array(), observations: [], sensors: [], bits: [] };
    return { ...nothing, navigation: this.#simulation.navigation };
  }
}
