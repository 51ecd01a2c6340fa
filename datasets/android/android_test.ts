import assert from "node:assert/strict";
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { assertRefused, saved } from "../../tests/files.ts";
import { assertNear } from "../../tests/near.ts";
import { dataPath, dataTest } from "../../tests/outside_data.ts";
import { GNSS_LOGGER, GNSS_LOGGER_HEADER } from "../../tests/sample_files.ts";
import { signalsIn } from "../observation.ts";
import { openRecording } from "../open.ts";

const TIME = { week: 2190, towS: 525_618 };

Deno.test("each system's own time scale and band give the range, Doppler and phase", async () => {
  const [{ time, satellites }, ...more] = (await openRecording(saved(GNSS_LOGGER))).observations();
  assert.deepEqual([time, more], [TIME, []]);
  const megahertz = {
    "G05 1C": 1575.42,
    "G05 5Q": 1176.45,
    "E11 1C": 1575.42,
    "C30 2I": 1561.098,
    "R07 1C": 1598.0625,
    "J02 1C": 1575.42,
  };
  const signals = satellites.flatMap((each) =>
    signalsIn(each).map((signal) => [`${each.satellite} ${signal.signal}`, signal])
  );
  assert.deepEqual(signals.map(([name]) => name), Object.keys(megahertz));
  for (const [name, { pseudorangeM, dopplerHz, carrierPhaseCycles, halfCycle }] of signals) {
    const wavelengthM = LIGHT_MPS / 1e6 / megahertz[name];
    assertNear(pseudorangeM, 0.08 * LIGHT_MPS, 1e-6);
    assertNear(dopplerHz, 100 / wavelengthM, 1e-9);
    assertNear(carrierPhaseCycles, 1000 / wavelengthM, 1e-9);
    assert.equal(halfCycle, true);
  }
});

Deno.test("the phone's new estimate of its clock moves the ranges only after the clock has restarted", async () => {
  const [row] = GNSS_LOGGER.match(/^Raw.*\n/m);
  const later = (seconds, breaks) =>
    row.replace(
      ",5000000000,-1325037613000000000,0.0,3,",
      `,${5 + seconds}000000000,-1325037613000000100,0.0,${breaks},`,
    )
      .replace("525617920", String(525_617_920 + 1000 * seconds));
  const { observations } = await openRecording(saved(GNSS_LOGGER_HEADER + row + later(1, 3) + later(2, 4)));
  const seen = [...observations()].map((
    { satellites: [{ pseudorangeM, slipped }] },
  ) => [Math.round(pseudorangeM - 0.08 * LIGHT_MPS), slipped]);
  assert.deepEqual(seen.slice(1), [[0, false], [30, true]]);
});

Deno.test("only the GPS provider's fixes are read, with a sigma from their 68 % radius", async () => {
  const [{ time, sigmaM, velEMps }, ...more] = (await openRecording(saved(GNSS_LOGGER))).fixes();
  assert.deepEqual([time, sigmaM.east, velEMps, more], [TIME, 2, 10, []]);
});

Deno.test("IMU rows are timed by the phone's uptime, not its wall clock, and [signals] names their axes", async () => {
  const vehicle = saved('[signals]\nyaw_rate_dps = "-Gyro.Y"');
  const [{ time, yawRateDps }] = (await openRecording(saved(GNSS_LOGGER), { vehicle })).sensors();
  assert.deepEqual(time, { ...TIME, towS: 525_618.25 });
  assertNear(yawRateDps, -5.7296, 1e-4);
});

/** A minute at 10 m/s. `inPhone` turns forward, left and up into the phone's axes. */
async function drive(turnRadS, inPhone) {
  const rows = Array.from({ length: 600 }, (_, at) => {
    const stamp = `0,${100e9 + at * 1e8}`;
    return `UncalAccel,${stamp},${inPhone([Math.sin(at * Math.PI / 25), 10 * turnRadS(at), 9.8], at)}\n` +
      `UncalGyro,${stamp},${inPhone([0, 0, turnRadS(at)], at)}\n`;
  });
  const { sensors, warnings } = await openRecording(
    saved(GNSS_LOGGER.replace(/^Uncal.*\n/gm, "") + rows.join("")),
  );
  return { readings: sensors && [...sensors()], warnings };
}

Deno.test("a phone's place in its cradle is found from gravity and the turns", async () => {
  // Upright, leaning back by 37°, with its screen towards the driver.
  const cradled = ([forward, left, up]) => [-left, 0.6 * forward + 0.8 * up, -0.8 * forward + 0.6 * up];
  const weaving = (at) => 0.2 * Math.sin(at * Math.PI / 100);
  const { readings } = await drive(weaving, cradled);
  const [accel, gyro] = readings.slice(2 * 62);
  assertNear(gyro.yawRateDps, weaving(62) * 180 / Math.PI, 0.01);
  assertNear(accel.accelUpMps2, 9.8, 0.01);
  assertNear(accel.accelLeftMps2, 10 * weaving(62), 0.01);
  assertNear(accel.accelForwardMps2, Math.sin(62 * Math.PI / 25), 0.01);

  const straight = await drive(() => 0, cradled);
  const [level] = straight.readings.slice(2 * 62);
  assertNear(level.accelUpMps2, 9.8, 0.01);
  assertNear(Math.hypot(level.accelForwardMps2, level.accelLeftMps2), Math.sin(62 * Math.PI / 25), 0.01);
  const held = await drive(weaving, (vector, at) => at < 300 ? vector : vector.toReversed());
  assert.deepEqual([held.readings, /IMU is not used/.test(held.warnings[0])], [undefined, true]);
});

Deno.test("a log in which the phone never learns the time says so", () =>
  assertRefused(
    () => openRecording(saved(GNSS_LOGGER.replaceAll("-1325037613000000000", "").replace("GPS,", "FLP,"))),
    /FullBiasNanos/,
  ));

dataTest("the real phones' logs have as many epochs with a time as their source says", async () => {
  for (const [name, count] of [["2016_06_30_21_26_07", 223], ["2016_08_22_14_45_50", 200]]) {
    const { observations, warnings } = await openRecording(dataPath(`phones/pseudoranges_log_${name}.txt`));
    assert.equal(
      [...observations()].filter(({ satellites }) => satellites.some(({ prn }) => prn)).length,
      count,
    );
    assert.deepEqual(
      warnings.map((warning) => /GLONASS .* by channel/.test(warning)),
      count === 200 ? [true] : [],
    );
  }
});
