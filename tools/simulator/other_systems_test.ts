import assert from "node:assert/strict";
import { builtInScenario } from "../../datasets/scenarios/load.ts";
import { ionosphereDelayM, troposphereDelayM } from "../../gnss/atmosphere.ts";
import { L1_HZ, LIGHT_MPS } from "../../gnss/constants.ts";
import { addEphemeris, chooseEphemeris, newEphemerides } from "../../gnss/ephemerides.ts";
import {
  ecefToEnu,
  ecefToGeodetic,
  enuAxes,
  geodeticToEcef,
  lookAngles,
  norm,
  subtract,
} from "../../gnss/frames.ts";
import { satelliteState } from "../../gnss/orbit.ts";
import { SYSTEMS } from "../../gnss/satellite.ts";
import { sight } from "../../gnss/sight.ts";
import { signalOf } from "../../gnss/signal.ts";
import { addSeconds, fromCalendar } from "../../gnss/time.ts";
import { assertAtLeast, assertAtMost, assertNear } from "../../tests/near.ts";
import { otherEphemerides } from "./other_systems.ts";
import { simulate } from "./simulate.ts";

const TOKYO = { "place": [35.68, 139.77, 40], "output": "observations", "duration_s": 2 };
const EVERYTHING = { ...TOKYO, "sky.systems": [...SYSTEMS], "sky.second_band": true };
const simulated = (keys) => simulate(builtInScenario("open-sky", keys));
const mean = (values) => values.reduce((a, b) => a + b) / values.length;

Deno.test("other systems and a second band leave GPS's first band as it was, and some need observations", () => {
  const gpsOf = ({ observations }) =>
    [...observations()].map(({ satellites }) =>
      satellites.filter(({ prn }) => prn).map((each) => ({ ...each, otherSignals: [] }))
    );
  assert.deepEqual(gpsOf(simulated(EVERYTHING)), gpsOf(simulated(TOKYO)));
  const [{ satellites }] = simulated({ ...TOKYO, "sky.systems": ["galileo"] }).observations();
  assert.deepEqual(new Set(satellites.map(({ satellite }) => satellite[0])), new Set("E"));
  assert.throws(
    () => simulated({ "sky.systems": ["gps", "qzss", "beidou"] }),
    /beidou in sky.systems needs output = "observations"/,
  );
});

Deno.test("each range is the models' but for a bias of its system, band and channel, and so is each Doppler", () => {
  // Strong signals have little noise, and the car stands for its first two seconds.
  const { observations, navigation, reference, truth } = simulated({
    ...EVERYTHING,
    "sky.errors": 0,
    "sky.cn0": [[0, 56]],
  });
  const store = newEphemerides();
  for (const ephemeris of navigation.ephemerides) assert.ok(addEphemeris(store, ephemeris));
  const [[{ position }], clocks] = [reference(), [...truth()]];
  const rows = [...observations()].slice(0, 15).flatMap(({ satellites }, at) =>
    satellites.flatMap((first) => {
      const { time, clockBiasM, clockDriftMps } = clocks[at];
      const { ephemeris } = chooseEphemeris(store, first.satellite, time);
      const { rangeM, rateMps, directionEcef } = sight(ephemeris, time, geodeticToEcef(position));
      const look = lookAngles(ecefToEnu(enuAxes(position), directionEcef));
      return [first, ...first.otherSignals].map(({ signal, pseudorangeM, dopplerHz }) => {
        const { band, frequencyHz, groupDelayM } = signalOf(ephemeris, signal);
        const airM = troposphereDelayM(position, look.elevationRad) +
          ionosphereDelayM(navigation.ionosphere, position, look, time.towS) * (L1_HZ / frequencyHz) ** 2;
        assertNear(-dopplerHz * LIGHT_MPS / frequencyHz, rateMps + clockDriftMps, 0.06, first.satellite);
        const leftM = pseudorangeM - rangeM - airM - groupDelayM - clockBiasM;
        return { satellite: first.satellite, group: `${first.satellite[0]} ${band}`, leftM };
      });
    })
  );
  const groups = Object.groupBy(rows, ({ group }) => group);
  assert.equal(Object.keys(groups).length, 10);
  const biases = Object.entries(groups).map(([group, own]) => {
    const meansM = Object.values(Object.groupBy(own, ({ satellite }) => satellite))
      .map((each) => mean(each.map(({ leftM }) => leftM)));
    const spanM = Math.max(...meansM) - Math.min(...meansM);
    // The mean of 15 ranges has a sigma of 0.07 m.
    if (group[0] === "R") assertAtLeast(spanM, 1, group);
    else assertAtMost(spanM, 0.4, group);
    return mean(meansM);
  });
  assertNear(biases[0], 0, 0.1);
  assertAtLeast(Math.min(...biases.slice(1).map(Math.abs)), 0.3);
});

const START = fromCalendar(2025, 6, 7, 23, 50, 3);

Deno.test("geostationary satellites stay over their longitudes, and QZSS's over Japan's", () => {
  const placesOf = (system, satellite) => {
    const ephemeris = otherEphemerides(system, START).find((each) => each.satellite === satellite);
    return [0, 3600].map((afterS) => ecefToGeodetic(satelliteState(ephemeris, START, afterS).positionEcefM));
  };
  for (const { latDeg, lonDeg } of placesOf("beidou", "C60")) {
    assertNear(latDeg, 0, 0.01);
    assertNear(lonDeg, 80, 0.2);
  }
  for (const name of ["J02", "J03", "J04"]) assertNear(placesOf("qzss", name)[0].lonDeg, 139, 18, name);
});

Deno.test("GLONASS's sets follow one orbit for hours, across the end of a week", () => {
  const sets = otherEphemerides("glonass", START).filter(({ satellite }) => satellite === "R07");
  const store = newEphemerides();
  for (const set of sets) addEphemeris(store, set);
  const time = addSeconds(START, 3 * 3600);
  const [found, carried] = [chooseEphemeris(store, "R07", time).ephemeris, sets[0]].map((set) =>
    satelliteState(set, time)
  );
  assertAtMost(norm(subtract(found.positionEcefM, carried.positionEcefM)), 0.01);
  assertNear(found.clockS, carried.clockS, 1e-12);
  assertNear(norm(found.positionEcefM), 25_508_000, 50_000);
});
