/** Runs the receiver on a source: batch by batch, through fusion and the channel processes. */
import { setImmediate } from "node:timers";
import { abortable } from "@std/async/abortable";
import type { FullSettings } from "../proto/defaults.ts";
import { freeSpentBuffers } from "../proto/garbage.ts";
import {
  type Assignment,
  type EpochResult,
  type EpochStart,
  Event,
  type GpsTime,
  type Navigation,
  type ObservationEpoch,
  type PositionFix,
  type SampleBlock,
  type Solution,
} from "../proto/messages.ts";
import { Meter } from "../proto/meter.ts";
import { type Aiding, aidingSpan, shifted, withoutOlder } from "./aiding.ts";
import { checkDenoVersion, type Modules } from "./launch.ts";
import { ProcessPool } from "./process_pool.ts";
import {
  Latencies,
  type ProcessStatistics,
  processStatistics,
  type RunStatistics,
} from "../proto/statistics.ts";
import type { AttachStream } from "./supervised.ts";
import { Workspace } from "./workspace.ts";

export type { Aiding, RunStatistics };

/** One of samples, observations or fix, with any navigation data that is new. */
export interface SourceEpoch {
  samples?: SampleBlock;
  observations?: ObservationEpoch;
  fix?: PositionFix;
  navigation?: Navigation;
}

export interface Source {
  /** Read one batch ahead of the receiver. */
  epochs: AsyncIterable<SourceEpoch>;
  /**
   * Every row up to `time` that has not been given yet. Asked before each epoch once GPS time is known.
   * The first call also gives `since`: readings before that may be left out.
   */
  aidingUntil(time: GpsTime, since?: GpsTime): Aiding | Promise<Aiding>;
}

/** The receiver waits for each call, so a slow sink slows it and loses nothing. */
export interface Sink {
  result(result: EpochResult): void | Promise<void>;
  smoothed?(solution: Solution): void | Promise<void>;
}

/** What a sink may do between two epochs of a run in lock-step. */
export interface Controls {
  /** Channels that keep their place in the list carry on. */
  assign(channels: Assignment[]): void;
  processes(): Promise<ProcessStatistics[]>;
}

export interface ReceiverOptions {
  /** Local channel processes. The results do not depend on it. */
  processes?: number;
  /** By default, one for each GPS satellite. */
  channels?: Assignment[];
  /** One epoch at a time, as for a live source. A file otherwise goes a second at a time, to save messages. */
  lockStep?: boolean;
  modules?: Modules;
  /** Ends the run, which rejects with the signal's reason once its processes are gone. */
  signal?: AbortSignal;
  onSpawn?(name: string, pid: number): void;
  onStart?(controls: Controls): void;
  /** Gives up to `most` channel processes on other hosts, to share the work. */
  takeJoined?(most: number): AttachStream[];
}

const EVERY_SATELLITE = Array.from({ length: 32 }, (_, index) => ({ channel: index + 1, prn: index + 1 }));

/** Each channel process conditions all the samples for itself, so a second one adds CPU time to save wall time. */
const DEFAULT_PROCESSES = 1;

/** Round-robin. */
function deal(channels: Assignment[], processes: number): Assignment[][] {
  return Array.from(
    { length: processes },
    (_, hand) => channels.filter((_, index) => index % processes === hand),
  );
}

function endOf({ range }: SampleBlock): number {
  return range!.first + range!.count;
}

class Run {
  readonly #meter = new Meter();
  readonly #latencies = new Latencies();
  readonly #failure = new AbortController();
  readonly #signal: AbortSignal;
  readonly #epochs: AsyncIterator<SourceEpoch>;
  readonly #checkpointEpochs: number;
  #workspace?: Workspace;
  #pool?: ProcessPool;
  #epoch = 0;
  /** The receiver's time at one sample. */
  #anchor?: { time: GpsTime; sample: number };
  #sourceFault?: { error: unknown };
  #aided = false;
  #restarts = 0;
  #firstResultUnixS?: number;
  readonly #unreported: string[] = [];
  readonly #settings: FullSettings;
  readonly #source: Source;
  readonly #sink: Sink;
  readonly #options: ReceiverOptions;

