import assert from "node:assert/strict";
import { assertRefused, saved } from "../../tests/files.ts";
import { blf, CANDUMP, DBC, VEHICLE } from "../../tests/sample_files.ts";
import { recognise } from "../recognise.ts";
import { readVehicle } from "../vehicle.ts";
import { readCanSensors } from "./sensors.ts";

const read = (
  log,
  vehicle = VEHICLE,
  dbc = DBC,
  warnings = [],
  kind = "candump",
) => [...readCanSensors(saved(log), kind, saved(dbc), readVehicle(saved(vehicle)), warnings).readings()];

/** Each frame is "ID#DATA". */
function speedsIn(dbc, frames, warnings = [], settings = "") {
  const log = frames.map((frame, at) => `(1641002400.${String(at).padStart(6, "0")}) can0 ${frame}\n`).join(
    "",
  );
  return read(log, `${settings}\n[signals]\nspeed_mps = "SPEED"`, dbc, warnings).map(({ speedMps }) =>
    speedMps
  );
}

const SPEED = 'BO_ 180 MOTION: 8 X\n SG_ SPEED : 0|8@1+ (1,0) [0|0] "m/s" X\n';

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
  await assertRefused(() => read("(1641002400.25) can0 024#F\n"), /:1: expected \(TIME\)/);
  await assertRefused(() => read(CANDUMP, VEHICLE, DBC.replace("0.25", "0,25")), /:2: expected SG_/);
});

Deno.test("a broken, cut-off or undated frame costs itself alone", () => {
  const rest = read(CANDUMP).slice(1);
  const joined = CANDUMP.replace("0A80E902000000\n", "0");
  const more = "(1641002400.900000) can0 7FF#00\n";
  for (const log of [CANDUMP.replace("#FE", "#F"), CANDUMP.replace("1641002400.25", "0.25"), joined]) {
    const warnings = [];
    assert.deepEqual(read(log + more, VEHICLE, DBC, warnings), rest);
    assert.match(warnings[0], /:1: .* left out/);
  }
});

Deno.test("candump's other forms read like its log", () => {
  const [first] = read(CANDUMP);
  const bytes = "FE 0A 80 E9 02 00 00 00";
  const forms = [
    ` (1641002400.250000)  can0  RX - -  024   [8]  ${bytes}`,
    ` (1641002400.250000)  can0  TX B E  024  [08]  ${bytes}`,
    ` (2022-01-01 02:00:00.250000)  vcan0  024   [8]  ${bytes}   '........'`,
    ` (1641002400.250000000)  \x1b[31mcan0\x1b[0m  024   {C}  ${bytes}`,
    " (1641002400.250000)  can0  024   [5]  11111110 00001010 10000000 11101001 00000010",
    " (1641002400.250000)  can0  024   [5]  02`E9`80`0A`FE",
    "(1641002400.250000) can0 024##1FE0A80E902000000 R",
    "(1641002400.250000) can0 00000024#FE0A80E902000000",
  ];
  const others =
    "\n (1641002400.3)  can0  024   [8]  remote request\n(1641002400.4) can0 20000024#0000000000000000\n";
  for (const form of forms) {
    assert.equal(recognise(saved(form)), "candump", form);
    assert.deepEqual(read(form + others), [first], form);
  }
});

Deno.test("a log that counts from zero, or from the frame before, is dated by log_start", () => {
  const timesOf = (stamps) =>
    read(
      stamps.map((s) => `(${s}) can0 024#FE0A80E902\n`).join(""),
      `log_start = 2022-01-01T03:00:00+01:00\n${VEHICLE}`,
    )
      .map(({ time }) => time.towS - 525_618);
  assert.deepEqual(timesOf(["000.000000", "000.500000", "000.750000"]), [0, 0.5, 0.75]);
  assert.deepEqual(timesOf(["000.000000", "000.500000", "000.250000"]), [0, 0.5, 0.75]);
});

Deno.test("ASC is read as CANoe writes it: decimal, in steps, by name, and with a trigger after the start", () => {
  const asc = `date Sam Jan 1 01:59:50.000 am 2022\nbase dec timestamps relative
Begin Triggerblock Sam Jan 1 02:00:00.000 am 2022\n 10.000000 1 ErrorFrame
  0.250000 1  MOTION  Rx   d 5 254 10 128 233 2  Length = 0 BitCount = 0
  0.500000 CANFD 1 Rx 352x PAGES 1 0 5 5 1 0 0 0 63 102203 133\nEnd TriggerBlock\n`;
  assert.deepEqual(read(asc, VEHICLE, DBC, [], "asc"), read(CANDUMP));
});

