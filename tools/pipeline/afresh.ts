/** Starts the receiver again, in new processes, at each epoch that is marked so. Its sinks see one run. */
import { mergedNavigation } from "../../gnss/message.ts";
import { secondsBetween } from "../../gnss/time.ts";
import type { RunStatistics, Sink, Source } from "../../kernel/receiver.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import { type EpochResult, Event, type Navigation, type Solution } from "../../proto/messages.ts";
import { type MarkedEpoch, timeOf } from "./marked_epoch.ts";

const MESSAGE =
  "The car was put somewhere else, its samples broke off, or a sensor was rescaled. The receiver starts again, and keeps only the ephemeris.";

export function later(result: EpochResult, byS: number): EpochResult {
  const events = result.events.map((event) => ({ ...event, inputS: event.inputS + byS }));
  return { ...result, inputS: result.inputS + byS, events };
}

/** What was said of the first place no longer holds, and seconds count from `sinceS`. */
function settingsAfresh(settings: FullSettings, sinceS: number): FullSettings {
  const outages = settings.outages.map((each) => ({
    ...each,
    fromS: each.fromS - sinceS,
    toS: each.toS - sinceS,
  }));
  return { ...settings, outages, near: undefined, initialHeadingDeg: undefined };
}

function joined(earlier: RunStatistics | undefined, last: RunStatistics): RunStatistics {
  const sum = (key: "epochs" | "wallS" | "restarts"): number => (earlier?.[key] ?? 0) + last[key];
  const { firstResultUnixS } = earlier ?? last;
  return { ...last, firstResultUnixS, epochs: sum("epochs"), wallS: sum("wallS"), restarts: sum("restarts") };
}

export type Receive = (settings: FullSettings, source: Source, sink: Sink) => Promise<RunStatistics>;

/** Of the statistics, the processes and the latency are those since the last start. */
export async function runAfresh(
  receive: Receive,
  settings: FullSettings,
  source: Source,
  sink: Sink,
): Promise<RunStatistics> {
  const epochs: AsyncIterator<MarkedEpoch> = source.epochs[Symbol.asyncIterator]();
  /** Given or decoded. A source may send the same again and again. */
  const navigation = new Map<string, Navigation>();
  const remember = (news?: Navigation): void => void (news && navigation.set(JSON.stringify(news), news));
  /** Smoothed rows come when the whole run has ended. */
  const smoothed: Solution[] = [];
  let opening: MarkedEpoch | undefined;
  let firstTime: ReturnType<typeof timeOf>;
  let statistics: RunStatistics | undefined;

  async function* untilAfresh(first?: MarkedEpoch): AsyncIterable<MarkedEpoch> {
    if (first) yield { ...first, navigation: mergedNavigation([...navigation.values()]) };
    for (let next = await epochs.next(), isFirst = !first; !next.done; next = await epochs.next()) {
      remember(next.value.navigation);
      firstTime ??= timeOf(next.value);
      if (next.value.afresh && !isFirst) return void (opening = next.value);
      isFirst = false;
      yield next.value;
    }
  }

  try {
    do {
      const first = opening;
      const time = first && timeOf(first);
      const sinceS = time && firstTime ? secondsBetween(time, firstTime) : 0;
      const epochsBefore = statistics?.epochs ?? 0;
      const stint: Source = {
        epochs: untilAfresh(first),
        aidingUntil: (...span) => source.aidingUntil(...span),
      };
      const stintSink: Sink = {
        result(result: EpochResult): void | Promise<void> {
          remember(result.navigation);
          if (!first) return sink.result(result);
          const { epoch, inputS, events } = result;
          if (epoch === 0) events.unshift(Event.create({ kind: "started-afresh", message: MESSAGE, inputS }));
          return sink.result(later({ ...result, epoch: epochsBefore + epoch }, sinceS));
        },
        smoothed: (row) => opening || smoothed.length ? void smoothed.push(row) : sink.smoothed?.(row),
      };
      opening = undefined;
      const own = first ? settingsAfresh(settings, sinceS) : settings;
      statistics = joined(statistics, await receive(own, stint, stintSink));
    } while (opening);
  } finally {
    // Not awaited: the source may be blocked on a pipe that never speaks again.
    epochs.return?.().catch(() => {});
  }
  for (const row of smoothed) await sink.smoothed?.(row);
  return statistics;
}
