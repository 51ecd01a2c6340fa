/** The hot kernels alone, in this process: what the whole pipeline could reach at best. */
import { setImmediate } from "node:timers/promises";
import Benchmark from "benchmark";
import { FftSearch } from "../../channels/acquisition/fft_search.ts";
import { Correlator } from "../../channels/correlator/correlator.ts";
import { Replica } from "../../channels/correlator/replica.ts";
import { SampleTable } from "../../channels/correlator/table.ts";
import { signalOf } from "../../channels/signals/signals.ts";
import { satelliteOf } from "../../gnss/satellite.ts";
import { bytesOf } from "../../kernel/workspace.ts";
import type { Signal, Workbench } from "./signal.ts";

const EPOCH_MS = 100;
const TIME_EACH_S = 0.5;

export interface KernelTiming {
  name: string;
  callS: number;
  /** The 95 % margin of error, over `callS`. */
  marginShare: number;
}

export async function timeKernels(
  { drive, rateHz, prns: [prn] }: Signal,
  { abort, say }: Workbench,
): Promise<KernelTiming[]> {
  const { value: block } = await drive.samples!.blocks(rateHz * EPOCH_MS / 1000)[Symbol.asyncIterator]()
    .next();
  const bytes = bytesOf(block);
  const table = new SampleTable(drive.samples!.format);
  const correlator = new Correlator(table);
  const search = new FftSearch(table);
  const signal = signalOf(satelliteOf({ prn }));
  const jobs: Record<string, () => void> = {
    [`condition ${EPOCH_MS} ms`](): void {
      table.input(bytes.length).set(bytes);
      table.load(block.range);
    },
    [`correlate ${EPOCH_MS} ms at 16 delays`](): void {
      const replica = new Replica(0, 2500);
      correlator.queue(replica, correlator.fitting(replica));
      correlator.takePeriods(signal.components[0]);
    },
    "search one satellite, ±5 kHz, 6 × 4 ms"(): void {
      search.look(signal, { lowestHz: -5000, highestHz: 5000, coherentMs: 4, blocks: 6 });
    },
  };
  const timings: KernelTiming[] = [];
  for (const [name, job] of Object.entries(jobs)) {
    say(name);
    await setImmediate();
    abort.throwIfAborted();
    const { stats, error } = new Benchmark(() => job(), { maxTime: TIME_EACH_S, minTime: 0.02 }).run();
    if (error) throw error;
    timings.push({ name, callS: stats.mean, marginShare: stats.rme / 100 });
  }
  return timings;
}
