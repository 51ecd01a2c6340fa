/** A stand-in for a phase-locked loop: the carrier phase that a receiver would log, with its slips and half cycles. */
import { SUBFRAME_S } from "../../gnss/words.ts";
import type { SignalObservation } from "../../proto/messages.ts";
import type { Random } from "./random.ts";

/** The sum of the rays, as the loop meets it. */
export interface Wave {
  atS: number;
  /** Of the strongest ray, with the others' pull. */
  cycles: number;
  /** That ray's length beyond the direct one's, and how fast that grows. */
  excessCycles: number;
  excessHz: number;
  cn0Dbhz: number;
}

export type LoggedPhase = Pick<SignalObservation, "carrierPhaseCycles" | "slipped" | "halfCycle">;

const LOCK_DBHZ = 27;
/** A loop of 18 Hz at 45 dB-Hz. It grows tenfold for each 20 dB less. */
const SIGMA_CYCLES = 0.004;
/** At the threshold a loop slips this often, and ten times less for each `tenfoldDb` more. */
const SLIPS = { perS: 1, tenfoldDb: 3, unflaggedShare: 0.3 };
/** A jump of the path beyond this, and beyond what the car's acceleration explains, is a change of ray. */
const SAME_RAY = { cycles: 0.25, cyclesPerS2: 10 };
const MOST_AMBIGUITY_CYCLES = 1e6;

/** One signal's. Call it at each epoch, with nothing where there is no signal. */
export type PhaseLock = (wave?: Wave) => LoggedPhase;

export function phaseLock(random: Random): PhaseLock {
  let before: Wave | undefined;
  let ambiguityCycles = 0;
  let settlesS: number | undefined;

  function isSameRay(wave: Wave, { atS, excessCycles, excessHz }: Wave): boolean {
    const stepS = wave.atS - atS;
    const missedCycles = wave.excessCycles - excessCycles - (wave.excessHz + excessHz) / 2 * stepS;
    return Math.abs(missedCycles) < SAME_RAY.cycles + SAME_RAY.cyclesPerS2 * stepS ** 2;
  }

  /** Whether the receiver has noticed. */
  function slip(wave: Wave): boolean {
    const regained = !before || !isSameRay(wave, before);
    const perS = SLIPS.perS * 10 ** ((LOCK_DBHZ - wave.cn0Dbhz) / SLIPS.tenfoldDb);
    if (!regained && !random.chance(1 - Math.exp(-perS * (wave.atS - before!.atS)))) return false;
    ambiguityCycles += regained
      ? Math.round(random.uniform(-2, 2) * MOST_AMBIGUITY_CYCLES) / 2
      : (random.chance(0.5) ? 0.5 : -0.5);
    // The next subframe's preamble settles the half cycle.
    settlesS = (Math.floor(wave.atS / SUBFRAME_S) + 1) * SUBFRAME_S;
    return regained || !random.chance(SLIPS.unflaggedShare);
  }

  let doubted = false;
  return (wave) => {
    if (!wave || wave.cn0Dbhz < LOCK_DBHZ) {
      before = undefined;
      return { slipped: false };
    }
    let slipped = slip(wave);
    doubted ||= slipped;
    before = wave;
    if (settlesS !== undefined && wave.atS >= settlesS) {
      slipped ||= !Number.isInteger(ambiguityCycles);
      ambiguityCycles = Math.ceil(ambiguityCycles);
      settlesS = undefined;
      doubted = false;
    }
    const noiseCycles = random.normal(SIGMA_CYCLES * 10 ** ((45 - wave.cn0Dbhz) / 20));
    return {
      carrierPhaseCycles: wave.cycles + ambiguityCycles + noiseCycles,
      slipped,
      halfCycle: doubted || undefined,
    };
  };
}
