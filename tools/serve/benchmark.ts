/** The service's two speed figures, from a client in another process: `deno run -A tools/serve/benchmark.ts`. */
import { cpus } from "node:os";
import { builtInScenario } from "../../datasets/scenarios/load.ts";
import { Latencies } from "../../kernel/statistics.ts";
import { chooseSettings } from "../run/settings.ts";
import { simulate } from "../simulator/simulate.ts";
import { SessionClient, startServer } from "./client.ts";
import { LIMITS } from "./limits.ts";
import { requestsOf } from "./requests.ts";

const DURATION_S = 60;

const drive = simulate(
  builtInScenario("open-sky", { duration_s: DURATION_S, front_end: { format: "ci8", rate_hz: 4e6 } }),
);
const settings = chooseSettings(drive, {});
const requests = await requestsOf(drive, settings);
await using server = await startServer();

/** One cold session, start-up and search included. */
async function stream(credits: number): Promise<{ wallS: number; all: Latencies; fixed: Latencies }> {
  const [all, fixed] = [new Latencies(), new Latencies()];
  let solutions = 0;
  const startMs = performance.now();
  const session = new SessionClient(server.address, ({ result }) => solutions += Number(!!result?.solution));
  await session.send({ open: { settings } });
  for (const request of requests) {
    const sentMs = performance.now();
    await session.send(request, credits);
    for (const each of solutions > 0 ? [all, fixed] : [all]) each.add((performance.now() - sentMs) / 1000);
  }
  await session.close();
  if (solutions === 0) throw new Error("the session gave no solution, so its speed means nothing");
  return { wallS: (performance.now() - startMs) / 1000, all, fixed };
}

function described(latencies: Latencies): string {
  const [median, p99, longest] = Object.values(latencies.summary()).map((seconds) =>
    (1000 * seconds).toFixed(1)
  );
  return `median ${median} ms, 99th percentile ${p99} ms, longest ${longest} ms`;
}

console.log(
  `${DURATION_S} s of a simulated drive, 4 Msps ci8, on ${cpus().length} cores of ${cpus()[0].model}`,
);
console.log(`streaming: ${(DURATION_S / (await stream(LIMITS.credits)).wallS).toFixed(1)} times real time`);
const { all, fixed } = await stream(1);
console.log(`lock-step, every epoch:        ${described(all)}`);
console.log(`lock-step, from the first fix: ${described(fixed)}`);
