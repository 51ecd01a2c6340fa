/** Checks that a file is of a kind that its place takes, and says where it goes if not. */
import { InputError } from "../proto/errors.ts";
import { type Kind, KINDS, unpackAndRecognise } from "./recognise.ts";
import { isFolder } from "./ros/files.ts";
import { isLive } from "./samples/stream.ts";

const BELONGS: Partial<Record<Kind, string>> = {
  "rinex-navigation": " It goes with --nav.",
  "candump": " It goes with --sensors.",
  "asc": " It goes with --sensors.",
  "blf": " It goes with --sensors.",
  "dbc": " It goes with --dbc.",
  "sp3": " Only broadcast ephemerides are used: give a RINEX navigation file with --nav.",
};

export function wrongKind(path: string, kind: Kind, expected: string): InputError {
  return new InputError(`${path} is ${KINDS[kind]}: expected ${expected}.${BELONGS[kind] ?? ""}`);
}

/** These files are read more than once, which a pipe does not allow. */
export async function kindOfFile(path: string): Promise<Kind> {
  if (!isFolder(path) && isLive(path)) {
    throw new InputError(
      `${path} is a pipe, from which only run reads its input, --sensors or --base. Save it first.`,
    );
  }
  return await unpackAndRecognise(path);
}
