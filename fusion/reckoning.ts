/** Tells when the satellites stop correcting the solution and when they resume, and withholds one that is of no use. */
import type { Solution } from "../proto/messages.ts";
import { type Notice, notice, warning } from "./notice.ts";
import { DEAD_RECKONING_AFTER_S } from "./solution.ts";

export type Reckoning = "corrected" | "dead" | "withheld";

/** While the signals are false, no position is given with a protection level beyond this. */
const USELESS_M = 500;
const HEIGHTS_M = { lowest: -5_000, highest: 25_000 };

/** `deceived` says that most signals, when there last were any, were further off than any reflection. */
export function reviewReckoning(
  before: Reckoning,
  { protectionLevelM = 0, position }: Solution,
  uncorrectedS: number,
  deceived: boolean,
): { reckoning: Reckoning; notices: Notice[] } {
  const onEarth = position && position.heightM > HEIGHTS_M.lowest && position.heightM < HEIGHTS_M.highest;
  const dead = uncorrectedS > DEAD_RECKONING_AFTER_S;
  const reckoning = !onEarth || deceived && protectionLevelM > USELESS_M
    ? "withheld"
    : dead
    ? "dead"
    : "corrected";
  if (reckoning === before) return { reckoning, notices: [] };
  const cause = deceived
    ? "The signals are false: they fit neither the track nor each other."
    : "No satellite is used.";
  const notices = {
    corrected: notice("satellites-back", "Satellites correct the position again."),
    dead: notice(
      "dead-reckoning",
      `${cause} The position is dead reckoned, since ${uncorrectedS.toFixed(1)} s ago.`,
    ),
    withheld: warning("position-lost", `${cause} No position is given until the ranges agree on one.`),
  };
  return { reckoning, notices: [notices[reckoning]] };
}
