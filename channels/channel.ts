/** One satellite, from search through pull-in to whichever tracker the settings ask for. */
import { firstChannelOf } from "../gnss/channel_plan.ts";
import { CHIP_RATE_HZ, clockNoise, L1_HZ, SIDELOBE_DB } from "../gnss/constants.ts";
import { describeSatellite, identityOf, type Satellite, satelliteOf } from "../gnss/satellite.ts";
import type { FullSettings } from "../proto/defaults.ts";
import type { Assignment, ChannelOutput, Event, SatelliteSteering } from "../proto/messages.ts";
import type { Scout } from "./acquisition/scout.ts";
import { BlockTracker } from "./block/block_tracker.ts";
import { Replica } from "./correlator/replica.ts";
import { LoopTracker } from "./loops/loop_tracker.ts";
import { Listener } from "./loops/listener.ts";
import type { Reader, Signal } from "./signals/signal.ts";
import { signalOf } from "./signals/signals.ts";
import { SteeredByModule } from "./steered_by_module.ts";
import type { Epoch, Tracked } from "./tracker.ts";
import type { TrackerModule } from "./tracker_module.ts";

const REMEMBER_LOST_MS = 60_000;
/** The block tracker is the more sensitive, so a search only helps it when the prediction is wrong. */
const SEARCH_AFTER_QUIET_MS = 500;
/** Above any sidelobe: three such signals bear the prediction out. */
const CLEAR_DBHZ = 28;
/** The code's drift is measured between these ages of a loop. */
const DRIFT_FROM_MS = 200;
const DRIFT_TO_MS = 1200;
const QUIET_EVENT_MS = 1000;

export class Channel {
  /** For the owner to take away. */
  readonly events: Omit<Event, "inputS">[] = [];
  readonly satellite: Satellite;
  readonly #signal: Signal;
  readonly #reader: Reader;
  /** Reads the message while a block tracker follows only the pilot. */
  readonly #listener?: Listener;
  #loop?: LoopTracker;
  #block?: BlockTracker | SteeredByModule;
  /** A loop that was opened on the prediction, and has yet to show a signal. */
  #probing = false;
  #lost?: { dopplerHz: number; agoMs: number };
  #drift?: { ageMs: number; pulledChips: number };
  #quiet = true;
  #steering?: SatelliteSteering;
  readonly #module: TrackerModule;
  readonly #settings: FullSettings;

