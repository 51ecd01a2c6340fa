/** The signals that a DBC file defines. A fault in one is kept with it, and stops no other. */
import { InputError } from "../../proto/errors.ts";
import { lineError, quoted, readText } from "../text/lines.ts";
import { plainNumber } from "../text/numbers.ts";
import { type Statement, statementsOf } from "./dbc_statements.ts";
import { canId, EXTENDED } from "./frame.ts";
import { placesOf, type Signal } from "./signal.ts";

const MAX_BYTES = 20e6;
const MAX_SIGNAL_BITS = 512;
const MAX_MULTIPLEX_DEPTH = 16;
/** Editors keep signals that belong to no message under this id. */
const NO_MESSAGE = 0xc0000000;
/** The usual number of "J1939PG" among the values of VFrameFormat. */
const J1939_FORMAT = "3";
const MESSAGE = /^(\d+|0x[\da-f]+) ([^\s:]+)/i;
const SIGNAL =
  /^\S+?(?: (M|m\d*M?))? ?: ?(\d+) ?\| ?(\d+) ?@ ?([01]) ?([+-]) ?\(([^,)]+),([^)]+)\) ?(?:\[([^\]|]*)\|?([^\]]*)\])? ?(?:"([^"]*)")?/;
const SIGNAL_FORM = 'SG_ NAME : START|BITS@0+ (FACTOR,OFFSET) [MIN|MAX] "UNIT"';

interface Message {
  name: string;
  /** As the file writes it. */
  number: number;
  fault?: InputError;
  isJ1939?: boolean;
  /** By the name that the file's other statements use. `mark` is "M", "m3" or the like. */
  signals: Map<string, { signal: Signal; mark: string; line: number }>;
}

function messageOf(path: string, { text, line }: Statement): Message {
  const [, number, name = ""] = MESSAGE.exec(text) ?? [];
  const cause = !name
    ? `expected BO_ ID NAME: LENGTH, found ${quoted(text)}.`
    : Number(number) === NO_MESSAGE && "the signals here belong to no message.";
  return {
    name,
    number: Number(number),
    signals: new Map(),
    fault: cause ? lineError(path, line, cause) : undefined,
  };
}

function addSignal(path: string, message: Message, { text, line }: Statement): void {
  const [name] = text.split(/[ :]/, 1);
  const [, mark = "", start, length, order, sign, ...rest] = SIGNAL.exec(text.slice(0, 2000)) ?? [];
  const [factor, offset, least, most] = [0, 1, 2, 3].map((at) => plainNumber(rest[at]?.trim() ?? ""));
  const isSound = Number(length) > 0 && Number(length) <= MAX_SIGNAL_BITS && Number(start) < 2 ** 20 &&
    !Number.isNaN(factor + offset);
  const signal: Signal = {
    name,
    message: message.name,
    id: canId(message.number % EXTENDED, message.number >= EXTENDED),
    isJ1939: false,
    places: isSound ? placesOf(Number(start), Number(length), order === "1") : [],
    type: sign === "-" ? "signed" : "unsigned",
    factor,
    offset,
    range: [least, most],
    unit: rest[4] ?? "",
    labels: new Map(),
    fault: message.fault ??
      (isSound ? undefined : lineError(path, line, `expected ${SIGNAL_FORM}, found ${quoted(text)}.`)),
  };
  message.signals.set(name, { signal, mark, line });
}

