/** A run's processes, which it keeps in step and replaces when they fail. */
import type { Notice } from "../proto/child.ts";
import type { FullSettings } from "../proto/defaults.ts";
import {
  type Batch,
  type BatchOutcome,
  KernelServiceService,
  Setup,
  type Usage,
} from "../proto/gen/tightrope/v1/processes.ts";
import type { Assignment, SampleBlock, Solution } from "../proto/messages.ts";
import type { Identity } from "../proto/rpc.ts";
import { launch, type Modules, type Program } from "./launch.ts";
import { type AttachStream, connectionOver, Supervised, WATCH_EVERY_MS } from "./supervised.ts";
import { bytesOf, type Workspace } from "./workspace.ts";

/** A job that fails this often within so many epochs ends the run. */
const GIVE_UP = { failures: 5, epochs: 100 };

export interface PoolPlan {
  settings: FullSettings;
  checkpointEpochs: number;
  /** The channels of each channel process. The last ones go to `joined`. */
  hands: Assignment[][];
  joined: AttachStream[];
  workspace: Workspace;
  modules?: Modules;
  onSpawn?(name: string, pid: number): void;
  onRestart(message: string): void;
  abort(error: unknown): void;
}

interface ChannelJob {
  job: Supervised;
  hand: Assignment[];
  /** The current process has been told its hand. */
  dealt: boolean;
}

export class ProcessPool {
  readonly #secret = crypto.randomUUID();
  readonly #fusion: Supervised;
  readonly #channels: ChannelJob[];
  readonly #jobs: Supervised[];
  #server?: { address: string; close(): void };
  readonly #listening = Promise.withResolvers<void>();
  #watchdog?: ReturnType<typeof setInterval>;
  #fusionAddress?: string;
  #checkpoint: Uint8Array = new Uint8Array();
  #sinceCheckpoint: Batch[] = [];
  /** The first epoch with no result yet. */
  #epoch = 0;
  // The run waits for one of these three at a time.
  #running?: { blocks: SampleBlock[]; byReference: SampleBlock[]; done(outcome: BatchOutcome): void };
  #smoothing?: { fromRow: number; done(solutions: Solution[]): void };
  #polling?: { usages: Map<string, Usage>; done(usages: [string, Usage][]): void };
  readonly #plan: PoolPlan;

