/** A track as a ROS 2 bag: fixes, velocity east, north and up, and odometry from the first position. */
import { MessageWriter } from "@foxglove/rosmsg2-serialization";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { dot, ecefToEnu, enuAxes, geodeticToEcef, subtract, type Vector3 } from "../../gnss/frames.ts";
import { toUnixUtc } from "../../gnss/time.ts";
import type { Geodetic, Solution } from "../../proto/messages.ts";
import type { Writer } from "../text/output.ts";
import { signedLonDeg } from "../tracks.ts";
import { McapFile } from "./mcap_file.ts";
import { definitionsOf, shortType, standardDefinition } from "./types.ts";

const TOPICS = [
  ["/tightrope/fix", "sensor_msgs/msg/NavSatFix"],
  ["/tightrope/velocity", "geometry_msgs/msg/TwistStamped"],
  ["/tightrope/odometry", "nav_msgs/msg/Odometry"],
].map(([topic, type]) => ({ topic, type, definition: standardDefinition(shortType(type)) ?? "" }));
const [UNAUGMENTED_FIX, GPS_SERVICE, COVARIANCE_KNOWN] = [0, 1, 3];
/** ROS has no mark for what is not known, but a huge variance. */
const UNKNOWN_VARIANCE = 1e6;

function xyz([x, y, z]: Vector3): object {
  return { x, y, z };
}

/** REP 103: turns about up from east, about left and about forward, so that nose up is negative. */
function anglesRad({ headingDeg = 90, pitchDeg = 0, rollDeg = 0 }: Solution): number[] {
  return [90 - headingDeg, -pitchDeg, rollDeg].map((angleDeg) => angleDeg * RAD_PER_DEG);
}

function orientationOf(solution: Solution): object {
  const [[cy, sy], [cp, sp], [cr, sr]] = anglesRad(solution).map((
    angle,
  ) => [Math.cos(angle / 2), Math.sin(angle / 2)]);
  return {
    x: sr * cp * cy - cr * sp * sy,
    y: cr * sp * cy + sr * cp * sy,
    z: cr * cp * sy - sr * sp * cy,
    w: cr * cp * cy + sr * sp * sy,
  };
}

/** Forward, left and up. */
function inBodyAxes(solution: Solution, enu: Vector3): Vector3 {
  const [[cy, sy], [cp, sp], [cr, sr]] = anglesRad(solution).map((
    angle,
  ) => [Math.cos(angle), Math.sin(angle)]);
  return [
    dot([cy * cp, sy * cp, -sp], enu),
    dot([cy * sp * sr - sy * cr, sy * sp * sr + cy * cr, cp * sr], enu),
    dot([cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr], enu),
  ];
}

/** Six by six, from its diagonal and, where it is known, its first three by three. */
function covarianceOf(diagonal: (number | undefined)[], corner: number[] = []): number[] {
  return Array.from({ length: 36 }, (_, at) => {
    const [row, column] = [Math.floor(at / 6), at % 6];
    if (row < 3 && column < 3 && corner.length) return corner[3 * row + column];
    return row === column ? diagonal[row] ?? UNKNOWN_VARIANCE : 0;
  });
}

function odometryOf(solution: Solution, position: Geodetic, origin: Geodetic, velocity: Vector3): object {
  const { headingSigmaDeg, velocitySigmaMps, positionCovarianceM2 } = solution;
  const placeM = ecefToEnu(enuAxes(origin), subtract(geodeticToEcef(position), geodeticToEcef(origin)));
  const yawVariance = headingSigmaDeg && (headingSigmaDeg * RAD_PER_DEG) ** 2;
  const level = velocitySigmaMps && Math.max(velocitySigmaMps.east, velocitySigmaMps.north) ** 2;
  return {
    child_frame_id: "gnss",
    pose: {
      pose: { position: xyz(placeM), orientation: orientationOf(solution) },
      covariance: covarianceOf([...Array(5), yawVariance], positionCovarianceM2),
    },
    twist: {
      twist: { linear: xyz(inBodyAxes(solution, velocity)) },
      covariance: covarianceOf([level, level, velocitySigmaMps && velocitySigmaMps.up ** 2]),
    },
  };
}

export function bagWriter(path: string): Writer<Solution> {
  const file = new McapFile(path, TOPICS);
  const writers = TOPICS.map(({ definition }) => new MessageWriter(definitionsOf(definition)));
  let origin: Geodetic | undefined;

  function write(solution: Solution): void {
    const { time, position, velocityMps, positionCovarianceM2: covarianceM2 } = solution;
    if (!time || !position) return;
    origin ??= position;
    const wholeS = Math.floor(time.towS);
    const unixNs = BigInt(toUnixUtc({ ...time, towS: wholeS })) * 1_000_000_000n +
      BigInt(Math.round(1e9 * (time.towS - wholeS)));
    const stamp = { sec: Number(unixNs / 1_000_000_000n), nanosec: Number(unixNs % 1_000_000_000n) };
    const add = (topic: number, frame: string, fields: object): void =>
      file.add(topic, unixNs, writers[topic].writeMessage({ header: { stamp, frame_id: frame }, ...fields }));
    add(0, "gnss", {
      status: { status: UNAUGMENTED_FIX, service: GPS_SERVICE },
      latitude: position.latDeg,
      longitude: signedLonDeg(position.lonDeg),
      altitude: position.heightM,
      position_covariance: covarianceM2.length ? covarianceM2 : Array(9).fill(0),
      position_covariance_type: covarianceM2.length ? COVARIANCE_KNOWN : 0,
    });
    const { east = 0, north = 0, up = 0 } = velocityMps ?? {};
    if (velocityMps) add(1, "map", { twist: { linear: xyz([east, north, up]) } });
    add(2, "map", odometryOf(solution, position, origin, [east, north, up]));
  }
  return { write, close: () => file.close() };
}
