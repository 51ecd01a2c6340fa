/** Stretches of a sample stream, as bytes in memory. */
import { concat } from "@std/bytes/concat";
import type { SampleStream } from "../../../datasets/recording.ts";
import { bytesOf } from "../../../datasets/samples/bytes.ts";
import { bytesPerSample, samplesPerEpoch } from "../../../datasets/samples/format.ts";
import { chunksOf } from "../../../datasets/text/bytes.ts";
import type { SampleBlock, SampleFormat } from "../../../proto/messages.ts";

const HEAD_BYTES = 16e6;

/** Enough for a search at the stated format, and for one at any format that may turn out to be the true one. */
export function headBytes(format: SampleFormat): number {
  return Math.max(HEAD_BYTES, Math.ceil(0.5 * format.rateHz * bytesPerSample(format)));
}

export function byteCountOf(block: SampleBlock): number {
  return block.file?.lengthBytes ?? block.data.length;
}

export function joinBlocks(blocks: SampleBlock[]): Uint8Array {
  return concat(blocks.map(bytesOf));
}

/** Stretches of at least `byteCount` bytes that start `everyS` seconds apart. Only the last may be short. */
export async function* stretchesOf(
  stream: SampleStream,
  byteCount: number,
  everyS = Infinity,
): AsyncIterable<Uint8Array> {
  const { rateHz } = stream.format;
  let blocks: SampleBlock[] = [];
  let gathered = 0;
  let nextFirst = 0;
  for await (const block of stream.blocks(samplesPerEpoch(rateHz, 20))) {
    if (block.range!.first < nextFirst) continue;
    blocks.push(block);
    gathered += byteCountOf(block);
    if (gathered < byteCount) continue;
    yield joinBlocks(blocks);
    nextFirst += everyS * rateHz;
    [blocks, gathered] = [[], 0];
  }
  if (blocks.length) yield joinBlocks(blocks);
}

export async function readHead(
  stream: SampleStream,
  byteCount = headBytes(stream.format),
): Promise<Uint8Array> {
  for await (const bytes of stretchesOf(stream, byteCount)) return bytes;
  return new Uint8Array();
}

/** The first bytes of a file whose format is not known. */
export function readFileHead(path: string): Uint8Array {
  return Buffer.concat([...chunksOf(path, 0, HEAD_BYTES)]);
}
