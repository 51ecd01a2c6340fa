import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { ObservationEpoch, SignalObservation } from "../../proto/messages.ts";
import { assertRefused, newPath, saved } from "../../tests/files.ts";
import { COMPACT_3, RINEX_2, RINEX_3, rinexHeader } from "../../tests/sample_files.ts";
import { writeAll } from "../text/output.ts";
import { readRinexObservations } from "./observations.ts";
import { rinexObservationWriter } from "./write_observations.ts";

const read = (text, warnings = []) => [...readRinexObservations(saved(text), warnings)()];
const seven = (pseudorangeM, carrierPhaseCycles, dopplerHz, cn0Dbhz, slipped) => (
  { prn: 7, satellite: "G07", pseudorangeM, carrierPhaseCycles, dopplerHz, cn0Dbhz, slipped }
);
const EPOCHS = [
  [
    { prn: 3, satellite: "G03", pseudorangeM: 22e6, dopplerHz: 300 },
    seven(21_000_000.125, 110_000_000.25, -1200.5, 45, true),
    { satellite: "R02", pseudorangeM: 19e6 },
  ],
  [seven(21_000_228.125, 110_001_200.75, -1201, 44, false)],
].map((satellites, at) =>
  ObservationEpoch.fromPartial({ time: { week: 2190, towS: 525_618 + at }, satellites })
);

Deno.test("RINEX 2, 3 and compact give the same observations, and a blank field shifts nothing", () => {
  for (const text of [RINEX_3, COMPACT_3]) assert.deepEqual(read(text), EPOCHS);
  const withL2 = structuredClone(EPOCHS);
  withL2[0].satellites[1].otherSignals = [
    SignalObservation.fromPartial({ signal: "2W", pseudorangeM: 21_000_003 }),
  ];
  assert.deepEqual(read(RINEX_2), withL2);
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
        if (value !== undefined) assert.deepEqual(value, EPOCHS[1].satellites[0][key], `${key} at ${end}`);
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
  assert.match(warnings[0], /is repeated/);
});

Deno.test("a file with no pseudoranges, or none that can be read, is refused with its line", async () => {
  await assertRefused(() => read(RINEX_3.replaceAll(" C1C", " C9Q")), /no pseudoranges.*G C9Q L1C/);
  await assertRefused(() => read(RINEX_3.replace(/ +/g, " ")), /:1: .* changed the spacing/);
  await assertRefused(
    () => read(RINEX_3.replace(/(?<=^[GR].*)\./gm, ",")),
    /:6: expected a number .* column 33/,
  );
});

const HEADER = rinexHeader(
  "3.04",
  "O",
  ...["G", "E"].map((letter) => [`${letter}    2 C1C D1C`, "SYS / # / OBS TYPES"]),
);
const fields = (...values) =>
  values.map((value) => (value?.toFixed(3) ?? "").padStart(14).padEnd(16)).join("");

function epoch(second, names = ["G03", "G07", "E11"], minute = "02 00") {
  return `> 2022 01 01 ${minute}${second.toFixed(7).padStart(11)}  0${String(names.length).padStart(3)}\n` +
    names.map((name) => `${name}${fields(22e6 + second, 300)}\n`).join("");
}

const epochs = (from, to) => Array.from({ length: to - from }, (_, at) => epoch(from + at)).join("");

/** `lost` names the seconds, or the "second:satellite", that the damage may cost. */
function assertCosts(text, lost, pattern) {
  const warnings = [];
  const expected = read(HEADER + epochs(0, 9)).filter(({ time }) => !lost.includes(time.towS % 60))
    .map(({ time, satellites }) => ({
      time,
      satellites: satellites.filter(({ satellite }) => !lost.includes(`${time.towS % 60}:${satellite}`)),
    }));
  assert.deepEqual(read(HEADER + text, warnings), expected);
  if (pattern) assert.match(warnings.join("\n"), pattern);
  else assert.deepEqual(warnings, []);
}

const around = (middle) => epochs(0, 4) + middle + epochs(5, 9);

Deno.test("records of one time are merged", () => {
  assertCosts(around(epoch(4, ["E11"]) + epoch(4, []) + epoch(4, ["G07", "G03"])), []);
});

Deno.test("files that overlap give each epoch once", () => {
  assertCosts(epochs(0, 6) + HEADER + epochs(3, 9), [], /3 records.* overlap/);
});

Deno.test("a stray time, ahead or behind, costs its own epoch", () => {
  for (const minute of ["04 00", "00 00"]) {
    assertCosts(around(epoch(4, undefined, minute)), [4], /out of step/);
  }
  assertCosts(around(epoch(4).replace("01 01", "13 01")), [4], /expected a date.* The epoch was left out/);
});

Deno.test("a line with one meaning is read whatever its spacing", () => {
  for (
    const spacing of [["  0  3", " 0  3"], ["  0  3", " 0 3"], ["> 2022 01 01 02 00 ", ">2022 1 1 2 0"], [
      / +/g,
      " ",
    ]]
  ) {
    assertCosts(around(epoch(4).replace(...spacing)), []);
  }
  assert.deepEqual(read(RINEX_2.replace("19.0000000  0  1G07", "19.0 0 1 G07")), read(RINEX_2));
});

