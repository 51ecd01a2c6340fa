/** Writing text files as a stream. */
import { closeSync, openSync, writeFileSync } from "node:fs";
import { fileError } from "./file_error.ts";

const BUFFER_CHARACTERS = 1 << 15;
/** So that someone who follows a live run's file sees it grow. */
const MAX_HELD_MS = 1000;

export interface Writer<Row> {
  write(row: Row): void;
  close(): void;
}

export class TextFile implements Writer<string> {
  #descriptor?: number;
  #held = "";
  #flushedMs = Date.now();

  constructor(readonly path: string) {
    this.#descriptor = this.#explained(() => openSync(path, "w"));
  }

  write(text: string): void {
    this.#held += text;
    if (this.#held.length > BUFFER_CHARACTERS || Date.now() - this.#flushedMs > MAX_HELD_MS) this.#flush();
  }

  close(): void {
    if (this.#descriptor === undefined) return;
    try {
      this.#flush();
    } finally {
      closeSync(this.#descriptor);
      this.#descriptor = undefined;
    }
  }

  #flush(): void {
    const text = this.#held;
    this.#held = "";
    this.#flushedMs = Date.now();
    this.#explained(() => writeFileSync(this.#descriptor!, text));
  }

  #explained<Result>(act: () => Result): Result {
    try {
      return act();
    } catch (error) {
      throw fileError(this.path, "write", error);
    }
  }
}

/** A file that is a head, some text for each row, and a tail. */
export function rowWriter<Row>(
  path: string,
  head: string,
  textOf: (row: Row) => string,
  tail = "",
): Writer<Row> {
  const file = new TextFile(path);
  file.write(head);
  return {
    write: (row) => file.write(textOf(row)),
    close(): void {
      file.write(tail);
      file.close();
    },
  };
}

/** Writes every row, and closes the writer whatever happens. */
export function writeAll<Row>(writer: Writer<Row>, rows: Iterable<Row>): void {
  try {
    for (const row of rows) writer.write(row);
  } finally {
    writer.close();
  }
}
