import assert from "node:assert/strict";
import { sampleOrbit } from "../tests/sample_files.ts";
import { addEphemeris, chooseEphemeris, newEphemerides } from "./ephemerides.ts";
import { signalOf } from "./signal.ts";
import { addSeconds } from "./time.ts";

const ORBIT = sampleOrbit();
const HOUR = 3600;
const at = (seconds) => addSeconds(ORBIT.toe, seconds);
const set = (iode, toeS, sentS, more = {}) => (
  { ...ORBIT, iode, toe: at(toeS), sent: sentS === undefined ? undefined : at(sentS), ...more }
);
const GALILEO = { prn: 0, satellite: "E11", message: "INAV" };

/** The choice at each time must be the same for sets that came in either order. */
function assertChosen(sets, expected) {
  for (const ordered of [sets, sets.toReversed()]) {
    const store = newEphemerides();
    for (const each of ordered) assert.ok(addEphemeris(store, each));
    const chosen = expected.map(([seconds]) => {
      const { ephemeris, refusal } = chooseEphemeris(store, sets[0].satellite, at(seconds));
      return [seconds, refusal ?? ephemeris.iode];
    });
    assert.deepEqual(chosen, expected);
  }
}

Deno.test("a set holds from when it is sent, though the one before has the nearer toe", () => {
  const sets = [set(1, 0, -2 * HOUR), set(2, 2 * HOUR, 18)];
  assertChosen(sets, [[-HOUR, 1], [17, 1], [18, 2], [19, 2], [10, 1], [4 * HOUR, 2], [4.1 * HOUR, "stale"]]);
});

Deno.test("a newer set that says unhealthy counts at once, and until a healthy one follows", () => {
  const sets = [set(1, 0, -2 * HOUR), set(1, 0, -900, { health: 63 }), set(2, 2 * HOUR, 600)];
  assertChosen(sets, [[-901, 1], [-899, "unhealthy"], [599, "unhealthy"], [601, 2]]);
  assertChosen([sets[0], set(2, 9 * HOUR, 0, { health: 63 })], [[-1, 1], [1, "unhealthy"]]);
  assertChosen([sets[0], set(1, 0, 0, { alert: true })], [[-1, 1], [1, "unhealthy"]]);
});

Deno.test("of two sets that differ only in health and have no time of sending, the warning holds", () => {
  assertChosen([set(1, 0), set(1, 0, undefined, { health: 1 })], [[0, "unhealthy"]]);
});

Deno.test("an upload supersedes the set of its hour, whether or not its time of sending is known", () => {
  assertChosen([set(1, 0, -2 * HOUR), set(9, -16, -HOUR)], [[-1.5 * HOUR, 1], [-1800, 9], [0, 9], [HOUR, 9]]);
  assertChosen([set(1, 0), set(9, -16)], [[0, 9], [HOUR, 9]]);
});

Deno.test("the first set of a log serves before it was heard", () => {
  assertChosen([set(1, 0, -600), set(2, 2 * HOUR, 0)], [[-630, 1], [-3 * HOUR, "stale"]]);
});

Deno.test("Galileo's I/NAV is preferred to F/NAV of the same issue, but not to a newer one", () => {
  const fnav = { ...GALILEO, message: "FNAV" };
  const sets = [set(1, 0, 665, GALILEO), set(2, 0, 740, fnav), set(3, 600, 1340, fnav)];
  assertChosen(sets, [[800, 1], [1400, 3], [-HOUR, "stale"]]);
});

Deno.test("health is judged for each signal", () => {
  const healthy = (more, codes) => codes.map((code) => signalOf({ ...ORBIT, ...more }, code)?.healthy);
  assert.deepEqual(healthy({ ...GALILEO, health: 0o200 }, ["", "5Q", "7Q", "6C"]), [
    true,
    true,
    false,
    undefined,
  ]);
  assert.deepEqual(healthy({ ...GALILEO, health: 1 }, ["1C", "5Q"]), [false, false]);
  assert.deepEqual(healthy({ ...GALILEO, accuracyM: -1 }, ["1C"]), [false]);
  assert.deepEqual(healthy({ prn: 0, satellite: "J02", health: 1 }, ["1C", "1E", "5Q"]), [true, false, true]);
  assert.deepEqual(healthy({ prn: 0, satellite: "J04", health: 16 }, ["1C", "1E"]), [false, true]);
});

Deno.test("the store stays small over a month of sets, survives a checkpoint, and takes no impossible set", () => {
  let store = newEphemerides();
  for (let hour = 0; hour < 720; hour += 2) {
    addEphemeris(store, set(hour % 256, (hour + 2) * HOUR, hour * HOUR));
    store = structuredClone(store);
    assert.equal(chooseEphemeris(store, "G05", at(hour * HOUR + 30)).ephemeris.iode, hour % 256);
  }
  assert.ok(store.histories.get("G05").entries.length < 10);
  assert.equal(addEphemeris(store, { ...ORBIT, prn: 0, satellite: "R07" }), false);
  assert.equal(chooseEphemeris(store, "R07", at(0)).refusal, "none");
});
