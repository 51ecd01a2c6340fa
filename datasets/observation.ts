/** Makes epochs of what a log has signal by signal: one record a satellite, with at most one signal a band. */
import { bySatellite, identityOf, type Satellite, satelliteOf, systemOf } from "../gnss/satellite.ts";
import { bandOf, usualSignal } from "../gnss/signal.ts";
import { MODELS } from "../gnss/systems/models.ts";
import { secondsBetween } from "../gnss/time.ts";
import { type ObservationEpoch, SatelliteObservation, SignalObservation } from "../proto/messages.ts";
import { inStrictOrder, type TimedRow } from "./order.ts";

export type Measured = Partial<SignalObservation> & { signal: string };

/** One record of a log, which may be only a part of its epoch. */
export interface LoggedEpoch extends TimedRow {
  signals: Map<Satellite, Measured[]>;
}

/** Parts of one epoch have the same time as written. */
const SAME_TIME_S = 1e-6;

export function isMeasured(
  { pseudorangeM, dopplerHz, carrierPhaseCycles }: Partial<SignalObservation>,
): boolean {
  return (pseudorangeM ?? dopplerHz ?? carrierPhaseCycles) !== undefined;
}

/** Every band of a record, the first too if it was measured, each with its code. */
export function signalsIn(observation: SatelliteObservation): Measured[] {
  const signal = observation.signal || usualSignal(systemOf(satelliteOf(observation)));
  return [{ ...observation, signal }, ...observation.otherSignals ?? []].filter(isMeasured);
}

/** A band takes its most preferred signal that has a pseudorange, or else any measurement. */
export function observationOf(satellite: Satellite, signals: Measured[]): SatelliteObservation | undefined {
  const system = systemOf(satellite);
  const [first, ...others] = MODELS[system].bands.map((band) => {
    const rank = ({ signal, pseudorangeM }: Measured): number =>
      band.signals.findIndex(([code]) => code === signal) + (pseudorangeM ? 0 : band.signals.length);
    const own = signals.filter((each) => isMeasured(each) && bandOf(system, each.signal) === band);
    return own.sort((a, b) => rank(a) - rank(b)).at(0);
  });
  const otherSignals = others.flatMap((each) => each ? [SignalObservation.fromPartial(each)] : []);
  if (!first && otherSignals.length === 0) return undefined;
  const signal = first?.signal === usualSignal(system) ? undefined : first?.signal;
  return Object.assign(SatelliteObservation.fromPartial(first ?? {}), identityOf(satellite), {
    signal,
    otherSignals,
  });
}

/** False if the part brings nothing new, and so is a repeat. */
function absorb(whole: LoggedEpoch, part: LoggedEpoch): boolean {
  let isNew = false;
  for (const [satellite, signals] of part.signals) {
    const held = whole.signals.get(satellite) ?? [];
    const news = signals.filter(({ signal }) => !held.some((each) => each.signal === signal));
    whole.signals.set(satellite, [...held, ...news]);
    isNew ||= news.length > 0;
  }
  return isNew || part.signals.size === 0;
}

function* merged(parts: Iterable<LoggedEpoch>): Generator<LoggedEpoch> {
  let held: LoggedEpoch | undefined;
  for (const part of parts) {
    if (held && Math.abs(secondsBetween(part.time, held.time)) < SAME_TIME_S && isPartOf(held, part)) {
      if (absorb(held, part)) continue;
    }
    if (held) yield held;
    held = part;
  }
  if (held) yield held;
}

/** One that measures a signal anew is another epoch with a wrong time. */
function isPartOf(whole: LoggedEpoch, part: LoggedEpoch): boolean {
  return [...part.signals].every(([satellite, signals]) =>
    signals.every(({ signal, pseudorangeM }) => {
      const held = whole.signals.get(satellite)?.find((each) => each.signal === signal);
      return !held || held.pseudorangeM === pseudorangeM;
    })
  );
}

/** Records of one time are merged. Those that repeat, overlap or stray in time are left out, with a warning. */
export function* wholeEpochs(
  parts: Iterable<LoggedEpoch>,
  path: string,
  warnings: string[],
): Generator<ObservationEpoch> {
  for (const { time, signals } of inStrictOrder(merged(parts), path, warnings)) {
    const satellites = [...signals].flatMap(([satellite, each]) => observationOf(satellite, each) ?? []);
    yield { time, satellites: satellites.sort(bySatellite) };
  }
}
