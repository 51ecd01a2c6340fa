/** What is remembered of each signal, and what the receiver has shown of its strength and its noise. */
import type { Partials } from "../filter/states.ts";
import { ageSigns, cuesOf, fadeOf, newSigns, type Signs } from "./cues.ts";
import type { Cues } from "./error_model.ts";
import { type Look, weakness } from "./looks.ts";

/** A signal's latest phase, and what its next change is held against. */
export interface Carrier {
  phaseM: number;
  halfCycle: boolean;
  rateMps?: number;
  rangeM?: number;
  /** Its change since the epoch before, over that time. */
  meanMps?: number;
  /** It went on from the one before. */
  held: boolean;
}

export interface Track {
  seenS: number;
  /** From the observation before to the latest. */
  intervalS: number;
  signs: Signs;
  /** Its latest range, against the odometry. */
  last?: { atS: number; residualM: number };
  carrier?: Carrier;
  /** The share of its last changes of phase that were slips which nothing flagged. */
  slipping: number;
  /** Its range's partials by the slow errors, which hold from one keyframe to the next. */
  biases?: Partials;
  /** It has been further off than any reflection, and has not been borne out since. */
  distrusted: boolean;
  /** The last of its ranges to be judged was not wild; and the chance that it was a reflection's. */
  fits: boolean;
  late: number;
}

/** A look with its signal's past. */
export type TrackedLook = Look & {
  track: Track;
  /** Since the epoch before, where nothing shows a slip. */
  phaseChangeM?: number;
  /** Its rate is from its phase alone. */
  withoutDoppler?: boolean;
};

/** Of one band. */
interface Reception {
  /** About what a direct signal from high up reads. */
  strongestDbhz: number;
  /** The mean log of its ranges' white noise at the assumed strength, and how many it rests on. */
  logNoiseM: number;
  count: number;
}

export interface Tracks {
  signals: Map<string, Track>;
  bands: Map<string, Reception>;
}

/** A signal that has been away for longer starts afresh. After `forgetS`, even distrust is forgotten. */
const AWAY = { afreshS: 2, forgetS: 120 };
/** No antenna is so poor that an open sky reads less than `leastDbhz`. */
const STRONGEST = { leastDbhz: 40, fallsDbPerS: 0.02 };
const NOISE = { assumedM: 0.5, assumedCount: 2, memoryCount: 300, leastM: 0.1, mostLogStep: 3 };
/** The mean of log |x| for a unit Gaussian. */
const MEAN_LOG_GAUSSIAN = -0.635;

export function newTracks(): Tracks {
  return { signals: new Map(), bands: new Map() };
}

function receptionOf({ bands }: Tracks, { signal: { band } }: Look): Reception {
  let reception = bands.get(band);
  if (reception) return reception;
  reception = {
    strongestDbhz: STRONGEST.leastDbhz,
    logNoiseM: Math.log(NOISE.assumedM),
    count: NOISE.assumedCount,
  };
  bands.set(band, reception);
  return reception;
}

function followStrongest(tracks: Tracks, looks: Look[], stepS: number): void {
  for (const band of looks.length > 0 ? tracks.bands.values() : []) {
    band.strongestDbhz = Math.max(band.strongestDbhz - STRONGEST.fallsDbPerS * stepS, STRONGEST.leastDbhz);
  }
  for (const look of looks) {
    const band = receptionOf(tracks, look);
    band.strongestDbhz = Math.max(band.strongestDbhz, look.cn0Dbhz);
  }
}

/**
 * Joins each look to its signal's past. A signal that was already seen at this moment is left out, and a new one is
 * distrusted while the receiver is `deceived`.
 */
export function follow(
  tracks: Tracks,
  looks: Look[],
  nowS: number,
  stepS: number,
  deceived: boolean,
): TrackedLook[] {
  const { signals } = tracks;
  for (const [key, { seenS }] of signals) if (nowS - seenS > AWAY.forgetS) signals.delete(key);
  followStrongest(tracks, looks, stepS);
  return looks.flatMap((look) => {
    let track = signals.get(look.key);
    const intervalS = nowS - (track?.seenS ?? -Infinity);
    if (intervalS <= 0) return [];
    if (track && intervalS <= Math.max(AWAY.afreshS, 2 * stepS)) {
      ageSigns(track.signs, look.cn0Dbhz, intervalS);
      track.seenS = nowS;
      track.intervalS = intervalS;
    } else {
      const signs = newSigns(look.cn0Dbhz, fadeOf(receptionOf(tracks, look).strongestDbhz, look.cn0Dbhz));
      track = {
        seenS: nowS,
        intervalS,
        signs,
        distrusted: track?.distrusted ?? deceived,
        fits: true,
        late: 0,
        slipping: 0,
      };
      signals.set(look.key, track);
    }
    return Object.assign(look, { track });
  });
}

export function isTrusted({ track }: TrackedLook): boolean {
  return !track.distrusted;
}

export function cuesFor(tracks: Tracks, look: TrackedLook): Cues {
  return cuesOf(look, look.track.signs, receptionOf(tracks, look).strongestDbhz);
}

/** As the receiver states it, or else as it has shown. */
export function rangeNoiseM(tracks: Tracks, look: Look): number {
  return Math.max(
    look.rangeSigmaM ?? Math.exp(receptionOf(tracks, look).logNoiseM) * weakness(look),
    NOISE.leastM,
  );
}

/** Learns from how far a range has changed since the epoch before, beyond what the antenna and the clock did. */
export function learnNoise(tracks: Tracks, look: Look, changeM: number): void {
  const band = receptionOf(tracks, look);
  const logM = Math.log(Math.abs(changeM) / Math.SQRT2 / weakness(look)) - MEAN_LOG_GAUSSIAN;
  band.count = Math.min(band.count + 1, NOISE.memoryCount);
  band.logNoiseM += Math.max(Math.min(logM - band.logNoiseM, NOISE.mostLogStep), -NOISE.mostLogStep) /
    band.count;
}
