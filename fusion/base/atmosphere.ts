/** How the atmosphere over the rover differs from that over the base, beyond what the models give. */
import { addState, type Filter, holds, propagate, removeStates } from "../filter/filter.ts";
import { type Dynamics, gaussMarkov, type KeyedName, type Partials } from "../filter/states.ts";
import type { Look } from "../gnss/looks.ts";
import type { View } from "../gnss/sky.ts";

/** Each state's sigma, and when a phase last bore on it. */
export type Atmosphere = Map<KeyedName, { sigmaM: number; seenS: number }>;

/** Overhead on L1, for each metre between the two: a middle latitude on an ordinary day. */
const IONOSPHERE = { perM: 1.5e-6, leastM: 0.001 };
const TROPOSPHERE = { perM: 1e-6, leastM: 0.002 };
const LASTS_S = 1200;
const FORGET_S = 60;
const TROPOSPHERE_STATE = "apart:troposphere";

export function ionosphereApartM({ obliquity }: View, distanceM: number): number {
  return obliquity * (IONOSPHERE.leastM + IONOSPHERE.perM * distanceM);
}

/** A phase's partials by the atmosphere's states, which it gives the filter. */
export function needAtmosphere(
  atmosphere: Atmosphere,
  filter: Filter,
  { satellite, view, dispersion, direction }: Look,
  distanceM: number,
  nowS: number,
): Partials {
  const need = (name: KeyedName, sigmaM: number): KeyedName => {
    if (!holds(filter, name)) addState(filter, name, 0, sigmaM);
    atmosphere.set(name, { sigmaM, seenS: nowS });
    return name;
  };
  return {
    [need(`apart:${satellite}`, ionosphereApartM(view, distanceM))]: -dispersion,
    [need(TROPOSPHERE_STATE, TROPOSPHERE.leastM + TROPOSPHERE.perM * distanceM)]: 1 /
      Math.max(direction[2], 0.1),
  };
}

export function ageAtmosphere(atmosphere: Atmosphere, filter: Filter, nowS: number, stepS: number): void {
  for (const [name, { seenS }] of atmosphere) {
    if (nowS - seenS <= FORGET_S) continue;
    removeStates(filter, [name]);
    atmosphere.delete(name);
  }
  if (atmosphere.size === 0) return;
  propagate(filter, (state) => {
    const dynamics: Dynamics = {};
    for (const [name, { sigmaM }] of atmosphere) {
      dynamics[name] = gaussMarkov(state, name, sigmaM, 1 / LASTS_S);
    }
    return dynamics;
  }, stepS);
}
