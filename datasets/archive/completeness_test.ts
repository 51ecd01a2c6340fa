/** A field that is added to the .proto files fails here until layout.ts gives it a column. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import protobuf from "protobufjs";
import { inScratch } from "../../tests/cli.ts";
import { openArchive } from "./reader.ts";
import { createResults, openResults } from "./results.ts";
import { plain } from "./test_drive.ts";
import { writeArchive } from "./writer.ts";

const root = new protobuf.Root();
for (const name of ["gnss", "results", "settings"]) {
  protobuf.parse(
    readFileSync(new URL(`../../proto/tightrope/v1/${name}.proto`, import.meta.url), "utf8"),
    root,
  );
}
root.resolveAll();

/** Fields whose values have a shape of their own. Timing differs from run to run, and is not kept. */
const SHAPED = {
  positionCovarianceM2: [1, 2, 3, 2, 4, 5, 3, 5, 6],
  alpha: [1, 2, 3, 4],
  beta: [5, 6, 7, 8],
  bits: Uint8Array.of(1, 0, 1),
  timing: undefined,
  prn: 7,
  satellite: "G07",
  signal: "1W",
  message: "FNAV",
  system: "qzss",
};

/** A message with no field at its default, and no two neighbours alike. */
function filled(name) {
  let count = 0;
  const valueOf = ({ type, resolvedType }) => {
    if (resolvedType) return messageOf(resolvedType);
    const number = 1 + count++ % 200;
    return { bool: true, string: `text ${number}`, double: number + 0.1, float: number + 0.5 }[type] ??
      number;
  };
  const messageOf = ({ fieldsArray }) =>
    Object.fromEntries(fieldsArray.map((field) => [
      field.name,
      field.name in SHAPED ? SHAPED[field.name] : field.repeated ? [valueOf(field)] : valueOf(field),
    ]));
  return messageOf(root.lookupType(name));
}

Deno.test("an archive keeps every field of a run's results and settings", () =>
  inScratch((dir) => {
    const [result, settings] = ["EpochResult", "Settings"].map(filled);
    const writer = createResults(join(dir, "r.h5"), { settings, origin: "test" });
    writer.result(result);
    writer.smoothed(result.solution);
    writer.close();
    const found = openResults(join(dir, "r.h5"));
    assert.deepEqual(plain([...found.epochs()]), plain([result]));
    assert.deepEqual(plain([...found.smoothed()]), plain([{ ...result.solution, calibration: [] }]));
    assert.deepEqual(plain(found.settings), settings);
  }));

Deno.test("an archive keeps every field of a recording", () =>
  inScratch(async (dir) => {
    const rows = {
      observations: filled("ObservationEpoch"),
      fixes: filled("PositionFix"),
      bits: filled("DataBits"),
      base: filled("BaseEpoch"),
      sensors: filled("SensorReading"),
      reference: filled("Pose"),
    };
    const whole = {
      navigation: filled("Navigation"),
      vehicle: filled("Vehicle"),
      settings: filled("Settings"),
    };
    const series = Object.fromEntries(Object.entries(rows).map(([key, row]) => [key, () => [row]]));
    await writeArchive(join(dir, "a.h5"), { origin: "test", ...whole, ...series });
    const found = openArchive(join(dir, "a.h5"));
    for (const [key, row] of Object.entries(rows)) assert.deepEqual([...found[key]()], [row]);
    for (const [key, part] of Object.entries(whole)) assert.deepEqual(found[key], part);
  }));
