/** Writes an indexed MCAP file as a stream. The library's own writer is asynchronous, and a `Writer` is not. */
import { closeSync, openSync, writeFileSync } from "node:fs";
import { McapChunkBuilder, McapRecordBuilder, type McapTypes } from "@mcap/core";
import { fileError } from "../text/file_error.ts";

const CHUNK_BYTES = 1 << 20;

export interface TopicDefinition {
  topic: string;
  type: string;
  definition: string;
}

export class McapFile {
  readonly #path: string;
  readonly #descriptor: number;
  readonly #topics: TopicDefinition[];
  readonly #records = new McapRecordBuilder();
  readonly #chunk = new McapChunkBuilder({ useMessageIndex: true });
  readonly #chunkIndices: McapTypes.ChunkIndex[] = [];
  readonly #counts = new Map<number, bigint>();
  #writtenBytes = 0n;

  constructor(path: string, topics: TopicDefinition[]) {
    this.#path = path;
    this.#topics = topics;
    try {
      this.#descriptor = openSync(path, "w");
    } catch (error) {
      throw fileError(path, "write", error);
    }
    this.#records.writeMagic();
    this.#records.writeHeader({ profile: "ros2", library: "tightrope" });
    this.#defineTopics();
  }

  /** `topic` is an index among those given. Messages come in order of time. */
  add(topic: number, unixNs: bigint, data: Uint8Array): void {
    const channelId = topic + 1;
    const count = this.#counts.get(channelId) ?? 0n;
    this.#counts.set(channelId, count + 1n);
    this.#chunk.addMessage({
      channelId,
      sequence: Number(count),
      logTime: unixNs,
      publishTime: unixNs,
      data,
    });
    if (this.#chunk.byteLength > CHUNK_BYTES) this.#endChunk();
  }

  close(): void {
    try {
      this.#endChunk();
      this.#records.writeDataEnd({ dataSectionCrc: 0 });
      const summaryStart = this.#offset();
      this.#defineTopics();
      this.#records.writeStatistics({
        messageCount: [...this.#counts.values()].reduce((sum, count) => sum + count, 0n),
        schemaCount: this.#topics.length,
        channelCount: this.#topics.length,
        attachmentCount: 0,
        metadataCount: 0,
        chunkCount: this.#chunkIndices.length,
        messageStartTime: this.#chunkIndices[0]?.messageStartTime ?? 0n,
        messageEndTime: this.#chunkIndices.at(-1)?.messageEndTime ?? 0n,
        channelMessageCounts: this.#counts,
      });
      for (const index of this.#chunkIndices) this.#records.writeChunkIndex(index);
      this.#records.writeFooter({ summaryStart, summaryOffsetStart: 0n, summaryCrc: 0 });
      this.#records.writeMagic();
      this.#flush();
    } finally {
      closeSync(this.#descriptor);
    }
  }

  #offset(): bigint {
    return this.#writtenBytes + BigInt(this.#records.length);
  }

  #defineTopics(): void {
    this.#topics.forEach(({ type, definition }, at) =>
      this.#records.writeSchema({
        id: at + 1,
        name: type,
        encoding: "ros2msg",
        data: new TextEncoder().encode(definition),
      })
    );
    const metadata = new Map([["offered_qos_profiles", ""]]);
    this.#topics.forEach(({ topic }, at) =>
      this.#records.writeChannel({ id: at + 1, schemaId: at + 1, topic, messageEncoding: "cdr", metadata })
    );
  }

  #endChunk(): void {
    const { numMessages, messageStartTime, messageEndTime, buffer, indices } = this.#chunk;
    if (!numMessages) return;
    const size = BigInt(buffer.length);
    const about = { messageStartTime, messageEndTime, compression: "", uncompressedSize: size };
    const chunkStartOffset = this.#offset();
    const chunkLength = this.#records.writeChunk({ ...about, uncompressedCrc: 0, records: buffer });
    const messageIndexOffsets = new Map<number, bigint>();
    for (const index of indices) {
      messageIndexOffsets.set(index.channelId, this.#offset());
      this.#records.writeMessageIndex(index);
    }
    const messageIndexLength = this.#offset() - chunkStartOffset - chunkLength;
    this.#chunkIndices.push({
      ...about,
      chunkStartOffset,
      chunkLength,
      messageIndexOffsets,
      messageIndexLength,
      compressedSize: size,
    });
    this.#chunk.reset();
    this.#flush();
  }

  #flush(): void {
    try {
      writeFileSync(this.#descriptor, this.#records.buffer);
    } catch (error) {
      throw fileError(this.#path, "write", error);
    }
    this.#writtenBytes = this.#offset();
    this.#records.reset();
  }
}
