import assert from "node:assert/strict";
import { assertNear } from "../../tests/near.ts";
import { Random } from "../simulator/random.ts";
import { mean, rms } from "./aggregate.ts";
import { withEvents } from "./events.ts";

const at = (seconds) => ({ week: 2190, towS: 100 + seconds });
const seconds = (count) => Array.from({ length: count }, (_, index) => index);

Deno.test("noise takes its decibels from a signal, keeps the power, and leaves the other seconds alone", async () => {
  const random = new Random(1, "test");
  const code = seconds(2e5).map(() => random.chance(0.5) ? 1 : -1);
  const values = Int8Array.from(code, (chip) => Math.round(10 * chip + random.normal(20)));
  const blocks = () =>
    seconds(3).map((s) => ({ range: { first: s * 2e5, count: 2e5 }, data: new Uint8Array(values.buffer) }));
  const samples = { format: { name: "ri8", rateHz: 2e5 }, blocks };
  const spoiled = withEvents({ samples }, [{ kind: "noise", from_s: 11, to_s: 12, db: 10 }], 10, 1);
  const [before, during, after] = (await Array.fromAsync(spoiled.samples.blocks(2e5)))
    .map(({ data }) => [...new Int8Array(data.buffer)]);
  const amplitude = (block) => mean(block.map((value, index) => value * code[index]));
  // The estimate's own noise is 0.14 dB.
  assertNear(20 * Math.log10(amplitude(before) / amplitude(during)), 10, 0.4);
  assertNear(rms(during) / rms(before), 1, 0.01);
  assert.deepEqual([before, after], [[...values], [...values]]);
});

Deno.test("noise on observations has the sigma asked for", () => {
  const observations = () =>
    seconds(4000).map((s) => ({ time: at(s), satellites: [{ prn: 1, pseudorangeM: 0 }] }));
  const spoiled = withEvents(
    { observations },
    [{ kind: "noise", from_s: 1000, range_m: 5, doppler_hz: 1 }],
    0,
    1,
  );
  const found = [...spoiled.observations()].map(({ satellites }) => satellites[0]);
  const rangesM = found.map(({ pseudorangeM }) => pseudorangeM);
  assert.deepEqual([rms(rangesM.slice(0, 1000)), found.at(-1).dopplerHz], [0, undefined]);
  assertNear(rms(rangesM.slice(1000)), 5, 0.2);
});

Deno.test("a sensor fault spoils one sensor between its seconds of the whole input", () => {
  const sensors = () => seconds(5).map((s) => ({ time: at(s), yawRateDps: s, speedMps: 9 }));
  const cutAtOne = { sensors, observations: () => [{ time: at(1), satellites: [] }] };
  for (
    const [fault, expected] of [
      ["stuck", [0, 1, 2, 2, 4]],
      ["dead", [0, 1, undefined, undefined, 4]],
      ["offset", [0, 1, 12, 13, 4]],
      ["scale", [0, 1, 20, 30, 4]],
    ]
  ) {
    const event = { kind: "sensor-fault", sensor: "yaw_rate_dps", fault, size: 10, from_s: 2, to_s: 4 };
    const readings = [...withEvents(cutAtOne, [event], 1, 0).sensors()];
    assert.deepEqual(readings.map(({ yawRateDps }) => yawRateDps), expected, fault);
    assert.ok(readings.every(({ speedMps }) => speedMps === 9));
  }
});
