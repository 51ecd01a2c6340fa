import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { SampleFormat } from "../../proto/messages.ts";
import { assertRefused, newPath, saved } from "../../tests/files.ts";
import { hasProgram, testNeeding } from "../../tests/outside_data.ts";
import { ionMetadata } from "../../tests/sample_files.ts";
import { openRecording } from "../open.ts";
import { bytesOf } from "./bytes.ts";
import { writeSigmfMeta } from "./sigmf.ts";

const BYTES = Buffer.from(Array.from({ length: 100 }, (_, at) => at * 37 % 11));
const START = { week: 2190, towS: 525_618 };

async function allBytes({ samples }) {
  return Buffer.concat((await Array.fromAsync(samples.blocks(8))).map(bytesOf));
}

function beside(path, name, content) {
  writeFileSync(join(dirname(path), name), content);
  return join(dirname(path), name);
}

Deno.test("a file gives blocks by reference, and its gzip gives the same ones inline", async () => {
  const options = { format: "ci16", rate: 4e6 };
  for (const [content, byReference] of [[BYTES, true], [gzipSync(BYTES), false]]) {
    const recording = await openRecording(saved(content), options);
    const blocks = await Array.fromAsync(recording.samples.blocks(16));
    assert.deepEqual(blocks.map(({ range }) => range), [{ first: 0, count: 16 }, { first: 16, count: 9 }]);
    assert.equal(Boolean(blocks[0].file), byReference);
    assert.deepEqual(await allBytes(recording), BYTES);
  }
});

Deno.test("samples that are missing, empty, cut off or undescribed each get their own message", async () => {
  const options = { format: "cf32", rate: 4e6 };
  await assertRefused(() => openRecording(newPath(), options), /no such file/);
  await assertRefused(() => openRecording(dirname(newPath()), options), /a folder/);
  await assertRefused(() => openRecording(saved(""), options), /is empty/);
  await assertRefused(
    () => openRecording(saved(BYTES.subarray(0, 5)), options),
    /5 bytes hold no cf32 sample/,
  );
  await assertRefused(() => openRecording(saved(BYTES), { format: "ci8" }), /Give --rate/);
  assert.match((await openRecording(saved(BYTES), options)).warnings[0], /ends within a cf32 sample/);
});

Deno.test("SigMF needs no flags by either of its names, for any format that can be written", async () => {
  const formats = [{ name: "ci16be", ifHz: -420_000 }, { name: "cu8", inverted: true }, {
    name: "ri2",
    levels: [1, 3, -1, -3],
  }];
  for (const given of formats) {
    const format = SampleFormat.fromPartial({ ...given, rateHz: 4e6 });
    const data = saved(BYTES, "a.sigmf-data");
    const meta = data.replace(/data$/, "meta");
    writeSigmfMeta(meta, format, START);
    for (const path of [data, meta]) {
      const recording = await openRecording(path);
      assert.deepEqual([recording.samples.format, recording.start], [format, START]);
      assert.deepEqual(await allBytes(recording), BYTES);
    }
  }
});

function sigmf(global, ...captures) {
  return JSON.stringify({
    global: { "core:datatype": "ci16_le", "core:sample_rate": 4e6, ...global },
    captures,
  });
}

testNeeding(
  "tar",
  hasProgram("tar"),
  "a SigMF archive is read in place, without the header and trailer that it names",
  async () => {
    const meta = saved(sigmf({ "core:trailing_bytes": 4 }, { "core:header_bytes": 8 }), "a.sigmf-meta");
    beside(meta, "a.sigmf-data", BYTES);
    const args = ["cf", "a.sigmf", "--format=pax", "a.sigmf-data", "a.sigmf-meta"];
    assert.ok(new Deno.Command("tar", { args, cwd: dirname(meta) }).outputSync().success);
    assert.deepEqual(await allBytes(await openRecording(meta.replace(/-meta$/, ""))), BYTES.subarray(8, 96));
  },
);

Deno.test("SigMF of another band, of two channels or without its data is refused", async () => {
  const open = (text) => () => openRecording(beside(saved(BYTES, "a.sigmf-data"), "a.sigmf-meta", text));
  await assertRefused(open(sigmf({}, { "core:frequency": 1227.6e6 })), /does not take in GPS L1/);
  await assertRefused(open(sigmf({ "core:num_channels": 2 })), /2 channels/);
  await assertRefused(open(sigmf({ "core:datatype": "cf64_le" })), /found "cf64_le"/);
  await assertRefused(
    () => openRecording(saved(sigmf({}), "a.sigmf-meta")),
    /a.sigmf-data, which is missing/,
  );
});

