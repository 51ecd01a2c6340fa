/** Timed events that spoil a recording on its way to the receiver. Outages are the receiver's own setting. */
import { camelCase } from "../../datasets/archive/columns.ts";
import type { Recording, SampleStream, Series } from "../../datasets/recording.ts";
import { bytesOf } from "../../datasets/samples/bytes.ts";
import { bytesPerSample } from "../../datasets/samples/format.ts";
import { addSeconds, secondsBetween } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type {
  GpsTime,
  ObservationEpoch,
  SampleBlock,
  SensorReading,
  SignalObservation,
} from "../../proto/messages.ts";
import { Random } from "../simulator/random.ts";
import type { TimedEvent } from "./script.ts";

type During = (time: GpsTime) => boolean;

/**
 * Lowers every signal's C/N0 by `db`, in any format and at the same power, as an AGC would keep it. Samples
 * are replaced at random by others from the block, which are noise to a correlator; the share kept is the
 * signal's new amplitude.
 */
function drown(bytes: Uint8Array, sampleBytes: number, db: number, random: Random): Uint8Array {
  const drowned = bytes.slice();
  const count = Math.floor(bytes.length / sampleBytes);
  const keptBelow = 10 ** (-db / 20) * 2 ** 32;
  for (let sample = 0; sample < count; sample++) {
    if (random.uint32() < keptBelow) continue;
    const other = Math.floor(random.uint32() / 2 ** 32 * count);
    for (let byte = 0; byte < sampleBytes; byte++) {
      drowned[sample * sampleBytes + byte] = bytes[other * sampleBytes + byte];
    }
  }
  return drowned;
}

function noisySamples(
  stream: SampleStream,
  event: TimedEvent,
  cutS: number,
  random: () => Random,
): SampleStream {
  const { format } = stream;
  const sampleBytes = Math.max(1, bytesPerSample(format));
  return {
    ...stream,
    async *blocks(samplesPerBlock): AsyncIterable<SampleBlock> {
      const draws = random();
      for await (const block of stream.blocks(samplesPerBlock)) {
        const { range } = block;
        const middleS = cutS + (range!.first + range!.count / 2) / format.rateHz;
        const during = middleS >= event.from_s && middleS < (event.to_s ?? Infinity);
        yield during ? { range, data: drown(bytesOf(block), sampleBytes, event.db!, draws) } : block;
      }
    },
  };
}

function noisyObservations(
  series: Series<ObservationEpoch>,
  { range_m: rangeM = 0, doppler_hz: dopplerHz = 0 }: TimedEvent,
  during: During,
  random: () => Random,
): Series<ObservationEpoch> {
  return function* () {
    const draws = random();
    const noisy = (value: number | undefined, sigma: number): number | undefined =>
      value === undefined ? undefined : value + draws.normal(sigma);
    const spoiled = <Signal extends Partial<SignalObservation>>(signal: Signal): Signal => ({
      ...signal,
      pseudorangeM: noisy(signal.pseudorangeM, rangeM),
      dopplerHz: noisy(signal.dopplerHz, dopplerHz),
    });
    for (const epoch of series()) {
      yield !during(epoch.time!) ? epoch : {
        ...epoch,
        satellites: epoch.satellites.map((each) => ({
          ...spoiled(each),
          otherSignals: each.otherSignals?.map(spoiled),
        })),
      };
    }
  };
}

function faultySensor(
  series: Series<SensorReading>,
  { sensor, fault, size = 0 }: TimedEvent,
  during: During,
  random: () => Random,
): Series<SensorReading> {
  const key = camelCase(sensor!) as "speedMps";
  return function* () {
    const draws = random();
    let stuckAt: number | undefined;
    const misread = {
      stuck: (value: number) => stuckAt ??= value,
      dead: () => undefined,
      offset: (value: number) => value + size,
      scale: (value: number) => value * size,
      noise: (value: number) => value + draws.normal(size),
    }[fault!];
    for (const reading of series()) {
      const value = reading[key];
      yield value !== undefined && during(reading.time!) ? { ...reading, [key]: misread(value) } : reading;
    }
  };
}

/** When the whole input began. Samples that do not say are taken to begin with their sensors' log. */
function originOf({ samples, observations, fixes, start, sensors }: Recording, cutS: number): GpsTime {
  const [first] = samples ? [] : (observations ?? fixes)!();
  const begun = first?.time ?? start;
  if (begun) return addSeconds(begun, -cutS);
  const [reading] = sensors!();
  return reading.time!;
}

/** An event that could do nothing is a mistake in the script. */
export function checkEvent({ samples, observations, sensors, origin }: Recording, event: TimedEvent): void {
  const { kind, db, range_m: rangeM, doppler_hz: dopplerHz, sensor } = event;
  if (db && !samples) {
    throw new InputError(`noise in db needs samples, and ${origin} has none: give range_m or doppler_hz.`);
  }
  if ((rangeM || dopplerHz) && (samples || !observations)) {
    throw new InputError(
      `noise in range_m or doppler_hz needs a run on observations, and ${origin} is not one.`,
    );
  }
  if (kind !== "sensor-fault") return;
  const key = camelCase(sensor!) as "speedMps";
  if (!Iterator.from(sensors?.() ?? []).some((reading) => reading[key] !== undefined)) {
    throw new InputError(`${origin} has no readings of ${sensor} for a sensor fault to spoil.`);
  }
}

/** `cutS` is how far into the whole input the recording begins. */
export function withEvents(
  recording: Recording,
  events: TimedEvent[],
  cutS: number,
  seed: number,
): Recording {
  const spoiled = { ...recording };
  for (const event of events) {
    const random = (): Random => new Random(seed, JSON.stringify(event));
    if (event.db) {
      spoiled.samples = noisySamples(spoiled.samples!, event, cutS, random);
      continue;
    }
    const origin = originOf(recording, cutS);
    const during = (time: GpsTime): boolean => {
      const inputS = secondsBetween(time, origin);
      return inputS >= event.from_s && inputS < (event.to_s ?? Infinity);
    };
    if (event.sensor) spoiled.sensors = faultySensor(spoiled.sensors!, event, during, random);
    else spoiled.observations = noisyObservations(spoiled.observations!, event, during, random);
  }
  return spoiled;
}
