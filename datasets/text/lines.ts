/** Text as people save it: UTF-8, UTF-16 or Windows-1252, with any line ending. */
import { InputError } from "../../proto/errors.ts";
import { chunksOf } from "./bytes.ts";
import { Pieces } from "./pieces.ts";

const MAX_LINE_CHARACTERS = 100_000;
const MAX_WHOLE_TEXT_BYTES = 1e6;
const MAX_WARNINGS = 20;

/** What a terminal takes for a change of colour. */
// deno-lint-ignore no-control-regex
export const COLOUR = /\x1b\[[\d;]*m/g;

export interface Line {
  text: string;
  /** From 1. */
  number: number;
  /** The file ends here without a line break, so the line may have been cut short. */
  open?: boolean;
}

export function lineError(path: string, number: number, cause: string): InputError {
  return new InputError(`${path}:${number}: ${cause}`);
}

/** A piece of the user's file, safe and short enough to show in a message. */
export function quoted(text: string): string {
  const shown = text.trim().replace(/\p{C}/gu, "?");
  return `"${shown.length > 40 ? `${shown.slice(0, 40)}…` : shown}"`;
}

/** Files are read more than once, so a warning is added only if it is new. */
export function warn(warnings: string[], message: string): void {
  if (warnings.length < MAX_WARNINGS && !warnings.includes(message)) warnings.push(message);
}

/** By the byte-order mark, or else by the zero half of each ASCII character. */
export function encodingOf(head: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if (head[0] === 0xff && head[1] === 0xfe) return "utf-16le";
  if (head[0] === 0xfe && head[1] === 0xff) return "utf-16be";
  if (head[0] && !head[1] && head[2] && !head[3]) return "utf-16le";
  return !head[0] && head[1] && !head[2] && head[3] ? "utf-16be" : "utf-8";
}

export function* textChunks(path: string): Generator<string> {
  let decoder: TextDecoder | undefined;
  for (const chunk of chunksOf(path)) {
    const encoding = decoder?.encoding ?? encodingOf(chunk);
    decoder ??= new TextDecoder(encoding, { fatal: encoding === "utf-8" });
    let text: string;
    try {
      text = decoder.decode(chunk, { stream: true });
    } catch {
      // Only comments, ° and ² lie outside ASCII here, and the Western code pages agree on those two.
      decoder = new TextDecoder("windows-1252");
      text = decoder.decode(chunk);
    }
    yield text;
  }
}

// deno-lint-ignore no-control-regex
const STRAY_MARKS = /\ufeff|^ï»¿|\x1a/g;

/** Without what copying and joining files leaves behind. */
function cleaned(text: string): string {
  return text.replace(STRAY_MARKS, "").replaceAll("\u00a0", " ");
}

/** Cuts text that comes in chunks into lines. */
export class LineCutter {
  readonly #path: string;
  #rest = "";
  #number = 0;

  constructor(path: string) {
    this.#path = path;
  }

  /** The lines that the chunk completes. */
  cut(chunk: string): Line[] {
    if (this.#rest.length > MAX_LINE_CHARACTERS) {
      this.#rest = "";
      const cause = `the line is over ${MAX_LINE_CHARACTERS} characters. Is this text?`;
      throw lineError(this.#path, this.#number + 1, cause);
    }
    const text = this.#rest + cleaned(chunk);
    // A carriage return at the end may be half of a line break.
    const end = text.length - (text.endsWith("\r\r") ? 2 : text.endsWith("\r") ? 1 : 0);
    const lines = text.slice(0, end).split(text.includes("\r") ? /\r{0,2}\n|\r/ : "\n");
    this.#rest = lines.pop() + text.slice(end);
    return lines.map((line) => ({ text: line, number: ++this.#number }));
  }

  /** The last line, if no line break has ended it. */
  finish(): Line[] {
    this.cut("");
    const rest = this.#rest;
    this.#rest = "";
    // A logger that loses power leaves zeros where its last lines would have been.
    const [last] = rest.split(/[\r\0]/, 1);
    return last ? [{ text: last, number: ++this.#number, open: !rest.includes("\r") }] : [];
  }
}

export const streamedLines = new Pieces<Line>();

export function* linesOf(path: string): Generator<Line> {
  const piece = streamedLines.of(path);
  if (piece) return yield* piece;
  const cutter = new LineCutter(path);
  for (const chunk of textChunks(path)) yield* cutter.cut(chunk);
  yield* cutter.finish();
}

/** A small file, whole, with "\n" for every line break. */
export function readText(path: string, maxBytes = MAX_WHOLE_TEXT_BYTES): string {
  let text = "";
  for (const chunk of textChunks(path)) {
    text += chunk;
    if (text.length > maxBytes) {
      throw new InputError(`${path} is over ${maxBytes / 1e6} MB, the limit for a file of its kind.`);
    }
  }
  return cleaned(text).replace(/\r{0,2}\n|\r/g, "\n");
}
