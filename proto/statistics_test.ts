import { assertNear } from "../tests/near.ts";
import { Latencies } from "./statistics.ts";

Deno.test("percentiles of latency are right to one part in a hundred", () => {
  const latencies = new Latencies();
  for (let ms = 1000; ms >= 1; ms--) latencies.add(ms / 1000);
  const { medianS, p99S, maxS } = latencies.summary();
  assertNear(medianS, 0.5, 0.005);
  assertNear(p99S, 0.99, 0.0099);
  assertNear(maxS, 1, 0);
});
