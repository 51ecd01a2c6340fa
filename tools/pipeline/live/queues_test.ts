import assert from "node:assert/strict";
import { steadyS } from "../../../datasets/streams/stream.ts";
import { addSeconds, secondsBetween } from "../../../gnss/time.ts";
import { assertNear } from "../../../tests/near.ts";
import { EpochQueue } from "./epoch_queue.ts";
import { MOST_HELD_CHARACTERS, Outlet } from "./outlet.ts";
import { SensorClock } from "./sensor_clock.ts";
import { SensorQueue } from "./sensor_queue.ts";

const START = { week: 2190, towS: 1000 };
const at = (seconds) => addSeconds(START, seconds);
const secondsOf = (rows) => rows.map(({ time }) => secondsBetween(time, START));

/** How far off a reading's time ends up. Epochs come 40 to 240 ms late, at `speed` times real time. */
function timeErrorS(name, { hostAheadS, stampAheadS = hostAheadS, speed = 1 }) {
  const originS = steadyS();
  const clock = new SensorClock(name, () => {}, () => at(steadyS() - originS + hostAheadS));
  let leadS;
  for (let second = 0; second < 10; second++) {
    leadS = clock.noteReadings(at(second + stampAheadS), originS + second);
    clock.noteEpoch(at(second * speed), originS + second + 0.04 + second % 3 / 10);
  }
  return secondsBetween(clock.timeOf(at(9 + stampAheadS), leadS), at(9));
}

Deno.test("stamps of a wrong host clock are aligned to within the quickest epoch's latency", () => {
  for (const hostAheadS of [-5e7, -0.3, 0.8, 18, 3600]) {
    assertNear(timeErrorS("auto", { hostAheadS }), -0.04, 0.025);
  }
  assertNear(timeErrorS("arrival", { hostAheadS: 0, stampAheadS: 777 }), -0.04, 0.001);
});

Deno.test("stamps are left alone if the host is right, they are another clock's, or the input is a backlog", () => {
  assertNear(timeErrorS("auto", { hostAheadS: 0 }), 0, 1e-6);
  assertNear(timeErrorS("auto", { hostAheadS: 5e7, stampAheadS: 0 }), 0, 1e-6);
  assertNear(timeErrorS("auto", { hostAheadS: 3600, speed: 50 }), 3600, 1e-6);
  assertNear(timeErrorS("stamps", { hostAheadS: 18 }), 18, 1e-6);
});

function sensorQueue(waitS) {
  const kinds = [];
  const queue = new SensorQueue({
    name: "can",
    clock: "stamps",
    waitS,
    notify: ({ kind }) => kinds.push(kind),
  });
  return {
    queue,
    kinds,
    add: (...times) => queue.add({ readings: times.map((each) => ({ time: at(each) })), atS: 0 }),
  };
}

Deno.test("an epoch waits for its readings, but only once for sensors that have stopped", async () => {
  const { queue, kinds, add } = sensorQueue(0.2);
  setTimeout(() => add(0.5, 1.5), 10);
  await queue.awaitReadingsTo(at(1));
  assert.deepEqual([secondsOf(queue.takeUntil(at(1))), kinds], [[0.5], []]);
  await queue.awaitReadingsTo(at(2));
  assert.deepEqual(kinds, ["sensors-late"]);
  const timerFired = new Promise((resolve) => setTimeout(resolve, 0, true));
  assert.equal(await Promise.race([queue.awaitReadingsTo(at(3)), timerFired]), undefined);
  await timerFired;
  add(4);
  await queue.awaitReadingsTo(at(4));
  assert.deepEqual(kinds, ["sensors-late", "sensors-back"]);
});

Deno.test("readings are put in order, and a stray stamp holds none of them up", () => {
  const { queue, add } = sensorQueue(0);
  add(1, 2, 1.5, 9000, 3, 4, -9000, 5);
  assert.deepEqual(secondsOf(queue.takeUntil(at(1e4))), [1, 1.5, 2, 3, 4, 5]);
});

Deno.test("a stray epoch costs only itself, and a real gap costs none", () => {
  const kept = [];
  const queue = new EpochQueue("port", () => {}, (epoch) => kept.push(epoch));
  for (const each of [7000, 1, 2, 9000, 3, 3, -50, 4, 300, 301]) {
    queue.add({ fix: { time: at(each) }, atS: 0 });
  }
  assert.deepEqual(secondsOf(kept), [1, 2, 3, 4, 300, 301]);
});

Deno.test("a slow reader loses whole records, the oldest first, and gets the newest when it reads on", async () => {
  const gate = Promise.withResolvers();
  let text = "";
  const outlet = new Outlet((more) => gate.promise.then(() => void (text += more)));
  const [count, held] = [3000, MOST_HELD_CHARACTERS / 1024];
  for (let record = 0; record < count; record++) outlet.send(`${String(record).padStart(1023)}\n`);
  gate.resolve();
  await outlet.flush();
  assert.deepEqual(text.trim().split("\n").map(Number), [
    0,
    ...Array.from({ length: held }, (_, row) => count - held + row),
  ]);
});
