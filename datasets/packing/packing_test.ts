import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { assertRefused, newPath, saved } from "../../tests/files.ts";
import { hasProgram, testNeeding } from "../../tests/outside_data.ts";
import { COMPACT_3, RINEX_3 } from "../../tests/sample_files.ts";
import { openRecording } from "../open.ts";
import { chunksOf, prepare } from "../text/bytes.ts";

/** Long and varied enough to fill and clear the table of compress, and to take several blocks of bzip2 -1. */
const LONG = Buffer.from(
  Array.from({ length: 60_000 }, (_, at) => Math.sin(at).toFixed(at % 20_000 < 9000 ? 3 : 12)).join(" "),
);
const PACKERS = [["compress", "-f"], ["compress", "-fb12"], ["bzip2", "-1"], ["xz", "-1"], ["zstd", "-q"], [
  "zip",
  "-q",
]];

function packedBy(command, input) {
  return execFileSync("sh", ["-c", `${command} < "$0"`, saved(input)], { maxBuffer: 1e8 });
}

async function unpacked(content) {
  const path = saved(content);
  await prepare(path);
  return Buffer.concat([...chunksOf(path)]);
}

const epochsIn = async (content) => [...(await openRecording(saved(content))).observations()];

for (const [program, flag] of PACKERS) {
  const packed = (input) => packedBy(`${program} ${flag}`, input);
  testNeeding(
    program,
    hasProgram(program),
    `what ${program} ${flag} packs reads like the plain file`,
    async () => {
      const long = packed(LONG);
      assert.ok(LONG.equals(await unpacked(long)));
      assert.deepEqual(await epochsIn(packed(COMPACT_3)), await epochsIn(COMPACT_3));
      // A .Z file has no mark at its end, so one that is cut off is just a shorter file.
      if (program === "compress") return;
      await assertRefused(() => unpacked(long.subarray(0, long.length >> 1)), /damaged or cut off/);
      if (program !== "zip") {
        assert.equal(String(await unpacked(Buffer.concat([packed("a"), packed("b")]))), "ab");
      }
    },
  );
}

testNeeding(
  "zstd",
  hasProgram("zstd"),
  "a file that unpacks without end, or is packed twice, is refused",
  async () => {
    const packed = (input) => packedBy("zstd -q", input);
    await assertRefused(() => unpacked(packed(Buffer.alloc(2e7))), /over 200 times its size/);
    await assertRefused(() => epochsIn(packed(packed(RINEX_3))), /packed twice/);
  },
);

testNeeding(
  "zip",
  hasProgram("zip"),
  "a zip with folders is read, and one with a password refused",
  async () => {
    const zipped = (...flags) => {
      const path = newPath("a.zip");
      execFileSync("zip", ["-qr", ...flags, path, saved(RINEX_3).replace(/file$/, "")]);
      return readFileSync(path);
    };
    for (const flag of ["-0", "-fz"]) assert.equal(String(await unpacked(zipped(flag))), RINEX_3);
    await assertRefused(() => unpacked(zipped("-D", "-P", "x")), /password/);
  },
);

Deno.test("a zip may hold one gzipped file and macOS's notes, but not two files", async () => {
  const file = Buffer.from(RINEX_3);
  assert.deepEqual(
    await epochsIn(zipSync({ "__MACOSX/._a": file, "a.gz": gzipSync(file) })),
    await epochsIn(file),
  );
  await assertRefused(() => epochsIn(zipSync({ a: file, b: file })), /several files, such as "a" and "b"/);
  await assertRefused(() => unpacked(zipSync({ a: new Uint8Array(2e7) })), /over 200 times its size/);
});