/** Statements that add to a signal which they name by its message's id and its own name. */
function annotate(path: string, messages: Map<number, Message>, { keyword, text, line }: Statement): void {
  const [, number, name, rest] = /^(?:"SystemSignalLongSymbol" SG_ )?(\d+) ([^\s:]+)(.*)/.exec(text) ?? [];
  // The mark of a 29-bit id may be on one statement and not on another.
  const message = messages.get(Number(number)) ?? messages.get((Number(number) ^ EXTENDED) >>> 0);
  const signal = message?.signals.get(name)?.signal;
  if (!message || !signal) return;
  if (keyword === "BA_") signal.name = /"(\w+)"/.exec(rest)?.[1] ?? name;
  else if (keyword === "VAL_") {
    for (const [, raw, label] of rest.matchAll(/(?<![\d-])(-?\d+) ?"([^"]*)"/g)) {
      signal.labels.set(label.trim().toLowerCase(), Number(raw));
    }
  } else if (keyword === "SIG_VALTYPE_" && /^[ :]*[12]/.test(rest)) {
    signal.type = "float";
    if (![32, 64].includes(signal.places.length)) {
      signal.fault ??= lineError(
        path,
        line,
        `${name} is a float of ${signal.places.length} bits, not 32 or 64.`,
      );
    }
  } else if (keyword === "SG_MUL_VAL_") {
    const [, switchName = "", list = ""] = /^ (\w+)(.*)/.exec(rest) ?? [];
    const multiplexor = message.signals.get(switchName)?.signal;
    const pages = [...list.matchAll(/(\d+)(?: ?- ?(\d+))?/g)]
      .map(([, first, last = first]): [number, number] => [Number(first), Number(last)]);
    if (multiplexor && pages.length) {
      signal.selector = { multiplexor, pages: [...signal.selector?.pages ?? [], ...pages] };
    } else {signal.fault ??= lineError(
        path,
        line,
        `expected a multiplexor and its values, found ${quoted(rest)}.`,
      );}
  }
}

/** Gives the message's one multiplexor to the signals that name none, and passes a multiplexor's fault on. */
function linkPages(path: string, message: Message): void {
  const entries = [...message.signals.values()];
  const marked = (pattern: RegExp): Signal[] =>
    entries.filter(({ mark }) => pattern.test(mark)).map(({ signal }) => signal);
  // A bare "m" is a slip for "M".
  const multiplexors = [/^M$/, /^m$/].map(marked).find((found) => found.length) ?? [];
  for (const { signal, mark, line } of entries) {
    const page = parseInt(mark.slice(1));
    if (signal.selector || Number.isNaN(page)) continue;
    if (multiplexors.length === 1) signal.selector = { multiplexor: multiplexors[0], pages: [[page, page]] };
    else {
      const cause =
        `${signal.name} needs one multiplexor in ${message.name}, which has ${multiplexors.length}.`;
      signal.fault ??= lineError(path, line, cause);
    }
  }
  for (const { signal, line } of entries) {
    let above = signal.selector?.multiplexor;
    for (let depth = 0; above && depth < MAX_MULTIPLEX_DEPTH; depth++) {
      signal.fault ??= above.fault;
      above = above.selector?.multiplexor;
    }
    if (!above) continue;
    const cause =
      `the multiplexors of ${signal.name} form a circle, or are over ${MAX_MULTIPLEX_DEPTH} deep.`;
    signal.fault ??= lineError(path, line, cause);
  }
}

export function readDbc(path: string): Signal[] {
  const messages: Message[] = [];
  const byNumber = new Map<number, Message>();
  let isJ1939 = false;
  for (const statement of statementsOf(readText(path, MAX_BYTES))) {
    const { keyword, text } = statement;
    const format = keyword === "BA_" && /^"VFrameFormat" BO_ (\d+) (\d+)/.exec(text);
    if (keyword === "BO_") {
      const message = messageOf(path, statement);
      messages.push(message);
      if (!/^\d+ \w+ ?;/.test(text)) byNumber.set(message.number, message);
    } else if (keyword === "SG_") {
      if (!messages.length) messages.push(messageOf(path, statement));
      addSignal(path, messages[messages.length - 1], statement);
    } else if (format) {
      const message = byNumber.get(Number(format[1]));
      if (message) message.isJ1939 = format[2] === J1939_FORMAT;
    } else if (/^BA_(DEF_DEF_)?$/.test(keyword) && /^"(ProtocolType|VFrameFormat)" ?"J1939/i.test(text)) {
      isJ1939 = true;
    } else annotate(path, byNumber, statement);
  }
  const signals = messages.flatMap((message) => {
    linkPages(path, message);
    return [...message.signals.values()].map(({ signal }) => {
      signal.isJ1939 = signal.id >= EXTENDED && (isJ1939 || message.isJ1939 === true);
      return signal;
    });
  });
  if (signals.length) return signals;
  throw new InputError(`${path} defines no signal: expected a DBC file with BO_ and SG_ lines.`);
}
