/** GLONASS's message (ICD 5.1, section 4): strings of 85 bits, of which the first four of a frame make a set. */
import { countIn, inSequence, unpackFields } from "../bit_fields.ts";
import { NO_ELEMENTS } from "../ephemeris.ts";
import type { Decoded } from "../message.ts";
import { identityOf, numberOf, type Satellite } from "../satellite.ts";
import { type BroadcastLeap, type GpsTime, nearestInDay, secondsBetween } from "../time.ts";
import { ACCURACY_M, INTERVAL_S, MOSCOW_AHEAD_S } from "./glonass.ts";
import { fromSystemTime, retimed } from "./time_scale.ts";

export const STRING_BITS = 85;
/** After an idle bit and the string's number, and before the check bits. */
export const DATA_SPAN = [5, 77] as const;
const SET_STRINGS = 4;
/** Strings 1 to 4 take 8 s, and come again after 30. */
const SAME_FRAME_S = 20;

const SPEED = [24, 1000 * 2 ** -20, "magnitude"] as const;
const PULL = [5, 1000 * 2 ** -30, "magnitude"] as const;
const PLACE = [27, 1000 * 2 ** -11, "magnitude"] as const;
/** The data of the four strings, end to end. */
export const SET = inSequence(4, {
  hours: [5],
  minutes: [6],
  seconds: [1, 30],
  vxMps: SPEED,
  axMps2: PULL,
  xM: PLACE,
  failed: [1],
  flags2: [3],
  interval: [7],
  spare2: [5],
  vyMps: SPEED,
  ayMps2: PULL,
  yM: PLACE,
  flags3: [1],
  gamma: [11, 2 ** -40, "magnitude"],
  spare3: [3],
  failedNow: [1],
  vzMps: SPEED,
  azMps2: PULL,
  zM: PLACE,
  tauS: [22, 2 ** -30, "magnitude"],
  deltaTauS: [5, 2 ** -30, "magnitude"],
  spare4: [20],
  accuracyIndex: [4],
  date: [14],
  slot: [5],
});

/** Table 4.13 is Hamming's code with a last bit of overall parity. These are the eight bits that end a string. */
export function checkBitsOf(string: number[]): number {
  let syndrome = 0;
  let ones = 0;
  for (let at = DATA_SPAN[1] - 1, place = 3; at >= 0; at--, place++) {
    if ((place & place - 1) === 0) place++;
    syndrome ^= string[at] * place;
    ones ^= string[at];
  }
  for (let rest = syndrome; rest > 0; rest >>= 1) ones ^= rest & 1;
  return ones << 7 | syndrome;
}

/** Gathers one satellite's strings. They have no issue number, so a set must come from one frame. */
export class GlonassDecoder {
  readonly #strings: { heard: GpsTime; frame: number; data: number[] }[] = [];
  #given = "";

  constructor(readonly satellite: Satellite) {}

  /** `now` gives the date. `frame` is any number that differs between frames, where the receiver knows one. */
  add(
    string: number[],
    now: GpsTime,
    { channel, frame = 0, leap }: { channel: number; frame?: number; leap?: BroadcastLeap },
  ): Decoded | undefined {
    const index = countIn(string, 1, 4) - 1;
    if (index < 0 || index >= SET_STRINGS || checkBitsOf(string) !== countIn(string, DATA_SPAN[1], 8)) {
      return undefined;
    }
    const [first] = this.#strings;
    const follows = index <= this.#strings.length && first?.frame === frame &&
      Math.abs(secondsBetween(now, first.heard)) < SAME_FRAME_S;
    // A second band repeats each string.
    if (index === 0 || !follows) this.#strings.length = 0;
    if (index > 0 && !follows) return undefined;
    this.#strings[index] = { heard: now, frame, data: string.slice(...DATA_SPAN) };
    if (this.#strings.length < SET_STRINGS) return undefined;

    const set = unpackFields(SET, this.#strings.flatMap(({ data }) => data));
    const { interval, xM, yM, zM, vxMps, vyMps, vzMps, axMps2, ayMps2, azMps2 } = set;
    const health = set.failed | set.failedNow;
    const issue = `${interval} ${xM} ${health}`;
    if (set.slot !== numberOf(this.satellite) || issue === this.#given) return undefined;
    this.#given = issue;
    const utcOf = (moscowS: number): GpsTime => nearestInDay(moscowS - MOSCOW_AHEAD_S, now);
    const toe = utcOf(interval * INTERVAL_S);
    const ephemeris = {
      ...NO_ELEMENTS,
      ...identityOf(this.satellite),
      toe,
      toc: toe,
      sent: utcOf(3600 * set.hours + 60 * set.minutes + set.seconds),
      iode: interval,
      iodc: interval,
      health,
      accuracyM: ACCURACY_M[set.accuracyIndex] ?? 0,
      af0S: -set.tauS,
      af1SPerS: set.gamma,
      tgd2S: set.deltaTauS,
      glonass: { channel, xM, yM, zM, vxMps, vyMps, vzMps, axMps2, ayMps2, azMps2 },
    };
    return { ephemerides: [retimed(ephemeris, (time) => fromSystemTime("glonass", time, leap))] };
  }
}
