/** A bag's NavSatFix messages as another receiver's fixes. */
import { InputError } from "../../proto/errors.ts";
import { type PositionFix, Solution } from "../../proto/messages.ts";
import type { Series } from "../recording.ts";
import { quoted, warn } from "../text/lines.ts";
import { listOf } from "../text/spelling.ts";
import { fixesOf, isOnEarth } from "../tracks.ts";
import { type Bag, numberAt, type RosMessage } from "./bag.ts";

/** Nothing for no fix. The altitude is above the ellipsoid. */
function solutionIn({ time, value }: RosMessage): Solution | undefined {
  const [latDeg, lonDeg, heightM, status, covarianceKind] = [
    "latitude",
    "longitude",
    "altitude",
    "status.status",
    "position_covariance_type",
  ].map((path) => numberAt(value, path));
  const position = { latDeg, lonDeg, heightM };
  if (status < 0 || !isOnEarth(position) || !latDeg && !lonDeg) return undefined;
  const covariance = Array.from({ length: 9 }, (_, at) => numberAt(value, `position_covariance.${at}`));
  const isKnown = covarianceKind > 0 && covariance.every(Number.isFinite);
  return Solution.fromPartial({ time, position, positionCovarianceM2: isKnown ? covariance : [] });
}

/** Nothing if the bag has no such topic. Of several, a receiver's own is preferred to a filter's. */
export function bagFixes(
  bag: Bag,
  wanted: string | undefined,
  warnings: string[],
): Series<PositionFix> | undefined {
  const isFiltered = (name: string): number => Number(/filter|ekf|fused/i.test(name));
  const topics = [...bag.topics.values()].filter(({ type }) => type === "sensor_msgs/NavSatFix")
    .sort((a, b) => isFiltered(a.name) - isFiltered(b.name) || b.count - a.count);
  const names = listOf(topics.slice(0, 10).map(({ name }) => quoted(name)), "and");
  const topic = topics.find(({ name }) => wanted === undefined || [wanted, `/${wanted}`].includes(name));
  if (!topic && wanted !== undefined) {
    throw new InputError(
      `fix_topic is ${quoted(wanted)}, but ${bag.path} has NavSatFix on ${names || "no topic"}.`,
    );
  }
  if (!topic) return undefined;
  if (topics.length > 1 && wanted === undefined) {
    warn(
      warnings,
      `${bag.path} has fixes on ${names}. The first is read: fix_topic in the vehicle file can choose.`,
    );
  }
  const track = (): Iterable<Solution> =>
    bag.messages(new Set([topic]), warnings).map(solutionIn).filter((solution) => solution !== undefined);
  return fixesOf(track, bag.path, warnings);
}
