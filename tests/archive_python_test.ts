/** Archives against other programs' HDF5, both ways. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { openArchive } from "../datasets/archive/reader.ts";
import { createResults } from "../datasets/archive/results.ts";
import { DRIVE, EPOCHS, SETTINGS } from "../datasets/archive/test_drive.ts";
import { writeArchive } from "../datasets/archive/writer.ts";
import { bytesOf } from "../datasets/samples/bytes.ts";
import { inScratch, runProgram, succeeds, tightrope } from "./cli.ts";
import { hasProgram, testNeeding } from "./outside_data.ts";

const FIXTURES = join(import.meta.dirname, "../datasets/archive/fixtures");
const MANUAL = readFileSync(join(import.meta.dirname, "../docs/archive.md"), "utf8");
const [WRITING, READING] = [...MANUAL.matchAll(/```python\n(.*?)```/gs)].map(([, code]) => code);
const hasH5py = hasProgram("python3") && (await runProgram("python3", ["-c", "import h5py"])).status === 0;

function python(code, cwd) {
  return succeeds(runProgram("python3", ["-c", `import h5py, numpy as np\n${code}`], { cwd }));
}

function h5pyTest(name, body) {
  testNeeding("Python's h5py", hasH5py, name, () => inScratch(body));
}

testNeeding(
  "h5dump",
  hasProgram("h5dump"),
  "h5dump reads all of a recording and of results",
  () =>
    inScratch(async (cwd) => {
      await writeArchive(join(cwd, "drive.h5"), DRIVE);
      const results = createResults(join(cwd, "results.h5"), { settings: SETTINGS, origin: "test" });
      EPOCHS.forEach(results.result);
      results.close();
      const dump = (name) => succeeds(runProgram("h5dump", [name], { cwd }));
      assert.match(await dump("drive.h5"), /"pseudorange_m"[^]*-1200\.5/);
      assert.match(await dump("results.h5"), /"gyro_bias_dps/);
    }),
);

h5pyTest("h5py finds values, units and origin by their names", async () => {
  const printed = await python(
    `a = h5py.File("v1_recording.h5")
s = a["sensors"]
print(a["samples"].shape, a["samples"].dtype, s["yaw_rate_dps"].tolist(), a["vehicle"].attrs["wheelbase_m"])
print(dict(zip(s.dtype.names, s.attrs["units"]))["yaw_rate_dps"], s.attrs["origin"])`,
    FIXTURES,
  );
  assert.equal(printed, "(400, 2) int8 [nan, 6.0] 2.5\ndeg/s made up, near Zürich\n");
});

h5pyTest(
  "the manual's Python writes an archive that replays as the raw files do, and reads its results",
  async (cwd) => {
    const run = (...args) => succeeds(tightrope(args, { cwd }));
    await run(
      "simulate",
      "open-sky",
      "--duration",
      9,
      "--set",
      "assistance.ephemeris=true",
      "--out",
      "made.h5",
    );
    await run("export", "made.h5", "--out", ".");
    renameSync(join(cwd, "samples.sigmf-data"), join(cwd, "drive.bin"));
    await python(WRITING, cwd);
    const { week, towS } = openArchive(join(cwd, "made.h5")).start;
    const assistance = [
      "--nav",
      "navigation.rnx",
      "--start",
      `${week}:${towS}`,
      "--near",
      "51.08,-114.13,1100",
    ];
    await run("run", "drive.h5", ...assistance, "--out", "out");
    await run(
      "run",
      "drive.bin",
      "--format",
      "ci8",
      "--rate",
      4e6,
      "--sensors",
      "sensors.csv",
      ...assistance,
      "--out",
      "raw",
    );
    const [fromArchive, fromRaw] = ["out", "raw"].map((dir) =>
      readFileSync(join(cwd, dir, "solution.csv"), "utf8")
    );
    assert.ok(fromRaw.split("\n").length > 10);
    assert.equal(fromArchive, fromRaw);
    assert.ok((await python(READING, cwd)).match(/^\d+ [345]\d\.\d+$/gm).length >= 6);
  },
);

h5pyTest("samples read the same however h5py stores them", async (dir) => {
  await python(
    `values = np.random.default_rng(1).normal(size=(100_000, 2)).astype("<f4")
values.tofile("raw")
for name, data, storage in [
    ("contiguous", values, {}),
    ("chunked", values, dict(chunks=(16384, 2))),
    ("split", values, dict(chunks=(32768, 1))),
    ("gzip", values, dict(compression="gzip", shuffle=True)),
    ("flat", values.ravel(), dict(chunks=(33333,))),
    ("complex", values.view("<c8").ravel(), {}),
    ("big-endian", values.astype(">f4"), dict(chunks=(16384, 2))),
    ("bytes", values.ravel().view("u1"), {}),
]:
    with h5py.File(name, "w", libver="latest" if name == "flat" else None) as a:
        a.attrs.update(format=np.bytes_("tightrope"), version=np.uint8(1))
        a.create_dataset("samples", data=data, **storage).attrs.update(format="cf32", rate_hz=4000000, inverted=True)`,
    dir,
  );
  for (const name of ["contiguous", "chunked", "split", "gzip", "flat", "complex", "big-endian", "bytes"]) {
    const { samples } = openArchive(join(dir, name));
    assert.deepEqual(samples.format, { name: "cf32", rateHz: 4e6, ifHz: 0, inverted: true, levels: [] });
    const bytes = Buffer.concat((await Array.fromAsync(samples.blocks(12_000))).map(bytesOf));
    assert.ok(bytes.equals(readFileSync(join(dir, "raw"))), name);
  }
});

h5pyTest("a table's columns may come in any type and order, and a wrong one is named", async (dir) => {
  await python(
    `def write(name, **parts):
    with h5py.File(name, "w") as a:
        a.attrs.update(format="tightrope", version=1)
        a.update(parts)
        if "samples" in parts: a["samples"].attrs.update(format="ci8", rate_hz=4e6)
kinds = [("reverse", "?"), ("tow_s", ">f8"), ("speed_mps", "f4"), ("gps_week", "i8"), ("note", h5py.string_dtype())]
write("good", sensors=np.array([(True, 10.5, 2.5, 2190, "x")], kinds))
write("untimed", sensors=np.zeros(1, [("time", "f8")]))
write("matrix", sensors=np.zeros((3, 4)))
write("widened", samples=np.zeros((8, 2)))`,
    dir,
  );
  const { sensors, warnings } = openArchive(join(dir, "good"));
  assert.equal(
    JSON.stringify([...sensors()]),
    '[{"time":{"week":2190,"towS":10.5},"speedMps":2.5,"reverse":true}]',
  );
  assert.match(warnings[0], /columns that are not read: note/);
  assert.throws(() => openArchive(join(dir, "untimed")), /lacks the column gps_week; it has time/);
  assert.throws(() => openArchive(join(dir, "matrix")), /to be a table/);
  assert.throws(() => openArchive(join(dir, "widened")), /says it is ci8, but holds 64-bit floats/);
});
