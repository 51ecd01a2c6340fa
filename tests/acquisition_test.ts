import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { survey } from "../channels/survey.ts";
import { CHIP_RATE_HZ } from "../gnss/constants.ts";
import { satelliteNumbered } from "../gnss/satellite.ts";
import { SampleFormat } from "../proto/messages.ts";
import { openInput } from "../tools/pipeline/input.ts";
import { runRecording } from "../tools/pipeline/run.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { Random } from "../tools/simulator/random.ts";
import { tightrope } from "./cli.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { dataPath, dataTest } from "./outside_data.ts";
import { OVER_THE_AIR, overTheAir } from "./recordings.ts";

function expectedGalileo(folder) {
  return JSON.parse(readFileSync(dataPath("signals", folder, "expected-galileo.json"), "utf8"));
}

function checkGalileo(folder, found, rateHz) {
  const { satellites, weak } = expectedGalileo(folder);
  for (const { prn, doppler_hz, code_offset_samples, cn0_dbhz } of satellites) {
    const ours = found.find((satellite) => satellite.prn === prn);
    assert.ok(ours, `E${prn} was not found`);
    assertNear(ours.doppler_hz, doppler_hz, 60, `E${prn}'s Doppler`);
    assertNear(
      ours.code_offset_samples,
      code_offset_samples,
      rateHz / CHIP_RATE_HZ / 4,
      `E${prn}'s code offset`,
    );
    assertNear(ours.cn0_dbhz, cn0_dbhz, 2, `E${prn}'s C/N0`);
  }
  const listed = [...satellites, ...weak].map(({ prn }) => prn);
  assert.deepEqual(found.filter(({ prn }) => !listed.includes(prn)), []);
}

for (const folder of Object.keys(OVER_THE_AIR)) {
  dataTest(
    `acquire finds in ${folder} what an independent search found, and nothing strong besides`,
    async () => {
      const { expected, format: { name, rateHz, ifHz, inverted } } = overTheAir(folder);
      const flags = ["--format", name, "--rate", rateHz, "--if", ifHz, ...inverted ? ["--invert"] : []];
      const { stdout } = await tightrope([
        "acquire",
        dataPath("signals", folder, expected.file),
        ...flags,
        "--json",
      ]);
      const { satellites: found, other_satellites: others } = JSON.parse(stdout);
      checkGalileo(folder, others.filter(({ system }) => system === "galileo"), rateHz);
      for (const { prn, doppler_hz, code_offset_samples } of expected.satellites) {
        const ours = found.find((satellite) => satellite.prn === prn);
        assert.ok(ours, `PRN ${prn} was not found`);
        assertNear(ours.doppler_hz, doppler_hz, 100, `PRN ${prn}'s Doppler`);
        const toleranceSamples = Math.max(1, rateHz / CHIP_RATE_HZ / 4);
        assertNear(
          ours.code_offset_samples,
          code_offset_samples,
          toleranceSamples,
          `PRN ${prn}'s code offset`,
        );
      }
      const listed = [...expected.satellites, ...expected.weak].map(({ prn }) => prn);
      for (const { prn, cn0_dbhz } of found) {
        if (!listed.includes(prn)) assertAtMost(cn0_dbhz, 36, `PRN ${prn}`);
      }
    },
  );
}

dataTest("every satellite in half a second of real signal is tracked to phase lock", async () => {
  const { expected, format } = overTheAir("pocketsdr-4m-iq8");
  const options = { format: format.name, rate: format.rateHz, invert: true };
  const recording = await openInput(dataPath("signals", "pocketsdr-4m-iq8", expected.file), options);
  const { phaseLocked, phaseLockedSatellites } = await runRecording(
    recording,
    chooseSettings(recording, options),
    [],
  );
  assert.deepEqual(expected.satellites.filter(({ prn }) => !phaseLocked.includes(prn)), []);
  for (const { prn } of expectedGalileo("pocketsdr-4m-iq8").satellites) {
    assert.ok(phaseLockedSatellites.has(satelliteNumbered("galileo", prn)), `E${prn} is not locked`);
  }
  // It was recorded in 2021, when QZSS had these four in service.
  const qzss = [...phaseLockedSatellites].filter((name) => name[0] === "J");
  assert.deepEqual(qzss.filter((name) => !["J01", "J02", "J03", "J07"].includes(name)), []);
  assertAtLeast(qzss.length, 3);
});

Deno.test("pure noise holds no satellite, with or without a DC offset", () => {
  for (const [seed, offset] of [[1, 0], [2, 9]]) {
    const random = new Random(seed, "noise");
    const samples = Int8Array.from(
      { length: 2 * 4000 * 50 },
      () => Math.round(offset + 20 * random.normal()),
    );
    const format = SampleFormat.create({ name: "ci8", rateHz: 4e6 });
    assert.deepEqual(survey(format, new Uint8Array(samples.buffer)).satellites, []);
  }
});
