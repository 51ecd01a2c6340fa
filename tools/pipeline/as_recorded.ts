/** Replays a live run with its aiding as late as it came, since what fusion knew when shapes the solution. */
import type { Recording, Series } from "../../datasets/recording.ts";
import { secondsBetween } from "../../gnss/time.ts";
import type { Source, SourceEpoch } from "../../kernel/receiver.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import { type Navigation, Settings } from "../../proto/messages.ts";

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

/** With other settings the recording is an ordinary one, whose aiding all comes on time. */
export function asRecorded(source: Source, recording: Recording, settings: FullSettings): Source {
  const { live } = recording;
  if (!live || shaping(settings) !== shaping(recording.settings!)) return source;
  const epochs = withNavigationByEpoch(source.epochs, live.navigation);
  if (!live.deliveries) return { ...source, epochs };
  const [sensors, bits] = [taker(recording.sensors), taker(recording.bits)];
  const deliveries = live.deliveries()[Symbol.iterator]();
  let next = deliveries.next();
  return {
    epochs,
    aidingUntil(time) {
      const due = { sensors: 0, bits: 0 };
      for (; !next.done && secondsBetween(next.value.time, time) < SAME_TIME_S; next = deliveries.next()) {
        due.sensors += next.value.sensors;
        due.bits += next.value.bits;
      }
      return { sensors: sensors(due.sensors), bits: bits(due.bits) };
    },
  };
}
