/** Follows each carrier from one epoch to the next, and gives the change of its phase where nothing shows a slip. */
import type { Motion } from "../motion/motion.ts";
import { type Carrier, rangeNoiseM, type TrackedLook, type Tracks } from "./tracks.ts";

/** Over longer, the air and the orbits change the phase by more than a slip does. */
const LONGEST_S = 5;
/** How far a change may be from the sum of its Dopplers: by their noise, and by what happened between them. */
const AGREES = { mps: 0.3, mps2: 1, m: 0.05 };
/** With no Doppler: how far it may be from the range's change, beside that one's noise, and from the change before. */
const RANGE_AGREES = { m: 5, sigmas: 6 };
const HARDEST_MPS2 = 4;
/** Only Dopplers close together are a sharp check. Where more of the changes fail a blunt one, those that pass are no better. */
const SLIPPING = { renewal: 0.2, mostShare: 0.4 };
/** Up to this long, a Doppler is no news beside the change. After it, the Doppler alone tells the clock's drift now. */
const MEAN_RATE_S = 0.55;

interface Change {
  look: TrackedLook;
  now: Carrier;
  before: Carrier;
}

function carrierOf({ phaseM, halfCycle, rateMps, excessM, view }: TrackedLook): Carrier | undefined {
  if (phaseM === undefined) return undefined;
  return {
    phaseM,
    halfCycle,
    rateMps,
    rangeM: excessM === undefined ? undefined : excessM + view.rangeM,
    held: false,
  };
}

/** Many receivers go on writing the phase of a carrier that they have lost, and flag nothing. */
function isBorneOut(tracks: Tracks, look: TrackedLook, now: Carrier, before: Carrier): boolean {
  const { intervalS } = look.track;
  const changeM = now.phaseM - before.phaseM;
  if (now.rateMps !== undefined) {
    const summedM = (now.rateMps + (before.rateMps ?? now.rateMps)) / 2 * intervalS;
    return Math.abs(changeM - summedM) < AGREES.m + (AGREES.mps + AGREES.mps2 * intervalS) * intervalS;
  }
  if (!(Math.abs(now.meanMps! - before.meanMps!) < AGREES.mps + HARDEST_MPS2 * intervalS)) return false;
  if (now.rangeM === undefined || before.rangeM === undefined) return false;
  return Math.abs(changeM - now.rangeM + before.rangeM) <
    RANGE_AGREES.m + RANGE_AGREES.sigmas * rangeNoiseM(tracks, look);
}

/**
 * The change gives the mean rate since the epoch before, whose errors cancel from one epoch to the next where a
 * Doppler's add up. With sensors it takes the Doppler's place. A Doppler that has an age is such a mean already.
 */
function preferMeanRate(look: TrackedLook, meanMps: number, motion: Motion): void {
  const { rateMps, rateAgeS, track: { intervalS } } = look;
  if (rateMps === undefined) look.withoutDoppler = true;
  else if (rateAgeS > 0 || !motion.guided || intervalS > MEAN_RATE_S) return;
  else if (Math.abs(meanMps - rateMps) >= AGREES.mps + AGREES.mps2 * intervalS) return;
  look.rateMps = meanMps;
  look.rateAgeS = intervalS / 2;
}

/** Nothing where the receiver says that the phase does not go on. */
function changeOf(tracks: Tracks, look: TrackedLook): Change | undefined {
  const { track, track: { carrier: before, intervalS } } = look;
  const now = track.carrier = carrierOf(look);
  // An unsettled half cycle drops out of a change, but settling it may move the phase.
  if (!now || !before || look.slipped || now.halfCycle !== before.halfCycle || intervalS > LONGEST_S) {
    return undefined;
  }
  now.meanMps = (now.phaseM - before.phaseM) / intervalS;
  now.held = isBorneOut(tracks, look, now, before);
  // One slip among sound changes is nothing to hold the next against.
  if (!now.held && before.held) now.meanMps = before.meanMps;
  track.slipping += SLIPPING.renewal * (Number(!now.held) - track.slipping);
  return { look, now, before };
}

/** Gives the looks their changes of phase, and their rates from those. */
export function followPhases(tracks: Tracks, looks: TrackedLook[], motion: Motion): void {
  const changes = looks.flatMap((look) => changeOf(tracks, look) ?? []);
  const usuallySlipping = changes.reduce((sum, { look }) => sum + look.track.slipping, 0) / changes.length;
  for (const { look, look: { track, rateMps }, now, before } of changes) {
    const sharp = rateMps !== undefined && track.intervalS <= MEAN_RATE_S;
    if (!now.held || !sharp && Math.max(track.slipping, usuallySlipping) > SLIPPING.mostShare) continue;
    preferMeanRate(look, now.meanMps!, motion);
    // One change may agree with its Dopplers by chance, and a loop that has just locked is still settling.
    if (before.held || look.withoutDoppler) look.phaseChangeM = now.phaseM - before.phaseM;
  }
}
