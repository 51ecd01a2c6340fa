import assert from "node:assert/strict";
import { Navigation } from "../../proto/messages.ts";
import { HeldAiding } from "./held_aiding.ts";
import { LIMITS } from "./limits.ts";

const at = (towS) => ({ week: 2300, towS });
const readings = (count, fromS = 0) =>
  Array.from({ length: count }, (_, index) => ({ time: at(fromS + index) }));

Deno.test("each reading and each run of bits is given once, when its time comes", () => {
  const held = new HeldAiding(assert.fail);
  const bits = [{ prn: 1, start: at(3) }, { prn: 2, start: at(0) }];
  held.add({ sensors: readings(4), bits });
  assert.deepEqual(held.takeUntil(at(1)), { sensors: readings(2), bits: [bits[1]] });
  assert.deepEqual(held.takeUntil(at(1)), { sensors: [], bits: [] });
  assert.deepEqual(held.takeUntil(at(9)), { sensors: readings(2, 2), bits: [bits[0]] });
});

Deno.test("while the receiver knows no time the oldest readings go; after that, too many are refused", () => {
  const held = new HeldAiding(assert.fail);
  const count = LIMITS.heldRows + 1;
  held.add({ sensors: readings(count), bits: [] });
  const { sensors } = held.takeUntil(at(count));
  assert.ok(sensors.length <= LIMITS.heldRows);
  assert.deepEqual(sensors.at(-1).time, at(count - 1));
  assert.throws(() => held.add({ sensors: readings(count, count), bits: [] }), /waiting for the signal/);
});

Deno.test("navigation data from several requests reaches the next epoch together", () => {
  const held = new HeldAiding(assert.fail);
  const ionosphere = { alpha: [1, 2, 3, 4], beta: [5, 6, 7, 8] };
  for (const part of [{ ephemerides: [{ prn: 1 }], ionosphere }, { ephemerides: [{ prn: 2 }] }]) {
    held.add({ sensors: [], bits: [], navigation: Navigation.create(part) });
  }
  assert.deepEqual(
    held.takeNavigation(),
    Navigation.create({ ephemerides: [{ prn: 1 }, { prn: 2 }], ionosphere }),
  );
  assert.equal(held.takeNavigation(), undefined);
});

Deno.test("a base's epochs are given in order when their time comes, and too many are refused", () => {
  const warned = [];
  const held = new HeldAiding((kind) => warned.push(kind));
  const add = (times) =>
    held.add({ sensors: [], bits: [], base: times.map((observations) => ({ observations })) });
  add([...readings(3), ...readings(1, 2)]);
  assert.deepEqual([held.takeUntil(at(1)).base.length, held.takeUntil(at(9)).base.length, warned], [2, 1, [
    "base-backwards",
  ]]);
  assert.throws(() => add(readings(LIMITS.heldBaseEpochs + 1, 10)), /epochs of the base station are waiting/);
});
