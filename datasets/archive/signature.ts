/** Tells archives from other files without loading HDF5. */
import { closeSync, openSync, readSync, statSync } from "node:fs";

const SIGNATURE = "\x89HDF\r\n\x1a\n";

function headOf(path: string): DataView {
  const head = new Uint8Array(SIGNATURE.length);
  const descriptor = openSync(path, "r");
  try {
    return new DataView(head.buffer, 0, readSync(descriptor, head, 0, SIGNATURE.length, 0));
  } finally {
    closeSync(descriptor);
  }
}

/** True of any HDF5 file: whether it is one of ours shows on opening it. Pipes are left unread. */
export function isArchive(path: string): boolean {
  try {
    if (!statSync(path).isFile()) return false;
    const head = headOf(path);
    return [...SIGNATURE].every((letter, index) => head.getUint8(index) === letter.charCodeAt(0));
  } catch {
    return false;
  }
}