Deno.test("a line that cannot be read costs its own satellite", () => {
  assertCosts(
    around(epoch(4).replace("G07  22000004.000", "G07  22000004.0x0")),
    ["4:G07"],
    /:23: expected a number/,
  );
});

Deno.test("a wrong count loses nothing, unless two epochs have run together", () => {
  assertCosts(around(epoch(4).replace("  0  3", "  0  2")), [], /lists 2 satellites, and has 3/);
  assertCosts(around(epoch(4).replace(/E11.*\n/, "")), ["4:E11"], /lists 3 satellites, and has 2/);
  assertCosts(around(epoch(4).replace(/>.*\n/, "")), [3, 4], /lists 3 satellites, and has 6/);
});

Deno.test("an epoch that is cut off within a line costs only what is missing, whatever is joined to it", () => {
  const cut = epoch(4).slice(0, epoch(4).indexOf("G07") + 9);
  for (const joined of ["", HEADER]) {
    assertCosts(around(cut + joined), ["4:G07", "4:E11"], /lists 3 satellites/);
  }
  const warnings = [];
  const first = RINEX_2.slice(0, RINEX_2.indexOf("        44.000"));
  const seconds = read(first + RINEX_3.replace("18.0", "20.0").replace("19.0", "21.0"), warnings);
  assert.deepEqual(seconds.map(({ time }) => time.towS % 100), [18, 20, 21]);
  assert.match(warnings[0], /the epoch is cut off/);
});

function recordsOf(version, types, ...lines) {
  const header = rinexHeader(version, "O", [`${lines[0][0]}    9 ${types}`, "SYS / # / OBS TYPES"]);
  return read(`${header}> 2022 01 01 02 00  0.0000000  0  ${lines.length}\n${lines.join("\n")}\n`)[0]
    .satellites;
}

Deno.test("each record has its own signal, and one for each further band", () => {
  const found = recordsOf(
    "3.04",
    "C1C D1C C1W C2W C2L C5Q",
    `G01${fields(1, 2, 3, 4, 5, 6)}`,
    `G02${fields(undefined, 2, 3, 4)}`,
    `G03${fields(undefined, 2)}`,
    `G04${fields(0, 0, 0, 0, 0, 6)}`,
  ).map(({ signal, pseudorangeM, dopplerHz, otherSignals }) => [
    [signal, pseudorangeM, dopplerHz],
    ...otherSignals.map(({ signal, pseudorangeM }) => [signal, pseudorangeM]),
  ]);
  assert.deepEqual(found, [
    [[undefined, 1, 2], ["2L", 5], ["5Q", 6]],
    [["1W", 3, 2], ["2W", 4]],
    [[undefined, undefined, 2]],
    [[undefined, undefined, undefined], ["5Q", 6]],
  ]);
});

Deno.test("BeiDou's band 1 is B1I up to version 3.02, and B1C after it", () => {
  const signalOf = (version, type) => {
    const [{ pseudorangeM, signal = "2I", otherSignals }] = recordsOf(version, type, `C30${fields(1)}`);
    return pseudorangeM ? signal : otherSignals[0].signal;
  };
  const cases = [["3.01", "C2I"], ["3.02", "C1I"], ["3.02", "C1X"], ["3.04", "C1I"], ["3.04", "C1X"]];
  assert.deepEqual(cases.map((each) => signalOf(...each)), ["2I", "2I", "2X", "2I", "1X"]);
});

Deno.test("a header's time system is applied, and so is that of a file of one system", () => {
  const second = (type, ...lines) =>
    read(
      rinexHeader("3.04", type, ["C    2 C2I D2I", "SYS / # / OBS TYPES"], ...lines) + epoch(0, ["C30"]),
    )[0].time.towS % 60;
  const named = (name) => second("O", [`${" ".repeat(48)}${name}`, "TIME OF FIRST OBS"]);
  assert.deepEqual([...["GAL", "BDT", "GLO"].map(named), second(`${"O".padEnd(20)}C`)], [0, 14, 18, 14]);
});

Deno.test("signals that come late get into the written header, and half cycles are marked", () => {
  const phase = { signal: "5Q", pseudorangeM: 24e6, carrierPhaseCycles: 9e7, halfCycle: true };
  const late = ObservationEpoch.fromPartial({
    time: { week: 2190, towS: 525_620 },
    satellites: [{ prn: 7, satellite: "G07", otherSignals: [phase] }, {
      ...phase,
      satellite: "E11",
      signal: "1X",
    }],
  });
  const path = newPath();
  writeAll(rinexObservationWriter(path), [...EPOCHS, late]);
  assert.deepEqual([...readRinexObservations(path)()], [...EPOCHS, late]);
  assert.match(readFileSync(path, "utf8"), /^E11 {2}24000000.000 {4}90000000.0002$/m);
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
