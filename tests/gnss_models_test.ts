/** The orbit, atmosphere and message code against what real satellites and other programs give. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { openNavigation, openRecording } from "../datasets/open.ts";
import { linesOf } from "../datasets/text/lines.ts";
import { framesOf, UBX } from "../datasets/ubx/frames.ts";
import { subframeIn } from "../datasets/ubx/subframes.ts";
import { ionosphereDelayM, troposphereDelayM } from "../gnss/atmosphere.ts";
import { LIGHT_MPS, RAD_PER_DEG } from "../gnss/constants.ts";
import { ecefToEnu, ecefToGeodetic, enuAxes, lookAngles, norm, scale, subtract } from "../gnss/frames.ts";
import { satelliteState } from "../gnss/orbit.ts";
import { sight } from "../gnss/sight.ts";
import { fromCalendar, secondsBetween } from "../gnss/time.ts";
import { encodeWord } from "../gnss/words.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";

const rms = (values) => Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0) / values.length);

function currentOrbit({ ephemerides }, prn, time) {
  const ageS = (orbit) => Math.abs(secondsBetween(time, orbit.toe));
  return ephemerides.filter((orbit) => orbit.prn === prn && ageS(orbit) <= 7200).sort((a, b) =>
    ageS(a) - ageS(b)
  )[0];
}

dataTest("broadcast orbits lie within 2 m RMS of a day's precise ones", async () => {
  const navigation = await openNavigation(dataPath("receivers/rinex/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"));
  const errorsM = [];
  let time;
  for (const { text } of linesOf(dataPath("receivers/rinex/GRG0MGXFIN_20201770000_01D_15M_ORB.SP3.gz"))) {
    const numbers = text.split(/\s+/).slice(1).map(Number);
    if (text.startsWith("* ")) time = fromCalendar(...numbers);
    const orbit = text.startsWith("PG") && currentOrbit(navigation, Number(text.slice(2, 4)), time);
    if (orbit) errorsM.push(norm(subtract(satelliteState(orbit, time).positionEcefM, scale(numbers, 1000))));
  }
  assertAtLeast(errorsM.length, 1500);
  // One is of the antenna and the other of the centre of mass, about a metre apart.
  assertAtMost(rms(errorsM), 2);
});

dataTest(
  "the models explain a station's real ranges to a metre, and each atmosphere is needed for it",
  async () => {
    const path = dataPath("receivers/rinex/07590920.05o");
    const { observations, navigation } = await openRecording(path, { nav: [path.replace(/o$/, "n")] });
    const stationM = /^(.*)APPROX POSITION/m.exec(readFileSync(path, "utf8"))[1].trim().split(/ +/).map(
      Number,
    );
    const place = ecefToGeodetic(stationM);
    const residualM = (ionosphere, troposphere) =>
      rms([...observations()].flatMap(({ time, satellites }) => {
        const leftM = (clockS) =>
          satellites.flatMap(({ prn, pseudorangeM }) => {
            const { rangeM, directionEcef } = sight(
              currentOrbit(navigation, prn, time),
              time,
              stationM,
              -clockS,
            );
            const look = lookAngles(ecefToEnu(enuAxes(place), directionEcef));
            const airM = ionosphere * ionosphereDelayM(navigation.ionosphere, place, look, time.towS) +
              troposphere * troposphereDelayM(place, look.elevationRad);
            return look.elevationRad > 10 * RAD_PER_DEG ? [pseudorangeM - rangeM - airM] : [];
          });
        const rest = leftM(leftM(0)[0] / LIGHT_MPS);
        return rest.map((each) => each - rest.reduce((a, b) => a + b) / rest.length);
      }));
    assertAtMost(residualM(1, 1), 1);
    assertAtLeast(residualM(0, 1), 1.5 * residualM(1, 1));
    assertAtLeast(residualM(1, 0), 1.5 * residualM(1, 1));
  },
);

dataTest(
  "directions, distances and the ionosphere are those of an independent signal generator",
  async () => {
    const truth = JSON.parse(readFileSync(dataPath("signals/static/truth.json"), "utf8"));
    const navigation = await openNavigation(dataPath("signals/static/brdc0010.22n"));
    const time = { week: truth.first_sample.gps_week, towS: truth.first_sample.gps_tow_s };
    const antennaM = truth.start_position.ecef_m;
    // It prints one decimal.
    assert.equal(truth.satellites_at_start.length, 11);
    for (const { prn, azimuth_deg, elevation_deg, range_m, iono_delay_m } of truth.satellites_at_start) {
      const orbit = currentOrbit(navigation, prn, time);
      const { directionEcef, rangeM } = sight(orbit, time, antennaM);
      const look = lookAngles(ecefToEnu(enuAxes(ecefToGeodetic(antennaM)), directionEcef));
      assertNear(look.azimuthRad / RAD_PER_DEG, azimuth_deg, 0.06);
      assertNear(look.elevationRad / RAD_PER_DEG, elevation_deg, 0.06);
      assertNear(rangeM + LIGHT_MPS * satelliteState(orbit, time).clockS, range_m, 0.06);
      assertNear(
        ionosphereDelayM(navigation.ionosphere, ecefToGeodetic(antennaM), look, time.towS),
        iono_delay_m,
        0.06,
      );
    }
  },
);

dataTest("the parity that real satellites sent is the parity that is computed", () => {
  let words = 0;
  for (const frame of framesOf(dataPath("receivers/ubx/gnss_1730.ubx"), [])) {
    let previous = 0;
    for (const [at, data] of (frame.type === UBX.rxmSfrbx && subframeIn(frame)?.subframe || []).entries()) {
      // The receiver turns a whole inverted word upright, its parity too.
      const upright = frame.payload.getUint32(8 + 4 * at, true) & 0x3fffffff;
      const sent = previous & 1 ? upright ^ 0x3fffffff : upright;
      assert.equal(encodeWord(data, previous), sent);
      previous = sent;
      words++;
    }
  }
  assertAtLeast(words, 4 * 20 * 10, "words of four satellites in two minutes");
});