  constructor(plan: PoolPlan) {
    this.#plan = plan;
    this.#fusion = this.#job("fusion", "fusion", () => this.#briefFusion());
    this.#channels = plan.hands.map((hand, index) => ({
      job: this.#job(`channels-${index}`, "channels", () => this.#briefChannels(this.#channels[index])),
      hand,
      dealt: false,
    }));
    this.#jobs = [this.#fusion, ...this.#channels.map(({ job }) => job)];
  }

  async start(): Promise<void> {
    const { workspace, joined } = this.#plan;
    const localCount = this.#jobs.length - joined.length;
    // They start up while this process loads gRPC, which takes a third as long.
    this.#jobs.slice(0, localCount).forEach((job) => job.start());
    const { serveProcesses } = await import("../proto/rpc.ts");
    this.#server = await serveProcesses(
      KernelServiceService.attach,
      workspace.freshAddress("kernel"),
      this.#secret,
      (name, stream) => this.#jobs.find((job) => job.name === name)?.attach(connectionOver(stream)),
    );
    this.#listening.resolve();
    for (const [index, job] of this.#jobs.slice(localCount).entries()) {
      job.attach((await import("./relay.ts")).relay(joined[index], this.#identityOf(job.name)));
    }
    let lastSeen: unknown;
    this.#watchdog = setInterval(() => {
      // Not the whole job, which would keep its samples until they outlive the young collections.
      const awaited = (this.#running ?? this.#smoothing ?? this.#polling)?.done;
      if (awaited && awaited === lastSeen) this.#jobs.forEach((job) => job.watch());
      lastSeen = awaited;
    }, WATCH_EVERY_MS);
  }

  /** Calls `sent` when the batch's messages have left, and the kernel is free to do other things. */
  run(batch: Batch, blocks: SampleBlock[], sent: () => void): Promise<BatchOutcome> {
    const byReference = blocks.map((block) => this.#plan.workspace.byReference(block));
    return new Promise((done) => {
      this.#running = { blocks, byReference, done };
      this.#sinceCheckpoint.push(batch);
      for (const channels of this.#channels) this.#grant(channels);
      this.#fusion.send({ $case: "batch", batch }, sent);
    });
  }

  redeal(hands: Assignment[][]): void {
    this.#channels.forEach((channels, index) =>
      Object.assign(channels, { hand: hands[index], dealt: false })
    );
  }

  smoothedFrom(fromRow: number): Promise<Solution[]> {
    return new Promise((done) => {
      this.#smoothing = { fromRow, done };
      this.#fusion.send({ $case: "smoothFrom", smoothFrom: fromRow });
    });
  }

  usages(): Promise<[string, Usage][]> {
    return new Promise((done) => {
      this.#polling = { usages: new Map(), done };
      for (const job of this.#jobs) job.send({ $case: "probe", probe: {} });
    });
  }

  async stop(): Promise<void> {
    clearInterval(this.#watchdog);
    await Promise.all(this.#jobs.map((job) => job.stop()));
    this.#server?.close();
  }

  #identityOf(name: string): Identity {
    return { address: this.#server!.address, name, secret: this.#secret };
  }

  #job(name: string, program: Program, brief: () => void): Supervised {
    const { workspace, modules, onSpawn, onRestart, abort } = this.#plan;
    let failedAt: number[] = [];
    return new Supervised(name, {
      launch: () => {
        const scratchDir = program === "fusion" ? workspace.dir : undefined;
        const child = launch(program, workspace.permissionsOf(program), modules?.[program]);
        this.#listening.promise.then(() => child.brief({ ...this.#identityOf(name), scratchDir }));
        onSpawn?.(name, child.pid);
        return child;
      },
      brief,
      hear: (notice) => this.#hear(name, notice),
      failed: (cause) => {
        if (program === "fusion") this.#fusionAddress = undefined;
        failedAt = [...failedAt.filter((epoch) => epoch > this.#epoch - GIVE_UP.epochs), this.#epoch];
        if (failedAt.length >= GIVE_UP.failures) {
          throw new Error(
            `the ${name} process keeps crashing: ${failedAt.length} times by epoch ${this.#epoch}. ` +
              `The last time it ${cause}`,
          );
        }
        onRestart(`The ${name} process was restarted: it ${cause.split("\n")[0]}.`);
      },
      abort,
    });
  }

  #setup(particulars: Partial<Setup>): Setup {
    const { settings, checkpointEpochs } = this.#plan;
    return { ...Setup.create(), settings, checkpointEpochs, ...particulars };
  }

  /** A new fusion goes through the epochs since the checkpoint again, and so arrives at the same state. */
  #briefFusion(): void {
    const setup = this.#setup({
      channelProcesses: this.#channels.map(({ job }) => job.name),
      listenAddress: this.#plan.workspace.freshAddress("fusion"),
      checkpoint: this.#checkpoint,
    });
    this.#fusion.send({ $case: "setup", setup });
    for (const batch of this.#sinceCheckpoint) this.#fusion.send({ $case: "batch", batch });
    if (this.#smoothing) this.#fusion.send({ $case: "smoothFrom", smoothFrom: this.#smoothing.fromRow });
  }

  #briefChannels(channels: ChannelJob): void {
    channels.dealt = false;
    channels.job.send({ $case: "setup", setup: this.#setup({ firstEpoch: this.#epoch }) });
    this.#introduce(channels.job);
    this.#grant(channels);
  }

  #introduce(job: Supervised): void {
    if (this.#fusionAddress) job.send({ $case: "fusionAddress", fusionAddress: this.#fusionAddress });
  }

  #grant(channels: ChannelJob): void {
    const { job, hand, dealt } = channels;
    if (!this.#running || !job.attached) return;
    const blocks = job.local
      ? this.#running.byReference
      : this.#running.blocks.map((block) => ({ range: block.range, data: bytesOf(block) }));
    job.send({ $case: "grant", grant: { firstEpoch: this.#epoch, blocks, assignments: dealt ? [] : hand } });
    channels.dealt = true;
  }

  #hear(name: string, notice: Notice): void {
    if (notice.$case === "usage" && this.#polling) {
      const { usages, done } = this.#polling;
      if (usages.set(name, notice.usage).size < this.#jobs.length) return;
      done(this.#jobs.map((job) => [job.name, usages.get(job.name)!]));
    }
    if (name !== this.#fusion.name) return;
    if (notice.$case === "listening") {
      this.#fusionAddress = notice.listening;
      for (const { job } of this.#channels) this.#introduce(job);
    } else if (notice.$case === "outcome" && notice.outcome.results[0].epoch === this.#epoch) {
      if (notice.outcome.checkpoint.length > 0) {
        this.#checkpoint = notice.outcome.checkpoint;
        this.#sinceCheckpoint = [];
      }
      this.#epoch += notice.outcome.results.length;
      this.#running?.done(notice.outcome);
      this.#running = undefined;
    } else if (notice.$case === "smoothed" && notice.smoothed.working && this.#smoothing) {
      this.#fusion.send({ $case: "smoothFrom", smoothFrom: this.#smoothing.fromRow });
    } else if (notice.$case === "smoothed") {
      this.#smoothing?.done(notice.smoothed.solutions);
      this.#smoothing = undefined;
    }
  }
}
