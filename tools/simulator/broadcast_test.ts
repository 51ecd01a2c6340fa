import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { loadScenario } from "../../datasets/scenarios/load.ts";
import { MessageDecoder } from "../../gnss/message.ts";
import { secondsBetween } from "../../gnss/time.ts";
import { decodeWord, subframeId } from "../../gnss/words.ts";
import { assertAtLeast, assertAtMost, assertNear } from "../../tests/near.ts";
import { dataPath, dataTest } from "../../tests/outside_data.ts";
import { simulate } from "./simulate.ts";

function subframesOf(duration_s) {
  const assistance = { ephemeris: true, bits: true };
  const simulation = simulate(loadScenario("open-sky", { duration_s, assistance, "sky.max_satellites": 1 }));
  let previous = 0;
  const subframes = [...simulation.bits()].map(({ prn, start, bits }) => {
    const words = bits.join("").match(/.{30}/g).map((digits) => {
      const data = decodeWord(parseInt(digits, 2), previous);
      assert.notEqual(data, undefined, "parity");
      previous = parseInt(digits, 2);
      return data;
    });
    return { prn, words, endS: secondsBetween(start, simulation.start) + 6 };
  });
  return { simulation, subframes };
}

Deno.test("the message gives the ephemeris by 24 s and the ionosphere by 30 s", () => {
  const { simulation: { navigation, start }, subframes } = subframesOf(30);
  const [{ prn }] = subframes;
  const decoder = new MessageDecoder(prn);
  const news = new Map(
    subframes.map(({ words, endS }) => [endS, endS > 6 && decoder.add(words, start.week)]),
  );
  assert.deepEqual(
    news.get(24).ephemerides.map((orbit) => ({ ...orbit, sent: undefined })),
    navigation.ephemerides.filter((orbit) => orbit.prn === prn),
  );
  assert.deepEqual(news.get(30).ionosphere, navigation.ionosphere);
  assert.equal(news.get(30).utc.leapS, 18);
});

Deno.test("25 frames hold the almanac of every satellite", () => {
  const { simulation, subframes } = subframesOf(750);
  const pages = subframes.filter(({ words }) => subframeId(words[1]) > 3);
  for (const { prn, sqrtA, eccentricity } of simulation.navigation.ephemerides) {
    const { words } = pages.find(({ words }) => (words[2] >> 16 & 63) === prn);
    assertNear((words[2] & 0xffff) / 2 ** 21, eccentricity, 2 ** -21);
    assertNear(words[5] / 2 ** 11, sqrtA, 2 ** -11);
  }
});

Deno.test("seeds give different skies, each of 7 to 14 satellites", () => {
  const skies = Array.from({ length: 40 }, (_, seed) => {
    const [{ satellites }] = simulate(loadScenario("open-sky", { seed })).truth();
    assertAtLeast(satellites.length, 7);
    assertAtMost(satellites.length, 14);
    return satellites.map(({ prn }) => prn).join();
  });
  assertAtLeast(new Set(skies).size, 25);
});

Deno.test("a scenario holds ephemeris and bits only when it is asked for assistance", () => {
  const { navigation, bits } = simulate(loadScenario("canyon"));
  assert.deepEqual([navigation, bits], [undefined, undefined]);
});

dataTest("a navigation file gives the sky that another generator made of it", () => {
  const { truth, navigation } = simulate(loadScenario("open-sky", {
    start: "2022-01-01 02:00:18 GPS",
    place: [47.3769, 8.5417, 450],
    sky: { nav: dataPath("signals/static/brdc0010.22n"), mask_deg: 0 },
    front_end: { offset_ppm: 0 },
    assistance: { ephemeris: true },
  }));
  const [{ satellites }] = truth();
  const expected = JSON.parse(readFileSync(dataPath("signals/static/expected.json"), "utf8")).satellites;
  assert.deepEqual(satellites.map(({ prn }) => prn), expected.map(({ prn }) => prn));
  satellites.forEach(({ dopplerHz }, at) => assertNear(dopplerHz, expected[at].doppler_hz, 30));
  assert.notEqual(navigation.ephemerides.find(({ prn }) => prn === 22).health, 0);
});

dataTest("a navigation file of another day is refused, unless it may choose the start", () => {
  const sky = { nav: dataPath("signals/static/brdc0010.22n") };
  assert.equal(simulate(loadScenario("open-sky", { sky })).start.week, 2190);
  assert.throws(() => simulate(loadScenario("open-sky", { sky, start: "2023-01-01" })), /within two hours/);
});
