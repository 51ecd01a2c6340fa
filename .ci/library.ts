/** What the examples leave out of the library, for Node in a project that has it installed and has run the demo. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import {
  compare,
  InputError,
  openInput,
  openResults,
  openTrack,
  receive,
  replay,
  simulate,
  writeArchive,
} from "tightrope";

async function fixesOf(...args: Parameters<typeof receive>): Promise<number> {
  let fixes = 0;
  for await (const { solution } of receive(...args)) fixes += Number(solution !== undefined);
  return fixes;
}

const results = openResults("out/demo/results.h5");
const reference = await openTrack("out/demo/reference.csv");
assert.ok(compare(results.solutions(), reference()).rmsHorizontalM < 20);

await writeArchive("ranges.h5", simulate("open-sky", { duration_s: 5, output: "observations" }));
execFileSync("node_modules/.bin/tightrope", ["export", "ranges.h5", "--out", "files"]);
const sideFiles = { nav: "files/navigation.rnx", sensors: "files/sensors.csv" };
assert.ok(await fixesOf(await openInput("files/observations.rnx", sideFiles)) > 40);

const short = { duration: 5, set: "assistance.ephemeris=true" };
assert.ok(await fixesOf("demo", { ...short, tracker: "early_late_tracker.ts" }) > 20);
assert.ok(
  await fixesOf("demo", { ...short, tracker: "built/second_order_loop.js", tracking: "scalar" }) > 20,
);
const ranges = await openInput("ranges.h5");
const sensors = [...ranges.sensors?.() ?? []].map((row) => ({ ...row, aux1: -0.9 * (row.yawRateDps ?? 0) }));
const learned = new Set<string>();
for await (
  const { solution } of receive({ ...ranges, sensors: () => sensors }, { sensorModel: "tilted_gyro.ts" })
) {
  for (const { name } of solution?.calibration ?? []) learned.add(name);
}
assert.ok(learned.has("tilted_gyro_bias_dps"));

await assert.rejects(fixesOf("absent.obs"), InputError);

const { passed, rows } = await replay({ input: "ranges.h5", sweep: { coupling: ["none", "tight"] } }, {
  out: "sweep",
});
assert.ok(passed && rows.length === 2);
