/**
 * Holds the Dopplers against the rate at which the ranges must change. The satellites' own motion,
 * hundreds of m/s apart, dwarfs the car's, so one epoch shows a wrong sign or a wrong unit.
 */
import type { Band } from "../../gnss/signal.ts";
import { type Notice, warning } from "../notice.ts";
import type { Look } from "./looks.ts";

/** What a band's Dopplers are multiplied by: 0 where they are left out. */
type Sense = 1 | -1 | 0;

interface Finding {
  sense: Sense;
  /** Checks in a row that have found another. */
  doubts: number;
}

export interface DopplerCheck {
  bands: Map<Band, Finding>;
  checkedS: number;
}

const CHECK_EVERY_S = 1;
const TELLING_MPS = 200;
const SLOPE_TOLERANCE = 0.35;
const DOUBTS_TO_CHANGE = 10;
const MOST_SIGNALS = 8;

export function newDopplerCheck(): DopplerCheck {
  return { bands: new Map(), checkedS: -Infinity };
}

/** Theil and Sen's median of slopes, which neither the clock's drift nor one false signal moves. */
function slopeOf(looks: Look[]): number | undefined {
  const slopes = looks.flatMap((a, at) =>
    looks.slice(at + 1).flatMap((b) => {
      const apartMps = a.view.rateMps - b.view.rateMps;
      return Math.abs(apartMps) > TELLING_MPS ? (a.rateMps! - b.rateMps!) / apartMps : [];
    })
  );
  return slopes.sort((a, b) => a - b)[slopes.length >> 1];
}

function describe(band: Band, sense: Sense, slope: number): Notice {
  if (sense === 1) {
    return warning(
      "doppler-sign",
      `The ${band} Dopplers agree with the ranges again, and are used as given.`,
    );
  }
  return sense === -1
    ? warning(
      "doppler-sign",
      `The ${band} Dopplers run opposite to the ranges' rate: an approaching satellite's should be positive. They are negated.`,
    )
    : warning(
      "doppler-scale",
      `The ${band} Dopplers are ${
        slope.toFixed(2)
      } times the ranges' rate, so they are left out. They should be in Hz.`,
    );
}

/** Mends the looks' rates in place, and says when it starts to. */
export function mendDopplers(check: DopplerCheck, looks: Look[], nowS: number): Notice[] {
  const notices: Notice[] = [];
  const rated = looks.filter(({ rateMps }) => rateMps !== undefined);
  const due = nowS - check.checkedS >= CHECK_EVERY_S ||
    rated.some(({ signal }) => !check.bands.has(signal.band));
  if (due) check.checkedS = nowS;
  for (const [band, own] of due ? Map.groupBy(rated, ({ signal }) => signal.band) : []) {
    const slope = slopeOf(own.toSorted((a, b) => b.cn0Dbhz - a.cn0Dbhz).slice(0, MOST_SIGNALS));
    if (slope === undefined) continue;
    const sense = Math.abs(Math.abs(slope) - 1) < SLOPE_TOLERANCE ? Math.sign(slope) as Sense : 0;
    const held = check.bands.get(band) ?? { sense: 1, doubts: DOUBTS_TO_CHANGE };
    held.doubts = sense === held.sense ? 0 : held.doubts + 1;
    check.bands.set(band, held.doubts > DOUBTS_TO_CHANGE ? { sense, doubts: 0 } : held);
    if (held.doubts > DOUBTS_TO_CHANGE) notices.push(describe(band, sense, slope));
  }
  // A band with too few signals to be checked is most likely written as the others are.
  const [usual] = check.bands.values();
  for (const look of rated) {
    const sense = (check.bands.get(look.signal.band) ?? usual)?.sense ?? 1;
    look.rateMps = sense ? sense * look.rateMps! : undefined;
  }
  return notices;
}
