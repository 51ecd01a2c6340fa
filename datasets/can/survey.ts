/** Which of a log's ids carry a DBC's signal. */
import type { GpsTime } from "../../gnss/time.ts";
import { describeId, EXTENDED, type Frame, pgnOf } from "./frame.ts";
import { rawValue, type Signal, validityOf } from "./signal.ts";

const MAX_IDS = 20_000;
const SAMPLES_PER_ID = 16;

export interface Survey {
  /** The first few frames' data for each id. */
  samples: Map<number, Uint8Array[]>;
  buses: Set<string>;
  count: number;
  first?: GpsTime;
  last?: GpsTime;
}

export function surveyOf(frames: Iterable<Frame>): Survey {
  const survey: Survey = { samples: new Map(), buses: new Set(), count: 0 };
  for (const { id, bus, data, time } of frames) {
    survey.count++;
    survey.first ??= time;
    survey.last = time;
    const samples = survey.samples.get(id) ?? [];
    if (samples.length < SAMPLES_PER_ID) samples.push(Uint8Array.from(data));
    if (survey.samples.size < MAX_IDS) survey.samples.set(id, samples);
    if (survey.buses.size < MAX_IDS) survey.buses.add(bus);
  }
  return survey;
}

export function sourceOf(id: number): number {
  return id & 0xff;
}

/** The log's ids with the signal's parameter group. */
export function idsOfGroup({ id }: Signal, { samples }: Survey): number[] {
  return id < EXTENDED ? [] : [...samples.keys()].filter((other) => pgnOf(other) === pgnOf(id));
}

/** Several units of a truck may send one group, and those without the sensor send "not available". */
function bestSource(signal: Signal, survey: Survey): number | undefined {
  const isValid = validityOf(signal, false);
  const ids = idsOfGroup(signal, survey)
    .sort((a, b) => Number(b === signal.id) - Number(a === signal.id) || sourceOf(a) - sourceOf(b));
  const best = ids.find((id) => survey.samples.get(id)?.some((data) => isValid(rawValue(signal, data)))) ??
    ids[0];
  return best === undefined ? undefined : sourceOf(best);
}

/** Empty if the log does not carry the signal. `source` is the J1939 address that the user asked for. */
export function carriersOf(signal: Signal, survey: Survey, source?: number): number[] {
  if (signal.isJ1939) {
    const wanted = source ?? bestSource(signal, survey);
    return idsOfGroup(signal, survey).filter((id) => sourceOf(id) === wanted);
  }
  // A writer may mark every id as one of 29 bits, or none.
  const twin = signal.id < EXTENDED ? signal.id + EXTENDED : signal.id - EXTENDED;
  return [signal.id, twin].filter((id) => survey.samples.has(id)).slice(0, 1);
}

/** A sentence on why the log has no frame of this signal. */
export function whyNotCarried(signal: Signal, survey: Survey): string {
  const sought = `${signal.name} is in ${describeId(signal.id)}`;
  const near = idsOfGroup(signal, survey).slice(0, 5).map(describeId).join(", ");
  if (!near) return `${sought}.`;
  return `${sought}, and the log has ${near}, of the same J1939 group. ` +
    (signal.isJ1939
      ? "Check j1939_source."
      : 'If the bus is J1939, add BA_ "ProtocolType" "J1939"; to the DBC.');
}
