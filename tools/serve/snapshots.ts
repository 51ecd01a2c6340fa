/** One call for snapshot fixes. */
import { setImmediate } from "node:timers/promises";
import { wrongKind } from "../../datasets/kinds.ts";
import { NavigationSet } from "../../datasets/navigation.ts";
import { kindOfHead } from "../../datasets/recognise.ts";
import { readRinexNavigation } from "../../datasets/rinex/navigation.ts";
import { cutIntoLines } from "../../datasets/streams/cutting.ts";
import { streamedLines } from "../../datasets/text/lines.ts";
import { withDefaults } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import {
  type FixSnapshotsRequest,
  type FixSnapshotsResponse,
  SnapshotOutcome,
} from "../../proto/gen/tightrope/v1/snapshot.ts";
import type { Navigation } from "../../proto/messages.ts";
import { SnapshotTrack } from "../analysis/snapshot/track.ts";
import { checkSettings } from "../pipeline/checks.ts";
import { LIMITS } from "./limits.ts";
import { checkNavigation, checkTime, strayNumber } from "./request_checks.ts";

const FILE = "navigation_file";
const HEAD_BYTES = 4096;

function parseRinex(bytes: Uint8Array, warnings: string[]): Navigation {
  const kind = kindOfHead(bytes.subarray(0, HEAD_BYTES), FILE);
  if (kind !== "rinex-navigation") throw wrongKind(FILE, kind, "RINEX navigation data, not compressed");
  const cut = cutIntoLines(FILE, (warning) => warnings.push(warning));
  using _ = streamedLines.lend(FILE, [...cut({ bytes, atS: 0, afterBreak: false }), ...cut()]);
  return readRinexNavigation(FILE, warnings);
}

function navigationOf({ navigation, navigationFile }: FixSnapshotsRequest, warnings: string[]): Navigation {
  const set = new NavigationSet("navigation");
  if (navigation) checkNavigation(navigation);
  if (navigation) set.add(navigation);
  if (navigationFile.length) set.add(parseRinex(navigationFile, warnings));
  return set.whole();
}

function needed(what: string): never {
  throw new InputError(`a snapshot needs ${what}.`);
}

/** The solver names the command's flags, which here are fields. */
function inFields(message: string): string {
  return message.replace(/--(start|near|systems)/g, "settings.$1").replace("--nav", "navigation");
}

async function fixEach(request: FixSnapshotsRequest, signal: AbortSignal): Promise<FixSnapshotsResponse> {
  const { snapshots, everyS } = request;
  const stray = strayNumber(request);
  if (stray) throw new InputError(`${stray.slice(1)}.`);
  if (!snapshots.length || snapshots.length > LIMITS.snapshots) {
    throw new InputError(`snapshots: expected 1 to ${LIMITS.snapshots}, found ${snapshots.length}.`);
  }
  if (everyS < 0) throw new InputError(`every_s: expected 0 or more, found ${everyS}.`);
  snapshots.forEach(({ start }, index) => start && checkTime(`snapshots[${index}].start`, start));
  const settings = withDefaults(request.settings ?? {});
  const format = settings.samples ?? needed("its format in settings.samples");
  checkSettings(settings);
  const first = snapshots[0].start ?? settings.start ?? needed("the time within a minute in settings.start");
  const track = new SnapshotTrack({
    near: settings.near ?? needed("a place within 100 km in settings.near"),
    systems: settings.systems,
    troposphere: !settings.noTroposphere,
    everyS,
  });
  const warnings: string[] = [];
  const navigation = navigationOf(request, warnings);
  if (!navigation.ephemerides.length) needed(`an ephemeris in navigation or ${FILE}`);
  track.useNavigation(navigation);

  const outcomes: SnapshotOutcome[] = [];
  for (const [index, { samples: bytes, start }] of snapshots.entries()) {
    // Sessions share this thread.
    await setImmediate();
    signal.throwIfAborted();
    const outcome = await track.next(() => ({ format, bytes, start: index ? start : first }));
    outcomes.push(SnapshotOutcome.create({ ...outcome, reason: inFields(outcome.reason ?? "") }));
  }
  return { outcomes, warnings };
}

export function fixSnapshots(
  request: FixSnapshotsRequest,
  signal: AbortSignal,
): Promise<FixSnapshotsResponse> {
  return fixEach(request, signal).catch((error) => {
    throw error instanceof InputError ? new InputError(inFields(error.message)) : error;
  });
}
