/** Opens a run's inputs when some of them arrive as it goes. */
import { setTimeout as sleep } from "node:timers/promises";
import { wrongKind } from "../../../datasets/kinds.ts";
import { openCar, rtcmHintsIn, withSideFiles } from "../../../datasets/open.ts";
import { type Kind, kindOfHead } from "../../../datasets/recognise.ts";
import type { Recording } from "../../../datasets/recording.ts";
import { chosenFormat } from "../../../datasets/samples/open.ts";
import { bytesPerSample } from "../../../datasets/samples/format.ts";
import { inlineSamples } from "../../../datasets/samples/stream.ts";
import { type Head, HEAD_S, headOfStream, wholeOf } from "../../../datasets/streams/head.ts";
import { receiverStream, rtcmReceiverStream } from "../../../datasets/streams/receiver.ts";
import { sensorStream } from "../../../datasets/streams/sensors.ts";
import { ByteStream, nameOf, STALL_S, type StreamRules } from "../../../datasets/streams/stream.ts";
import type { Transport } from "../../../datasets/streams/transports.ts";
import { InputError } from "../../../proto/errors.ts";
import { checkSampleFormat } from "../checks.ts";
import type { RunOptions } from "../options.ts";
import { cut, spanOf } from "../span.ts";
import { Arrivals, type LiveRules } from "./arrivals.ts";

export interface LiveInputs {
  input: string;
  /** Absent for a file that is finished, or a scenario. */
  transports: { input?: Transport; sensors?: Transport; base?: Transport };
  openFile(input: string, options: RunOptions): Promise<Recording>;
}

const RECEIVER_KINDS: Kind[] = ["ubx", "nmea", "rtcm"];
/** A station may send only every 30 s, and a network nothing until the rover has a fix. */
const BASE_PATIENCE = { stallS: 35, deadS: 45 };
const DEFAULT_WAIT_S = 0.5;
const DEFAULT_GIVE_UP_S = 60;

function openSamples(stream: ByteStream, head: Head, options: RunOptions, arrivals: Arrivals): Recording {
  if (stream.transport === "serial" && !options.format) {
    throw new InputError(
      `${stream.name} sends neither UBX nor NMEA. Is the port's speed right? Set it with --baud.`,
    );
  }
  const format = chosenFormat(stream.name, options);
  checkSampleFormat(format);
  const sampleBytes = Math.ceil(bytesPerSample(format));
  async function* chunks(): AsyncIterable<Uint8Array> {
    let total = 0;
    for await (const chunk of wholeOf(head)) {
      if (chunk.afterBreak) {
        yield new Uint8Array((sampleBytes - total % sampleBytes) % sampleBytes);
        total = 0;
      }
      arrivals.noteSamples(chunk);
      total += chunk.bytes.length;
      yield chunk.bytes;
    }
  }
  const { warnings } = arrivals;
  const samples = inlineSamples(stream.name, format, chunks, warnings);
  return cut({ origin: stream.name, start: options.start, samples, warnings }, spanOf(options));
}

/** Samples may look like anything, so a format outranks all but a receiver's own framing. */
function kindOfInput(name: string, { bytes }: Head, { format }: RunOptions): Kind {
  try {
    const kind = kindOfHead(bytes, name);
    return format && !RECEIVER_KINDS.includes(kind) ? "binary" : kind;
  } catch (error) {
    if (format && error instanceof InputError) return "binary";
    throw error;
  }
}

async function openStream(stream: ByteStream, options: RunOptions, arrivals: Arrivals): Promise<Recording> {
  const { name } = stream;
  const head = await headOfStream(stream);
  const kind = kindOfInput(name, head, options);
  if (kind === "binary") return openSamples(stream, head, options, arrivals);
  if (!RECEIVER_KINDS.includes(kind)) {
    throw wrongKind(name, kind, "a stream of samples, UBX or NMEA, or of RTCM 3");
  }
  if (options.format) arrivals.warn(`${name} is a receiver's output, so --format and --rate are not used.`);
  const receiver = kind === "rtcm"
    ? rtcmReceiverStream(name, head, arrivals.warn, await rtcmHintsIn(options))
    : receiverStream(name, head, {
      prefersFixes: options.coupling === "loose",
      wantsSensors: options.sensors === undefined,
      start: options.start,
      wheelTickM: (await openCar(options))?.wheelTickM,
    }, arrivals.warn);
  arrivals.takeEpochs(name, receiver);
  return {
    origin: name,
    start: options.start,
    isArriving: true,
    [receiver.gives]: () => [],
    sensors: receiver.hasSensors ? () => [] : undefined,
    warnings: arrivals.warnings,
  };
}

