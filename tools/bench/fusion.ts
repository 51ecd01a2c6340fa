/** How much faster than real time fusion runs, by CPU time: every sensor at 100 Hz, and satellites at 10 Hz. */
import process from "node:process";
import { loadScenario } from "../../datasets/scenarios/load.ts";
import { Fusion } from "../../fusion/fusion.ts";
import { SYSTEMS } from "../../gnss/satellite.ts";
import { addSeconds } from "../../gnss/time.ts";
import { aidingSpan } from "../../kernel/aiding.ts";
import { withDefaults } from "../../proto/defaults.ts";
import { EpochStart } from "../../proto/messages.ts";
import { sourceOf } from "../pipeline/source.ts";
import { simulate } from "../simulator/simulate.ts";
import { announce, type Workbench } from "./signal.ts";

export interface FusionSpeed {
  scenario: string;
  coupling: string;
  model: string;
  /** CPU time. */
  epochS: number;
  timesRealTime: number;
}

const EPOCHS_A_SECOND = 10;
const DURATION_S = 300;
const SENSOR_STEP_S = 0.01;
/** The open sky over Tokyo, where every system is in view, on two bands. */
const EVERY_SYSTEM = "every system";
const EVERY_SYSTEM_KEYS = {
  "sky.systems": [...SYSTEMS],
  "sky.second_band": true,
  place: [35.66, 139.78, 40],
};
const CASES = [
  ["open-sky", "none", ""],
  ["open-sky", "loose", "wss-sas-2a1g"],
  ["open-sky", "tight", "wss-sas-2a1g"],
  ["open-sky", "tight", "ins-pseudo"],
  ["canyon", "tight", "wss-sas-2a1g"],
  [EVERY_SYSTEM, "tight", "wss-sas-2a1g"],
];

/** The drive is made beforehand, and run once to let the compiler settle. Gives the CPU seconds of a second run. */
function cpuS(name: string, coupling: string, model: string): number {
  const [scenario, keys] = name === EVERY_SYSTEM ? ["open-sky", EVERY_SYSTEM_KEYS] : [name, {}];
  const drive = simulate(loadScenario(scenario, { output: "observations", duration_s: DURATION_S, ...keys }));
  const settings = withDefaults({ coupling, model, vehicle: drive.vehicle, oscillator: drive.oscillator });
  // The simulated sensors read at 50 Hz, so each reading is sent twice.
  const readings = [...drive.sensors!()]
    .flatMap((reading) => [reading, { ...reading, time: addSeconds(reading.time!, SENSOR_STEP_S) }]);
  const source = sourceOf({ ...drive, sensors: () => readings }, settings);
  const starts = [...drive.observations!()].map((observations, epoch) => ({
    ...EpochStart.create({ epoch }),
    observations,
    navigation: epoch === 0 ? drive.navigation : undefined,
    ...source.aidingUntil(aidingSpan(observations.time!, settings).until),
  }));
  return [0, 1].map(() => {
    const before = process.cpuUsage();
    const fusion = new Fusion(settings, "");
    for (const start of starts) {
      fusion.begin(start);
      fusion.end([]);
    }
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1e6;
  })[1];
}

export async function timeFusion(bench: Workbench): Promise<FusionSpeed[]> {
  const speeds: FusionSpeed[] = [];
  for (const [scenario, coupling, model] of CASES) {
    await announce(bench, `fusion: ${scenario}, ${coupling} ${model}`);
    const spentS = cpuS(scenario, coupling, model);
    speeds.push({
      scenario,
      coupling,
      model,
      epochS: spentS / DURATION_S / EPOCHS_A_SECOND,
      timesRealTime: DURATION_S / spentS,
    });
  }
  return speeds;
}
