import assert from "node:assert/strict";
import { openNavigation } from "../../datasets/open.ts";
import { addEphemeris, chooseEphemeris, newEphemerides, satellitesIn } from "../../gnss/ephemerides.ts";
import { addSeconds, fromCalendar } from "../../gnss/time.ts";
import { withDefaults } from "../../proto/defaults.ts";
import { assertAtMost } from "../../tests/near.ts";
import { dataPath, dataTest } from "../../tests/outside_data.ts";
import { sampleOrbit } from "../../tests/sample_files.ts";
import { EphemerisSchedule, narrowing } from "./narrowing.ts";

dataTest(
  "a day's sets that are given as they fall due are chosen as if all had been given at once",
  async () => {
    const { ephemerides } = await openNavigation(
      dataPath("receivers/rinex/ESBC00DNK_R_20201770000_01D_MN.rnx.gz"),
    );
    const [whole, paced] = [newEphemerides(), newEphemerides()];
    for (const ephemeris of ephemerides) addEphemeris(whole, ephemeris);
    const satellites = satellitesIn(whole);
    const schedule = new EphemerisSchedule();
    schedule.add(ephemerides);
    for (let afterS = 0; afterS < 6 * 3600; afterS += 47) {
      const time = addSeconds(fromCalendar(2020, 6, 25, 11), afterS);
      const due = schedule.due(time);
      assertAtMost(due.length, ephemerides.length / 4);
      for (const ephemeris of due) addEphemeris(paced, ephemeris);
      for (const satellite of satellites) {
        const [found, expected] = [paced, whole].map((store) => chooseEphemeris(store, satellite, time));
        assert.equal(found.refusal, expected.refusal, satellite);
        if (!expected.refusal) assert.equal(found.ephemeris, expected.ephemeris, satellite);
      }
    }
  },
);

Deno.test("only the chosen systems' measurements and ephemerides reach the receiver", async () => {
  const identities = [{ prn: 5 }, { prn: 0, satellite: "E11" }, { prn: 0, satellite: "J02" }];
  const orbit = { ...sampleOrbit(), satellite: undefined };
  const epoch = {
    observations: { time: orbit.toe, satellites: identities },
    navigation: { ephemerides: identities.map((identity) => ({ ...orbit, ...identity })) },
  };
  const { source } = narrowing(withDefaults({ systems: ["gps", "qzss"] }))({ epochs: [epoch] });
  const [{ observations, navigation }] = await Array.fromAsync(source.epochs);
  assert.deepEqual(observations.satellites, [0, 2].map((at) => ({ ...identities[at], otherSignals: [] })));
  assert.deepEqual(navigation.ephemerides.map(({ satellite }) => satellite), [undefined, "J02"]);
});
