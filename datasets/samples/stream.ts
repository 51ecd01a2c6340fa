/** Files, pipes and standard input as a stream of sample blocks. */
import { Buffer } from "node:buffer";
import { createReadStream } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { isatty } from "node:tty";
import { InputError } from "../../proto/errors.ts";
import type { SampleBlock, SampleFormat } from "../../proto/messages.ts";
import type { SampleStream } from "../recording.ts";
import { viewOf } from "../text/byte_reader.ts";
import { chunksOf, isPacked } from "../text/bytes.ts";
import { fileError, statInput } from "../text/file_error.ts";
import { warn } from "../text/lines.ts";
import { bytesPerSample, WAV_MARK } from "./format.ts";

/** Raw samples say nothing of themselves, and the user did not say either. */
export class MissingSampleFormat extends InputError {}

type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

function wholeSamples(name: string, lengthBytes: number, format: SampleFormat, warnings: string[]): number {
  const size = bytesPerSample(format);
  if (lengthBytes % size) {
    warn(warnings, `${name} ends within a ${format.name} sample: it is cut off, or has another format.`);
  }
  return Math.floor(lengthBytes / size);
}

function byReference(path: string, format: SampleFormat, count: number, startBytes: number): SampleStream {
  const size = bytesPerSample(format);
  return {
    format,
    count,
    async *blocks(samplesPerBlock: number): AsyncIterable<SampleBlock> {
      for (let first = 0; first < count; first += samplesPerBlock) {
        const range = { first, count: Math.min(samplesPerBlock, count - first) };
        const file = { path, offsetBytes: startBytes + first * size, lengthBytes: range.count * size };
        yield { range, file, data: new Uint8Array() };
      }
    },
  };
}

/** Blocks that hold their bytes, cut from chunks of any length. */
export function inlineSamples(
  name: string,
  format: SampleFormat,
  chunks: () => Chunks,
  warnings: string[],
): SampleStream {
  const size = bytesPerSample(format);
  return {
    format,
    async *blocks(samplesPerBlock: number): AsyncIterable<SampleBlock> {
      let data = new Uint8Array(samplesPerBlock * size);
      let filled = 0;
      let first = 0;
      for await (const chunk of chunks()) {
        for (let at = 0; at < chunk.length;) {
          const piece = chunk.subarray(at, at + data.length - filled);
          data.set(piece, filled);
          at += piece.length;
          filled += piece.length;
          if (filled < data.length) continue;
          yield { range: { first, count: samplesPerBlock }, data };
          [data, filled, first] = [new Uint8Array(data.length), 0, first + samplesPerBlock];
        }
      }
      const count = wholeSamples(name, filled, format, warnings);
      if (count) yield { range: { first, count }, data: data.subarray(0, count * size) };
      else if (!first) throw new InputError(`${name} is empty: it ended before the first sample.`);
    },
  };
}

/** Where a WAV file's samples start, if these are its first bytes. Otherwise 0. */
function afterWavHeader(head: Uint8Array): number {
  const text = Buffer.from(head.subarray(0, 1 << 16)).toString("latin1");
  if (!WAV_MARK.test(text)) return 0;
  for (let at = 12; at + 8 <= text.length;) {
    if (text.startsWith("data", at)) return at + 8;
    at += 8 + 2 * Math.ceil(viewOf(head).getUint32(at + 4, true) / 2);
  }
  return 0;
}

export async function* pipeChunks(path: string): AsyncIterable<Uint8Array> {
  try {
    let isFirst = true;
    for await (const chunk of path === "-" ? process.stdin : createReadStream(path)) {
      yield isFirst ? chunk.subarray(afterWavHeader(chunk)) : chunk;
      isFirst = false;
    }
  } catch (error) {
    throw fileError(path, "read", error);
  }
}

/** Standard input ("-") or a pipe: it can be read only once, so nothing may look at it first. */
export function isLive(path: string): boolean {
  return path === "-" || !statInput(path).isFile();
}

/** A plain file's blocks point into it, between `startBytes` and `endBytes`. All others hold their bytes. */
export function sampleFile(
  path: string,
  format: SampleFormat,
  warnings: string[] = [],
  startBytes = 0,
  endBytes = Infinity,
): SampleStream {
  if (path === "-" && isatty(0)) {
    throw new InputError("standard input is a terminal. Pipe samples into it, or name a file.");
  }
  if (isLive(path)) {
    return inlineSamples(path === "-" ? "standard input" : path, format, () => pipeChunks(path), warnings);
  }
  if (isPacked(path)) {
    return inlineSamples(path, format, () => chunksOf(path, startBytes, endBytes), warnings);
  }
  const lengthBytes = Math.max(0, Math.min(statInput(path).size, endBytes) - startBytes);
  const count = wholeSamples(path, lengthBytes, format, warnings);
  if (!count) {
    throw new InputError(`${path} is cut off: its ${lengthBytes} bytes hold no ${format.name} sample.`);
  }
  return byReference(resolve(path), format, count, startBytes);
}
