import assert from "node:assert/strict";
import { assertAtLeast, assertAtMost, assertNear } from "../../tests/near.ts";
import { inRealTime, nextCount, perCore } from "./climb.ts";

/** Climbs on a machine with a fixed cost of a tenth of a core, on which `limit` channels take the rest. */
function climb(limit, { cores = 1, holding = (channels) => channels, atLeast = 0 } = {}) {
  const rungs = [];
  for (let channels = 12; channels; channels = nextCount(rungs, atLeast)) {
    const cpuPerSignalS = 0.1 + 0.9 * channels / limit;
    rungs.push({
      channels,
      holding: holding(channels),
      cpuPerSignalS,
      wallPerSignalS: cpuPerSignalS / cores,
    });
  }
  return rungs;
}

Deno.test("the climb ends within a few per cent of a machine's limit, and never beyond it", () => {
  for (const limit of [20, 124, 126, 400, 999, 5000]) {
    const rungs = climb(limit);
    assertAtMost(inRealTime(rungs), limit);
    assertAtLeast(inRealTime(rungs), 0.95 * limit);
    assertNear(perCore(rungs, 1), limit, 1);
    assertAtMost(rungs.length, 9);
  }
});

Deno.test("a machine that cannot hold the first rung has no channel in real time", () => {
  assert.deepEqual(climb(5).map(({ channels }) => channels), [12]);
  assert.equal(inRealTime(climb(5)), 0);
});

Deno.test("channels without a signal do not count", () => {
  const rungs = climb(400, { holding: (channels) => Math.floor(channels / 2) });
  assertAtMost(inRealTime(rungs), 200);
  assertNear(perCore(rungs, 1), 200, 1);
});

Deno.test("two cores share the fixed cost", () => {
  assertNear(perCore(climb(450, { cores: 2 }), 2), 475, 1);
});

Deno.test("a count that is asked for is reached even behind real time", () => {
  const rungs = climb(200, { atLeast: 1000 });
  assert.equal(Math.max(...rungs.map(({ channels }) => channels)), 1000);
  assertAtMost(inRealTime(rungs), 200);
});
