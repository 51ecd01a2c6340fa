/** Replays a live run with its aiding as late as it came, since what fusion knew when shapes the solution. */
import type { Interruption, Recording, Series } from "../../datasets/recording.ts";
import { secondsBetween } from "../../gnss/time.ts";
import type { Source, SourceEpoch } from "../../kernel/receiver.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import { type Navigation, Settings } from "../../proto/messages.ts";
import { insertedAt, type MarkedEpoch } from "./marked_epoch.ts";
import type { Gaps } from "./missing_epochs.ts";

/** Far less than an epoch, and far more than two runs' clocks can differ by. */
const SAME_TIME_S = 0.005;

function taker<Row>(series: Series<Row> | undefined): (count: number) => Row[] {
  const rows = (series?.() ?? [])[Symbol.iterator]();
  // After a crash, a delivery may name rows that never reached the disk.
  return (count) => Array.from({ length: count }, () => rows.next().value).filter(Boolean);
}

/** What is only added to the output is left out. */
function shaping(settings: Settings): string {
  return JSON.stringify(Settings.fromPartial({ ...settings, smooth: false, gridEveryEpochs: 0 }));
}

/** Gives each epoch the navigation data that became known in it, and no other. */
async function* withNavigationByEpoch(
  epochs: AsyncIterable<SourceEpoch>,
  navigation: Map<number, Navigation>,
): AsyncIterable<SourceEpoch> {
  let index = 0;
  for await (const epoch of epochs) yield { ...epoch, navigation: navigation.get(index++) };
}

async function* interrupted(
  epochs: AsyncIterable<SourceEpoch>,
  interruptions: Iterable<Interruption>,
  { endsAt }: Recording,
): AsyncIterable<MarkedEpoch> {
  const rows = interruptions[Symbol.iterator]();
  let next = rows.next();
  let measured = 0;
  let afresh = false;
  function* due(): Iterable<MarkedEpoch> {
    for (; !next.done && next.value.epochsBefore <= measured; next = rows.next()) {
      const { time } = next.value;
      if (next.value.afresh) afresh = true;
      else if (secondsBetween(time, endsAt?.() ?? time) < SAME_TIME_S) yield insertedAt(time);
    }
  }
  for await (const epoch of epochs) {
    yield* due();
    yield afresh ? { ...epoch, afresh } : epoch;
    afresh = false;
    measured++;
  }
  yield* due();
}

/** With other settings the recording is an ordinary one, whose aiding all comes on time. Its teleports remain. */
export function asRecorded(
  source: Source,
  recording: Recording,
  settings: FullSettings,
): Source & Gaps & { mayStartAfresh?: boolean; givesBase?: boolean } {
  const { live, settings: recorded } = recording;
  if (!live || !recorded) return source;
  const interruptions = (): Iterable<Interruption> => live.interruptions?.() ?? [];
  const epochRatio = settings.samples ? recorded.epochMs / settings.epochMs : 1;
  const teleports = Iterator.from(interruptions()).filter(({ afresh }) => afresh)
    .map((row) => ({ ...row, epochsBefore: Math.ceil(row.epochsBefore * epochRatio) })).toArray();
  const mayStartAfresh = teleports.length > 0;
  if (shaping(settings) !== shaping(recorded)) {
    return { ...source, epochs: interrupted(source.epochs, teleports, recording), mayStartAfresh };
  }
  const epochs = withNavigationByEpoch(
    interrupted(source.epochs, interruptions(), recording),
    live.navigation,
  );
  const repeated = { ...source, epochs, fillsGaps: true, mayStartAfresh };
  if (!live.deliveries) return repeated;
  const [sensors, bits, base] = [taker(recording.sensors), taker(recording.bits), taker(recording.base)];
  const deliveries = live.deliveries()[Symbol.iterator]();
  let next = deliveries.next();
  return {
    ...repeated,
    givesBase: true,
    aidingUntil(time) {
      const due = { sensors: 0, bits: 0, base: 0 };
      for (; !next.done && secondsBetween(next.value.time, time) < SAME_TIME_S; next = deliveries.next()) {
        due.sensors += next.value.sensors;
        due.bits += next.value.bits;
        due.base += next.value.base ?? 0;
      }
      return { sensors: sensors(due.sensors), bits: bits(due.bits), base: base(due.base) };
    },
  };
}
