/** Real drives, spoiled as users' files are: the wrong thing is named. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { openRecording } from "../datasets/open.ts";
import { addSeconds } from "../gnss/time.ts";
import { withDefaults } from "../proto/defaults.ts";
import { whyNoFixFromRanges } from "../tools/analysis/no_fix_from_ranges.ts";
import { openInput } from "../tools/pipeline/input.ts";
import { saved } from "./files.ts";
import { assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";

const HIGHWAY = ["highway", "ublox_gps.obs", "fitted_not_broadcast.nav"];
const BERLIN = ["berlin", "Berlin_Potsdamer_Platz.obs", "brdc1580.16n"];
const BOULDER = ["boulder", "fixes.csv"];

/** `factors` are by the start of a column's name. */
async function withScaled([drive, input, nav], factors) {
  const path = (name) => dataPath("drives", drive, name);
  const [names, ...rows] = readFileSync(path("sensors.csv"), "utf8").trim().split("\n").map((line) =>
    line.split(",")
  );
  const factorAt = (at) => Object.entries(factors).find(([start]) => names[at].startsWith(start))?.[1] ?? 1;
  const scaled = rows.slice(0, 20_000).map((cells) => cells.map((cell, at) => cell && cell * factorAt(at)));
  const sensors = saved([names, ...scaled].join("\n"));
  const recording = await openInput(path(input), { sensors, nav: nav && [path(nav)] });
  return {
    warnings: recording.warnings.join("\n"),
    first: Object.assign({}, ...Iterator.from(recording.sensors()).take(20)),
  };
}

dataTest("a sensor in the wrong unit is named and put right, and a sound one is left alone", async () => {
  const cases = [
    [
      HIGHWAY,
      { wheel: 3.6, accel: 1 / 9.80665 },
      /wheel_rr_mps .* km\/h were taken for m\/s[^]*accel_left_mps2 .* g were taken/,
    ],
    [
      BERLIN,
      { speed: 100, yaw: Math.PI / 180 },
      /speed_mps reads 100 [^]*yaw_rate_dps .* rad\/s were taken for deg\/s/,
    ],
    [BOULDER, { yaw: 180 / Math.PI }, /^[^\n]*yaw_rate_dps .* deg\/s were taken for rad\/s[^\n]*$/],
  ];
  for (const [drive, factors, message] of cases) {
    const [sound, spoiled] = [await withScaled(drive, {}), await withScaled(drive, factors)];
    assert.equal(sound.warnings, "");
    assert.match(spoiled.warnings, message);
    for (const [key, value] of Object.entries(sound.first)) {
      if (key !== "time") assertNear(spoiled.first[key], value, 1e-9);
    }
  }
});

dataTest(
  "on a straight road, a gyro that is far too large is named though its scale is not known",
  async () => {
    assert.match(
      (await withScaled(HIGHWAY, { yaw: 180 / Math.PI })).warnings,
      /yaw_rate_dps turns when the satellites do not/,
    );
  },
);

dataTest("no fix from observations gives the true cause", async () => {
  const [input, nav] = HIGHWAY.slice(1).map((name) => dataPath("drives/highway", name));
  const recording = await openRecording(input, { nav: [nav] });
  const epochs = [...recording.observations()].slice(0, 3);
  const why = ({ epoch = (each) => each, each = () => ({}), orbit = {}, settings = {} }) =>
    whyNoFixFromRanges({
      observations: () =>
        epochs.map(({ time, satellites }) =>
          epoch({ time, satellites: satellites.map((one) => ({ ...one, ...each(one) })) })
        ),
      navigation: { ephemerides: recording.navigation.ephemerides.map((one) => ({ ...one, ...orbit })) },
    }, withDefaults(settings));
  const earlier = (seconds) => (epoch) => ({ ...epoch, time: addSeconds(epoch.time, -seconds) });
  assert.match(
    why({ epoch: (each) => ({ ...each, satellites: each.satellites.slice(0, 3) }) }),
    /shows 3 at a time/,
  );
  assert.match(why({ settings: { systems: ["galileo"] } }), /--systems leaves 0 .* of GPS/);
  assert.match(
    why({ each: () => ({ pseudorangeM: undefined }) }),
    /0 of the \d+ satellites have a pseudorange,/,
  );
  assert.match(why({ each: (one) => ({ pseudorangeM: one.pseudorangeM / 1000 }) }), /Check its unit/);
  assert.match(why({ epoch: earlier(86_400) }), /0 of the \d+ satellites seen at .* have an ephemeris/);
  assert.match(why({ orbit: { health: 63 } }), /call PRN 2, .* unhealthy/);
  assert.match(why({ settings: { outages: [{ fromS: 0, toS: 99, prns: [] }] } }), /--outage leaves 0/);
  assert.match(why({ epoch: earlier(18) }), /each epoch is 18 s later/);
  assert.match(
    why({ each: (one) => ({ pseudorangeM: one.pseudorangeM + 1e5 * Math.sin(one.prn ** 2) }) }),
    /no epoch has four ranges that agree/,
  );
  assert.match(why({ settings: { elevationMaskDeg: 70 } }), /above the elevation mask of 70°/);
});
