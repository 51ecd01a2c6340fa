/** Frames from Vector's BLF: a header, then containers whose bytes, joined, are a row of objects. */
import { constants, inflateSync } from "node:zlib";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import { ByteReader, viewOf } from "../text/byte_reader.ts";
import { chunksOf } from "../text/bytes.ts";
import { systemTime } from "../text/dates.ts";
import { warn } from "../text/lines.ts";
import { canId, EXTENDED, type Frame, type FrameLog, MAX_ELAPSED_S } from "./frame.ts";

const MAX_OBJECT_BYTES = 32e6;
const BASE_HEADER_BYTES = 16;
const CONTAINER_HEADER_BYTES = 32;
const DATED_HEADER_BYTES = 56;
/** "LOBJ", little-endian. */
const OBJECT_MARK = 0x4a424f4c;
const TYPES = { message: 1, container: 10, message2: 86, flexible: 100, flexible64: 101 };
const STAMP_IN_TENS_OF_MICROSECONDS = 1;

interface BlfObject {
  type: number;
  bytes: Uint8Array;
}

function damaged(path: string, cause: string): InputError {
  return new InputError(`${path}: the BLF file is damaged (${cause}). Copy it again.`);
}

function* objectsOf(path: string, reader: ByteReader, warnings: string[]): Generator<BlfObject> {
  for (;;) {
    // Writers differ in how they pad an object, but all pad with zeros.
    while (reader.peek(1)[0] === 0) reader.skip(1);
    const head = viewOf(reader.peek(BASE_HEADER_BYTES));
    if (!head.byteLength) return;
    const isWhole = head.byteLength === BASE_HEADER_BYTES;
    const size = isWhole ? head.getUint32(8, true) : BASE_HEADER_BYTES;
    if (isWhole && (head.getUint32(0, true) !== OBJECT_MARK || size < BASE_HEADER_BYTES)) {
      return warn(warnings, `${path} is damaged part of the way through. What follows was left out.`);
    }
    if (size > MAX_OBJECT_BYTES) throw damaged(path, `an object is over ${MAX_OBJECT_BYTES / 1e6} MB`);
    const type = isWhole ? head.getUint32(12, true) : 0;
    const bytes = reader.take(size);
    if (bytes.length < size) warn(warnings, `${path} is cut off. Its last frames are missing.`);
    if (bytes.length === size || type === TYPES.container) yield { type, bytes };
  }
}

function* contentsOf(path: string, reader: ByteReader, warnings: string[]): Generator<Uint8Array> {
  for (const { type, bytes } of objectsOf(path, reader, warnings)) {
    const packed = bytes.subarray(CONTAINER_HEADER_BYTES);
    if (type !== TYPES.container) yield bytes;
    else if (!bytes[BASE_HEADER_BYTES]) yield packed;
    else {
      try {
        yield inflateSync(packed, { maxOutputLength: MAX_OBJECT_BYTES, finishFlush: constants.Z_SYNC_FLUSH });
      } catch (error) {
        throw damaged(path, `a container does not unpack: ${(error as Error).message}`);
      }
    }
  }
}

/** Nothing for other objects, and for remote requests. */
function frameIn({ type, bytes }: BlfObject): Omit<Frame, "time"> | undefined {
  const body = bytes.subarray(Math.max(32, viewOf(bytes).getUint16(4, true)));
  if (body.length < (type === TYPES.flexible64 ? 40 : 16)) return undefined;
  const view = viewOf(body);
  const number = view.getUint32(4, true);
  const id = canId(number % EXTENDED, number >= EXTENDED);
  if (type === TYPES.flexible64) {
    // Extra fields may follow the data, at an offset from the object's start.
    const end = Math.min(40 + body[2], body[35] ? body[35] - (bytes.length - body.length) : Infinity);
    return view.getUint32(12, true) & 0x10
      ? undefined
      : { bus: String(body[0]), id, data: body.slice(40, end) };
  }
  if (![TYPES.message, TYPES.message2, TYPES.flexible].includes(type) || body[2] & 0x80) return undefined;
  const data = type === TYPES.flexible
    ? body.slice(20, 20 + body[14])
    : body.slice(8, 8 + Math.min(8, body[3]));
  return { bus: String(view.getUint16(0, true)), id, data };
}

/** `logStart` takes the place of the file's own date. */
export function openBlf(path: string, logStart?: GpsTime): FrameLog {
  function* frames(warnings: string[], ids?: Set<number>): Generator<Frame> {
    const reader = new ByteReader(chunksOf(path));
    try {
      const header = reader.take(DATED_HEADER_BYTES);
      if (header.length < DATED_HEADER_BYTES) throw damaged(path, "it ends within its header");
      const origin = logStart ?? systemTime(header.subarray(40));
      if (!origin) throw new InputError(`${path} has no date. Give log_start in the vehicle file.`);
      reader.skip(viewOf(header).getUint32(4, true) - DATED_HEADER_BYTES);
      for (const object of objectsOf(path, new ByteReader(contentsOf(path, reader, warnings)), warnings)) {
        const frame = frameIn(object);
        if (!frame || ids?.has(frame.id) === false) continue;
        const view = viewOf(object.bytes);
        const ticksPerS = view.getUint32(16, true) === STAMP_IN_TENS_OF_MICROSECONDS ? 1e5 : 1e9;
        const elapsedS = Number(view.getBigUint64(24, true)) / ticksPerS;
        if (elapsedS < MAX_ELAPSED_S) yield { time: addSeconds(origin, elapsedS), ...frame };
        else warn(warnings, `${path}: frames stamped centuries after its start were left out.`);
      }
    } finally {
      reader.close();
    }
  }
  return { isLocalTime: !logStart, frames };
}
