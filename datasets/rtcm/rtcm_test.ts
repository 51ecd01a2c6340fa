import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { utimesSync } from "node:fs";
import fc from "fast-check";
import { assertRefused, saved } from "../../tests/files.ts";
import { framed, msm4Message, retyped, stationMessage } from "../../tests/rtcm_messages.ts";
import { ubxFrame } from "../../tests/sample_files.ts";
import { openRecording } from "../open.ts";
import { RtcmDecoder } from "./decoder.ts";
import { RtcmCutter, rtcmFramesIn } from "./frames.ts";

const NEAR = { week: 2190, towS: 1000 };
const SATELLITE = { prn: 5, pseudorangeM: 21e6 };

function at(seconds, options, changes) {
  return msm4Message(1000 * seconds, [{ ...SATELLITE, ...changes }], options);
}

/** What each message completes. */
function decodedBy(messages, near = NEAR) {
  const decoder = new RtcmDecoder(near, assert.fail);
  return rtcmFramesIn(Buffer.concat(messages)).map((frame) => decoder.epochsIn(frame));
}

Deno.test("every frame is found, whatever junk is between them and wherever the bytes are cut", () => {
  const junk = fc.array(fc.oneof(fc.constantFrom(0xd3, 0, 1, 3), fc.nat(255))).map((bytes) =>
    Buffer.from(bytes)
  );
  const finds = fc.property(
    fc.array(junk, { minLength: 1 }),
    fc.integer({ min: 1, max: 90 }),
    (gaps, step) => {
      const bytes = Buffer.concat(gaps.flatMap((gap, index) => [gap, at(index)]));
      const cutter = new RtcmCutter();
      const frames = [];
      for (let from = 0; from < bytes.length; from += step) {
        frames.push(
          ...cutter.cut(bytes.subarray(from, from + step)),
        );
      }
      assert.deepEqual(
        [...frames, ...cutter.cut()].map(({ payload }) => framed(payload)),
        gaps.map((_, index) => at(index)),
      );
    },
  );
  fc.assert(finds, { seed: 1 });
});

Deno.test("a slip is a lock time that has not kept up with the clock, a change of half cycle, or another station", () => {
  // Indicator 6 is 1 to 2 s, 7 is 2 to 4 s, 10 is 16 to 33 s, 11 is 33 to 66 s, and 15 is nine minutes or more.
  const slips = (before, after, gapS, options) =>
    decodedBy([at(0, {}, before), at(gapS, options, after)]).flat()[1].signals.get("G05")[0].slipped;
  assert.equal(slips({ lock: 6 }, { lock: 7 }, 1), false);
  assert.equal(slips({ lock: 10 }, { lock: 10 }, 1), false);
  assert.equal(slips({ lock: 15 }, { lock: 15 }, 60), false);
  assert.equal(slips({ lock: 11 }, { lock: 10 }, 1), true);
  assert.equal(slips({ lock: 10 }, { lock: 10 }, 20), true);
  assert.equal(slips({ lock: 6 }, { lock: 10 }, 25), true);
  assert.equal(slips({ lock: 15 }, { lock: 15 }, 600), true);
  assert.equal(slips({ halfCycle: true }, {}, 1), true);
  assert.equal(slips({}, {}, 1, { station: 7 }), true);
});

Deno.test("the systems' own times fall in one epoch, across the end of a week", () => {
  const more = true;
  const epochAt = (gpsS, glonassDay, moscowS, beidouS) => [
    at(gpsS, { more }),
    msm4Message(glonassDay * 2 ** 27 + 1000 * moscowS, [SATELLITE], { type: 1084, more }),
    at(beidouS, { type: 1124, more }),
    // The last is of SBAS, which is not read.
    at(gpsS, { type: 1104 }),
  ];
  const steps = decodedBy([
    ...epochAt(604799, 0, 10781, 604785),
    ...epochAt(0, 7, 10782, 604786),
    ...epochAt(1, 0, 10783, 1),
  ]);
  assert.deepEqual(steps.slice(0, 4).map(({ length }) => length), [0, 0, 0, 1]);
  assert.deepEqual(
    steps.flat().map(({ time, signals }) => [time.week, time.towS, ...signals.keys()].join()),
    [
      "2189,604799,G05,R05,C05",
      "2190,0,G05,R05,C05",
      "2190,1,G05,R05,C05",
    ],
  );
  // With no frequency channel, GLONASS has no wavelength.
  assert.deepEqual(Object.keys(steps[3][0].signals.get("R05")[0]), ["signal", "pseudorangeM", "cn0Dbhz"]);
});

Deno.test("a stream that calls every message the last gives whole epochs after its first", () => {
  const epochs = decodedBy([1, 2, 3].flatMap((second) => [at(second), at(second, { type: 1094 })])).flat();
  assert.deepEqual(epochs.map(({ signals }) => [...signals.keys()].join()), ["G05", "E05", "G05,E05"]);
});

Deno.test("an epoch has the position of its own station, and none that is not on the ground", () => {
  const place = [3853000.5, -84000.25, 5064000.125];
  const messages = [stationMessage([0, 0, 0]), at(1), stationMessage(place), at(2), at(3, { station: 9 })];
  const positions = decodedBy(messages).flat().map(({ position }) =>
    position && Object.values(position).map((m) => Number(m.toFixed(4)))
  );
  assert.deepEqual(positions, [undefined, place, undefined]);
});

Deno.test("a file with no orbit takes its week from --start, or else from when it was saved, and says so", async () => {
  const path = saved(Buffer.concat([Buffer.from("ICY 200 OK\r\n"), at(5), at(6), at(7).subarray(0, 20)]));
  utimesSync(path, 0, new Date("2022-01-03T00:00Z"));
  const [given, guessed] = [await openRecording(path, { start: NEAR }), await openRecording(path)];
  assert.deepEqual([...given.observations()].map(({ time }) => time), [{ week: 2190, towS: 5 }, {
    week: 2190,
    towS: 6,
  }]);
  assert.match(given.warnings.join(), /^[^,]*left out as damaged or cut off: 1\.$/);
  assert.equal([...guessed.observations()][0].time.week, 2191);
  assert.match(guessed.warnings[0], /has no date.*2022-01-03.*--start/);
});

Deno.test("a file of other messages is refused, with what it holds", () => {
  const others = [1004, 1073].map((type) => retyped(rtcmFramesIn(at(1))[0], type));
  return assertRefused(
    () => openRecording(saved(Buffer.concat(others))),
    /only the messages 1004, 1073\. Have it send MSM4/,
  );
});

Deno.test("RTCM among a u-blox base's other messages is read, as a rover and as a base", async () => {
  const path = saved(
    Buffer.concat([ubxFrame(0x013b, 40, []), stationMessage([6378200, 0, 0]), at(5), at(6)]),
  );
  const { observations, base } = await openRecording(path, { base: path, start: NEAR });
  assert.deepEqual([[...observations()].length, [...base()].length], [2, 2]);
});
