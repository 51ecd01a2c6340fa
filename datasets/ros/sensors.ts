/** A bag's sensors: the standard types by their usual meaning (REP 103), and any field by [signals]. */
import { GRAVITY_MPS2 } from "../../gnss/constants.ts";
import type { SensorReading } from "../../proto/messages.ts";
import { SENSOR_COLUMNS, type SensorKey } from "../csv/layouts.ts";
import { inOrder } from "../order.ts";
import type { Series } from "../recording.ts";
import { signalMapOf } from "../signals/defaults.ts";
import { draftSignals } from "../signals/draft.ts";
import { type Fail, formulasOf, type SignalMap } from "../signals/formula.ts";
import { readingsOf } from "../signals/readings.ts";
import { quoted, warn } from "../text/lines.ts";
import { didYouMean, listOf } from "../text/spelling.ts";
import { type Bag, numberAt, type RosMessage, type Topic } from "./bag.ts";

const IMU = "sensor_msgs/Imu";
/** Where each type keeps its twist. */
const TWISTS: Record<string, string> = {
  "geometry_msgs/TwistStamped": "twist",
  "geometry_msgs/TwistWithCovarianceStamped": "twist.twist",
  "nav_msgs/Odometry": "twist.twist",
};
/** Commands, and velocities that come from satellites, are not the car's sensors. */
const NOT_A_SENSOR = /cmd|command|setpoint|target|gps|gnss|fix|ublox|navsat|tightrope/i;
const ESTIMATED = /filter|ekf|ukf|fused|local|global|slam|lidar|visual/i;
const UNITS: [RegExp, string][] = [
  [/^linear_acceleration\./, "m/s²"],
  [/(^|\.)angular(_velocity)?\.[xyz]$/, "rad/s"],
  [/(^|\.)linear\.[xyz]$/, "m/s"],
];

interface Field {
  topic: Topic;
  path: string;
  unit: string;
}

