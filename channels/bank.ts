/** The channels that one process hosts. It knows nothing of gRPC. */
import { firstChannelOf, satellitesTracked, systemsLeftOut } from "../gnss/channel_plan.ts";
import { satelliteOf } from "../gnss/satellite.ts";
import type { FullSettings } from "../proto/defaults.ts";
import {
  type Assignment,
  type ChannelOutput,
  type ChannelReport,
  type SampleRange,
  type Spectrum,
  type Steering,
  Timing,
} from "../proto/messages.ts";
import { Scout } from "./acquisition/scout.ts";
import { Channel } from "./channel.ts";
import { CACHED_MS, Correlator } from "./correlator/correlator.ts";
import { SampleTable } from "./correlator/table.ts";
import { cn0OffsetDb } from "./interference.ts";
import { JammerLog } from "./jammer.ts";
import type { Family } from "./signals/signal.ts";
import { isSpectrumDue } from "./spectrum.ts";
import type { TrackerModule } from "./tracker_module.ts";

/** So many share each pass through the table, while what each remembers stays in the cache beside it. */
const CHANNELS_AT_ONCE = 80;

export class ChannelBank {
  readonly #table: SampleTable;
  readonly #correlator: Correlator;
  readonly #scout: Scout;
  readonly #jammers = new JammerLog();
  #channels: Channel[] = [];
  #nextSample?: number;
  #spoilt = 0;
  #spectrum?: Spectrum;
  #timing = Timing.create();
  #readingFromMs = 0;
  readonly #module?: TrackerModule;
  readonly #settings: FullSettings;
  readonly #firstChannel: number;

  constructor(settings: FullSettings, module?: TrackerModule) {
    this.#module = module;
    this.#settings = settings;
    this.#firstChannel = firstChannelOf(satellitesTracked(settings.samples!, settings.systems)[0]);
    this.#table = new SampleTable(settings.samples!);
    this.#correlator = new Correlator(this.#table);
    this.#scout = new Scout(this.#table, settings.epochMs);
  }

  /** Channels that it already hosts carry on. */
  assign(assignments: Assignment[]): void {
    const hosted = new Map(this.#channels.map((channel) => [channel.assignment.channel, channel]));
    this.#channels = assignments.map((assignment) =>
      hosted.get(assignment.channel) ?? new Channel(assignment, this.#settings, this.#module)
    );
  }

  /** Where the caller puts the next epoch's bytes, before `load`. */
  sampleBuffer(bytes: number): Uint8Array {
    this.#readingFromMs = performance.now();
    return this.#table.input(bytes);
  }

  /** Needs no steering, so it can run while fusion prepares that. */
  load(range: SampleRange): void {
    const startMs = performance.now();
    if (range.first !== (this.#nextSample ?? range.first)) {
      this.#channels.forEach((channel) => channel.interrupt());
    }
    this.#nextSample = range.first + range.count;
    this.#spoilt = this.#table.load(range);
    this.#spectrum = isSpectrumDue(range, this.#settings.samples!) ? this.#table.takeSpectrum() : undefined;
    this.#scout.turn();
    this.#timing = Timing.create({
      readingS: (startMs - this.#readingFromMs) / 1000,
      conditioningS: (performance.now() - startMs) / 1000,
    });
  }

  track(steering: Steering): ChannelReport {
    const startMs = performance.now();
    const [correlator, scout] = [this.#correlator, this.#scout];
    correlator.busyMs = scout.busyMs = 0;
    const { gridEveryEpochs } = this.#settings;
    const offsetsDb = new Map<Family, number>();
    const epoch = {
      correlator,
      steering,
      durationMs: this.#table.durationMs,
      cn0OffsetDb(family: Family): number {
        if (!offsetsDb.has(family)) offsetsDb.set(family, cn0OffsetDb(family, steering.tracked));
        return offsetsDb.get(family)!;
      },
      wantsGrids: gridEveryEpochs > 0 && steering.epoch % gridEveryEpochs === 0,
    };
    const steered = new Map(steering.satellites.map((each) => [satelliteOf(each), each]));
    const channels: ChannelOutput[] = [];
    const events: Channel["events"] = [];
    for (let first = 0; first < this.#channels.length; first += CHANNELS_AT_ONCE) {
      const group = this.#channels.slice(first, first + CHANNELS_AT_ONCE);
      for (const channel of group) channel.prepare(epoch, scout, steered.get(channel.satellite));
      correlator.flush();
      for (let untilMs = CACHED_MS; untilMs <= epoch.durationMs; untilMs += CACHED_MS) {
        for (const channel of group) channel.advance(epoch, untilMs);
      }
      for (const channel of group) {
        const output = channel.conclude(epoch);
        if (output) channels.push(output);
        if (channel.events.length > 0) events.push(...channel.events.splice(0));
      }
    }
    // Every process sees the same samples; the one with the first channel speaks for all.
    const speaks = this.#channels.some(({ assignment }) => assignment.channel === this.#firstChannel);
    const jamming = this.#jammers.note(this.#table.jammer, this.#table.durationMs);
    if (speaks && jamming) events.push(jamming);
    if (speaks && steering.epoch === 0) {
      const { samples, systems } = this.#settings;
      for (const cause of systemsLeftOut(samples!, systems)) {
        events.push({
          kind: "system-left-out",
          message: `${cause}: it is left out`,
          prn: 0,
          warning: systems.length > 0,
        });
      }
    }
    if (speaks && this.#spoilt > 0) {
      const message = `${this.#spoilt} sample values were NaN or infinite, and count as zero`;
      events.push({ kind: "bad-samples", message, prn: 0, warning: true });
    }
    const timing = {
      ...this.#timing,
      searchingS: scout.busyMs / 1000,
      correlatingS: correlator.busyMs / 1000,
      estimatingS: Math.max(0, performance.now() - startMs - scout.busyMs - correlator.busyMs) / 1000,
    };
    return {
      epoch: steering.epoch,
      channels,
      events: events.map((event) => ({ ...event, inputS: 0 })),
      timing,
      spectrum: speaks ? this.#spectrum : undefined,
    };
  }
}
