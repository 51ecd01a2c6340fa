import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { saved } from "../../tests/files.ts";
import { assertNear } from "../../tests/near.ts";
import { ubxFrame } from "../../tests/sample_files.ts";
import { framesOf, UBX } from "./frames.ts";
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
  assert.deepEqual(gyro, { time: { week: 2190, towS: 525_618 }, yawRateDps: -2 });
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
