/** What the smoother needs of the forward pass: its input, and each range's final verdict. */
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { mergedNavigation } from "../../gnss/message.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import {
  type BaseEpoch,
  EpochStart,
  type Navigation,
  type PositionFix,
  type SatelliteObservation,
  type SensorReading,
} from "../../proto/messages.ts";
import { type KnownKeyframe, knownOf } from "../gnss/hindsight.ts";
import type { Keyframe } from "../gnss/keyframe.ts";
import { type Memory, Navigator, type NavigatorUpdate } from "../navigator.ts";
import { append } from "./tape.ts";

/** The ends of its two files. After a restart they are overwritten from there. */
export interface Journal {
  inputBytes: number;
  verdictBytes: number;
  /** How many epochs came before the first fix. */
  unfixedEpochs: number;
  /** What has come since the last epoch was written. */
  navigation: Navigation[];
  base: BaseEpoch[];
}

export const INPUT_FILE = "input.tape";
export const VERDICT_FILE = "verdicts.tape";

export function newJournal(): Journal {
  return { inputBytes: 0, verdictBytes: 0, unfixedEpochs: 0, navigation: [], base: [] };
}

/** Writes them at `end`, and gives the new end. */
export function writeVerdicts(path: string, end: number, keyframes: Keyframe[]): number {
  return keyframes.reduce((at, keyframe) => append(path, at, serialize(knownOf(keyframe))), end);
}

export function readVerdicts(bytes: Uint8Array): KnownKeyframe {
  return deserialize(bytes);
}

/** A navigator that keeps a journal in a folder. */
export class JournalledNavigator extends Navigator {
  readonly #journal: Journal;
  readonly #dir: string;
  #sensors: SensorReading[] = [];

  constructor(settings: FullSettings, memory: Memory, journal: Journal, dir: string) {
    super(settings, memory);
    this.#journal = journal;
    this.#dir = dir;
  }

  override addNavigation(navigation: Navigation): void {
    this.#journal.navigation.push(navigation);
    super.addNavigation(navigation);
  }

  override addBase(epochs: BaseEpoch[]): void {
    for (const epoch of epochs) this.#journal.base.push(epoch);
    super.addBase(epochs);
  }

  override advance(receiverTime: GpsTime, sensors: SensorReading[], knots?: number): void {
    this.#sensors = sensors;
    super.advance(receiverTime, sensors, knots);
  }

  override update(satellites: SatelliteObservation[], fix?: PositionFix): NavigatorUpdate {
    const journal = this.#journal;
    const update = super.update(satellites, fix);
    const input = EpochStart.encode({
      ...EpochStart.create(),
      navigation: mergedNavigation(journal.navigation.splice(0)),
      sensors: this.#sensors,
      observations: { time: this.memory.time, satellites },
      fix,
      base: journal.base.splice(0),
    });
    journal.inputBytes = append(join(this.#dir, INPUT_FILE), journal.inputBytes, input.finish());
    journal.verdictBytes = writeVerdicts(join(this.#dir, VERDICT_FILE), journal.verdictBytes, update.settled);
    if (!this.filter) journal.unfixedEpochs++;
    return update;
  }
}
