/** The channel process: a `ChannelBank` between the kernel's grants and fusion's steering. */
import { openSync, readSync } from "node:fs";
import { setImmediate } from "node:timers";
import type { ClientDuplexStream } from "@grpc/grpc-js";
import { type Command, type KernelLink, runChild } from "../proto/child.ts";
import type { FullSettings } from "../proto/defaults.ts";
import { InputError } from "../proto/errors.ts";
import { freeSpentBuffers } from "../proto/garbage.ts";
import {
  FusionServiceService,
  type Setup,
  type TrackRequest,
  type TrackResponse,
} from "../proto/gen/tightrope/v1/processes.ts";
import {
  type Assignment,
  ChannelReport,
  type FileRange,
  type Grant,
  type SampleBlock,
  type Steering,
} from "../proto/messages.ts";
import { dial } from "../proto/rpc.ts";
import { ChannelBank } from "./bank.ts";
import { trackerModuleOf } from "./tracker_module.ts";

class ChannelProcess {
  #bank: ChannelBank;
  #assignments: Assignment[] = [];
  /** The first epoch not yet tracked, and whether the bank has its samples. */
  #epoch: number;
  #loaded = false;
  /** By epoch, until the bank takes them. */
  readonly #granted = new Map<number, SampleBlock>();
  #question?: { steering: Steering; answer(report: ChannelReport): void };
  /** Those since fusion's last checkpoint: a restarted fusion asks for them again. */
  readonly #reports: ChannelReport[] = [];
  readonly #files = new Map<string, number>();
  #fusion?: ClientDuplexStream<TrackRequest, TrackResponse>;
  readonly #setup: Setup;
  readonly #kernel: KernelLink;

  constructor(setup: Setup, kernel: KernelLink) {
    this.#setup = setup;
    this.#kernel = kernel;
    this.#bank = this.#newBank();
    this.#epoch = setup.firstEpoch;
  }

  obey(command: Command): void {
    if (command.$case === "grant") this.#take(command.grant);
    else if (command.$case === "fusionAddress") this.#connect(command.fusionAddress);
    else if (command.$case === "steering") {
      const answer = (report: ChannelReport): void => this.#kernel.tell({ $case: "report", report });
      this.#question = { steering: command.steering, answer };
    }
    this.#answerIfAble();
  }

  #newBank(): ChannelBank {
    const settings = this.#setup.settings as FullSettings;
    return new ChannelBank(settings, trackerModuleOf(this.#kernel.module, settings.tracking));
  }

  #connect(address: string): void {
    this.#fusion?.removeAllListeners("data").cancel();
    const fusion = this.#fusion = dial(FusionServiceService.track, { ...this.#kernel.briefing, address });
    fusion.on("data", ({ steering }: TrackResponse) => {
      // The report leaves first, so that fusion works on it while the next samples are conditioned.
      const sent = (): void => void (this.#granted.has(this.#epoch) && setImmediate(() => this.#load()));
      this.#question = { steering: steering!, answer: (report) => fusion.write({ report }, sent) };
      this.#answerIfAble();
    });
  }

  #take({ firstEpoch, blocks, assignments }: Grant): void {
    if (assignments.length > 0) this.#bank.assign(this.#assignments = assignments);
    blocks.forEach((block, index) => this.#granted.set(firstEpoch + index, block));
    this.#load();
  }

  #load(): void {
    const block = this.#granted.get(this.#epoch);
    if (!block) return;
    this.#granted.delete(this.#epoch);
    this.#kernel.meter.work(() => {
      const { file, data, range } = block;
      if (file) this.#read(file, this.#bank.sampleBuffer(file.lengthBytes));
      else this.#bank.sampleBuffer(data.length).set(data);
      this.#bank.load(range!);
      if (!file) freeSpentBuffers();
    });
    this.#loaded = true;
  }

  /** The process that this one replaces had already reported on the epochs before. */
  #skipTo(epoch: number): void {
    while (this.#epoch < epoch) this.#granted.delete(this.#epoch++);
    this.#bank = this.#newBank();
    this.#bank.assign(this.#assignments);
    this.#loaded = false;
  }

  #read({ path, offsetBytes, lengthBytes }: FileRange, into: Uint8Array): void {
    if (!this.#files.has(path)) this.#files.set(path, openSync(path, "r"));
    for (let done = 0; done < lengthBytes;) {
      const count = readSync(this.#files.get(path)!, into, done, lengthBytes - done, offsetBytes + done);
      if (count === 0) throw new InputError(`${path} was cut short while it was being read`);
      done += count;
    }
  }

  /** A grant and its steering come by different streams, in either order. */
  #answerIfAble(): void {
    if (!this.#question) return;
    const { steering, steering: { epoch }, answer } = this.#question;
    if (epoch > this.#epoch) this.#skipTo(epoch);
    if (epoch === this.#epoch) this.#load();
    if (epoch === this.#epoch && this.#loaded) {
      this.#reports.push({ ...this.#kernel.meter.work(() => this.#bank.track(steering)), epoch });
      if (this.#reports.length > this.#setup.checkpointEpochs) this.#reports.shift();
      this.#epoch++;
      this.#loaded = false;
    }
    if (epoch >= this.#epoch) return;
    this.#question = undefined;
    answer(this.#reports.find((report) => report.epoch === epoch) ?? ChannelReport.fromPartial({ epoch }));
  }
}

await runChild((setup, kernel) => {
  const channels = new ChannelProcess(setup, kernel);
  return (command) => channels.obey(command);
});
