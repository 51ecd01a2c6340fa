import assert from "node:assert/strict";
import { builtInScenario } from "../../datasets/scenarios/load.ts";
import { InavBroadcast } from "../../tools/simulator/inav_broadcast.ts";
import { Random } from "../../tools/simulator/random.ts";
import { simulate } from "../../tools/simulator/simulate.ts";
import { InavReader, WEEK_SYMBOLS } from "./inav_reader.ts";

const WEEK = 2300;
const { navigation } = simulate(
  builtInScenario("open-sky", {
    start: "2300:604700",
    "sky.systems": ["galileo"],
    "assistance.ephemeris": true,
  }),
);
const ORBIT = navigation.ephemerides[4];
const MESSAGE = new InavBroadcast(navigation, ORBIT, WEEK);
/** The page of word 2, with which a sub-frame starts. */
const FIRST = 604_711 * 250;

function newReader(timed) {
  const reader = new InavReader(ORBIT.satellite);
  reader.nearWeek = WEEK;
  reader.restart(timed);
  return reader;
}

/** The tracker's numbers start `aheadBy` above the true ones. Returns each shift, with the seconds it came after. */
function feed(reader, first, seconds, aheadBy, softOf = (level) => level) {
  const shifts = [];
  for (let index = first; index < first + 250 * seconds; index++) {
    const soft = softOf(1 - 2 * MESSAGE.symbol(index), index);
    const shift = soft === undefined ? 0 : reader.push(index + aheadBy, soft);
    if (shift) shifts.push([(index + 1 - first) / 250, shift]);
    aheadBy += shift;
  }
  return shifts;
}

Deno.test("the first word with a time sets it, and words from before it count towards the ephemeris", () => {
  const reader = newReader(false);
  assert.deepEqual(feed(reader, FIRST, 26, 123 - FIRST), [[6, FIRST - 123]]);
  assert.ok(reader.timed);
  const sent = { week: WEEK, towS: 604_735 };
  assert.deepEqual(reader.takeNews(), {
    ephemerides: [{ ...ORBIT, sent }],
    ionosphere: undefined,
    utc: undefined,
  });
  assert.equal(reader.takeNews(), undefined);
});

Deno.test("a right time is left alone across the end of a week, and a wrong one is put right", () => {
  assert.deepEqual(feed(newReader(true), WEEK_SYMBOLS - 2000, 20, 0), []);
  assert.deepEqual(feed(newReader(true), FIRST, 12, 25), [[6, -25]]);
});

Deno.test("gaps of 0.1 s in every second are bridged, though they take each page's end", () => {
  const reader = newReader(false);
  const shifts = feed(reader, FIRST, 27, 500, (level, index) => index % 250 < 225 ? -level : undefined);
  assert.deepEqual(shifts.map(([, shift]) => shift), [-500]);
  assert.equal(reader.takeNews().ephemerides[0].m0Rad, ORBIT.m0Rad);
});

Deno.test("noise, silence and another satellite's message give no ephemeris, and noise no time", () => {
  const random = new Random(1, "noise");
  const reader = newReader(false);
  assert.deepEqual(feed(reader, FIRST, 300, 1, () => random.normal(1)), []);
  assert.deepEqual(feed(reader, FIRST, 6, 1, (_level, index) => index % 2 ? 0 : NaN), []);
  assert.deepEqual([reader.timed, reader.takeNews()], [false, undefined]);
  const other = new InavReader(30);
  feed(other, FIRST, 30, 0);
  assert.equal(other.takeNews(), undefined);
});
