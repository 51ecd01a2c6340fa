import { InputError } from "../proto/errors.ts";
import type { Ephemeris, Navigation } from "../proto/messages.ts";

/** Over three weeks of all satellites, and it still fits in one message between processes. */
const MAX_EPHEMERIDES = 10_000;

/** Gathers pieces of the navigation message. Of an ephemeris that comes twice, the later one is kept. */
export class NavigationSet {
  readonly #ephemerides = new Map<string, Ephemeris>();
  #terms: Omit<Navigation, "ephemerides"> = {};

  /** `origin` is for messages. */
  constructor(readonly origin: string) {}

  add({ ephemerides, ionosphere, utc }: Navigation): void {
    for (const each of ephemerides) {
      this.#ephemerides.set(`${each.prn} ${each.toe?.week} ${each.toe?.towS} ${each.iode}`, each);
    }
    this.#terms = { ionosphere: this.#terms.ionosphere ?? ionosphere, utc: this.#terms.utc ?? utc };
    if (this.#ephemerides.size > MAX_EPHEMERIDES) {
      throw new InputError(
        `${this.origin}: over ${MAX_EPHEMERIDES} GPS ephemerides, which is the limit. Give only the days needed.`,
      );
    }
  }

  whole(): Navigation {
    return { ephemerides: [...this.#ephemerides.values()], ...this.#terms };
  }
}