  constructor(
    settings: FullSettings,
    source: Source,
    sink: Sink,
    options: ReceiverOptions,
  ) {
    this.#settings = settings;
    this.#source = source;
    this.#sink = sink;
    this.#options = options;
    this.#signal = AbortSignal.any([this.#failure.signal, ...options.signal ? [options.signal] : []]);
    this.#epochs = source.epochs[Symbol.asyncIterator]();
    this.#checkpointEpochs = settings.samples ? Math.max(1, Math.floor(1000 / settings.epochMs)) : 100;
  }

  async complete(): Promise<RunStatistics> {
    const startMs = performance.now();
    let batch = await this.#read();
    const pool = batch.length > 0 ? await this.#startPool(batch[0]) : undefined;
    this.#meter.ready();
    while (pool && batch.length > 0) batch = await this.#run(pool, batch);
    if (this.#sourceFault) throw this.#sourceFault.error;
    if (pool && this.#settings.smooth && this.#sink.smoothed) await this.#smooth(pool);
    return {
      epochs: this.#epoch,
      wallS: (performance.now() - startMs) / 1000,
      firstResultUnixS: this.#firstResultUnixS,
      restarts: this.#restarts,
      processes: await this.#processes(),
      latency: this.#latencies.summary(),
    };
  }

  async close(): Promise<void> {
    this.#failure.abort();
    // Not awaited: the source may be blocked on a pipe that never speaks again.
    this.#epochs.return?.().catch(() => {});
    await this.#pool?.stop();
    this.#workspace?.remove();
  }

  async #processes(): Promise<ProcessStatistics[]> {
    const children = await this.#unlessAborted(this.#pool?.usages() ?? []);
    return [["kernel", this.#meter.usage()] as const, ...children].map(([name, usage]) =>
      processStatistics(name, usage)
    );
  }

  async #startPool({ samples }: SourceEpoch): Promise<ProcessPool> {
    const { channels = EVERY_SATELLITE, processes = DEFAULT_PROCESSES, takeJoined, onSpawn } = this.#options;
    const localCount = samples ? Math.min(processes, channels.length) : 0;
    const joined = samples && takeJoined ? takeJoined(channels.length - localCount) : [];
    this.#workspace = new Workspace(samples?.file?.path);
    const pool = this.#pool = new ProcessPool({
      settings: this.#settings,
      checkpointEpochs: this.#checkpointEpochs,
      hands: deal(channels, localCount + joined.length),
      joined,
      workspace: this.#workspace,
      modules: this.#options.modules,
      onSpawn,
      onRestart: (message) => {
        this.#restarts++;
        this.#unreported.push(message);
      },
      abort: (error) => this.#failure.abort(error),
    });
    await pool.start();
    this.#options.onStart?.({
      assign: (channels) => pool.redeal(deal(channels, localCount + joined.length)),
      processes: () => this.#processes(),
    });
    return pool;
  }

  /** Sensor readings are due as soon as an epoch has found the time. */
  get #awaitsTime(): boolean {
    return !this.#anchor && this.#settings.coupling !== "none";
  }

  /** Empty at the source's end. A source's error waits its turn: the epochs before it still get their results. */
  async #read(): Promise<SourceEpoch[]> {
    const batch: SourceEpoch[] = [];
    try {
      while (!this.#sourceFault) {
        const next = await this.#work(() => this.#epochs.next());
        if (next.done) break;
        const count = batch.push(next.value);
        if (this.#options.lockStep || this.#awaitsTime || !this.#workspace?.isShared(next.value.samples)) {
          break;
        }
        if ((this.#epoch + count) % this.#checkpointEpochs === 0) break;
      }
    } catch (error) {
      this.#sourceFault = { error };
    }
    return batch;
  }

  /** Gives the batch that follows, which the source prepares while the children work on this one. */
  async #run(pool: ProcessPool, batch: SourceEpoch[]): Promise<SourceEpoch[]> {
    const starts: EpochStart[] = [];
    for (const input of batch) {
      const { base = [], ...aiding } = await this.#aidingFor(input);
      starts.push({
        ...input,
        ...aiding,
        base,
        epoch: this.#epoch++,
        samples: input.samples?.range,
      });
    }
    const blocks = batch.flatMap(({ samples }) => samples ?? []);
    const grantedMs = performance.now();
    let ahead: Promise<SourceEpoch[]> | undefined;
    const readAhead = (): Promise<SourceEpoch[]> => ahead ??= this.#read();
    const meanwhile = (): void => {
      if (blocks.some(({ file }) => !file)) freeSpentBuffers();
      readAhead();
    };
    const running = pool.run({ starts }, blocks, () => void setImmediate(meanwhile));
    const { results, clock, checkpoint } = await this.#unlessAborted(running);
    this.#latencies.add((performance.now() - grantedMs) / 1000 / batch.length);
    // Only where every run has a batch's end, so that aiding comes at the same epochs however they are batched.
    const last = blocks.at(-1);
    if (clock && last && (this.#awaitsTime || checkpoint.length > 0)) {
      this.#anchor = { time: clock, sample: endOf(last) };
    }
    const [{ events, inputS }] = results;
    for (const message of this.#unreported.splice(0)) {
      events.push(Event.create({ inputS, kind: "process-restarted", message, warning: true }));
    }
    await this.#deliver(results, (result) => this.#sink.result(result));
    this.#firstResultUnixS ??= Date.now() / 1000;
    return readAhead();
  }

  async #aidingFor({ samples, observations, fix }: SourceEpoch): Promise<Aiding> {
    const anchor = this.#anchor;
    const end = observations?.time ?? fix?.time ??
      (anchor && shifted(anchor.time, (endOf(samples!) - anchor.sample) / this.#settings.samples!.rateHz));
    if (!end) return { sensors: [], bits: [] };
    const { since, until } = aidingSpan(end, this.#settings);
    if (this.#aided) return await this.#work(() => this.#source.aidingUntil(until));
    this.#aided = true;
    return withoutOlder(await this.#work(() => this.#source.aidingUntil(until, since)), since);
  }

  async #smooth(pool: ProcessPool): Promise<void> {
    for (let row = 0;;) {
      const batch = await this.#unlessAborted(pool.smoothedFrom(row));
      if (batch.length === 0) return;
      await this.#deliver(batch, (solution) => this.#sink.smoothed?.(solution));
      row += batch.length;
    }
  }

  #deliver<Row>(rows: Row[], take: (row: Row) => void | Promise<void>): void | Promise<void> {
    return this.#unlessAborted(this.#meter.workThrough(async () => {
      for (const row of rows) {
        this.#signal.throwIfAborted();
        await take(row);
      }
    }));
  }

  /** Calls the source. */
  async #work<Result>(job: () => Result | Promise<Result>): Promise<Result> {
    this.#signal.throwIfAborted();
    return await this.#unlessAborted(this.#meter.work(job));
  }

  #unlessAborted<Result>(pending: Result | Promise<Result>): Result | Promise<Result> {
    return pending instanceof Promise ? abortable(pending, this.#signal) : pending;
  }
}

/** Starts no process until the source has an epoch, and leaves none behind, however the run ends. */
export async function runReceiver(
  settings: FullSettings,
  source: Source,
  sink: Sink,
  options: ReceiverOptions = {},
): Promise<RunStatistics> {
  checkDenoVersion();
  const run = new Run(settings, source, sink, options);
  try {
    return await run.complete();
  } finally {
    await run.close();
  }
}
