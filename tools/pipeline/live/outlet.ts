/** Passes text to a reader that may be slow, and never waits for it. */
import { Changes } from "./changes.ts";

/** Some minutes of positions at 10 Hz. */
export const MOST_HELD_CHARACTERS = 1 << 20;
/** At the end of a run, a reader that takes nothing for this long is left. */
const PATIENCE_S = 1;
const WRITE_CHARACTERS = 1 << 13;

export class Outlet {
  /** Records that were dropped, oldest first, because the reader had not taken those before them. */
  dropped = 0;
  readonly #write: (text: string) => Promise<void>;
  readonly #changes = new Changes();
  readonly #held: string[] = [];
  #heldCharacters = 0;
  #writes = 0;
  #state: "idle" | "writing" | "broken" = "idle";

  constructor(write: (text: string) => Promise<void>) {
    this.#write = write;
  }

  /** A record is sent whole or not at all. */
  send(record: string): void {
    if (this.#state === "broken") return;
    this.#held.push(record);
    for (this.#heldCharacters += record.length; this.#heldCharacters > MOST_HELD_CHARACTERS; this.dropped++) {
      this.#take();
    }
    if (this.#state === "idle") void this.#drain();
  }

  /** For as long as the reader keeps reading. */
  async flush(): Promise<void> {
    for (let before = -1; this.#state === "writing" && this.#writes > before;) {
      before = this.#writes;
      await this.#changes.next(PATIENCE_S);
    }
  }

  #take(): string {
    const record = this.#held.shift() ?? "";
    this.#heldCharacters -= record.length;
    return record;
  }

  async #drain(): Promise<void> {
    this.#state = "writing";
    try {
      while (this.#held.length) {
        let text = "";
        while (this.#held.length && text.length < WRITE_CHARACTERS) text += this.#take();
        await this.#write(text);
        this.#writes++;
        this.#changes.announce();
      }
      this.#state = "idle";
    } catch {
      this.#state = "broken";
    }
    this.#changes.announce();
  }
}
