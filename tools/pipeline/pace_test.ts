import assert from "node:assert/strict";
import fc from "fast-check";
import { addSeconds, secondsBetween } from "../../gnss/time.ts";
import { LiveGaps } from "./live_gaps.ts";
import { Pace } from "./pace.ts";

/** The week ends in the middle of these tests. */
const START = { week: 2370, towS: 604_790 };
const at = (timeS) => addSeconds(START, timeS);
const secondsOf = (time) => Number(secondsBetween(time, START).toFixed(3));

function missingAmong(stepsS) {
  const pace = new Pace();
  let timeS = 0;
  return [0, ...stepsS].flatMap((stepS) => {
    const missing = [...pace.missingBefore(at(timeS += stepS))];
    pace.note(at(timeS));
    return missing.map(secondsOf);
  });
}

Deno.test("missing epochs are due at the usual rate, and none crowds the next real one", () => {
  assert.deepEqual(missingAmong([1, 1, 1, 1, 1, 2, 1, 4.2]), [6, 9, 10, 11]);
  assert.deepEqual(missingAmong([0.2, 0.3, 0.2, 0.2, 0.2, 0.85]), [1.3, 1.5, 1.7]);
});

Deno.test("a rate that jitters by half, in any order, has no missing epoch", () => {
  const steps = fc.array(fc.constantFrom(1, 1, 1.01, 1.45), { maxLength: 200 });
  const none = (usualS, factors) => assert.deepEqual(missingAmong(factors.map((each) => each * usualS)), []);
  fc.assert(fc.property(fc.constantFrom(0.05, 0.2, 1, 30), steps, none), { seed: 1 });
});

Deno.test("a receiver that changes to a slower rate is soon believed", () => {
  const missing = missingAmong([...Array(100).fill(0.1), ...Array(100).fill(1)]);
  assert.ok(missing.length > 0 && missing.at(-1) < 16, `${missing.at(-1)}`);
});

/** Each delivery is an epoch's time or none, and the time up to which there are readings. */
function deliver(deliveries) {
  const late = [];
  const gaps = new LiveGaps(0, (lateS) => late.push(lateS));
  let count = 0;
  const passed = deliveries.flatMap(([epochS, sensedS]) => {
    const readings = [];
    while (count / 50 <= sensedS) readings.push({ time: at(count++ / 50) });
    return gaps.pass(epochS === undefined ? [] : [{ fix: { time: at(epochS) } }], readings);
  });
  const epochs = [...passed, ...gaps.finish()];
  return { late, inserted: epochs.filter(({ inserted }) => inserted).length, epochs };
}

const seconds = (fromS, toS) => Array.from({ length: toS - fromS }, (_, index) => fromS + index);

Deno.test("sensors that run ahead, steadily, in batches or all at once, cost no epoch and add none", () => {
  for (
    const deliveries of [
      seconds(0, 30).flatMap((s) => [[undefined, s + 4.5], [undefined, s + 5], [s, 0]]),
      seconds(0, 30).flatMap((s) => [[undefined, 10 * Math.floor(s / 10) + 10], [s, 0]]),
      [...seconds(0, 10).map((s) => [s, s]), [undefined, 300], ...seconds(10, 30).map((s) => [s, 0])],
    ]
  ) {
    const { late, inserted, epochs } = deliver(deliveries);
    assert.deepEqual([late, inserted, epochs.length], [[], 0, 30]);
  }
});

Deno.test("an epoch that comes after its stand-in is named, and time never goes back", () => {
  const stalled = seconds(10, 16).map((s) => [undefined, s]);
  const { late, epochs } = deliver([
    ...seconds(0, 10).map((s) => [s, s]),
    ...stalled,
    ...seconds(10, 20).map((s) => [s, s]),
  ]);
  assert.deepEqual(late.map(Math.round), [2, 1, 0]);
  assert.deepEqual(
    epochs.map(({ fix, observations }) => secondsOf((fix ?? observations).time)),
    seconds(0, 20),
  );
});
