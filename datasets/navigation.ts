import { satelliteOf } from "../gnss/satellite.ts";
import { InputError } from "../proto/errors.ts";
import type { Ephemeris, Navigation } from "../proto/messages.ts";

/** About a week of all systems, or half a year of GPS. */
const MAX_EPHEMERIDES = 100_000;

/** Gathers pieces of the navigation message. A set that is sent again, or with another health, is kept as well. */
export class NavigationSet {
  readonly #ephemerides = new Map<string, Ephemeris>();
  #terms: Omit<Navigation, "ephemerides"> = {};

  /** `origin` is for messages. */
  constructor(readonly origin: string) {}

  add({ ephemerides, ionosphere, utc }: Navigation): void {
    for (const each of ephemerides) {
      const { toe, iode, message, health, alert, sent } = each;
      const key = [satelliteOf(each), toe?.week, toe?.towS, iode, message, health, !alert, sent?.towS];
      this.#ephemerides.set(key.join(), each);
    }
    const held = this.#terms;
    // GPS's own terms are fitted to the whole Earth, and the others' to Asia.
    const isBetter = !held.ionosphere || held.ionosphere.system && ionosphere && !ionosphere.system;
    const announcesLeap = utc?.nextLeap && !held.utc?.nextLeap;
    this.#terms = {
      ionosphere: isBetter ? ionosphere : held.ionosphere,
      utc: announcesLeap ? utc : held.utc ?? utc,
    };
    if (this.#ephemerides.size > MAX_EPHEMERIDES) {
      throw new InputError(
        `${this.origin}: over ${MAX_EPHEMERIDES} ephemerides, which is the limit. Give only the days needed.`,
      );
    }
  }

  whole(): Navigation {
    return { ephemerides: [...this.#ephemerides.values()], ...this.#terms };
  }
}