/** The streams are opened at once, since one program may write them all. Whoever gets the result closes `arrivals`. */
export async function openLive(
  { input, transports, openFile }: LiveInputs,
  options: RunOptions,
  { waitS, giveUpS = DEFAULT_GIVE_UP_S, ...rules }: Partial<LiveRules>,
): Promise<{ recording: Recording; arrivals: Arrivals }> {
  const { sensors, dbc, base } = options;
  const roles = [["the input", input, transports.input], ["--sensors", sensors, transports.sensors], [
    "--base",
    base,
    transports.base,
  ]];
  for (const [address, readers] of Map.groupBy(roles, ([, address]) => address)) {
    if (readers.length > 1 && ["pipe", "fifo", "serial"].includes(readers[0][2] ?? "")) {
      throw new InputError(
        `${address} is both ${readers[0][0]} and ${readers[1][0]}, and can be read only once.`,
      );
    }
  }
  const stream = (
    address: string,
    transport: Transport,
    isInput: boolean,
    own?: Partial<StreamRules>,
  ): ByteStream =>
    new ByteStream(address, transport, {
      ...rules,
      ...own,
      reopensFifo: rules.follow || !isInput && transports.input !== undefined,
      // Beside a live input, the sensors and the base are welcome back for as long as that lasts.
      giveUpS: !isInput && transports.input ? Infinity : giveUpS,
      signal: arrivals.signal,
      notify: arrivals.notify,
    });
  // A file can wait: it is only a live input that has to keep up.
  const arrivals = new Arrivals({
    ...rules,
    giveUpS,
    waitS: waitS ?? (transports.input ? DEFAULT_WAIT_S : STALL_S),
  });
  try {
    const car = await openCar(options);
    let sensorsReady: Promise<void> | undefined;
    if (sensors !== undefined && transports.sensors) {
      const from = stream(sensors, transports.sensors, false);
      const opened = headOfStream(from).then((head) =>
        sensorStream(from.name, head, { dbc, car }, arrivals.warn)
      );
      sensorsReady = arrivals.takeSensors(from.name, opened);
    }
    let baseReady: Promise<void> | undefined;
    if (base !== undefined && transports.base) {
      const transport = transports.base;
      baseReady = arrivals.takeBase(
        { name: nameOf(base), position: options.basePosition, isInputLive: Boolean(transports.input) },
        (gga) => stream(base, transport, false, { gga, patience: BASE_PATIENCE }).chunks(),
      );
    }
    const files = {
      ...options,
      ...sensorsReady && { sensors: undefined, dbc: undefined },
      ...baseReady && { base: undefined, basePosition: undefined },
    };
    const inputStream = transports.input && stream(input, transports.input, true);
    arrivals.mayBreak = Boolean(inputStream && inputStream.reconnects);
    const recording = inputStream
      ? await withSideFiles(await openStream(inputStream, options, arrivals), files)
      : await openFile(input, files);
    // Sensors or a base that are silent at first do not keep the run from starting.
    await Promise.race([
      Promise.all([sensorsReady, baseReady]),
      sleep(1000 * (HEAD_S + 1), undefined, { ref: false }),
    ]);
    arrivals.throwIfFailed();
    arrivals.warnInto(recording.warnings ??= []);
    return {
      recording: {
        ...recording,
        ...sensorsReady && { sensors: () => [], live: undefined },
        ...baseReady && { base: () => [], live: undefined },
      },
      arrivals,
    };
  } catch (error) {
    arrivals.close();
    arrivals.throwIfFailed();
    throw error;
  }
}
