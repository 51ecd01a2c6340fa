import assert from "node:assert/strict";
import { assertRefused, saved } from "../../tests/files.ts";
import { CANDUMP, DBC, VEHICLE } from "../../tests/sample_files.ts";
import { readVehicle } from "../vehicle.ts";
import { readCandump } from "./candump.ts";

const read = (
  log,
  vehicle = VEHICLE,
  dbc = DBC,
) => [...readCandump(saved(log), saved(dbc), readVehicle(saved(vehicle)))()];

Deno.test("CAN signals are decoded in both byte orders, signed, as floats and by multiplexor", () => {
  assert.deepEqual(read(CANDUMP), [
    // 0x20A quarters less 128 is 2.5 °/s, and 0xE98 is -360 tenths of a km/h.
    { time: { week: 2190, towS: 525_618.25 }, speedMps: -10, yawRateDps: -2.5, reverse: true },
    { time: { week: 2190, towS: 525_618.75 }, accelLeftMps2: 9.80665 / 2 },
  ]);
});

Deno.test("a frame on two buses is refused until the vehicle file picks one", async () => {
  const log = `${CANDUMP}(1641002401.000000) can1 024#0000000000000000\n`;
  await assertRefused(() => read(log), /:5: .* can_interface/);
  assert.deepEqual(read(log, `can_interface = "can0"\n${VEHICLE}`), read(CANDUMP));
});

Deno.test("a signal map that is absent or wrong says what to write", async () => {
  await assertRefused(() => read(CANDUMP, "track_m = 1.5"), /\[signals\].* holds YAW, SPEED and GEAR/);
  await assertRefused(() => read(CANDUMP, VEHICLE.replace("-YAW", "YAWW")), /Did you mean "YAW"/);
  await assertRefused(() => read(CANDUMP, VEHICLE.replace(" [g]", "")), /the unit of ACCEL/);
  await assertRefused(() => read(CANDUMP, VEHICLE.replace("-YAW", "YAW / 2")), /expected a sum of signals/);
  await assertRefused(() => read(CANDUMP, VEHICLE.replace("== R", "== P")), /expected d, r or a number/);
});

Deno.test("relative times, a broken frame and a broken DBC are refused with their line", async () => {
  await assertRefused(() => read("(000.25) can0 024#00\n"), /:1: expected Unix time/);
  await assertRefused(() => read(CANDUMP.replace("#FE", "#F")), /:1: expected \(TIME\)/);
  await assertRefused(() => read(CANDUMP, VEHICLE, DBC.replace("0.25", "0,25")), /:2: expected SG_/);
});
