/** The fusion process: a `Fusion` between the kernel's epochs and the channel processes' reports. */
import type { ServerDuplexStream } from "@grpc/grpc-js";
import { type Command, type KernelLink, runChild } from "../proto/child.ts";
import type { FullSettings } from "../proto/defaults.ts";
import {
  FusionServiceService,
  type Setup,
  type TrackRequest,
  type TrackResponse,
} from "../proto/gen/tightrope/v1/processes.ts";
import type { ChannelReport, EpochResult, EpochStart, Solution, Steering } from "../proto/messages.ts";
import { serveProcesses } from "../proto/rpc.ts";
import { addUserSensors } from "./car/user_sensors.ts";
import { Fusion } from "./fusion.ts";

const SMOOTHED_BATCH_ROWS = 200;
/** The kernel takes a long silence for a hang. */
const ANSWER_WITHIN_MS = 2000;

type ChannelStream = ServerDuplexStream<TrackRequest, TrackResponse>;

class FusionProcess {
  readonly #fusion: Fusion;
  readonly #channels = new Map<string, ChannelStream>();
  /** More than one only after a restart, when the kernel sends all that followed the checkpoint. */
  readonly #backlog: Command[] = [];
  #batch: { starts: EpochStart[]; results: EpochResult[] } = { starts: [], results: [] };
  #open?: { steering: Steering; reports: Map<string, ChannelReport> };
  #smoothing?: { rows: Iterator<Solution | undefined>; next: number };
  readonly #setup: Setup;
  readonly #kernel: KernelLink;

  constructor(setup: Setup, kernel: KernelLink) {
    this.#setup = setup;
    this.#kernel = kernel;
    // A copy, since Deno's `deserialize` misplaces typed arrays when its input is a part of a larger buffer.
    const checkpoint = setup.checkpoint.length > 0 ? new Uint8Array(setup.checkpoint) : undefined;
    this.#fusion = new Fusion(setup.settings as FullSettings, kernel.briefing.scratchDir!, checkpoint);
    if (setup.channelProcesses.length > 0) this.#listen();
  }

  obey(command: Command): void {
    this.#backlog.push(command);
    this.#advance();
  }

  async #listen(): Promise<void> {
    const { address } = await serveProcesses(
      FusionServiceService.track,
      this.#setup.listenAddress,
      this.#kernel.briefing.secret,
      (name, stream) => this.#accept(name, stream),
    );
    this.#kernel.tell({ $case: "listening", listening: address });
  }

  #accept(name: string, stream: ChannelStream): void {
    this.#channels.set(name, stream);
    stream.on("data", ({ report }: TrackRequest) => {
      if (report && report.epoch === this.#open?.steering.epoch) this.#open.reports.set(name, report);
      this.#advance();
    });
    if (this.#open && !this.#open.reports.has(name)) stream.write({ steering: this.#open.steering });
  }

  #advance(): void {
    while (!this.#open || this.#open.reports.size === this.#setup.channelProcesses.length) {
      if (this.#open) this.#end(this.#open.steering.epoch, this.#open.reports);
      const start = this.#batch.starts[this.#batch.results.length];
      const command = start ? undefined : this.#backlog.shift();
      if (start) this.#begin(start);
      else if (!command) return;
      else if (command.$case === "batch") this.#batch = { starts: command.batch.starts, results: [] };
      else if (command.$case === "smoothFrom") this.#smooth(command.smoothFrom);
    }
  }

  #begin(start: EpochStart): void {
    const steering = { ...this.#kernel.meter.work(() => this.#fusion.begin(start)), epoch: start.epoch };
    this.#open = { steering, reports: new Map() };
    for (const stream of this.#channels.values()) stream.write({ steering });
  }

  #end(epoch: number, reports: Map<string, ChannelReport>): void {
    this.#open = undefined;
    const kernel = this.#kernel;
    const { channelProcesses, checkpointEpochs } = this.#setup;
    const { starts, results } = this.#batch;
    const inOrder = channelProcesses.map((name) => reports.get(name)!);
    results.push({ ...kernel.meter.work(() => this.#fusion.end(inOrder)), epoch });
    if (results.length < starts.length) return;
    const due = (epoch + 1) % checkpointEpochs === 0;
    const checkpoint = due ? kernel.meter.work(() => this.#fusion.checkpoint()) : new Uint8Array();
    kernel.tell({ $case: "outcome", outcome: { results, clock: this.#fusion.clock(), checkpoint } });
  }

  #smooth(fromRow: number): void {
    const solutions: Solution[] = [];
    const untilMs = performance.now() + ANSWER_WITHIN_MS;
    const ended = this.#kernel.meter.work(() => {
      const smoothing = this.#smoothing ??= { rows: this.#fusion.smoothed()[Symbol.iterator](), next: 0 };
      while (solutions.length < SMOOTHED_BATCH_ROWS && performance.now() < untilMs) {
        const row = smoothing.rows.next();
        if (row.done) return true;
        if (row.value && smoothing.next++ >= fromRow) solutions.push(row.value);
      }
      return false;
    });
    this.#kernel.tell({
      $case: "smoothed",
      smoothed: { solutions, working: !ended && solutions.length === 0 },
    });
  }
}

await runChild((setup, kernel) => {
  if (kernel.module) addUserSensors(kernel.module);
  const fusion = new FusionProcess(setup, kernel);
  return (command) => fusion.obey(command);
});