  constructor(readonly assignment: Assignment, settings: FullSettings, module: TrackerModule = {}) {
    this.satellite = satelliteOf(assignment);
    // A module knows satellites by their PRN.
    this.#module = assignment.prn ? module : {};
    this.#settings = settings;
    this.#signal = signalOf(this.satellite);
    this.#reader = this.#signal.newReader();
    if (this.#signal.pilot) this.#listener = new Listener(this.#signal, this.#reader);
  }

  /** Samples were skipped, which a loop cannot bridge. */
  interrupt(): void {
    this.#listener?.stop();
    if (this.#loop) this.#dropLoop("samples were skipped");
  }

  /** An epoch has three steps, and all channels take each together. First, it searches and opens its trackers. */
  prepare(epoch: Epoch, scout: Scout, steering?: SatelliteSteering): void {
    this.#steering = steering;
    this.#reader.nearWeek = epoch.steering.week;
    if (this.#lost && (this.#lost.agoMs += epoch.durationMs) > REMEMBER_LOST_MS) this.#lost = undefined;
    if (!steering || this.#settings.tracking !== "block") this.#block = undefined;
    else if (!this.#block) {
      const own = this.#module.steered?.(this.assignment.prn);
      this.#block = own
        ? new SteeredByModule(this.#signal, own)
        : new BlockTracker(this.#signal, this.#settings, epoch.correlator, this.#reader);
      if (!this.#loop) this.#reader.restart(true);
    }
    if (!this.#loop) this.#open(epoch, scout, steering);
    if (steering && !this.#reader.timed) this.#loop?.adoptTime(steering.code!);
    if (this.#block instanceof BlockTracker) this.#block.prepare(epoch, steering!);
  }

  /** Second, and again and again: a loop goes on to this time in the epoch. */
  advance(epoch: Epoch, untilMs: number): void {
    this.#loop?.advance(epoch, untilMs, this.#steering);
  }

  /** Last, once the correlator has been flushed. */
  conclude(epoch: Epoch): ChannelOutput | undefined {
    const { channel, prn } = this.assignment;
    const steering = this.#steering;
    const looped = this.#loop?.track(epoch, steering);
    const codeDopplerHz = this.#loop && this.#codeDopplerHz(this.#loop);
    const blocked = this.#block?.track(epoch, steering!, !this.#loop);
    const tracked = this.#choose(looped, blocked);
    if (blocked && !this.#loop) this.#listener?.listen(epoch, steering!, blocked);
    else this.#listener?.stop();
    if (!tracked) return undefined;
    const { status, measurement, grid } = tracked;
    const navigation = this.#reader.takeNews();
    if (navigation?.ephemerides.length) this.#listener?.rest();
    const named = { prn, satellite: this.satellite, used: false, ...status };
    return {
      channel,
      status: named,
      measurement,
      grid,
      navigation,
      codeDopplerHz,
      faintPowers: blocked?.faintPowers ?? [],
    };
  }

  #open(epoch: Epoch, scout: Scout, steering?: SatelliteSteering): void {
    const signal = this.#signal;
    const { tracking, oscillator } = this.#settings;
    const borneOut = epoch.steering.tracked.filter(({ cn0Dbhz }) => cn0Dbhz > CLEAR_DBHZ).length >= 3;
    if (this.#block && (borneOut || this.#block.quietMs < SEARCH_AFTER_QUIET_MS)) return;
    const predictedHz = tracking === "scalar" ? undefined : steering?.dopplerHz[0];
    // A benchmark repeats satellites, and another of its channels may have this one already.
    const repeatedHz = epoch.steering.tracked.find((other) => satelliteOf(other) === this.satellite)
      ?.dopplerHz;
    const found = scout.find(signal, epoch, predictedHz ?? this.#lost?.dopplerHz ?? repeatedHz);
    // Vector feedback: a Kalman loop needs no search, since the filter says where the signal is.
    this.#probing = !found && tracking === "kalman" && steering !== undefined;
    if (!found && !this.#probing) return;

    const replica = found
      ? new Replica(found.startMs, found.dopplerHz, found.period)
      : Replica.from(steering!.code!, predictedHz!);
    replica.turn(found?.phaseCycles ?? 0);
    this.#reader.restart(!found);
    const clock = tracking === "kalman" ? clockNoise(oscillator) : undefined;
    const loop = this.#module.loop?.(this.assignment.prn);
    this.#loop = new LoopTracker({
      signal,
      replica,
      snrPerMs: found?.snr,
      reader: this.#reader,
      clock,
      loop,
    });
    this.#drift = undefined;
    if (found) this.#tell("acquired", `found at ${found.dopplerHz.toFixed(0)} Hz`);
  }

  /** A loop gives way to the block tracker as soon as that has the signal. */
  #choose(looped?: Tracked, blocked?: Tracked): Tracked | undefined {
    if (blocked) this.#noteQuiet(blocked);
    if (!this.#loop || !looped) return blocked;
    // When the prediction is wrong, a grid may hold a sidelobe of the signal that the loop has.
    const takesOver = blocked?.measurement && blocked.status.cn0Dbhz! > looped.status.cn0Dbhz! - SIDELOBE_DB;
    if (takesOver || this.#loop.lost) {
      this.#dropLoop(takesOver ? undefined : this.#loop.lost);
      return blocked ?? (this.#probing ? waiting(looped) : undefined);
    }
    if (looped.measurement) this.#probing = false;
    return this.#probing ? waiting(looped) : looped;
  }

  #dropLoop(reason?: string): void {
    if (reason && !this.#probing) {
      this.#tell("lock-lost", `lost, because ${reason}`);
      this.#lost = { dopplerHz: this.#loop!.steadyDopplerHz, agoMs: 0 };
    }
    if (!this.#reader.timed) this.#reader.restart(true);
    this.#loop = undefined;
  }

  #noteQuiet({ status }: Tracked): void {
    if (status.state === "block") {
      if (this.#quiet) {
        this.#tell("block-tracking", `followed on the prediction at ${status.cn0Dbhz!.toFixed(0)} dB-Hz`);
      }
      this.#quiet = false;
    } else if (!this.#quiet && this.#block!.quietMs >= QUIET_EVENT_MS) {
      this.#quiet = true;
      this.#tell("signal-lost", "its grid has held nothing above noise and cross-correlation for a second");
    }
  }

  #codeDopplerHz({ ageMs, pulledChips, replica }: LoopTracker): number | undefined {
    if (ageMs >= DRIFT_FROM_MS) this.#drift ??= { ageMs, pulledChips };
    if (!this.#drift || ageMs < DRIFT_TO_MS || this.#drift.ageMs === Infinity) return undefined;
    const chipsPerS = (pulledChips - this.#drift.pulledChips) / (ageMs - this.#drift.ageMs) * 1000;
    this.#drift.ageMs = Infinity;
    return replica.dopplerHz - chipsPerS * L1_HZ / CHIP_RATE_HZ;
  }

  #tell(kind: string, what: string): void {
    const { satellite } = this;
    if (this.assignment.channel !== firstChannelOf(satellite)) return;
    const message = `${describeSatellite(satellite)}: ${what}`;
    this.events.push({ kind, message, ...identityOf(satellite), warning: false });
  }
}

function waiting({ status }: Tracked): Tracked {
  return { status: { ...status, state: "waiting", cn0Dbhz: undefined, phaseLocked: false } };
}
