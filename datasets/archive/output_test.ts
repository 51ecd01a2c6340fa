import assert from "node:assert/strict";
import {
  closeSync,
  ftruncateSync,
  openSync,
  readdirSync,
  readFileSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { inScratch } from "../../tests/cli.ts";
import { bytesOf } from "../samples/bytes.ts";
import { SENSORS } from "./layout.ts";
import { ArchiveOutput } from "./output.ts";
import { openArchive } from "./reader.ts";
import { SampleOutput } from "./samples.ts";
import { at, byteAt, madeSamples } from "./test_drive.ts";
import { writeArchive } from "./writer.ts";

async function countCheckedSamples(samples, samplesPerBlock) {
  let count = 0;
  for await (const block of samples?.blocks(samplesPerBlock) ?? []) {
    const first = block.range.first;
    assert.ok(bytesOf(block).every((byte, index) => byte === byteAt(first + index)), `block at ${first}`);
    count += block.range.count;
  }
  return count;
}

Deno.test("stopped after any write, an archive opens with all that was committed before", () =>
  inScratch(async (dir) => {
    const changes = [];
    let committed = 0;
    const wrapDisk = (disk) => ({
      read: disk.read,
      write(bytes, position) {
        changes.push({ bytes: bytes.slice(), position, committed });
        disk.write(bytes, position);
      },
      truncate(length) {
        changes.push({ length, committed });
        disk.truncate(length);
      },
    });
    const output = new ArchiveOutput(join(dir, "whole.h5"), { origin: "test", wrapDisk });
    const opening = changes.length;
    // Small chunks, and enough of them for their index to split twice.
    const made = madeSamples({ name: "ri8", rateHz: 1e9 }, 16 * 150);
    const samples = new SampleOutput(output, made.format, 16);
    for await (const block of made.blocks(100)) {
      samples.add(block);
      for (let row = 0; row < 10; row++) output.add(SENSORS, { time: at(10 * committed + row), speedMps: 1 });
      output.commit();
      committed++;
    }
    output.close();

    const path = join(dir, "stopped.h5");
    const descriptor = openSync(path, "w");
    for (const [index, { bytes, position, length, committed }] of changes.entries()) {
      if (bytes) writeSync(descriptor, bytes, 0, bytes.length, position);
      else ftruncateSync(descriptor, length);
      if (index < opening) continue;
      const found = openArchive(path);
      const readings = [...found.sensors?.() ?? []];
      assert.ok(
        readings.length >= 10 * committed && readings.every((row, n) => row.time.towS === at(n).towS),
      );
      assert.ok(await countCheckedSamples(found.samples, 4000) >= 100 * committed, `after write ${index}`);
    }
    closeSync(descriptor);
    assert.deepEqual(openArchive(path).warnings, []);
  }));

Deno.test("samples that a live run never got are skipped on replay, and the rest keep their places", () =>
  inScratch(async (dir) => {
    const made = madeSamples({ name: "ri8", rateHz: 1e6 }, 4e6);
    const output = new ArchiveOutput(join(dir, "a.h5"), { origin: "test" });
    const samples = new SampleOutput(output, made.format);
    for await (const block of made.blocks(1e5)) {
      if (block.range.first < 3e5 || block.range.first >= 3.5e6) samples.add(block);
    }
    output.close();
    assert.equal(await countCheckedSamples(openArchive(join(dir, "a.h5")).samples, 1e5), 8e5);
  }));

function diskWithRoom(roomBytes) {
  return (disk) => ({
    ...disk,
    write(bytes, position) {
      disk.write(bytes.subarray(0, Math.max(0, roomBytes - position)), position);
      if (position + bytes.length > roomBytes) throw Object.assign(new Error("no space"), { code: "ENOSPC" });
    },
  });
}

const TEN_SECONDS = { origin: "test", samples: madeSamples({ name: "ri8", rateHz: 1e6 }, 1e7) };

Deno.test("when the disk fills, the error says so and at most two seconds are lost", () =>
  inScratch(async (dir) => {
    for (const roomBytes of [3.3e6, 5e6, 6.4e6]) {
      const path = join(dir, `${roomBytes}.h5`);
      const wrapDisk = diskWithRoom(roomBytes);
      await assert.rejects(writeArchive(path, TEN_SECONDS, { wrapDisk }), /the disk is full. It keeps/);
      const found = openArchive(path);
      assert.match(found.warnings[0], /may lack its last seconds/);
      assert.ok(await countCheckedSamples(found.samples, 1e5) >= roomBytes - 2e6);
    }
  }));

Deno.test("a replacement that fills the disk leaves the old file, and a folder is never replaced", () =>
  inScratch(async (dir) => {
    const path = join(dir, "a.h5");
    writeFileSync(path, "precious");
    const options = { overwrite: true, wrapDisk: diskWithRoom(1e5) };
    await assert.rejects(writeArchive(path, TEN_SECONDS, options), /a.h5: the disk is full. It is as it was/);
    await assert.rejects(writeArchive(dir, TEN_SECONDS, options), /not a plain file/);
    assert.deepEqual([readdirSync(dir), readFileSync(path, "utf8")], [["a.h5"], "precious"]);
  }));
