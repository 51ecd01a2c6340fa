import { closeSync, openSync, readSync } from "node:fs";
import { InputError } from "../../proto/errors.ts";
import type { SampleBlock } from "../../proto/messages.ts";

/** A block's samples, whether it holds them or points at them. */
export function bytesOf({ file, data }: SampleBlock): Uint8Array {
  if (!file) return data;
  const bytes = new Uint8Array(file.lengthBytes);
  const descriptor = openSync(file.path, "r");
  try {
    if (readSync(descriptor, bytes, 0, bytes.length, file.offsetBytes) === bytes.length) return bytes;
  } finally {
    closeSync(descriptor);
  }
  throw new InputError(`${file.path} became shorter while it was being read.`);
}
