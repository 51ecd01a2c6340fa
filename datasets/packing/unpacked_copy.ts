/**
 * Readers go through a file several times, and do not wait. So a file in one of the slower packings is unpacked
 * once, into a temporary file that has no name: the system frees it however the program ends.
 */
import { closeSync, mkdtempSync, openSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { InputError } from "../../proto/errors.ts";
import { fileError } from "../text/file_error.ts";
import type { Packing } from "./packings.ts";

/** Real logs pack 3 to 30 times. Past the allowance, more than this is a file that would never end. */
const MAX_EXPANSION = 200;
const EXPANSION_ALLOWANCE_BYTES = 8e6;

/** By the packed file's full path. */
const copies = new Map<string, { version: string; descriptor: number }>();

function versionOf(path: string): string {
  const { size, mtimeMs } = statSync(path);
  return `${size} ${mtimeMs}`;
}

export function checkExpansion(path: string, packedBytes: number, unpackedBytes: number): void {
  if (unpackedBytes <= EXPANSION_ALLOWANCE_BYTES + MAX_EXPANSION * packedBytes) return;
  throw new InputError(
    `${path}: it unpacks to over ${MAX_EXPANSION} times its size, which is the limit. ` +
      "If it is a real recording, unpack it first.",
  );
}

/** Of the copy that `makeCopy` made. Read it by position, since others read it too. */
export function descriptorOfCopy(path: string): number | undefined {
  const copy = copies.get(resolve(path));
  return copy?.version === versionOf(path) ? copy.descriptor : undefined;
}

function namelessFile(): number {
  const folder = mkdtempSync(join(tmpdir(), "tightrope-"));
  try {
    return openSync(join(folder, "unpacked"), "w+");
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function makeCopy(path: string, packing: Packing, chunks: Iterable<Uint8Array>): Promise<void> {
  if (descriptorOfCopy(path) !== undefined) return;
  const version = versionOf(path);
  const { decode } = await packing.load();
  const { size } = statSync(path);
  let descriptor: number | undefined;
  let unpackedBytes = 0;
  try {
    const copy = descriptor = namelessFile();
    await decode(chunks, (bytes) => {
      checkExpansion(path, size, unpackedBytes += bytes.length);
      writeFileSync(copy, bytes);
    });
    const outdated = copies.get(resolve(path));
    if (outdated && outdated.version !== version) closeSync(outdated.descriptor);
    copies.set(resolve(path), { version, descriptor: copy });
  } catch (thrown) {
    if (descriptor !== undefined) closeSync(descriptor);
    const error = fileError(`the unpacked ${path} in ${tmpdir()}`, "write", thrown) as Error;
    if (error instanceof InputError) {
      throw error.message.includes(path) ? error : new InputError(`${path} ${error.message}`);
    }
    throw new InputError(
      `${path}: the ${packing.name} data is damaged or cut off (${error.message}). Copy the file again.`,
    );
  }
}
