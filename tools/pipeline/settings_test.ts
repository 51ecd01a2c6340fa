import assert from "node:assert/strict";
import { Ephemeris, SampleFormat } from "../../proto/messages.ts";
import { chooseSettings } from "./settings.ts";

const none = () => [];
const samples = (format = {}) => ({
  format: SampleFormat.fromPartial({ name: "ci8", rateHz: 4e6, ...format }),
});
const SAMPLES = { origin: "drive.bin", samples: samples() };
const RINEX = { origin: "rover.obs", observations: none, navigation: { ephemerides: [Ephemeris.create()] } };
const NMEA = { origin: "log.nmea", fixes: none };

Deno.test("the default coupling is the best that the input allows", () => {
  const best = (recording, options = {}) => chooseSettings({ ...recording, sensors: none }, options).coupling;
  assert.deepEqual(
    [
      best(SAMPLES),
      best(SAMPLES, { tracking: "scalar" }),
      best(RINEX),
      best(NMEA),
      chooseSettings(SAMPLES, {}).coupling,
    ],
    ["ultra", "tight", "tight", "loose", "none"],
  );
});

Deno.test("a receiver that the input cannot feed is refused, with the way out", () => {
  const cases = [
    [SAMPLES, { coupling: "tight" }, /give --sensors/],
    [{ ...RINEX, navigation: undefined }, {}, /give --nav/],
    [{ ...RINEX, sensors: none }, { coupling: "ultra" }, /needs samples/],
    [{ ...NMEA, sensors: none }, { coupling: "tight" }, /use --coupling loose/],
    [RINEX, { coherentMs: 20 }, /--coherent-ms needs samples/],
    [SAMPLES, { coherentMs: 30 }, /expected 10, 20, 50, 100, 200 or 400, found 30/],
    [{ ...SAMPLES, samples: samples({ rateHz: 2.6 }) }, {}, /try --rate 2.6e6/],
  ];
  for (const [recording, options, message] of cases) {
    assert.throws(() => chooseSettings(recording, options), { name: "InputError", message });
  }
});

Deno.test("an outage keeps its place in the input when the run starts later", () => {
  const outage = [{ fromS: 5, toS: 8, prns: [] }, { fromS: 30, toS: 40, prns: [] }];
  assert.deepEqual(chooseSettings(RINEX, { from: 10, outage }).outages, [{
    fromS: 20,
    toS: 30,
    prns: [],
    satellites: [],
  }]);
});

Deno.test("a recorded run keeps its settings, but for those that are given anew", () => {
  const settings = chooseSettings(SAMPLES, { tracking: "kalman", troposphere: false, elevationMask: 12 });
  assert.deepEqual(chooseSettings({ ...SAMPLES, settings }, {}), settings);
  assert.deepEqual(chooseSettings({ ...SAMPLES, settings }, { elevationMask: 20 }), {
    ...settings,
    elevationMaskDeg: 20,
  });
});

Deno.test("systems that the input cannot give are refused", () => {
  const gps = { ...RINEX, navigation: { ephemerides: [Ephemeris.create({ prn: 5 })] } };
  assert.deepEqual(chooseSettings(gps, { systems: ["gps", "qzss"] }).systems, ["gps", "qzss"]);
  assert.throws(() => chooseSettings(gps, { systems: ["qzss"] }), /no ephemeris of QZSS, only of GPS/);
  assert.throws(() => chooseSettings(SAMPLES, { systems: ["beidou"] }), /BeiDou is not tracked in samples/);
  assert.throws(() => chooseSettings(NMEA, { systems: ["gps"] }), /--systems needs each satellite's range/);
});
