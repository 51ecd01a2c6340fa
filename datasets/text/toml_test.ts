import assert from "node:assert/strict";
import { z } from "zod";
import { assertRefused } from "../../tests/files.ts";
import { parseToml } from "./toml.ts";

const Drive = z.strictObject({
  mode: z.enum(["open-sky", "canyon"]).optional(),
  legs: z.array(z.strictObject({ length_m: z.number().positive() })).default([]),
});
const read = (text) => parseToml(text, "drive.toml", Drive);

Deno.test("keys and choices match in any case and punctuation, and a quoted number is a number", () => {
  assert.deepEqual(read('Mode = "Open Sky"\n[[LEGS]]\nlength-m = "2,5"'), {
    mode: "open-sky",
    legs: [{ length_m: 2.5 }],
  });
});

Deno.test("an error in TOML gives the file, the line and the cause", async () => {
  const legs = "[[legs]]\nlength_m = 1\n\n[[legs]]\n";
  await assertRefused(() => read(`${legs}lenght_m = 2`), /^drive.toml:5: .* Did you mean "length_m"\?$/);
  await assertRefused(
    () => read(`${legs}length_m = -2`),
    /:5: legs\[2\].length_m: expected more than 0, found -2/,
  );
  await assertRefused(() => read(legs), /:4: legs\[2\].length_m is missing/);
  await assertRefused(() => read(`${legs}length_m = 2,5`), /:5: .* decimals with a point/);
  await assertRefused(() => read('\nmode = "canyn"'), /:2: .* Did you mean "canyon"/);
  await assertRefused(() => read('mode = "canyon"\nMODE = "open-sky"'), /mode is given twice/);
});
