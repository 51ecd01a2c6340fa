/** The front end's oscillator, which times both the mixer and the samples. */
import type { FrontEnd } from "../../datasets/scenarios/schema.ts";
import { clockNoise, LIGHT_MPS } from "../../gnss/constants.ts";
import { TICK_HZ } from "./car.ts";
import { Random } from "./random.ts";

/** How far the receiver's clock is ahead of GPS time. */
export interface Clock {
  biasM: number;
  driftMps: number;
}

const TOLERANCE_PPM = { oven: 0.5, crystal: 2 };

/** The clock at each tick, with white and random-walk frequency noise. It is right at the first sample. */
export function* oscillate(frontEnd: FrontEnd, seed: number): Generator<Clock, never> {
  const random = new Random(seed, "oscillator");
  const { biasM2PerS, driftM2PerS3 } = clockNoise(frontEnd.oscillator);
  const drawnPpm = random.uniform(-1, 1) * TOLERANCE_PPM[frontEnd.oscillator];
  let biasM = 0;
  let driftMps = (frontEnd.offset_ppm ?? drawnPpm) * 1e-6 * LIGHT_MPS;
  for (;;) {
    yield { biasM, driftMps };
    const changeMps = random.normal(Math.sqrt(driftM2PerS3 / TICK_HZ));
    biasM += (driftMps + changeMps / 2) / TICK_HZ + random.normal(Math.sqrt(biasM2PerS / TICK_HZ));
    driftMps += changeMps;
  }
}
