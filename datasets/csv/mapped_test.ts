import assert from "node:assert/strict";
import { assertRefused, saved } from "../../tests/files.ts";
import { readVehicle } from "../vehicle.ts";
import { draftCsvSignals } from "./draft.ts";
import { readMappedCsv } from "./mapped.ts";

const read = (csv, toml) => [...readMappedCsv(saved(csv), readVehicle(saved(toml)))()];
const time = { week: 2190, towS: 525_618.25 };

Deno.test("[signals] names columns, with their units, signs and sums", () => {
  const csv = "Log 7\nStamp;Veh. Speed (km/h);gyro-z;Gear;accel_left_mps2\n1641002400250;36;2,5;R;1\n";
  const toml = `[signals]\nunix_s = "Stamp"\nspeed_mps = "0.5 * VEH. Speed (km/h) + 0.5 * 'veh. speed'"
yaw_rate_dps = "-gyro-z [deg/s] + 1"\nreverse = "Gear == R"`;
  assert.deepEqual(read(csv, toml), [{
    time,
    speedMps: 10,
    yawRateDps: -1.5,
    accelLeftMps2: 1,
    reverse: true,
  }]);
});

Deno.test("[signals] names the time in any of its forms", () => {
  const csv = "w,itow_ms,day,clock,t,v\n2190,525618250,1 Jan 2022,02:00:00.25,0.25,3\n";
  const forms = [
    '[signals]\ngps_week = "w"\ntow_s = "itow_ms"',
    '[signals]\ngps_week = 2190\ntow_s = "itow_ms"',
    '[signals]\nutc = "day + clock"',
    'log_start = "2022-01-01T02:00Z"\n[signals]\nelapsed_s = "t"',
  ];
  for (const form of forms) {
    assert.deepEqual(read(csv, `${form}\nspeed_mps = "v [m/s]"`), [{ time, speedMps: 3 }]);
  }
});

Deno.test("a map for the car's CAN log leaves a table with the project's own columns as it is", () => {
  const csv = "gps_week,tow_s,speed (m/s),yaw_rate_dps\n2190,525618.25,3,4\n";
  for (const speed of ["SPEED", "WHEEL"]) {
    const toml = `[signals]\nspeed_mps = "${speed}"\nyaw_rate_dps = "-YAW_RATE"`;
    assert.deepEqual(read(csv, toml), [{ time, speedMps: 3, yawRateDps: 4 }]);
  }
});

Deno.test("a wrong name or a missing unit in [signals] says what to write", async () => {
  const csv = "unix_s,velocity,gyro\n1641002400,1,2\n";
  const map = '[signals]\nspeed_mps = "velocity [m/s]"\nyaw_rate_dps = ';
  await assertRefused(() => read(csv, `${map}"gyra [deg/s]"`), /no column "gyra". Did you mean "gyro"/);
  await assertRefused(() => read(csv, `${map}"gyro"`), /as in "gyro \[dps\]"/);
  await assertRefused(() => read(csv, ""), /tightrope inspect .* prints a draft/);
});

Deno.test("the draft of [signals] reads the table that it was drawn from", () => {
  const csv = "Timestamp,VehSpd [km/h],WheelSpeedRL [m/s],GyroZ (deg/s),LatAcc_mps2,Engine speed (rpm)\n" +
    "1641002400.25,36,9,2,0.5,900\n";
  const { draft } = draftCsvSignals(saved(csv));
  assert.deepEqual(read(csv, draft), [{
    time,
    speedMps: 10,
    wheelRlMps: 9,
    yawRateDps: 2,
    accelLeftMps2: 0.5,
  }]);
});
