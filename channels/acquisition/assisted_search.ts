/** Finds signals down to about 24 dB-Hz before the first fix, by adding up epochs where the hints point. */
import { type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import type { Steering } from "../../proto/messages.ts";
import { type Kernels, Room } from "../correlator/kernels.ts";
import type { Family, Signal } from "../signals/signal.ts";
import { familyOf } from "../signals/signals.ts";
import { type FftSearch, type SearchPlan, type Tally, WIDEST_HZ } from "./fft_search.ts";
import type { Refined } from "./refine.ts";

const DWELL_MS = 800;
/** Half a data bit: at least every other block is free of an edge. */
const COHERENT_MS = 10;
/** Covers the car's speed, and a place and time that are 200 km and a few minutes off. */
const HINT_HZ = 500;
const OSCILLATOR_HZ = WIDEST_HZ - 5000;
const LOWEST_DEG = 5;
/** After its first seconds it searches in only one dwell of so many. */
const EAGER_MS = 10_000;
const RESTING_DWELLS = 5;

interface Dwell extends Tally {
  number: number;
  plan?: SearchPlan;
}

/** The signal's sign must last for longer than a block. */
function suits({ symbolMs }: Family): boolean {
  return symbolMs > COHERENT_MS;
}

/** The oscillator's offset, once a hinted satellite is in track. */
function offsetHz({ hints, tracked }: Steering): number | undefined {
  const offsetsHz = tracked.flatMap((signal) => {
    const hint = hints.find((other) => satelliteOf(other) === satelliteOf(signal));
    return hint ? signal.dopplerHz - hint.dopplerHz : [];
  });
  return offsetsHz.sort((a, b) => a - b)[offsetsHz.length >> 1];
}

export class AssistedSearch {
  readonly #dwells = new Map<Satellite, Dwell>();
  readonly #rooms = new Map<Satellite, Room>();
  readonly #search: FftSearch;
  readonly #kernels: Kernels;
  readonly #epochMs: number;

  constructor(
    search: FftSearch,
    kernels: Kernels,
    epochMs: number,
  ) {
    this.#search = search;
    this.#kernels = kernels;
    this.#epochMs = epochMs;
  }

  look(signal: Signal, steering: Steering): Refined | undefined {
    const { satellite, family } = signal;
    if (!suits(family)) return undefined;
    const number = Math.floor(steering.epoch / Math.ceil(DWELL_MS / this.#epochMs));
    const resting = steering.epoch * this.#epochMs > EAGER_MS && number % RESTING_DWELLS !== 0;
    if (resting || steering.satellites.length > 0 || steering.hints.length === 0) return undefined;
    if (this.#dwells.get(satellite)?.number !== number) this.#begin(satellite, steering, number);

    const dwell = this.#dwells.get(satellite);
    if (!dwell?.plan || dwell.number !== number) return undefined;
    const sighting = this.#search.look(signal, dwell.plan, dwell);
    if (!sighting) return undefined;
    dwell.plan = undefined;
    return { ...sighting, period: 0, phaseCycles: 0 };
  }

  /** Until the oscillator's offset is known the search is wide, so the satellites take turns, highest first. */
  #begin(satellite: Satellite, steering: Steering, number: number): void {
    const visible = steering.hints.filter((hint) =>
      hint.elevationDeg > LOWEST_DEG && suits(familyOf(satelliteOf(hint)))
    )
      .sort((a, b) => b.elevationDeg - a.elevationDeg);
    const turn = visible.findIndex((hint) => satelliteOf(hint) === satellite);
    const offset = offsetHz(steering);
    const round = number * DWELL_MS > EAGER_MS ? Math.floor(number / RESTING_DWELLS) : number;
    if (turn < 0 || offset === undefined && turn !== round % visible.length) return;

    const centreHz = visible[turn].dopplerHz + (offset ?? 0);
    const reachHz = offset === undefined ? OSCILLATOR_HZ : HINT_HZ;
    const plan = {
      lowestHz: centreHz - reachHz,
      highestHz: centreHz + reachHz,
      coherentMs: COHERENT_MS,
      blocks: 10,
    };
    const room = offset === undefined ? "" : satellite;
    if (!this.#rooms.has(room)) this.#rooms.set(room, new Room(this.#kernels));
    this.#dwells.set(satellite, { powers: this.#rooms.get(room)!, blocks: 0, elapsedMs: 0, number, plan });
  }
}
