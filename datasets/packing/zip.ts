/** A zip of one file. */
import { Unzip, UnzipInflate } from "fflate";
import { InputError } from "../../proto/errors.ts";
import { quoted } from "../text/lines.ts";
import type { Decoder } from "./packings.ts";

/** Deflate expands at most 1032 times, so one step stays under 9 MB. */
const STEP_BYTES = 1 << 13;
const NO_DATA = /\/$|^__MACOSX\/|(^|\/)\.DS_Store$/;
const OF_A_WORKBOOK = /^(\[Content_Types\]\.xml|mimetype|(xl|_rels|docProps)\/)/;
const [STORED, DEFLATED] = [0, 8];

export const decode: Decoder = (chunks, write) => {
  let member: string | undefined;
  let isWhole = false;
  let fault: Error | undefined;
  const unzip = new Unzip((file) => {
    const isData = !NO_DATA.test(file.name);
    if (OF_A_WORKBOOK.test(file.name)) throw new InputError("is a spreadsheet: save the sheet as CSV.");
    if (isData && member !== undefined) {
      throw new InputError(
        `holds several files, such as ${quoted(member)} and ${quoted(file.name)}. Unpack it, and name one.`,
      );
    }
    if (![STORED, DEFLATED].includes(file.compression)) {
      throw new InputError("is a zip of a rare kind. Unpack it first.");
    }
    if (isData) member = file.name;
    file.ondata = (error, bytes, isLast) => {
      // What is thrown here comes back as `error`.
      if (error) fault ??= error;
      if (!isData || fault) return;
      write(bytes);
      isWhole = isLast;
    };
    file.start();
  });
  unzip.register(UnzipInflate);
  let isFirst = true;
  for (const chunk of chunks) {
    if (isFirst && chunk[6] & 1) throw new InputError("is a zip with a password. Unpack it first.");
    isFirst = false;
    for (let at = 0; at < chunk.length && !fault; at += STEP_BYTES) {
      unzip.push(chunk.subarray(at, at + STEP_BYTES));
    }
    if (fault) throw fault;
  }
  unzip.push(new Uint8Array(), true);
  if (fault || !isWhole) throw fault ?? new Error("no whole file is in it");
};
