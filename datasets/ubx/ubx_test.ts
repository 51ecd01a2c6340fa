import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { saved } from "../../tests/files.ts";
import { assertNear } from "../../tests/near.ts";
import { sampleOrbit, ubxFrame } from "../../tests/sample_files.ts";
import { rangeFrame, subframeFrames } from "../../tests/ubx_messages.ts";
import { framesOf, UBX } from "./frames.ts";
import { readUbx } from "./log.ts";
import { readUbxSensors } from "./sensors.ts";

function measurement(tagMs, ...data) {
  const words = data.map(([type, value], at) => ["Uint32", 8 + 4 * at, type << 24 | value & 0xffffff]);
  return ubxFrame(UBX.esfMeas, 8 + 4 * data.length, [["Uint32", 0, tagMs], ...words]);
}

const DATE = [["Uint16", 4, 2022], ["Uint8", 6, 1], ["Uint8", 7, 1], ["Uint8", 8, 2], ["Uint8", 11, 3]];
const PVT = ubxFrame(UBX.navPvt, 92, [["Uint32", 0, 525_618_000], ...DATE]);

Deno.test("UBX frames are found across chunk edges, and one that is damaged hides no other", () => {
  const damaged = PVT.with(5, 1);
  for (let lead = 65_520; lead < 65_540; lead++) {
    const warnings = [];
    const path = saved(Buffer.concat([Buffer.alloc(lead, 0xb5), PVT, damaged, PVT]));
    assert.equal([...framesOf(path, warnings)].length, 2);
    assert.match(warnings[0], /damaged or cut off: 1/);
  }
});

Deno.test("ESF-MEAS gives GPS time, signed rates, and speed from wheel ticks in either direction", () => {
  const log = [
    measurement(5000, [5, -8192], [18, 10_000], [8, 100]),
    PVT,
    measurement(5500, [8, 1 << 23 | 150]),
  ];
  const [gyro, wheel] = readUbxSensors(saved(Buffer.concat(log)), [], 0.02)();
  assert.deepEqual(gyro, { time: { week: 2190, towS: 525_618 }, yawRateDps: -2, accelUpMps2: 10_000 / 1024 });
  assertNear(wheel.wheelRlMps, -2, 1e-12);
  assertNear(wheel.time.towS, 525_618.5, 1e-9);
});

Deno.test("a module that is upside down gives no gyro rather than a mirrored one", () => {
  const warnings = [];
  const path = saved(Buffer.concat([measurement(5000, [5, -8192], [18, -10_000], [11, 1500]), PVT]));
  assert.deepEqual([...readUbxSensors(path, warnings)()].map(({ time: _, ...values }) => values), [{
    speedMps: 1.5,
  }]);
  assert.match(warnings.join(), /z axis is not up/);
});

Deno.test("a module with six axes gives them all, whichever way up it is", () => {
  const axes = [[14, 4096], [13, 8192], [5, -4096], [16, 1024], [17, -2048], [18, -10_240]];
  const [{ time: _, ...values }] = readUbxSensors(
    saved(Buffer.concat([measurement(5000, ...axes), PVT])),
    [],
  )();
  assert.deepEqual(values, {
    rollRateDps: 1,
    pitchRateDps: 2,
    yawRateDps: -1,
    accelForwardMps2: 1,
    accelLeftMps2: -2,
    accelUpMps2: -10,
  });
});

function secondsIn(frames, warnings = []) {
  const { observations } = readUbx(saved(Buffer.concat(frames)), warnings);
  return [...observations()].map(({ time, satellites }) => [time.towS - 9000, satellites.length]);
}

const rangeAt = (second, prn) => rangeFrame({ week: 2190, towS: 9000 + second }, prn);
const SECONDS = [0, 1, 2, 3, 4, 5, 6, 7];

Deno.test("one RXM-RAWX with a stray time costs itself alone, wherever it is and whichever way", () => {
  for (const stray of [0, 3, 7]) {
    for (const offS of [7200, -7200]) {
      const warnings = [];
      const frames = SECONDS.map((second) => rangeAt(second === stray ? second + offS : second));
      assert.deepEqual(secondsIn(frames, warnings).map(([second]) => second), SECONDS.toSpliced(stray, 1));
      assert.match(warnings.join(), /out of step/);
    }
  }
});

Deno.test("an epoch in two RXM-RAWX is one, and logs that overlap give each epoch once", () => {
  const frames = SECONDS.flatMap((second) => [rangeAt(second, 7), rangeAt(second, 9)]);
  assert.deepEqual(
    secondsIn([...frames.slice(0, 12), ...frames.slice(6)]),
    SECONDS.map((second) => [second, 2]),
  );
});

Deno.test("a set that loses a part or has one damaged is not put together from two frames", () => {
  const toe = { week: 2190, towS: 9018 };
  const state = { channel: -4, xM: 15e6, yM: 18e6, zM: -1e7, vxMps: -1000, vyMps: -1000, vzMps: -3000 };
  const glonass = { ...sampleOrbit(), satellite: "R07", iode: 22, glonass: state };
  const beidou = (satellite, afterS) => ({
    ...sampleOrbit(),
    satellite,
    toe: { week: 2190, towS: 9014 + afterS },
  });
  const count = (...frames) =>
    readUbx(saved(Buffer.concat([rangeAt(0), ...frames])), []).navigation?.ephemerides.length;
  const strings = subframeFrames(glonass);
  assert.deepEqual(
    readUbx(saved(Buffer.concat([rangeAt(0), ...strings])), []).navigation.ephemerides[0].toe,
    toe,
  );
  assert.equal(count(...strings.slice(0, 2), rangeAt(30), ...strings.slice(2)), undefined);
  const flipped = [...strings[1].subarray(6, -2)].map((
    byte,
    at,
  ) => ["Uint8", at, at === 13 ? byte ^ 1 : byte]);
  assert.equal(count(...strings.with(1, ubxFrame(UBX.rxmSfrbx, flipped.length, flipped))), undefined);
  for (const satellite of ["C03", "C30"]) {
    const [early, late] = [0, 3600].map((afterS) => subframeFrames(beidou(satellite, afterS)));
    assert.deepEqual([count(...early), count(...early.slice(0, 2), ...late.slice(2))], [1, undefined]);
  }
});
