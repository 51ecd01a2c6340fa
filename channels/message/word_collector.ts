/**
 * Pieces subframes 1 to 3 together from the words of several frames. Among buildings, fades leave few subframes whole,
 * and a first ephemeris would take minutes.
 */
import { FRAME_S, handoverWord, type Subframe, SUBFRAME_S } from "../../gnss/words.ts";

const SUBFRAME_WORDS = 10;
const FRAME_WORDS = 50;
const WORDS = Array.from({ length: 3 * SUBFRAME_WORDS }, (_, place) => place);
/** By their place in the frame: all but the headers, and subframe 1's reserved words. */
const NEEDED = WORDS.filter((place) => place % SUBFRAME_WORDS >= 2 && (place < 3 || place > 5));
/** These begin with the eight bits of the issue of data. */
const ISSUE_PLACES = [7, 12, 29];
/** The alert and anti-spoof flags of the handover word. */
export const HANDOVER_FLAGS = 0x60;

export class WordCollector {
  readonly #words = new Map<number, { data: number; frame: number }>();
  /** The frames that are known to be of one issue. */
  #issue?: { number: number; firstFrame: number; lastFrame: number };
  #last?: { index: number; data: number };

  /** A word that passed parity, by its number in the week. Noise does that once in 64, so a lone one is not believed. */
  add(index: number, data: number): void {
    const last = this.#last;
    this.#last = { index, data };
    if (last?.index !== index - 1) return;
    this.#keep(last.index, last.data);
    this.#keep(index, data);
  }

  /** Once it has every word, from frames between two that showed the same issue. `header` is any that was read. */
  subframes([telemetry, handover]: Subframe): Subframe[] | undefined {
    const issue = this.#issue;
    const isSure = (place: number): boolean => {
      const frame = this.#words.get(place)?.frame ?? NaN;
      return issue !== undefined && frame >= issue.firstFrame && frame <= issue.lastFrame;
    };
    if (!issue || !NEEDED.every(isSure)) return undefined;
    return [0, 1, 2].map((subframe) => [
      telemetry,
      handoverWord(issue.lastFrame * FRAME_S + subframe * SUBFRAME_S) | handover & HANDOVER_FLAGS,
      ...WORDS.slice(2, SUBFRAME_WORDS).map((word) =>
        this.#words.get(subframe * SUBFRAME_WORDS + word)?.data ?? 0
      ),
    ]);
  }

  #keep(index: number, data: number): void {
    const [frame, place] = [Math.floor(index / FRAME_WORDS), index % FRAME_WORDS];
    const held = this.#words.get(place);
    const issue = this.#issue;
    // A word that is the same again stays as sure as it was.
    const stays = held?.data === data && issue && held.frame >= issue.firstFrame &&
      held.frame <= issue.lastFrame;
    if (NEEDED.includes(place) && !stays) this.#words.set(place, { data, frame });
    if (!ISSUE_PLACES.includes(place)) return;
    const number = data >> 16;
    const firstFrame = issue?.number === number && issue.firstFrame <= frame ? issue.firstFrame : frame;
    this.#issue = { number, firstFrame, lastFrame: frame };
  }
}