Deno.test("no comment, spacing or wrapping hides a statement of a DBC", () => {
  const float = SPEED.replace("0|8", "0|32");
  const comments = [
    '"in D:\\car\\";',
    '"a 17" wheel";',
    '"say \\"no\\";\nthen go";',
    '"no semicolon"',
    '"a;\nBO_ 1 B: 8 X\n";',
  ];
  const dbcs = [
    ...comments.map((comment) => `${float}CM_ BO_ 180 ${comment}\nSIG_VALTYPE_ 180 SPEED : 1;\nCM_ "end";`),
    `${float}CM_ "one"; SIG_VALTYPE_ 180\n  SPEED 1 ;`,
    `${
      float.replace("\n", "").replace(" (1,0)", "\n\t( 1 , 0 )")
    }// SG_ SPEED : 8|8@1+ (1,0)\nSIG_VALTYPE_ 180 SPEED: 1;`,
  ];
  for (const dbc of dbcs) assert.deepEqual(speedsIn(dbc, ["0B4#00000241"]), [8.125], dbc);
});

Deno.test("an odd line of a DBC matters only if its signal is asked for", () => {
  const odd =
    'BO_ x\n SG_ A : 0|8@1+ (1,0)\nBO_ 9 B: 8 X\n SG_ C m : 0|8@1+ (1,0) [0|0] "" X\n SG_ D : what\n';
  assert.deepEqual(speedsIn(odd + SPEED, ["0B4#07"]), [7]);
});

Deno.test("a signal is on the pages that SG_MUL_VAL_ gives it, under each multiplexor above it", () => {
  const dbc =
    `BO_ 180 MOTION: 8 X\n SG_ TOP M : 0|8@1+ (1,0) [0|0] "" X\n SG_ PAGE m1M : 8|8@1+ (1,0) [0|0] "" X
 SG_ SPEED m0 : 16|8@1+ (1,0) [0|0] "m/s" X\nSG_MUL_VAL_ 180 SPEED PAGE 0-2, 7-7;\nSG_MUL_VAL_ 180 PAGE TOP 1-1;`;
  assert.deepEqual(
    speedsIn(dbc, ["010001", "010202", "010303", "010704", "000005"].map((data) => `0B4#${data}`)),
    [1, 2, 4],
  );
  const circle = dbc.replace("PAGE TOP", "PAGE SPEED");
  assert.throws(() => speedsIn(circle, ["0B4#000000"]), /form a circle/);
});

Deno.test("a value outside the DBC's range or labelled invalid is no reading, but a filler range is none", () => {
  const frames = ["0B4#07", "0B4#64", "0B4#FF"];
  const warnings = [];
  assert.deepEqual(speedsIn(SPEED.replace("0|0", "0|100"), frames, warnings), [7, 100]);
  assert.match(warnings[0], /SPEED .* \[0\|100\], in 1 of its frames/);
  assert.deepEqual(speedsIn(`${SPEED}VAL_ 180 SPEED 255 "SNA";`, frames), [7, 100]);
  assert.deepEqual(speedsIn(SPEED.replace("0|0", "0|1"), frames), [7, 100, 255]);
  assert.deepEqual(
    read(CANDUMP.replace("#FE", "#FC"), VEHICLE, DBC.replace("[0|0]", "[0|250]"))[0].yawRateDps,
    125.5,
  );
});

Deno.test("J1939 is matched by parameter group, from the source that has the value", () => {
  const plain = 'BO_ 419361278 CCVS: 8 X\n SG_ SPEED : 8|16@1+ (0.00390625,0) [0|0] "m/s" X\n';
  const dbc = `${plain}BA_ "ProtocolType" "J1939";`;
  const frames = [
    "18FEF100#FFFFFF",
    "18FEF10B#FF0007",
    "0CFEF10B#FF0008",
    "18FEF10B#FF00FE",
    "18FEF117#FF0009",
  ];
  assert.deepEqual(speedsIn(dbc, frames), [7, 8]);
  assert.deepEqual(speedsIn(dbc, frames, [], "j1939_source = 0x17"), [9]);
  assert.deepEqual(speedsIn(plain, ["18FEF1FE#FF0007"]), [7]);
  assert.throws(() => speedsIn(plain, frames), /in 18FEF1FE, and the log has 18FEF100/);
});

Deno.test("a BLF frame with an impossible stamp costs itself alone", () => {
  const bytes = blf();
  bytes[bytes.length - 17] = 46;
  const warnings = [];
  assert.deepEqual(read(bytes, VEHICLE, DBC, warnings, "blf").map(({ speedMps }) => speedMps), [-10, -10]);
  assert.match(warnings[0], /left out/);
});
