/** Corrects the filter with phases against a base. Each has its ambiguity as a state, which stays a real number there. */
import type { Vector3 } from "../../gnss/frames.ts";
import { addState, deriveState, type Filter, loosen, observe, removeStates } from "../filter/filter.ts";
import { medianOf } from "../filter/least_squares.ts";
import { chain, type KeyedName, type Observation, type Partials } from "../filter/states.ts";
import { biasM } from "../gnss/signals.ts";
import { POSITION_STATES } from "../motion/motion.ts";
import { ageAtmosphere, type Atmosphere, needAtmosphere } from "./atmosphere.ts";
import type { Difference } from "./differences.ts";
import { screen } from "./slips.ts";

/** One signal's single difference, since it last slipped. */
export interface Ambiguity extends Pick<Difference, "arc" | "wavelengthM" | "group" | "lastingM"> {
  satellite: string;
  /** For how many epochs its phase has gone on as the others did, and when it last did. */
  epochs: number;
  fittedS: number;
  direction: Vector3;
}

export interface Carriers {
  ambiguities: Map<KeyedName, Ambiguity>;
  atmosphere: Atmosphere;
  atS: number;
}

interface Reading extends Difference {
  name: KeyedName;
  /** By all but its ambiguity. */
  partials: Partials;
}

/** A phase that misses by more has slipped. One that misses by less may be passing a branch, and is waited for. */
const SLIP = { cycles: 0.35, afterS: 2.5 };
/** Fewer satellites can agree on a move that is not there, so with those the filter's own account of it holds. */
const WITNESSES = 7;
/** The antenna's turn about its own axis winds every carrier up by as many cycles. */
const TURN = "phase:turn";
const TURN_CYCLES2_PER_S = 2e-3;
/** The two receivers' clocks are found anew in each epoch. */
const CLOCK = "phase:clock";
const CLOCK_SIGMA_M = 30;
/** A car's body rocks on its springs in ways that no model of it follows. */
const ROCKING_M2_PER_S = 1e-4;
const AIR_SCALE_HEIGHT_M = 7500;

export function newCarriers(): Carriers {
  return { ambiguities: new Map(), atmosphere: new Map(), atS: 0 };
}

function forget({ ambiguities }: Carriers, filter: Filter, names: KeyedName[]): void {
  removeStates(filter, names);
  for (const name of names) ambiguities.delete(name);
}

export function forgetCarriers(carriers: Carriers, filter: Filter): void {
  forget(carriers, filter, [...carriers.ambiguities.keys()]);
}

/** Those that may be whole numbers of cycles apart, and have been seen to hold. */
export function fixable({ ambiguities }: Carriers): Map<KeyedName, Ambiguity> {
  return new Map([...ambiguities].filter(([, { group, epochs }]) => group && epochs > 0));
}

function readingOf(difference: Difference, air: Partials): Reading {
  const { look: { key, view, direction: [east, north, up] }, wavelengthM } = difference;
  const upM = -up - view.troposphereM / AIR_SCALE_HEIGHT_M;
  const partials = { eastM: -east, northM: -north, upM, [CLOCK]: 1, [TURN]: wavelengthM, ...air };
  return { ...difference, name: `ambiguity:${key}`, partials };
}

function observationOf({ state }: Filter, { excessM, name, partials: others, noiseM }: Reading): Observation {
  const partials = { ...others, [name]: 1 };
  return { residual: excessM - biasM(state, partials), partials, sigma: noiseM };
}

/** Takes in the phases that go on from the epoch before. One that does not fit waits for a while, unless it has slipped. */
function follow(carriers: Carriers, filter: Filter, readings: Reading[], stepS: number): void {
  const { ambiguities, atS } = carriers;
  for (const name of POSITION_STATES) loosen(filter, name, Math.sqrt(ROCKING_M2_PER_S * stepS));
  loosen(filter, TURN, Math.sqrt(TURN_CYCLES2_PER_S * stepS));
  for (const { name, wanderM2PerS } of readings) loosen(filter, name, Math.sqrt(wanderM2PerS * stepS));
  addState(
    filter,
    CLOCK,
    medianOf(readings.map((each) => observationOf(filter, each).residual)),
    CLOCK_SIGMA_M,
  );
  const observations = readings.map((each) => observationOf(filter, each));
  let { misfits, jumpM } = screen(filter, observations, true);
  const witnesses = new Set(readings.filter((_, at) => !misfits.has(at)).map(({ look }) => look.satellite));
  if (jumpM && witnesses.size < WITNESSES) ({ misfits, jumpM } = screen(filter, observations, false));
  for (const name of POSITION_STATES) loosen(filter, name, jumpM);
  observe(filter, observations.filter((_, at) => !misfits.has(at)));
  readings.forEach((reading, at) => {
    const ambiguity = ambiguities.get(reading.name)!;
    if (!misfits.has(at)) {
      return void Object.assign(ambiguity, { fittedS: atS, epochs: ambiguity.epochs + 1 });
    }
    ambiguity.epochs = 0;
    const cycles = Math.abs(observationOf(filter, reading).residual) / reading.wavelengthM;
    if (cycles > SLIP.cycles || atS - ambiguity.fittedS > SLIP.afterS) {
      forget(carriers, filter, [reading.name]);
    }
  });
}

/** A new ambiguity is whatever its first phase leaves, so that phase says nothing of the place. */
function begin(filter: Filter, { name, excessM, partials, noiseM }: Reading): void {
  deriveState(filter, name, {
    value: excessM - biasM(filter.state, partials),
    partials: chain({}, -1, partials),
  }, noiseM);
}

/** Gives how many satellites' phases have carried the track from the epoch before. */
export function applyCarriers(
  carriers: Carriers,
  filter: Filter,
  differences: Difference[],
  distanceM: number,
  nowS: number,
): number {
  const { ambiguities, atmosphere } = carriers;
  const stepS = nowS - carriers.atS;
  carriers.atS = nowS;
  ageAtmosphere(atmosphere, filter, nowS, stepS);
  const readings = differences.map((each) =>
    readingOf(each, needAtmosphere(atmosphere, filter, each.look, distanceM, nowS))
  );
  const going = readings.filter(({ name, arc, look }) => ambiguities.get(name)?.arc === arc && !look.slipped);
  forget(
    carriers,
    filter,
    [...ambiguities.keys()].filter((name) => !going.some((each) => each.name === name)),
  );
  if (going.length > 0) follow(carriers, filter, going, stepS);
  else if (readings.length === 0) removeStates(filter, [TURN]);
  else for (const name of [CLOCK, TURN] as const) addState(filter, name, 0, readings[0].noiseM);
  const carrying =
    new Set(ambiguities.values().filter(({ epochs }) => epochs > 0).map(({ satellite }) => satellite)).size;
  for (const reading of readings) {
    const { name, arc, wavelengthM, group, lastingM, look: { satellite, direction } } = reading;
    if (!ambiguities.has(name)) begin(filter, reading);
    const { epochs = 0, fittedS = nowS } = ambiguities.get(name) ?? {};
    ambiguities.set(name, { arc, wavelengthM, group, lastingM, satellite, direction, epochs, fittedS });
  }
  removeStates(filter, [CLOCK]);
  return carrying;
}
