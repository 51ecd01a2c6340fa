/** The messages of an MCAP file, in the order in which they were written. */
import { McapStreamReader, type McapTypes } from "@mcap/core";
import { Decompress } from "fzstd";
import lz4 from "lz4js";
import { InputError } from "../../proto/errors.ts";
import { checkZstdWindow } from "../packing/zstd.ts";
import { viewOf } from "../text/byte_reader.ts";
import { chunksOf } from "../text/bytes.ts";
import { warn } from "../text/lines.ts";

const MAX_RECORD_BYTES = 256e6;

export interface BagMessage {
  channel: McapTypes.Channel;
  schema?: McapTypes.Schema;
  /** When the recorder got it, in nanoseconds. */
  logTime: bigint;
  /** Good only until the next message is asked for. */
  data: Uint8Array;
}

function roomFor(size: bigint): Uint8Array {
  if (size > MAX_RECORD_BYTES) throw new Error(`a chunk unpacks to over ${MAX_RECORD_BYTES / 1e6} MB`);
  return new Uint8Array(Number(size));
}

const DECOMPRESSORS: McapTypes.DecompressHandlers = {
  zstd(packed, size): Uint8Array {
    checkZstdWindow(packed);
    const room = roomFor(size);
    let filled = 0;
    new Decompress((bytes) => {
      room.set(bytes, filled);
      filled += bytes.length;
    }).push(packed, true);
    return room;
  },
  lz4(packed, size): Uint8Array {
    checkLz4Blocks(packed);
    const room = roomFor(size);
    lz4.decompressFrame(packed, room);
    return room;
  },
};

/** The library trusts each block's stated length, and would run far past the end of damaged data. */
function checkLz4Blocks(frame: Uint8Array): void {
  const view = viewOf(frame);
  const [hasSize, hasBlockSums] = [frame[4] & 8, frame[4] & 16];
  for (let at = hasSize ? 15 : 7, size; (size = view.getUint32(at, true));) {
    at += 4 + size % 2 ** 31 + (hasBlockSums ? 4 : 0);
  }
}

export function* messagesOf(path: string, warnings: string[]): Generator<BagMessage> {
  const reader = new McapStreamReader({ decompressHandlers: DECOMPRESSORS });
  const schemas = new Map<number, McapTypes.Schema>();
  const channels = new Map<number, McapTypes.Channel>();

  function nextRecord(): McapTypes.TypedMcapRecord | undefined {
    try {
      if (reader.bytesRemaining() > MAX_RECORD_BYTES) {
        throw new Error(`a record is over ${MAX_RECORD_BYTES / 1e6} MB`);
      }
      return reader.nextRecord();
    } catch (error) {
      const cause = (error as Error).message.replace(/\p{C}/gu, "?").slice(0, 100);
      throw new InputError(`${path}: the MCAP file cannot be read (${cause}). Try mcap recover.`);
    }
  }

  for (const chunk of chunksOf(path)) {
    reader.append(chunk);
    for (let record = nextRecord(); record; record = nextRecord()) {
      if (record.type === "DataEnd" || record.type === "Footer") return;
      if (record.type === "Schema") schemas.set(record.id, { ...record, data: record.data.slice() });
      if (record.type === "Channel") channels.set(record.id, record);
      const channel = record.type === "Message" && channels.get(record.channelId);
      if (record.type === "Message" && channel) {
        yield { channel, schema: schemas.get(channel.schemaId), logTime: record.logTime, data: record.data };
      }
    }
  }
  warn(warnings, `${path} is cut off. Its last messages are missing.`);
}
