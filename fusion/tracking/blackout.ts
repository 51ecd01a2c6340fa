/**
 * One weak channel needs half a second to be sure that its signal has gone, but a tunnel takes all at once.
 * When most channels have just stopped measuring, the weak ones that go on are probably measuring noise.
 */
import { type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import type { SatelliteObservation } from "../../proto/messages.ts";

/** A channel that holds a signal measures at least this often. */
const FRESH_MS = 100;
const RECENT_MS = 1000;
const FEWEST_RECENT = 5;
/** Noise cannot pass for a signal this strong in even one block. */
const SURE_DBHZ = 24;

/** `measuredMs` is when each satellite last gave a measurement, and is kept up to date. */
export function withoutBlackout(
  observations: SatelliteObservation[],
  measuredMs: Map<Satellite, number>,
  nowMs: number,
): SatelliteObservation[] {
  for (const each of observations) measuredMs.set(satelliteOf(each), nowMs);
  const [fresh, recent] = [FRESH_MS, RECENT_MS].map((withinMs) =>
    [...measuredMs.values()].filter((ms) => nowMs - ms < withinMs - 1).length
  );
  const blackout = recent >= FEWEST_RECENT && 3 * fresh <= recent;
  return blackout ? observations.filter(({ cn0Dbhz }) => cn0Dbhz! > SURE_DBHZ) : observations;
}
