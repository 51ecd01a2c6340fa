/** Cuts a recording to a span of time. */
import type { Recording, SampleStream, Series } from "../../datasets/recording.ts";
import { bytesPerSample } from "../../datasets/samples/format.ts";
import { addSeconds, secondsBetween } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { GpsTime, SampleBlock } from "../../proto/messages.ts";

/** Seconds into the input. */
export interface Span {
  fromS: number;
  toS: number;
}

export function spanOf({ from = 0, to, duration }: { from?: number; to?: number; duration?: number }): Span {
  return { fromS: from, toS: to ?? from + (duration ?? Infinity) };
}

function pastTheEnd(fromS: number, lengthS: number): InputError {
  return new InputError(`--from ${fromS} is past the end: the input lasts ${Number(lengthS.toFixed(3))} s.`);
}

function shortened(block: SampleBlock, first: number, count: number, sampleBytes: number): SampleBlock {
  const lengthBytes = Math.ceil(count * sampleBytes);
  return {
    range: { first, count },
    file: block.file && { ...block.file, lengthBytes },
    data: block.data.subarray(0, lengthBytes),
  };
}

/** The span starts on the nearest block's boundary, so that no sample has to be copied. */
function cutSamples(stream: SampleStream, { fromS, toS }: Span): SampleStream {
  const { format, count } = stream;
  const [from, to] = [fromS, toS].map((seconds) => 8 * Math.round(seconds * format.rateHz / 8));
  if (count !== undefined && from >= count) throw pastTheEnd(fromS, count / format.rateHz);
  return {
    format,
    count: count === undefined ? undefined : Math.min(count, to) - from,
    async *blocks(samplesPerBlock: number): AsyncIterable<SampleBlock> {
      const skipped = samplesPerBlock * Math.round(from / samplesPerBlock);
      for await (const block of stream.blocks(samplesPerBlock)) {
        const { first, count } = block.range!;
        if (first < skipped) continue;
        if (first < to) {
          yield shortened(block, first - skipped, Math.min(count, to - first), bytesPerSample(format));
        }
        if (first + count >= to) return;
      }
    },
  };
}

function cutRows<Row extends { time?: GpsTime }>(
  series: Series<Row>,
  { fromS, toS }: Span,
  onStart: (start: GpsTime) => void,
): Series<Row> {
  return function* () {
    let start: GpsTime | undefined;
    let sinceS = 0;
    for (const row of series()) {
      if (!start) onStart(start = row.time!);
      sinceS = secondsBetween(row.time!, start);
      if (sinceS > toS) return;
      if (sinceS >= fromS) yield row;
    }
    if (sinceS < fromS) throw pastTheEnd(fromS, sinceS);
  };
}

/** Sensors, bits and the reference stay whole: they are looked up by GPS time. */
export function cut(recording: Recording, span: Span): Recording {
  if (span.fromS === 0 && span.toS === Infinity) return recording;
  const { start, samples, observations, fixes } = recording;
  let end: GpsTime | undefined;
  const onStart = (first: GpsTime): void => {
    if (span.toS < Infinity) end = addSeconds(first, span.toS);
  };
  return {
    ...recording,
    start: start && addSeconds(start, span.fromS),
    samples: samples && cutSamples(samples, span),
    observations: observations && cutRows(observations, span, onStart),
    fixes: fixes && cutRows(fixes, span, onStart),
    endsAt: () => end,
  };
}
