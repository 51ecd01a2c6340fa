import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { BaseQueue } from "./base_queue.ts";

const at = (towS) => ({ week: 2190, towS });

function queueOf(waitS, seconds) {
  const kinds = [];
  const queue = new BaseQueue("base", waitS, ({ kind }) => kinds.push(kind));
  const add = (towS, position = {}) => queue.add({ observations: { time: at(towS) }, position });
  for (const towS of seconds) add(towS);
  const take = (towS) => queue.takeUntil(at(towS)).map(({ observations }) => observations.time.towS);
  const waits = (towS) => Promise.race([queue.awaitEpochsTo(at(towS)).then(() => false), setImmediate(true)]);
  return { queue, kinds, add, take, waits };
}

Deno.test("an epoch waits for the base only when one of the base's is due", async () => {
  const { queue, add, take, waits } = queueOf(60, [1, 2]);
  assert.deepEqual([await waits(2.9), take(2.9)], [false, [1, 2]]);
  // A receiver's clock may be some milliseconds early.
  assert.equal(await waits(2.993), true);
  add(3);
  assert.deepEqual([await waits(2.993), take(4)], [false, [3]]);
  queue.end();
});

Deno.test("a base that missed the wait is not waited for until it has come in time", async () => {
  const { queue, kinds, add, waits } = queueOf(0.01, [1, 2]);
  await queue.awaitEpochsTo(at(3));
  add(3);
  assert.deepEqual([await waits(4), kinds], [false, ["base-late"]]);
  for (const towS of [4, 5]) add(towS);
  await queue.awaitEpochsTo(at(5));
  assert.deepEqual(kinds, ["base-late", "base-back"]);
});

Deno.test("repeats, strays and epochs before the station's position cost no others", () => {
  const { add, take } = queueOf(0, []);
  add(1, null);
  for (const towS of [2, 2, 1.5, 9000, 3]) add(towS);
  add(70, null);
  assert.deepEqual(take(1e4), [2, 3, 70]);
});

Deno.test("a base of another time is named once", async () => {
  for (const seconds of [[1, 2], [9000, 9001]]) {
    const { queue, kinds, take } = queueOf(0.001, seconds);
    for (const towS of [5000, 5001]) await queue.awaitEpochsTo(at(towS));
    assert.deepEqual([kinds, take(5001)], [["base-other-time"], []]);
  }
});
