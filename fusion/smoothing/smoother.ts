/**
 * Smooths a whole drive from its journal. The filter runs over it again with each range's final verdict, leaving a
 * checkpoint at intervals. Then each stretch, from the last to the first, is run once more and retraced backwards.
 * So the scratch files hold little but the input.
 */
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import type { FullSettings } from "../../proto/defaults.ts";
import { EpochStart, Solution } from "../../proto/messages.ts";
import { spreadOf, type Step } from "../filter/filter.ts";
import type { Keyframe } from "../gnss/keyframe.ts";
import { addToSky } from "../gnss/sky.ts";
import { type Memory, Navigator, type NavigatorUpdate, newMemory } from "../navigator.ts";
import { type Shown, toSolution } from "../solution.ts";
import { type Adjoint, newAdjoint, refinement, undo } from "./backward.ts";
import { INPUT_FILE, type Journal, readVerdicts, VERDICT_FILE, writeVerdicts } from "./journal.ts";
import { append, readTowards, recordsBetween } from "./tape.ts";

/** Where a pass stands. */
interface Bookmark {
  memory: Memory;
  epoch: number;
  inputAt: number;
  verdictAt: number;
}

/** One epoch as the backward pass needs it. */
interface Page {
  steps: Step[];
  size: number;
  shown?: Shown;
  /** Each output's covariance with every state. */
  spreads: Float64Array[];
}

/** About how much input lies between two checkpoints. It bounds the memory of the backward pass. */
const STRETCH = { epochs: 300, bytes: 250_000 };

export class Smoother {
  readonly #settings: FullSettings;
  readonly #dir: string;
  readonly #journal: Journal;
  /** Every pass has the whole drive's ephemerides and ionosphere from the start. No checkpoint holds them. */
  readonly #sky: Memory["sky"];

  constructor(settings: FullSettings, dir: string, journal: Journal, open: Keyframe[]) {
    this.#settings = { ...settings, coupling: settings.coupling === "tight" ? "ultra" : settings.coupling };
    this.#dir = dir;
    this.#journal = {
      ...journal,
      verdictBytes: writeVerdicts(join(dir, VERDICT_FILE), journal.verdictBytes, open),
    };
    this.#sky = newMemory(settings).sky;
  }

  /** Every epoch's solution, in order of time. Before the first, it yields nothing after each short spell of work. */
  *solutions(): Generator<Solution | undefined> {
    const { inputBytes } = this.#journal;
    const [input, checkpoints, rows] = [INPUT_FILE, "checkpoints.tape", "rows.tape"].map((name) =>
      join(this.#dir, name)
    );
    for (const bytes of recordsBetween(input, 0, inputBytes)) {
      const { navigation } = EpochStart.decode(bytes);
      if (navigation) addToSky(this.#sky, navigation);
      yield;
    }
    const bookmark = {
      memory: { ...newMemory(this.#settings), sky: this.#sky },
      epoch: 0,
      inputAt: 0,
      verdictAt: 0,
    };
    let checkpointBytes = 0;
    while (bookmark.inputAt < inputBytes) {
      checkpointBytes = append(checkpoints, checkpointBytes, this.#save(bookmark));
      for (const _ of this.#stretchFrom(bookmark)) yield;
    }
    let adjoint: Adjoint | undefined;
    let rowBytes = 0;
    for (const bytes of recordsBetween(checkpoints, checkpointBytes, 0)) {
      for (const page of this.#pagesFrom(this.#restore(bytes)).reverse()) {
        adjoint ??= newAdjoint(page.size);
        if (page.shown) {
          rowBytes = append(
            rows,
            rowBytes,
            Solution.encode(smoothed(page.shown, page.spreads, adjoint)).finish(),
          );
        }
        for (const step of page.steps.reverse()) undo(adjoint, step);
      }
      yield;
    }
    for (const bytes of recordsBetween(rows, rowBytes, 0)) yield Solution.decode(bytes);
  }

  #save({ memory, ...place }: Bookmark): Uint8Array {
    return serialize({ ...place, memory: { ...memory, sky: { ...memory.sky, ephemerides: undefined } } });
  }

  #restore(bytes: Uint8Array): Bookmark {
    const bookmark: Bookmark = deserialize(bytes);
    bookmark.memory.sky.ephemerides = this.#sky.ephemerides;
    return bookmark;
  }

  /** Runs the filter through one stretch, and moves the bookmark on. */
  *#stretchFrom(bookmark: Bookmark): Generator<[Navigator, NavigatorUpdate]> {
    const { inputBytes, verdictBytes, unfixedEpochs } = this.#journal;
    const navigator = new Navigator(this.#settings, bookmark.memory);
    const [lastEpoch, lastAt] = [bookmark.epoch + STRETCH.epochs, bookmark.inputAt + STRETCH.bytes];
    while (bookmark.epoch < lastEpoch && bookmark.inputAt < lastAt) {
      const record = readTowards(join(this.#dir, INPUT_FILE), bookmark.inputAt, inputBytes);
      if (!record) return;
      bookmark.inputAt = record.next;
      const { observations, fix, sensors, base } = EpochStart.decode(record.body);
      navigator.addBase(base);
      navigator.advance(observations!.time!, sensors);
      if (bookmark.epoch++ < unfixedEpochs) continue;
      const update = navigator.update(observations!.satellites, fix, (nowS) => {
        for (;;) {
          const next = readTowards(join(this.#dir, VERDICT_FILE), bookmark.verdictAt, verdictBytes);
          const known = next && readVerdicts(next.body);
          if (!known || known.atS > nowS + 1e-6) return undefined;
          bookmark.verdictAt = next.next;
          if (known.atS > nowS - 1e-6) return known;
        }
      });
      yield [navigator, update];
    }
  }

  #pagesFrom(bookmark: Bookmark): Page[] {
    const { car, gnss } = bookmark.memory;
    const begun = (car ?? gnss)?.filter;
    if (begun) begun.steps = [];
    return Array.from(this.#stretchFrom(bookmark), ([{ filter }, { shown }]): Page[] => {
      if (!filter) return [];
      const steps = filter.steps ?? [];
      filter.steps = [];
      return [{
        steps,
        size: filter.names.length,
        shown,
        spreads: shown?.rows.map((row) => spreadOf(filter, row)) ?? [],
      }];
    }).flat();
  }
}

function smoothed(
  { outputs: { names, values, covariance }, circumstances }: Shown,
  spreads: Float64Array[],
  adjoint: Adjoint,
): Solution {
  const { moves, losses } = refinement(adjoint, spreads);
  return toSolution({
    names,
    values: values.map((value, i) => value + moves[i]),
    covariance: covariance.map((row, i) => row.map((value, j) => value - losses[i][j])),
  }, circumstances);
}
