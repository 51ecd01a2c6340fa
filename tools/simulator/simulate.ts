/** A scenario as a recording. Each part is made as it is read, and the same seed gives the same bytes. */
import type { Recording, SampleStream, Series } from "../../datasets/recording.ts";
import { bytesPerSample } from "../../datasets/samples/format.ts";
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import type { Geodetic } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { withDefaults } from "../../proto/defaults.ts";
import type { SampleBlock } from "../../proto/messages.ts";
import { readFlag, time } from "../../datasets/text/values.ts";
import { baseEpochs } from "./base_station.ts";
import { outlinesOf } from "./buildings/outlines.ts";
import { type Car, leverArmM, Origin, TICK_HZ, TICKS_PER_ROW } from "./car.ts";
import { constellationAt, startFor } from "./constellation.ts";
import { receiverClock, vehicleAsTold } from "./faults.ts";
import { formatOf } from "./front_end.ts";
import { observer } from "./observations.ts";
import { onceEach } from "./rays.ts";
import { drive } from "./route.ts";
import { carSensors } from "./sensors.ts";
import { Synthesiser } from "./synthesiser.ts";
import { truthAt, type TruthEpoch } from "./truth.ts";
import { type Moment, World } from "./world.ts";

export interface Simulation extends Recording {
  /** Where it starts. */
  place: Geodetic;
  /** For scoring alone, like the reference. */
  truth: Series<TruthEpoch>;
}

/** The city is built for this much more of the route, so that the drive does not end at its edge. */
const BUILT_BEYOND_S = 120;

function samplesOf(world: World, moments: () => Generator<Moment, never>): SampleStream {
  const format = formatOf(world.scenario.front_end);
  const count = 8 * Math.round(world.scenario.duration_s * format.rateHz / 8);
  const sampleBytes = bytesPerSample(format);
  async function* blocks(samplesPerBlock: number): AsyncIterable<SampleBlock> {
    const ticks = moments();
    const synthesiser = new Synthesiser(world, ticks.next().value);
    let spare: Uint8Array = new Uint8Array();
    for (let first = 0; first < count; first += samplesPerBlock) {
      const range = { first, count: Math.min(samplesPerBlock, count - first) };
      const data = new Uint8Array(range.count * sampleBytes);
      for (let filled = 0; filled < data.length;) {
        if (!spare.length) spare = synthesiser.advance(ticks.next().value);
        const part = spare.subarray(0, data.length - filled);
        data.set(part, filled);
        filled += part.length;
        spare = spare.subarray(part.length);
      }
      yield { range, file: undefined, data };
    }
  }
  return { format, count, blocks };
}

export function startOf({ name, start, seed, navigation }: Scenario): GpsTime {
  return start ? readFlag(`${name}: start`, time, start) : startFor(seed, navigation);
}

export function simulate(scenario: Scenario): Simulation {
  const { seed, duration_s: durationS, assistance, faults } = scenario;
  const { vehicle } = withDefaults({ vehicle: scenario.vehicle });
  const start = startOf(scenario);
  const origin = new Origin(start, scenario.place);
  const warnings = [...scenario.warnings ?? []];
  const warn = onceEach((_kind, message) => warnings.push(message));
  const constellation = constellationAt(origin.time, scenario, warn);

  const endlessly = (): Generator<Car, never> => drive(scenario.route, leverArmM(vehicle), seed, faults);
  const ticksIn = (seconds: number): number => Math.ceil(seconds * TICK_HZ) + 1;
  function* moments(): Generator<Moment, never> {
    const cars = endlessly();
    const clocks = receiverClock(scenario);
    for (;;) yield { car: cars.next().value, clock: clocks.next().value };
  }
  const cars = (): IteratorObject<Car> => endlessly().take(ticksIn(durationS));
  const rows = (): IteratorObject<Moment> =>
    moments().take(ticksIn(durationS)).filter(({ car }) => car.tick % TICKS_PER_ROW === 0);
  const route = (): Iterable<Car> => endlessly().take(ticksIn(durationS + BUILT_BEYOND_S));
  const world = new World(scenario, origin, constellation, { route: route(), warn });
  if (scenario.buildings) world.addBuildings(scenario.buildings, origin);

  const simulation: Simulation = {
    origin: `scenario ${scenario.name}, seed ${seed}`,
    simulated: true,
    warnings,
    start,
    place: origin.place,
    oscillator: scenario.front_end.oscillator,
    systems: scenario.output === "samples" ? scenario.sky.systems : undefined,
    vehicle: vehicleAsTold(vehicle, scenario),
    sensors: () => cars().map(carSensors(vehicle, origin, scenario)),
    reference: () => rows().map(({ car }) => origin.poseOf(car)),
    truth: () => rows().map((moment) => truthAt(world, moment)),
  };
  if (scenario.output === "samples") simulation.samples = samplesOf(world, moments);
  else {
    simulation.observations = () => rows().flatMap(observer(world));
  }
  if (assistance.ephemeris || simulation.observations) simulation.navigation = constellation;
  if (scenario.buildings || scenario.surroundings.kind === "canyon") {
    simulation.buildings = () => outlinesOf(scenario, origin, route);
  }
  if (scenario.base_station.present) simulation.base = () => baseEpochs(scenario, world.sky);
  if (assistance.bits) simulation.bits = () => cars().flatMap(({ tick }) => world.bitsAt(tick));
  return simulation;
}
