/** The system's reasons for refusing a file, in users' words. */
import { type Stats, statSync } from "node:fs";
import { InputError } from "../../proto/errors.ts";

const CAUSES: Record<string, string> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "part of the path is not a folder",
  EEXIST: "something else has that name",
  EISDIR: "it is a folder, not a file",
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  EROFS: "the disk is read-only",
  ENOSPC: "the disk is full",
  ENAMETOOLONG: "the name is too long",
  ELOOP: "its links run in a circle",
};

/** An error that is no fault of the user's comes back unchanged. */
export function fileError(path: string, verb: "read" | "write" | "use", error: unknown): unknown {
  const cause = CAUSES[(error as { code?: string }).code ?? ""];
  return cause ? new InputError(`cannot ${verb} ${path}: ${cause}.`) : error;
}

/** The facts of an input that exists, is no folder and is not empty. It may be a pipe. */
export function statInput(path: string): Stats {
  try {
    const stats = statSync(path);
    if (stats.isDirectory()) throw new InputError(`cannot read ${path}: ${CAUSES.EISDIR}.`);
    if (stats.isFile() && !stats.size) throw new InputError(`${path} is empty (0 bytes).`);
    return stats;
  } catch (error) {
    throw fileError(path, "read", error);
  }
}
