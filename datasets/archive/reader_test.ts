import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { copyFileSync, existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../proto/errors.ts";
import { inScratch } from "../../tests/cli.ts";
import { bytesOf } from "../samples/bytes.ts";
import { File } from "./hdf5.ts";
import { OBSERVATIONS } from "./layout.ts";
import { ArchiveOutput } from "./output.ts";
import { openArchive } from "./reader.ts";
import { createResults, openResults } from "./results.ts";
import { at, DRIVE, EPOCHS, madeSamples, plain, SETTINGS, V1_DRIVE, V1_EPOCHS } from "./test_drive.ts";
import { writeArchive } from "./writer.ts";

/** Each was written by the first release of its version. They are never to be written again. */
const V1_RECORDING = join(import.meta.dirname, "fixtures/v1_recording.h5");
const V1_RESULTS = join(import.meta.dirname, "fixtures/v1_results.h5");
const V2_RECORDING = join(import.meta.dirname, "fixtures/v2_recording.h5");
const V2_RESULTS = join(import.meta.dirname, "fixtures/v2_results.h5");

async function allBytes(samples, samplesPerBlock) {
  return Buffer.concat((await Array.fromAsync(samples.blocks(samplesPerBlock))).map(bytesOf));
}

async function assertHoldsDrive(path, drive = DRIVE) {
  const found = openArchive(path);
  for (const key of ["origin", "simulated", "start", "oscillator", "vehicle", "navigation"]) {
    assert.deepEqual(plain(found[key]), plain(drive[key]), key);
  }
  for (const key of ["observations", "fixes", "bits", "sensors", "reference"]) {
    assert.deepEqual(plain([...found[key]()]), plain(drive[key]()), key);
  }
  assert.deepEqual(found.samples.format, DRIVE.samples.format);
  assert.deepEqual(await allBytes(found.samples, 64), await allBytes(DRIVE.samples, 400));
  assert.deepEqual(found.warnings, []);
}

function assertHoldsResults(path, epochs = EPOCHS) {
  const found = openResults(path);
  assert.deepEqual(plain([...found.epochs()]), plain(epochs));
  assert.deepEqual(plain([...found.smoothed()]), plain([{ ...EPOCHS[1].solution, calibration: [] }]));
  assert.deepEqual([found.settings.tracking, found.settings.block.windowM], ["kalman", 150]);
}

function assertRefused(path, pattern) {
  assert.throws(
    () => [...openArchive(path).sensors()],
    (error) => error instanceof InputError && pattern.test(error.message),
  );
}

Deno.test("every part of a recording comes back as it went in", () =>
  inScratch(async (dir) => {
    await writeArchive(join(dir, "a.h5"), DRIVE);
    await assertHoldsDrive(join(dir, "a.h5"));
  }));

Deno.test("a run's results come back as they went in", () =>
  inScratch((dir) => {
    const results = createResults(join(dir, "r.h5"), { settings: SETTINGS, origin: "test" });
    EPOCHS.forEach(results.result);
    results.smoothed(EPOCHS[1].solution);
    results.close();
    assertHoldsResults(join(dir, "r.h5"));
    assert.deepEqual(plain(openResults(join(dir, "r.h5")).settings), plain(SETTINGS));
  }));

Deno.test("version 1 archives still open", async () => {
  await assertHoldsDrive(V1_RECORDING, V1_DRIVE);
  assertHoldsResults(V1_RESULTS, V1_EPOCHS);
});

Deno.test("version 2 archives still open", async () => {
  await assertHoldsDrive(V2_RECORDING);
  assertHoldsResults(V2_RESULTS);
});

Deno.test("a satellite whose name and PRN disagree is refused", () =>
  inScratch((dir) => {
    const output = new ArchiveOutput(join(dir, "a.h5"), { origin: "test" });
    output.add(OBSERVATIONS, { prn: 11, satellite: "E11", time: at(0) });
    output.close();
    assert.throws(
      () => [...openArchive(join(dir, "a.h5")).observations()],
      /\/observations row 0: expected prn 0 with satellite E11, found 11/,
    );
  }));

Deno.test("any part may be absent", () =>
  inScratch(async (dir) => {
    await writeArchive(join(dir, "a.h5"), { origin: "sensors alone", sensors: DRIVE.sensors });
    const { samples, observations, navigation, vehicle, sensors } = openArchive(join(dir, "a.h5"));
    assert.deepEqual([samples, observations, navigation, vehicle, [...sensors()].length], [...Array(4), 2]);
  }));

Deno.test("samples of every format keep their bytes, in blocks of any size", () =>
  inScratch(async (dir) => {
    for (const name of ["ci1", "ri2", "ci4", "cu8", "ri8", "ci16", "ci16be", "ru16", "cf32"]) {
      const samples = madeSamples({ name, rateHz: 2e6 }, 300_008);
      await writeArchive(join(dir, name), { origin: name, samples });
      const found = openArchive(join(dir, name)).samples;
      assert.deepEqual([found.format, found.count], [samples.format, samples.count]);
      assert.ok((await allBytes(found, 70_008)).equals(await allBytes(samples, 1e6)), name);
    }
  }));

Deno.test("most blocks of samples are ranges of the archive itself, as they are of a raw file", () =>
  inScratch(async (dir) => {
    const samples = madeSamples({ name: "ci8", rateHz: 4e6 }, 8e6);
    await writeArchive(join(dir, "a.h5"), { ...DRIVE, samples });
    const found = openArchive(join(dir, "a.h5")).samples;
    const blocks = await Array.fromAsync(found.blocks(4e5));
    assert.ok(blocks[0].file && blocks.filter((block) => block.file).length >= 18);
    assert.ok((await allBytes(found, 4e5)).equals(await allBytes(samples, 8e6)));
  }));

Deno.test("an archive is replaced only when asked, and only by a whole one", () =>
  inScratch(async (dir) => {
    const path = join(dir, "a.h5");
    writeFileSync(path, "precious");
    await assert.rejects(writeArchive(path, DRIVE), /already exists.*--force/);
    const bad = { ...DRIVE, sensors: () => assert.fail(new InputError("bad row")) };
    await assert.rejects(writeArchive(path, bad, { overwrite: true }), /bad row/);
    assert.deepEqual([readdirSync(dir), readFileSync(path, "utf8")], [["a.h5"], "precious"]);
    await writeArchive(path, DRIVE, { overwrite: true });
    await assertHoldsDrive(path);
  }));

Deno.test("reading leaves an archive's bytes as they were", () =>
  inScratch(async (dir) => {
    copyFileSync(V1_RECORDING, join(dir, "a.h5"));
    await assertHoldsDrive(join(dir, "a.h5"), V1_DRIVE);
    assert.ok(readFileSync(join(dir, "a.h5")).equals(readFileSync(V1_RECORDING)));
  }));

Deno.test("a file that is missing, empty, cut short, damaged, foreign or newer is refused by name", () =>
  inScratch(async (dir) => {
    const path = join(dir, "a.h5");
    assertRefused(path, /no such file/);
    assert.ok(!existsSync(path));
    writeFileSync(path, "");
    assertRefused(path, /empty/);

    copyFileSync(V1_RECORDING, path);
    truncateSync(path, 9000);
    assertRefused(path, /cut short: expected \d+ bytes, found 9000/);

    const bytes = readFileSync(V1_RECORDING);
    bytes[bytes.indexOf(Buffer.from(Float64Array.of(at(0.01).towS).buffer))] ^= 1;
    writeFileSync(join(dir, "flipped.h5"), bytes);
    assertRefused(join(dir, "flipped.h5"), /\/sensors is damaged/);

    const heap = bytes.indexOf("GCOL");
    writeFileSync(join(dir, "zeroed.h5"), bytes.fill(0, heap + 100, heap + 300));
    assertRefused(join(dir, "zeroed.h5"), /is damaged/);

    const foreign = new File(path, "w");
    foreign.create_group("weights");
    foreign.close();
    assertRefused(path, /no Tightrope archive.*It holds weights/);

    const newer = new File(path, "a");
    newer.create_attribute("format", "tightrope");
    newer.create_attribute("version", 3);
    newer.close();
    assertRefused(path, /version 3.*upgrade/);

    await writeArchive(path, { origin: "x", sensors: () => DRIVE.sensors().reverse() }, { overwrite: true });
    assertRefused(path, /\/sensors goes 0.01 s back in time/);
  }));