Deno.test("ION metadata beside packed samples gives their order, levels and start", async () => {
  const stream = { ratefactor: 4, quantization: 2, packedbits: 8, format: "IF", encoding: "SMA", band: "L1" };
  for (const [shift, name] of [["Right", "ri2"], ["Left", "ri2be"]]) {
    const path = saved(BYTES, "capture.dat");
    beside(path, "other.sdrx", ionMetadata({ sizeword: 1, countwords: 1 }, [{ ...stream, shift }]));
    const { samples, start } = await openRecording(path);
    assert.deepEqual(samples.format, {
      name,
      rateHz: 16e6,
      ifHz: 420_000,
      inverted: false,
      levels: [1, 3, -1, -3],
    });
    assert.deepEqual(start, START);
  }
});

Deno.test("the L1 stream is taken out from among others, and from between block headers", async () => {
  const stream = { ratefactor: 1, quantization: 4, packedbits: 8, format: "QI", encoding: "TC" };
  const metadata = ionMetadata(
    { sizeword: 2, countwords: 1, endian: "Little" },
    [{ ...stream, band: "L2" }, { ...stream, band: "L1" }],
    "<cycles>2</cycles><sizeheader>2</sizeheader><sizefooter>1</sizefooter>",
  );
  // Seven bytes a block put every part of one on a chunk's edge, sooner or later.
  const path = saved(Buffer.alloc(7 * 70_000, Buffer.of(9, 9, 0x1f, 0x55, 0x87, 0x55, 9)), "capture.dat");
  const { samples } = await openRecording(beside(path, "any name", metadata));
  assert.deepEqual([samples.format.name, samples.format.inverted], ["ci8", true]);
  const [{ data }] = await Array.fromAsync(samples.blocks(200_000));
  assert.ok(Buffer.alloc(4 * 70_000, Buffer.of(1, -1, -8, 7)).equals(data));
});

Deno.test("a lump's shift says which lump of a chunk is the earliest", async () => {
  const stream = { ratefactor: 1, quantization: 2, packedbits: 2, format: "IF", encoding: "SMA", band: "L1" };
  for (const [shift, name] of [["Right", "ri2"], ["Left", "ri2be"]]) {
    const metadata = ionMetadata({ sizeword: 1, countwords: 1 }, [stream]).replace(
      "<lump>",
      `<lump><shift>${shift}</shift>`,
    );
    const { samples } = await openRecording(beside(saved(BYTES, "capture.dat"), "a.sdrx", metadata));
    assert.equal(samples.format.name, name);
  }
});

Deno.test("in an inverted band, what lies above the centre appears below it", async () => {
  // L1 is 20 kHz above this centre, so it appears at 400 kHz. Conjugating complex samples takes it to −400 kHz.
  for (const [format, ifHz, inverted] of [["IF", 400e3, true], ["IQ", -400e3, true], ["QI", -400e3, false]]) {
    const stream = { ratefactor: 1, quantization: 8, packedbits: 16, format, encoding: "TC", band: "L1" };
    const metadata = ionMetadata({ sizeword: 2, countwords: 1 }, [stream])
      .replace("1.57542</centerfreq>", "1.5754</centerfreq><inverted>true</inverted>");
    const { samples } = await openRecording(beside(saved(BYTES, "capture.dat"), "a.sdrx", metadata));
    assert.deepEqual([Math.round(samples.format.ifHz), samples.format.inverted], [ifHz, inverted]);
  }
});

Deno.test("SigMF's date is that of its capture's first sample", async () => {
  const capture = { "core:sample_start": 12e6, "core:datetime": "2022-01-01T02:00:03Z" };
  for (const [global, lateS] of [[{}, 0], [{ "core:offset": 4e6 }, 1]]) {
    const { start } = await openRecording(
      beside(saved(BYTES, "a.sigmf-data"), "a.sigmf-meta", sigmf(global, capture)),
    );
    assert.deepEqual(start, { ...START, towS: START.towS + lateS });
  }
});
