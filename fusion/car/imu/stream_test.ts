import assert from "node:assert/strict";
import fc from "fast-check";
import { RAD_PER_DEG } from "../../../gnss/constants.ts";
import { IMU_KEYS } from "../../../proto/defaults.ts";
import { assertNear } from "../../../tests/near.ts";
import { addToStream, gravityIn, newStream, sweep } from "./stream.ts";

const everyAxis = (value) => Object.fromEntries(IMU_KEYS.map((key) => [key, value]));

Deno.test("shaking cancels in the summed turn, at any rate and however the steps are cut", () => {
  const property = fc.property(
    fc.integer({ min: 80, max: 400 }),
    fc.integer({ min: 30, max: 70 }),
    (rateHz, stepMs) => {
      const stream = newStream();
      for (let at = 0; at < 12 * rateHz; at++) {
        const atS = at / rateHz;
        addToStream(
          stream,
          atS + 0.001 * Math.sin(at * at),
          everyAxis(2 + 20 * Math.sin(2 * Math.PI * 31 * atS)),
        );
      }
      sweep(stream, 1);
      const steps = Math.floor(10_000 / stepMs);
      let turnedRad = 0;
      for (let step = 1; step <= steps; step++) {
        turnedRad += sweep(stream, 1 + step * stepMs / 1000).values[5] * stepMs / 1000;
      }
      // The shaking itself swings by 0.1°.
      assertNear(turnedRad / RAD_PER_DEG, 2 * steps * stepMs / 1000, 0.1);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 20 });
});

Deno.test("readings that come late are guessed, and then made good", () => {
  const stream = newStream();
  let [sent, gainedMps] = [0, 0];
  for (let step = 4; step <= 60; step++) {
    for (; sent / 100 < step / 20 - 0.12; sent++) {
      addToStream(stream, sent / 100, everyAxis(sent >= 100 && sent < 200 ? 3 : 0));
    }
    gainedMps += (sweep(stream, step / 20).values[0] || 0) / 20;
  }
  assertNear(gainedMps, 3, 1e-6);
});

Deno.test("columns of zeros, or accelerations without gravity, are no six-axis IMU", () => {
  const gravityWith = (gravityMps2, change = {}) => {
    const stream = newStream();
    for (let at = 0; at < 50; at++) {
      addToStream(stream, at / 50, {
        ...everyAxis(0.01 * (-1) ** at),
        accelLeftMps2: gravityMps2 + 0.01 * (-1) ** at,
        ...change,
      });
    }
    return gravityIn(stream);
  };
  assertNear(gravityWith(-9.8)[1], -9.8, 0.01);
  assert.equal(gravityWith(-9.8, { rollRateDps: 0, pitchRateDps: 0 }), undefined);
  assert.equal(gravityWith(0), undefined);
});
