/** Watches the start of a run on samples, and says why when no satellite comes or none can be held. */
import type { Recording, SampleStream } from "../../datasets/recording.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import type { EpochResult, SampleBlock } from "../../proto/messages.ts";
import { byteCountOf, headBytes, joinBlocks, stretchesOf } from "./samples/head.ts";
import { doubtAbout } from "./samples/likely_format.ts";

/** A cold search finds every satellite that it can well within this time. */
const PATIENCE_S = 8;
/** With ephemeris, time and place, signals too weak for `survey` can still be found. */
const ASSISTED_PATIENCE_S = 60;
/** A drive may start in a garage, so this many later places in a file are searched before giving up. */
const PROBES = 8;
/** With a mirrored spectrum, or a rate or an IF that is slightly off, satellites are found and soon lost. */
const SUSPICIOUS_LOSSES = 3;
/** Enough signal to tell those apart. */
const DRIFT_S = 2.5;

export class Vigil {
  /** The stream to run on: it lets the vigil keep the first blocks, which a pipe cannot give twice. */
  readonly samples: SampleStream;
  readonly #recording: Recording;
  readonly #patienceS: number;
  #head: SampleBlock[] | undefined = [];
  #looked = false;
  #judged = false;
  #tracking = false;
  #losses = 0;
  #driftChecked = false;

  constructor(recording: Recording, settings: FullSettings) {
    const stream = recording.samples!;
    this.#recording = recording;
    const assisted = recording.navigation && settings.start && settings.near;
    this.#patienceS = assisted ? ASSISTED_PATIENCE_S : PATIENCE_S;
    this.samples = { ...stream, blocks: (size) => this.#keepingHead(stream.blocks(size)) };
  }

  async *#keepingHead(blocks: AsyncIterable<SampleBlock>): AsyncIterable<SampleBlock> {
    let wantedBytes = headBytes(this.samples.format);
    for await (const block of blocks) {
      if (wantedBytes > 0) this.#head?.push(block);
      wantedBytes -= byteCountOf(block);
      yield block;
    }
  }

  /** Throws for a file with no satellite anywhere. A live stream may yet get some, so it only earns a warning. */
  async check(
    { inputS, events, solution }: EpochResult,
    tracking: boolean,
  ): Promise<{ kind: string; message: string } | undefined> {
    this.#tracking = tracking;
    if (solution || this.#tracking && inputS > PATIENCE_S) this.#head = undefined;
    if (!this.#head || this.#recording.simulated) return undefined;
    this.#losses += events.filter(({ kind }) => kind === "lock-lost").length;
    if (this.#losses >= SUSPICIOUS_LOSSES && inputS >= DRIFT_S) await this.#checkDrift();
    if (this.#tracking || this.#judged) return undefined;
    if (!this.#looked) {
      this.#looked = true;
      const message = doubtAbout(this.samples.format, joinBlocks(this.#head.slice(0, 1)));
      if (message) return { kind: "doubtful-format", message };
    }
    if (inputS < this.#patienceS) return undefined;
    this.#judged = true;
    await this.#checkDrift();
    if (this.samples.count === undefined) {
      return { kind: "no-satellites", message: (await this.#explanation()).message };
    }
    if (await this.#satellitesLater(this.samples.count)) return undefined;
    throw await this.#explanation();
  }

  /** At the end of the input. Throws if there was no satellite to find; otherwise names those found too late. */
  async conclude(): Promise<number[]> {
    if (!this.#head || this.#recording.simulated) return [];
    await this.#checkDrift();
    if (this.#tracking) return [];
    const { survey } = await import("../../channels/survey.ts");
    const { satellites } = survey(this.samples.format, joinBlocks(this.#head), { quick: true });
    if (!satellites.length) throw await this.#explanation();
    return satellites.map(({ prn }) => prn);
  }

  async #checkDrift(): Promise<void> {
    if (this.#driftChecked) return;
    this.#driftChecked = true;
    const { explainDrift } = await import("./samples/drift.ts");
    const fault = explainDrift(this.samples.format, joinBlocks(this.#head!));
    if (fault) throw new InputError(`${this.#recording.origin}: ${fault}`);
  }

  async #satellitesLater(count: number): Promise<boolean> {
    const { survey } = await import("../../channels/survey.ts");
    const { format } = this.samples;
    const everyS = Math.max(PATIENCE_S, count / format.rateHz / PROBES);
    for await (const bytes of stretchesOf(this.#recording.samples!, headBytes(format) / 4, everyS)) {
      if (survey(format, bytes, { quick: true }).satellites.length) return true;
    }
    return false;
  }

  async #explanation(): Promise<InputError> {
    const { explainNoSatellites } = await import("./samples/diagnose.ts");
    return new InputError(
      explainNoSatellites(this.#recording.origin, this.samples.format, joinBlocks(this.#head!)).message,
    );
  }
}
