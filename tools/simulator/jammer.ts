/** A jammer's signal as it leaves the front end's filter. */
import type { Jammer } from "../../datasets/scenarios/schema.ts";

/** In free space, from a jammer that passes at a steady speed. */
function powerOverNoise({ power_db, passes_at_s, passing_s }: Jammer, timeS: number): number {
  const away = passes_at_s === undefined ? 0 : (timeS - passes_at_s) / (passing_s / 2);
  return 10 ** (power_db / 10) / (1 + away * away);
}

/** The periods gone by. Their length wanders, as a cheap timer's does, over some tens and some hundreds of them. */
function periodsAt({ period_us, wander_percent }: Jammer, timeS: number): number {
  const steady = timeS * 1e6 / period_us;
  if (!wander_percent) return steady;
  const strayed = (perRad: number): number => perRad * Math.sin(steady / perRad);
  return steady + wander_percent / 100 * (strayed(7.3) + strayed(41)) / 2;
}

/** The phase that a sawtooth sweep about zero adds. It is back at zero after each sweep. */
function sweptCycles({ sweep_hz, period_us }: Jammer, share: number): number {
  return sweep_hz * period_us * 1e-6 * (share * share - share) / 2;
}

/**
 * Adds the jammer to pairs of I and Q whose noise has this level, from sample `first` on. The gain control then
 * brings their sum back to that level.
 */
export function jam(jammer: Jammer, pairs: Float32Array, first: number, rateHz: number, level: number): void {
  const { kind, offset_hz: offsetHz } = jammer;
  const power = powerOverNoise(jammer, first / rateHz);
  const duty = kind === "pulses" ? jammer.duty_percent / 100 : 1;
  const amplitude = level * Math.sqrt(2 * power / duty);
  const gain = 1 / Math.sqrt(1 + power);
  for (let at = 0; at < pairs.length; at += 2) {
    const timeS = (first + at / 2) / rateHz;
    const periods = periodsAt(jammer, timeS);
    const share = periods - Math.floor(periods);
    const cycles = offsetHz * timeS + (kind === "chirp" ? sweptCycles(jammer, share) : 0);
    const phaseRad = 2 * Math.PI * (cycles - Math.round(cycles));
    const now = share < duty ? amplitude : 0;
    pairs[at] = gain * (pairs[at] + now * Math.cos(phaseRad));
    pairs[at + 1] = gain * (pairs[at + 1] + now * Math.sin(phaseRad));
  }
}
