/** Watches the start of a run on samples, and says why when no satellite comes or none can be held. */
import type { Recording, SampleStream } from "../../datasets/recording.ts";
import type { Source, SourceEpoch } from "../../kernel/receiver.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import { type EpochResult, Event, type SampleBlock, type SampleFormat } from "../../proto/messages.ts";
import type { Stage, StagedSource } from "../pipeline/stage.ts";
import { isTracked, type RunSummary } from "../pipeline/tally.ts";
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

/** What is known of the input. `samples` is absent for a live one. */
type Watched = Pick<Recording, "origin" | "simulated" | "navigation" | "samples">;

/** The stage that watches a run, unless it has no samples, or simulated ones. */
export function watchForSignal(input: Watched, settings: FullSettings): Stage[] {
  const format = settings.samples;
  if (!format || input.simulated) return [];
  const assisted = input.navigation && settings.start && settings.near;
  return [
    (source) => new NoSignalWatchdog(source, input, format, assisted ? ASSISTED_PATIENCE_S : PATIENCE_S),
  ];
}

class NoSignalWatchdog implements StagedSource {
  readonly source: Source;
  readonly #input: Watched;
  readonly #format: SampleFormat;
  readonly #patienceS: number;
  /** The first blocks, which a pipe cannot give twice. */
  #head: SampleBlock[] = [];
  #watching = true;
  #looked = false;
  #judged = false;
  #tracking = false;
  #losses = 0;
  #driftChecked = false;

  constructor(source: Source, input: Watched, format: SampleFormat, patienceS: number) {
    this.#input = input;
    this.#format = format;
    this.#patienceS = patienceS;
    this.source = { ...source, epochs: this.#keepingHead(source.epochs) };
  }

  async *#keepingHead(epochs: AsyncIterable<SourceEpoch>): AsyncIterable<SourceEpoch> {
    let wantedBytes = headBytes(this.#format);
    for await (const epoch of epochs) {
      if (epoch.samples && this.#watching && wantedBytes > 0) {
        this.#head.push(epoch.samples);
        wantedBytes -= byteCountOf(epoch.samples);
      }
      yield epoch;
    }
  }

  async review(result: EpochResult): Promise<void> {
    const doubt = this.#watching && await this.#check(result);
    if (doubt) result.events.push(Event.fromPartial({ ...doubt, inputS: result.inputS, warning: true }));
  }

  /** Throws for a file with no satellite anywhere. A live stream may yet get some, so it only earns a warning. */
  async #check(
    { inputS, events, solution, channels }: EpochResult,
  ): Promise<{ kind: string; message: string } | undefined> {
    this.#tracking ||= channels.some(isTracked);
    if (solution || this.#tracking && inputS > PATIENCE_S) {
      this.#watching = false;
      this.#head = [];
      return undefined;
    }
    this.#losses += events.filter(({ kind }) => kind === "lock-lost").length;
    if (this.#losses >= SUSPICIOUS_LOSSES && inputS >= DRIFT_S) await this.#checkDrift();
    if (this.#tracking || this.#judged) return undefined;
    if (!this.#looked) {
      this.#looked = true;
      const message = doubtAbout(this.#format, joinBlocks(this.#head.slice(0, 1)));
      if (message) return { kind: "doubtful-format", message };
    }
    if (inputS < this.#patienceS) return undefined;
    this.#judged = true;
    await this.#checkDrift();
    const { samples } = this.#input;
    if (samples?.count === undefined) {
      return { kind: "no-satellites", message: (await this.#explanation()).message };
    }
    if (await this.#satellitesLater(samples, samples.count)) return undefined;
    throw await this.#explanation();
  }

  /** At the end of the input. Throws if there was no satellite to find; otherwise names those found too late. */
  async conclude(): Promise<Partial<RunSummary>> {
    if (!this.#watching) return {};
    await this.#checkDrift();
    if (this.#tracking) return {};
    const { survey } = await import("../../channels/survey.ts");
    const { satellites } = survey(this.#format, joinBlocks(this.#head), { quick: true });
    if (!satellites.length) throw await this.#explanation();
    return { foundOnly: satellites.map(({ prn }) => prn) };
  }

  async #checkDrift(): Promise<void> {
    if (this.#driftChecked) return;
    this.#driftChecked = true;
    const { explainDrift } = await import("./samples/drift.ts");
    const fault = explainDrift(this.#format, joinBlocks(this.#head));
    if (fault) throw new InputError(`${this.#input.origin}: ${fault}`);
  }

  async #satellitesLater(samples: SampleStream, count: number): Promise<boolean> {
    const { survey } = await import("../../channels/survey.ts");
    const format = this.#format;
    const everyS = Math.max(PATIENCE_S, count / format.rateHz / PROBES);
    for await (const bytes of stretchesOf(samples, headBytes(format) / 4, everyS)) {
      if (survey(format, bytes, { quick: true }).satellites.length) return true;
    }
    return false;
  }

  async #explanation(): Promise<InputError> {
    const { explainNoSatellites } = await import("./samples/diagnose.ts");
    return new InputError(
      explainNoSatellites(this.#input.origin, this.#format, joinBlocks(this.#head)).message,
    );
  }
}
