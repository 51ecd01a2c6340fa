/** A ROS 2 bag in MCAP: its topics, and their messages with GPS times. */
import { MessageReader } from "@foxglove/rosmsg2-serialization";
import { addSeconds, fromUnixUtc, type GpsTime } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { TimedRow } from "../order.ts";
import { isUnixTime } from "../text/dates.ts";
import { quoted } from "../text/lines.ts";
import { Rejects } from "../text/rejects.ts";
import { bagFiles } from "./files.ts";
import { type BagMessage, messagesOf } from "./records.ts";
import { definitionsOf, fieldsOf, shortType, standardDefinition } from "./types.ts";

const SAMPLES_PER_TOPIC = 500;
const SAMPLE_EVERY = 10;

export interface Topic {
  name: string;
  /** Such as "sensor_msgs/Imu". */
  type: string;
  count: number;
  fields: string[];
  /** Some early messages, for the standard types. */
  samples: unknown[];
  /** It throws if the type or the message is unreadable, which matters only for a topic that is used. */
  decode(data: Uint8Array): unknown;
}

export interface RosMessage extends TimedRow {
  topic: Topic;
  value: unknown;
}

/** At a path such as "twist.linear.x". NaN if there is no number or flag there. */
export function numberAt(value: unknown, path: string): number {
  const found = path.split(".").reduce(
    (part, key) => (part as Record<string, unknown> | undefined)?.[key],
    value,
  );
  return ["number", "bigint", "boolean"].includes(typeof found) ? Number(found) : NaN;
}

function topicOf({ channel: { topic: name, messageEncoding }, schema }: BagMessage): Topic {
  const type = shortType(schema?.name ?? "");
  const about = { name, type, count: 0, samples: [] };
  try {
    if (messageEncoding !== "cdr") throw new Error(`it is in ${quoted(messageEncoding)}, not in ROS 2's cdr`);
    const text = standardDefinition(type) ??
      (schema?.encoding === "ros2msg" && new TextDecoder().decode(schema.data));
    if (!text) throw new Error("the bag does not define its type as ros2msg");
    const definitions = definitionsOf(text);
    const fields = fieldsOf(definitions);
    const reader = new MessageReader(definitions);
    return { ...about, fields, decode: (data) => reader.readMessage(data.slice()) };
  } catch (error) {
    const decode = (): never => {
      throw error;
    };
    return { ...about, fields: [], decode };
  }
}

export class Bag {
  readonly path: string;
  readonly topics = new Map<string, Topic>();
  readonly #logStart?: GpsTime;
  #firstLogTime?: bigint;

  /** `logStart` dates a bag whose clock counts from zero, as a simulator's does. */
  constructor(path: string, warnings: string[], logStart?: GpsTime) {
    this.path = path;
    this.#logStart = logStart;
    for (const message of this.#all(warnings)) {
      const topic = this.topics.get(message.channel.topic) ?? topicOf(message);
      this.topics.set(topic.name, topic);
      this.#firstLogTime ??= message.logTime;
      if (topic.count++ % SAMPLE_EVERY || topic.samples.length >= SAMPLES_PER_TOPIC) continue;
      try {
        if (standardDefinition(topic.type)) topic.samples.push(topic.decode(message.data));
      } catch {
        // It is reported if the topic is read.
      }
    }
  }

  *messages(topics: Set<Topic>, warnings: string[]): Generator<RosMessage> {
    const rejects = new Rejects(warnings);
    for (const { channel, data, logTime } of this.#all(warnings)) {
      const topic = this.topics.get(channel.topic);
      if (!topic || !topics.has(topic)) continue;
      let message: RosMessage;
      try {
        const value = topic.decode(data);
        message = { time: this.#timeOf(value, logTime), topic, value };
      } catch (error) {
        const cause = (error as Error).message.replace(/\p{C}/gu, "?").slice(0, 120);
        rejects.add(
          new InputError(`${this.path}: a message on ${quoted(topic.name)} cannot be read: ${cause}.`),
        );
        continue;
      }
      rejects.countGood();
      yield message;
    }
    rejects.close();
  }

  *#all(warnings: string[]): Generator<BagMessage> {
    for (const file of bagFiles(this.path)) yield* messagesOf(file, warnings);
  }

  /** The header's stamp is when the thing was measured. Without one, the time of recording has to do. */
  #timeOf(value: unknown, logTime: bigint): GpsTime {
    const [stampS, stampNs] = ["sec", "nanosec"].map((part) => numberAt(value, `header.stamp.${part}`));
    if (isUnixTime(stampS)) return addSeconds(fromUnixUtc(stampS), stampNs / 1e9);
    const loggedS = Number(logTime / 1_000_000_000n);
    if (isUnixTime(loggedS)) return addSeconds(fromUnixUtc(loggedS), Number(logTime % 1_000_000_000n) / 1e9);
    if (!this.#logStart) throw new Error("its clock is not Unix time, so give log_start in the vehicle file");
    return addSeconds(this.#logStart, Number(logTime - (this.#firstLogTime ?? 0n)) / 1e9);
  }
}
