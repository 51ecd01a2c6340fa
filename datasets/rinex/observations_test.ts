import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { ObservationEpoch } from "../../proto/messages.ts";
import { assertRefused, newPath, saved } from "../../tests/files.ts";
import { COMPACT_3, RINEX_2, RINEX_3, rinexHeader } from "../../tests/sample_files.ts";
import { writeAll } from "../text/output.ts";
import { readRinexObservations } from "./observations.ts";
import { rinexObservationWriter } from "./write_observations.ts";

const read = (text, warnings = []) => [...readRinexObservations(saved(text), warnings)()];
const seven = (pseudorangeM, carrierPhaseCycles, dopplerHz, cn0Dbhz, slipped) => (
  { prn: 7, pseudorangeM, carrierPhaseCycles, dopplerHz, cn0Dbhz, slipped }
);
const EPOCHS = [
  [{ prn: 3, pseudorangeM: 22e6, dopplerHz: 300 }, seven(21_000_000.125, 110_000_000.25, -1200.5, 45, true)],
  [seven(21_000_228.125, 110_001_200.75, -1201, 44, false)],
].map((satellites, at) =>
  ObservationEpoch.fromPartial({ time: { week: 2190, towS: 525_618 + at }, satellites })
);

Deno.test("RINEX 2, 3 and compact give the same GPS observations, and a blank field shifts nothing", () => {
  for (const text of [RINEX_2, RINEX_3, COMPACT_3]) assert.deepEqual(read(text), EPOCHS);
});

Deno.test("a file cut off at any character gives no wrong value", () => {
  for (const text of [RINEX_2, RINEX_3, COMPACT_3]) {
    for (let end = text.length - 100; end < text.length; end++) {
      let epochs = [];
      try {
        epochs = read(text.slice(0, end));
      } catch (error) {
        assert.match(error.message, /no whole epoch/);
      }
      const last = epochs[1]?.satellites[0] ?? {};
      for (const [key, value] of Object.entries(last)) {
        if (value !== undefined) assert.equal(value, EPOCHS[1].satellites[0][key], `${key} at ${end}`);
      }
    }
  }
});

Deno.test("scale factors and another system's time are applied", () => {
  const header = rinexHeader(
    "3.04",
    "O",
    ["G    2 C1C D1C", "SYS / # / OBS TYPES"],
    ["G   10   1 D1C", "SYS / SCALE FACTOR"],
    [`${" ".repeat(48)}GLO`, "TIME OF FIRST OBS"],
  );
  const [epoch] = read(`${header}> 2022 01 01 02 00  0.0000000  0  1\nG03  22000000.000        3000.000\n`);
  assert.deepEqual(epoch, { time: EPOCHS[0].time, satellites: [EPOCHS[0].satellites[0]] });
});

Deno.test("files joined end to end read as one, and a repeated epoch is reported", () => {
  const warnings = [];
  const later = RINEX_2.replace("19.0", "20.0").replace("18.0", "19.0");
  assert.deepEqual(read(RINEX_3 + later, warnings).map(({ time }) => time.towS % 100), [18, 19, 20]);
  assert.match(warnings[0], /repeats some epochs/);
});

Deno.test("a shifted field, a wrong count and a file without L1 are refused with their line", async () => {
  await assertRefused(() => read(RINEX_3.replace("G07  2", "G07   2")), /:6: expected a number .* column 17/);
  await assertRefused(
    () => read(RINEX_3.replace("  0  3", "  0  2")),
    /:8: expected the first line of an epoch/,
  );
  await assertRefused(() => read(RINEX_3.replace("19.0", "17.0")), /:9: time runs backwards/);
  await assertRefused(() => read(RINEX_3.replace("4 C1C", "4 C5Q")), /no GPS L1 pseudoranges/);
  await assertRefused(() => read(RINEX_3.replace(/ +/g, " ")), /:1: .* changed the spacing/);
});

Deno.test("written observations read back, and a time just short of a minute is not second 60", () => {
  const path = newPath();
  writeAll(rinexObservationWriter(path), [...EPOCHS, {
    time: { week: 2190, towS: 525_659.99999999 },
    satellites: [],
  }]);
  assert.deepEqual([...readRinexObservations(path)()].slice(0, 2), EPOCHS);
  assert.match(readFileSync(path, "utf8"), /> 2022 01 01 02 01 {2}0.0000000 {2}0 {2}0\n$/);
});
