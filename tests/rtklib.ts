/** Runs RTKLIB's programs, as an outside check. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { signalsIn } from "../datasets/observation.ts";
import { newPath } from "./files.ts";
import { assertAlike } from "./near.ts";
import { dataPath, hasProgram, testNeeding } from "./outside_data.ts";

export function rtklibTest(name, body) {
  testNeeding("RTKLIB and the recordings", hasProgram("convbin") && existsSync(dataPath()), name, body);
}

export function run(program, ...args) {
  const { success, stdout, stderr } = new Deno.Command(program, { args }).outputSync();
  assert.ok(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

export function converted(log, format = "ubx", ...options) {
  const [obs, nav] = [newPath("a.obs"), newPath("a.nav")];
  run("convbin", "-r", format, ...options, "-v", "3.04", "-od", "-os", "-oi", "-o", obs, "-n", nav, log);
  return { obs, nav };
}

/** What RTKLIB's RINEX says of a set in the same way: it numbers BeiDou's issues itself, and gives QZSS the wrong fit. */
function compared({ sent: _, iode: _iode, iodc: _iodc, alert: _alert, glonass, ...rest }) {
  if (rest.satellite[0] === "J") return { ...rest, fitIntervalH: 0 };
  return glonass ? { ...rest, glonass, accuracyM: 0, tgd2S: 0 } : rest;
}

/** Returns how many sets each system has. */
export function assertSameSets(ours, theirs) {
  const byIssue = ({ ephemerides }) =>
    new Map(ephemerides.map((each) => [`${each.satellite} ${each.toe.towS}`, compared(each)]));
  const [found, expected] = [ours, theirs].map(byIssue);
  for (const [issue, ephemeris] of expected) {
    assert.ok(found.has(issue), issue);
    // RINEX keeps twelve digits of an orbit.
    assertAlike(found.get(issue), ephemeris, (_key, value) => Math.abs(value) * 1e-11, issue);
  }
  const bySystem = Object.groupBy(expected.keys(), ([letter]) => letter);
  return Object.fromEntries(Object.entries(bySystem).map(([letter, issues]) => [letter, issues.length]));
}

/** Each under a name such as "131938.993 G02 1C". */
export function signalsByName({ observations }) {
  const named = ({ time, satellites }) =>
    satellites.flatMap((each) =>
      signalsIn(each).map((
        measured,
      ) => [`${time.towS.toFixed(3)} ${each.satellite} ${measured.signal}`, measured])
    );
  return new Map(Iterator.from(observations()).flatMap(named));
}