function meanOf({ samples }: Topic, of: (sample: unknown) => number): number {
  const values = samples.map(of).filter(Number.isFinite);
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** A car moves along its x axis. A twist with much along y is in a map's axes. */
function isInBodyAxes(topic: Topic): boolean {
  const [x, y] = ["x", "y"].map((axis) =>
    meanOf(topic, (sample) => Math.abs(numberAt(sample, `${TWISTS[topic.type]}.linear.${axis}`)))
  );
  return !(y > 0.2 + 0.2 * x);
}

/** Formulas by column name. Some drivers give an IMU's own axes with z down, or accelerations in g. */
function usualOf(topic: Topic, notes: string[] = []): Record<string, string> {
  const { name, type } = topic;
  if (type !== IMU) {
    const twist = `${name}.${TWISTS[type]}`;
    const turns = meanOf(topic, (sample) => Math.abs(numberAt(sample, `${TWISTS[type]}.angular.z`))) > 0;
    return { speed_mps: `${twist}.linear.x`, ...turns && { yaw_rate_dps: `${twist}.angular.z` } };
  }
  const upward = meanOf(topic, (sample) => numberAt(sample, "linear_acceleration.z"));
  const isInG = Math.abs(Math.abs(upward) - 1) < 0.2;
  const sign = upward < (isInG ? 0 : -GRAVITY_MPS2 / 2) ? "-" : "";
  if (isInG) notes.push(`${name} reads gravity as 1, so its accelerations are taken to be in g.`);
  if (sign) {
    notes.push(`${name} reads gravity as negative, so its axes are taken to be forward, right and down.`);
  }
  const [turn, push, unit] = [`${name}.angular_velocity`, `${name}.linear_acceleration`, isInG ? " [g]" : ""];
  const has = (part: string): boolean => topic.samples.some((sample) => !isAbsent(sample, part));
  return {
    ...has("angular_velocity") &&
      { roll_rate_dps: `${turn}.x`, pitch_rate_dps: `${sign}${turn}.y`, yaw_rate_dps: `${sign}${turn}.z` },
    ...has("linear_acceleration") && upward !== 0 && {
      accel_forward_mps2: `${push}.x${unit}`,
      accel_left_mps2: `${sign}${push}.y${unit}`,
      accel_up_mps2: `${sign}${push}.z${unit}`,
    },
  };
}

/** An Imu marks a part that it does not measure by −1 in that part's covariance. */
function isAbsent(value: unknown, path: string): boolean {
  return numberAt(value, `${path.split(".", 1)[0]}_covariance.0`) === -1;
}

/** `notes` gets a sentence for each choice or assumption. */
function usualSignals(bag: Bag, notes: string[] = []): SignalMap {
  const ranked = [...bag.topics.values()].filter(({ samples, name }) =>
    samples.length && /^[\w/]+$/.test(name)
  )
    .sort((a, b) => Number(ESTIMATED.test(a.name)) - Number(ESTIMATED.test(b.name)) || b.count - a.count);
  const twists = ranked.filter((topic) =>
    Object.hasOwn(TWISTS, topic.type) && !NOT_A_SENSOR.test(topic.name) && isInBodyAxes(topic)
  );
  const chosen = [twists, ranked.filter(({ type }) => type === IMU)].flatMap(([best, ...others]) => {
    const passed = listOf(others.slice(0, 5).map(({ name }) => name));
    if (others.length) {
      notes.push(`${best.name} is read, and not ${passed}. [signals] in the vehicle file can choose.`);
    }
    return best ? [usualOf(best, notes)] : [];
  });
  return signalMapOf(Object.assign({}, ...chosen));
}

/** The usual fields, then guesses among the fields of other types. */
export function draftBagSignals(bag: Bag): string {
  const offers = [...bag.topics.values()].filter(({ samples }) => !samples.length).flatMap((
    { name, fields },
  ) => fields.map((path) => ({ name: `${name}.${path.replaceAll("#", "0")}`, unit: "" })));
  return draftSignals(offers, [], usualSignals(bag));
}

/** A point, a slash or a colon may part a topic from its field. */
function dotted(name: string): string {
  return name.replace(/[/:.]+/g, ".").replace(/^\./, "");
}

function findField(bag: Bag, name: string, fail: Fail): Field {
  const topics = [...bag.topics.values()];
  const [topic] = topics.filter((each) => `${dotted(name)}.`.startsWith(`${dotted(each.name)}.`))
    .sort((a, b) => b.name.length - a.name.length);
  if (!topic) {
    const known = listOf(topics.slice(0, 20).map((each) => quoted(each.name)), "and");
    throw fail(`expected TOPIC.FIELD, found ${quoted(name)}. ${bag.path} has ${known || "no topic"}.`);
  }
  // The messages of std_msgs have just one field.
  const path = dotted(name).slice(dotted(topic.name).length + 1) || "data";
  if (topic.fields.length && !topic.fields.includes(path.replace(/\.\d+(?=\.|$)/g, ".#"))) {
    const hint = didYouMean(path, topic.fields) || ` It has ${listOf(topic.fields.slice(0, 20), "and")}.`;
    throw fail(`${topic.name} has no number ${quoted(path)}.${hint}`);
  }
  return { topic, path, unit: UNITS.find(([pattern]) => pattern.test(path))?.[1] ?? "" };
}

/** A standard topic by itself stands for its usual field. */
function spelledOut(bag: Bag, given: SignalMap): SignalMap {
  return Object.fromEntries(
    Object.entries(given).map(([key, text]) => {
      const topic = [...bag.topics.values()].find(({ name }) => dotted(name) === dotted(text.trim()));
      const isStandard = topic && (topic.type === IMU || Object.hasOwn(TWISTS, topic.type));
      return [key, isStandard && usualOf(topic)[SENSOR_COLUMNS[key as SensorKey].name] || text];
    }),
  );
}

/** Nothing if the bag has no sensor. */
export function bagSensors(
  bag: Bag,
  given: SignalMap = {},
  warnings: string[],
): Series<SensorReading> | undefined {
  const notes: string[] = [];
  const usual = usualSignals(bag, notes);
  const map = { ...usual, ...spelledOut(bag, given) };
  const inUse = Object.entries(map).filter(([key, text]) => usual[key as SensorKey] === text).join();
  for (const note of notes) {
    if (inUse.includes(`${note.split(" ", 1)[0]}.`)) warn(warnings, `${bag.path}: ${note}`);
  }
  const formulas = formulasOf(map, { find: (name, fail) => findField(bag, name, fail) });
  const topics = new Set(formulas.flatMap(({ terms }) => terms.map(({ signal }) => signal.topic)));
  if (!topics.size) return undefined;

  function rawIn({ topic, value }: RosMessage, field: Field): number | undefined {
    const raw = topic === field.topic && !isAbsent(value, field.path) ? numberAt(value, field.path) : NaN;
    return Number.isNaN(raw) ? undefined : raw;
  }
  return function* (): Generator<SensorReading> {
    const messages = inOrder(bag.messages(topics, warnings), bag.path, warnings, ({ topic }) => topic);
    const silent = yield* readingsOf(messages, formulas, rawIn);
    for (const { topic, path } of silent) warn(warnings, `${bag.path}: ${topic.name}.${path} has no values.`);
  };
}
