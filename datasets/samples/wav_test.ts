import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { assertRefused, newPath, saved } from "../../tests/files.ts";
import { pythonTest, runPython } from "../../tests/python.ts";
import { riff, wavFormat, words } from "../../tests/sample_files.ts";
import { openRecording } from "../open.ts";
import { bytesOf } from "./bytes.ts";

const BYTES = Buffer.from(Array.from({ length: 96 }, (_, at) => at * 37 % 11));
const START = { week: 2190, towS: 525_618 };
const DATA = ["data", BYTES];

async function opened(content, options = {}, name = "capture") {
  const { samples, start, warnings } = await openRecording(saved(content, name), options);
  const bytes = Buffer.concat((await Array.fromAsync(samples.blocks(8))).map(bytesOf));
  return { ...samples.format, start, warnings, bytes };
}

pythonTest("wave", "WAV as Python writes it gives its format, its rate and just its samples", async () => {
  for (const [width, format] of [[1, "cu8"], [2, "ci16"]]) {
    const path = newPath();
    const write =
      `f.setparams((2, ${width}, 4000000, 0, "NONE", "")); f.writeframes(bytes([${BYTES.join()}]))`;
    await runPython("-c", `import sys, wave\nwith wave.open(sys.argv[1], "wb") as f: ${write}`, path);
    const { name, rateHz, bytes } = await opened(readFileSync(path));
    assert.deepEqual([name, rateHz, bytes], [format, 4e6, BYTES]);
  }
});

Deno.test("chunks before and after the samples are never read as samples, whatever the flags", async () => {
  const wide = ["ds64", words(0, 0, 0, 0, BYTES.length, 0, 0, 0, 0, 0, 0, 0, 0, 0)];
  const [odd, list] = [["JUNK", Buffer.alloc(3)], ["LIST", Buffer.alloc(8)]];
  const float = wavFormat(0xfffe, 32, 22, 32, 0, 0, 3, 0, 0, 0, 0, 0, 0, 0);
  const contents = [
    riff("RIFF", odd, float, DATA, list),
    riff("RF64", wide, float, [...DATA, 2 ** 32 - 1], list),
  ];
  for (const content of [...contents, gzipSync(contents[0])]) {
    for (const options of [{}, { format: "cf32", rate: 4e6 }]) {
      const { name, bytes } = await opened(content, options);
      assert.deepEqual([name, bytes], ["cf32", BYTES]);
    }
  }
});

Deno.test("a recording whose header has a wrong size is read to its end", async () => {
  for (const size of [0, 40, 4000, 2 ** 32 - 1]) {
    assert.deepEqual((await opened(riff("RIFF", wavFormat(1, 16), [...DATA, size]))).bytes, BYTES);
  }
});

Deno.test("the tuning and the start come from auxi, as a record or as XML, or from the name", async () => {
  const record = words(2022, 1, 6, 1, 2, 0, 0, 0, ...Array(8).fill(0), 1575e6, 1575e6 >> 16, 0, 0);
  const xml = Buffer.from(
    '<?xml?><Definition RadioCenterFreq="1575000000" UTCSeconds="1641002400"/>',
    "utf16le",
  );
  for (const auxi of [record, xml]) {
    for (const chunks of [[["auxi", auxi], DATA], [DATA, ["auxi", auxi]]]) {
      const { ifHz, start, warnings } = await opened(riff("RIFF", wavFormat(1, 16), ...chunks));
      assert.deepEqual([ifHz, start, warnings], [420e3, START, []]);
    }
  }
  const plain = riff("RIFF", wavFormat(1, 16), DATA);
  assert.equal((await opened(plain, {}, "HDSDR_20220101_020000Z_1575000kHz_RF.wav")).ifHz, 420e3);
  assert.match((await opened(plain)).warnings[0], /taken to be at the centre/);
  await assertRefused(() => opened(plain, {}, "1227600000Hz.wav"), /does not take in GPS L1/);
});

Deno.test("a WAV of 24 bits, or without samples, is refused", async () => {
  await assertRefused(() => opened(riff("RIFF", wavFormat(1, 24), DATA)), /found 24-bit integers/);
  await assertRefused(() => opened(riff("RIFF", wavFormat(1, 16))), /has no samples/);
});
