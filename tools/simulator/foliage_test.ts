import { loadScenario } from "../../datasets/scenarios/load.ts";
import { assertAtLeast, assertAtMost } from "../../tests/near.ts";
import { simulate } from "./simulate.ts";

Deno.test("foliage fades every satellite by 10 to 30 dB, and forgets in seconds", () => {
  const truth = [...simulate(loadScenario("foliage", { "sky.cn0": [[0, 50]] })).truth()].slice(420);
  for (const { prn } of truth[0].satellites.filter(({ elevationDeg }) => elevationDeg > 10)) {
    const lossesDb = truth.map(({ satellites }) => 50 - satellites.find((each) => each.prn === prn).cn0Dbhz);
    assertAtLeast(Math.min(...lossesDb), 10);
    assertAtMost(Math.min(...lossesDb), 12);
    assertAtLeast(Math.max(...lossesDb), 28);
    assertAtMost(Math.max(...lossesDb), 30);
    const meanDb = lossesDb.reduce((sum, lossDb) => sum + lossDb) / lossesDb.length;
    const covariance = (lag) =>
      lossesDb.slice(lag).reduce((sum, lossDb, at) => sum + (lossDb - meanDb) * (lossesDb[at] - meanDb), 0);
    assertAtLeast(covariance(1) / covariance(0), 0.95, "correlation over 0.1 s");
    assertAtMost(covariance(200) / covariance(0), 0.5, "correlation over 20 s");
  }
});
