/** The simulated sample files on which everything is measured. */
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { sampleFile } from "../../datasets/samples/stream.ts";
import { builtInScenario } from "../../datasets/scenarios/load.ts";
import { numberOf, type System, systemOf } from "../../gnss/satellite.ts";
import { simulate, type Simulation } from "../simulator/simulate.ts";

/** Its sky has as many satellites as are asked for, all of them above 5°. */
const SEED = 2;

export interface SignalShape {
  rateHz: number;
  durationS: number;
  /** At most, of each system. */
  satellites: number;
  systems: System[];
  jammer?: "tone" | "chirp";
}

export const STANDARD_SIGNAL: SignalShape = { rateHz: 4e6, durationS: 60, satellites: 11, systems: ["gps"] };

export interface Signal extends SignalShape {
  /** Of the `ci8` file. */
  path: string;
  /** Those of the first system. */
  prns: number[];
  /** The drive with its sensors and ephemeris, whose samples are read from the file. */
  drive: Simulation;
}

export interface Workbench {
  /** For scratch files. */
  folder: string;
  abort: AbortSignal;
  say(doing: string): void;
}

/** Before a step that never waits: gives Ctrl-C its turn. */
export async function announce({ abort, say }: Workbench, doing: string): Promise<void> {
  say(doing);
  await setImmediate();
  abort.throwIfAborted();
}

export async function writeSignal(shape: SignalShape, { folder, abort, say }: Workbench): Promise<Signal> {
  const { rateHz, durationS, satellites, systems, jammer = "none" } = shape;
  const drive = simulate(builtInScenario("open-sky", {
    seed: SEED,
    duration_s: durationS,
    "front_end.rate_hz": rateHz,
    "sky.max_satellites": satellites,
    "sky.systems": systems,
    "jammer.kind": jammer,
    "assistance.ephemeris": true,
  }));
  const path = join(Deno.makeTempDirSync({ dir: folder }), "samples.bin");
  for await (const { range, data } of drive.samples!.blocks(rateHz / 10)) {
    say(`simulating ${(range!.first / rateHz).toFixed(0)} of ${durationS} s at ${rateHz / 1e6} Msps`);
    await Deno.writeFile(path, data, { append: true, signal: abort });
  }
  const [first] = drive.truth();
  const prns = first.satellites.filter(({ satellite }) => systemOf(satellite) === systems[0]).map((
    { satellite },
  ) => numberOf(satellite));
  return { ...shape, path, prns, drive: { ...drive, samples: sampleFile(path, drive.samples!.format) } };
}
