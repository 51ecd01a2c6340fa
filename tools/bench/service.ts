/** The service's speed, as a client in another process sees it. */
import { Latencies, type LatencySummary } from "../../proto/statistics.ts";
import { chooseSettings } from "../pipeline/settings.ts";
import { SessionClient, startServer } from "../serve/client.ts";
import { LIMITS } from "../serve/limits.ts";
import { requestsOf } from "../serve/requests.ts";
import type { Signal, Workbench } from "./signal.ts";

export interface ServiceSpeed {
  /** Of a stream that uses all its credits, start-up and search included. */
  timesRealTime: number;
  /** From a request to its answer, in lock-step. */
  everyEpoch: LatencySummary;
  fromFirstFix: LatencySummary;
}

export async function timeService(
  { drive, durationS }: Signal,
  { abort, say }: Workbench,
): Promise<ServiceSpeed> {
  const cold = { ...drive, navigation: undefined };
  const settings = chooseSettings(cold, {});
  await using server = await startServer();

  async function stream(credits: number): Promise<ServiceSpeed> {
    const [all, fixed] = [new Latencies(), new Latencies()];
    let solutions = 0;
    const startMs = performance.now();
    const session = new SessionClient(
      server.address,
      ({ result }) => solutions += Number(!!result?.solution),
    );
    await session.send({ open: { settings } });
    for await (const request of requestsOf(cold, settings)) {
      abort.throwIfAborted();
      say(`the service, with ${credits} requests under way`);
      const sentMs = performance.now();
      await session.send(request, credits);
      for (const each of solutions > 0 ? [all, fixed] : [all]) each.add((performance.now() - sentMs) / 1000);
    }
    await session.close();
    if (solutions === 0) throw new Error("the session gave no solution, so its speed means nothing.");
    const timesRealTime = durationS * 1000 / (performance.now() - startMs);
    return { timesRealTime, everyEpoch: all.summary(), fromFirstFix: fixed.summary() };
  }

  const { timesRealTime } = await stream(LIMITS.credits);
  return { ...await stream(1), timesRealTime };
}
