/** What `run` needs for inputs that arrive as it goes, and for readers of its positions. */
import type { Command } from "commander";
import type { Kind } from "../../datasets/recognise.ts";
import type { Recording } from "../../datasets/recording.ts";
import { isGrowing } from "../../datasets/streams/growing.ts";
import { type Transport, transportOf } from "../../datasets/streams/transports.ts";
import {
  notNegative,
  oneOf,
  positive,
  type Reader,
  readFlag,
  wholeNumber,
} from "../../datasets/text/values.ts";
import { InputError } from "../../proto/errors.ts";
import { openOrDiagnose } from "../analysis/open.ts";
import type { Arrivals } from "../pipeline/live/arrivals.ts";
import { type Feed, FEED_FORMATS, feedOnPort, feedTo } from "../pipeline/live/feed.ts";
import { SENSOR_CLOCKS } from "../pipeline/live/sensor_clock.ts";
import type { RunOptions } from "../pipeline/options.ts";
import { repeated } from "./flags.ts";
import { addPortFlags, guardOf, type PortFlags } from "./ports.ts";
import { interruptSignal, Progress } from "./terminal.ts";

export interface LiveFlags extends PortFlags {
  follow?: boolean;
  wait?: string;
  giveUp?: string;
  baud?: string;
  sensorClock?: string;
  emit?: string[];
  gga?: boolean;
}

export const STANDARD_OUTPUT = "standard output";

export interface Opened {
  recording: Recording;
  /** Absent if all the inputs are finished files. */
  arrivals?: Arrivals;
  /** The names of those that are not. */
  live: string[];
  /** The warnings that were shown as they happened. */
  shown: Set<string>;
}

async function transportIfLive(
  address: string,
  kinds: Kind[],
  follow?: boolean,
): Promise<Transport | undefined> {
  const transport = transportOf(address);
  return transport !== "file" || await isGrowing(address, kinds, follow) ? transport : undefined;
}

export async function openLiveOrNot(
  input: string,
  options: RunOptions,
  flags: LiveFlags,
  tell?: (message: string) => void,
): Promise<Opened> {
  const { follow } = flags;
  const given = <Value>(flag: string, read: Reader<Value>, text?: string): Value | undefined =>
    text === undefined ? undefined : readFlag(flag, read, text);
  const rules = {
    follow,
    sendsGga: flags.gga,
    waitS: given("--wait", notNegative, flags.wait),
    giveUpS: given("--give-up", positive, flags.giveUp),
    baud: given("--baud", wholeNumber(50, 1e7), flags.baud),
    sensorClock: given("--sensor-clock", oneOf(SENSOR_CLOCKS), flags.sensorClock),
  };
  const [ofInput, ofSensors, ofBase] = await Promise.all([
    transportIfLive(
      input,
      options.format ? ["ubx", "nmea", "rtcm", "binary"] : ["ubx", "nmea", "rtcm"],
      follow,
    ),
    options.sensors
      ? transportIfLive(options.sensors, ["text", "toml", "candump", "ubx"], follow)
      : undefined,
    options.base ? transportIfLive(options.base, ["rtcm", "ubx"], follow) : undefined,
  ]);
  if (rules.baud && ![ofInput, ofSensors, ofBase].includes("serial")) {
    throw new InputError("--baud is the speed of a serial port, and no input is one.");
  }
  if (rules.sensorClock === "arrival" && !(ofInput && ofSensors)) {
    throw new InputError("--sensor-clock arrival needs both the input and --sensors to be live.");
  }
  const shown = new Set<string>();
  if (!ofInput && !ofSensors && !ofBase) {
    return { recording: await openOrDiagnose(input, options), live: [], shown };
  }
  const { openLive } = await import("../pipeline/live/open.ts");
  const inputs = {
    input,
    transports: { input: ofInput, sensors: ofSensors, base: ofBase },
    openFile: openOrDiagnose,
  };
  const opened = await openLive(inputs, options, {
    ...rules,
    signal: interruptSignal(),
    onNotice({ kind, message, warning }): void {
      shown.add(kind);
      tell?.(message);
      new Progress().interrupt(warning ? `warning: ${message}` : message);
    },
  });
  const live = [ofInput && input, ofSensors && options.sensors, ofBase && options.base].flatMap((name) =>
    name ?? []
  );
  return { ...opened, live, shown };
}

/** Node's standard output blocks when a pipe is full. */
async function writeOut(text: string): Promise<void> {
  for (let bytes = new TextEncoder().encode(text); bytes.length;) {
    bytes = bytes.subarray(await Deno.stdout.write(bytes));
  }
}

export async function openFeeds(flags: LiveFlags, closing: AsyncDisposableStack): Promise<Feed[]> {
  const feeds: Feed[] = [];
  for (const wish of flags.emit ?? []) {
    const [, name, address] = /^([^@]*)(?:@(.*))?$/s.exec(wish) ?? [];
    const format = readFlag("--emit FORMAT[@[HOST:]PORT]", oneOf(FEED_FORMATS), name);
    if (address === undefined && feeds.some(({ name }) => name === STANDARD_OUTPUT)) {
      throw new InputError(
        `only one --emit can have ${STANDARD_OUTPUT}: give the other a port, as in ${format}@10110.`,
      );
    }
    const feed = address === undefined
      ? feedTo(format, STANDARD_OUTPUT, writeOut)
      : await feedOnPort(format, address, guardOf(flags));
    feeds.push(closing.use(feed));
    if (address !== undefined) console.error(`${format} on ${feed.name}`);
  }
  return feeds;
}

export function addLiveFlags(command: Command): Command {
  command.optionsGroup("Live:")
    .option("--follow", "follow logs as they grow, wait for a server, and reopen a FIFO")
    .option("--baud <N>", "the speed of a serial port (default: as it is set)")
    .option("--wait <S>", "how long a live epoch waits for its sensors and its base (default: 0.5)")
    .option("--no-gga", "do not tell an NTRIP caster where the car is")
    .option("--give-up <S>", "end when a port or a growing file has been silent this long (default: 60)")
    .option("--sensor-clock <NAME>", "how live sensors get GPS time: auto, stamps or arrival (default: auto)")
    .option(
      "--emit <FORMAT[@[HOST:]PORT]>",
      "send positions as nmea or json, to standard output or a port; may be repeated",
      repeated,
    );
  return addPortFlags(command);
}
