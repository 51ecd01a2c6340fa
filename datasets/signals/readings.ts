/** Sensor readings from messages, by the formulas of [signals]. */
import { type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { SensorReading } from "../../proto/messages.ts";
import type { TimedRow } from "../order.ts";
import { carriedOver } from "../text/pieces.ts";
import type { Formula, Term } from "./formula.ts";

/** A term from another message is held for this long. */
const MAX_HELD_S = 0.5;

/** A formula gives a reading whenever its first term comes. It returns the signals that never had a value. */
export function* readingsOf<Signal, Message extends TimedRow>(
  messages: Iterable<Message>,
  formulas: Formula<Signal>[],
  rawIn: (message: Message, signal: Signal) => number | string | undefined,
): Generator<SensorReading, Set<Signal>> {
  const latest = carriedOver(formulas, () => new Map<Term<Signal>, { time: GpsTime; value: number }>());
  for (const message of messages) {
    const { time } = message;
    const values: Record<string, number | boolean> = {};
    for (const { key, terms, constant } of formulas) {
      let isDue = false;
      let sum = constant;
      for (const term of terms) {
        const raw = rawIn(message, term.signal);
        const value = raw === undefined ? NaN : term.convert(raw);
        if (Number.isFinite(value)) {
          latest.set(term, { time, value });
          isDue ||= term === terms[0];
        }
        const held = isDue ? latest.get(term) : undefined;
        sum += held && secondsBetween(time, held.time) <= MAX_HELD_S ? held.value : NaN;
      }
      if (Number.isFinite(sum)) values[key] = key === "reverse" ? sum === 1 : sum;
    }
    if (Object.keys(values).length) yield { time, ...values };
  }
  const terms = formulas.flatMap((formula) => formula.terms);
  return new Set(terms.filter((term) => !latest.has(term)).map(({ signal }) => signal));
}
