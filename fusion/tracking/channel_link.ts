/** Between the navigator and our own channels: predictions go out as steering, measurements come in as observations. */
import { satellitesTracked } from "../../gnss/channel_plan.ts";
import { L1_WAVELENGTH_M, RAD_PER_DEG, SIDELOBE_DB } from "../../gnss/constants.ts";
import { isDated } from "../../gnss/orbit.ts";
import { identityOf, type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import { addSeconds, ASSUMED_WEEK, describeTime, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type {
  ChannelOutput,
  EpochStart,
  Navigation,
  ObservationEpoch,
  SatelliteObservation,
  SatelliteSteering,
  SearchHint,
  Steering,
  TrackedSignal,
} from "../../proto/messages.ts";
import type { Navigator } from "../navigator.ts";
import { type Notice, warning } from "../notice.ts";
import { withoutBlackout } from "./blackout.ts";
import { type FaintSignals, noteFaintSignals } from "./faint_signals.ts";
import { addBits, bitsAround, dropBitsBefore, type GivenBits } from "./given_bits.ts";
import { searchHints } from "./hints.ts";
import { clockTime, codePhase, MS_M, pseudorangeM } from "./receiver_clock.ts";
import { checkSpectrum, type SpectrumCheck } from "./spectrum_check.ts";
import { followGap, startClock, type TimedSignal, type Timekeeper } from "./timekeeper.ts";

/** A prediction has a Doppler at least this often. */
const KNOT_MS = 20;
const HINTS_EVERY_MS = 5000;
/** A range this far from its prediction has the wrong time of week. */
const MISTIMED_M = MS_M / 2;

/** All that a checkpoint must keep. */
export interface LinkMemory {
  timekeeper: Timekeeper;
  /** Where the navigator stands. */
  reached?: GpsTime;
  bits: GivenBits;
  spectrum: SpectrumCheck;
  tracked: TrackedSignal[];
  faint: FaintSignals;
  measuredMs: Map<Satellite, number>;
  hints?: { untilMs: number; list: SearchHint[] };
}

export function newLinkMemory({ start }: FullSettings): LinkMemory {
  return {
    timekeeper: { near: start },
    bits: new Map(),
    spectrum: { drifts: [], settled: false },
    tracked: [],
    faint: { blocks: [], power: 0 },
    measuredMs: new Map(),
  };
}

/** The middle one of an ephemeris set's dates. */
function dateOf(navigation?: Navigation): GpsTime | undefined {
  const dates = navigation?.ephemerides.filter(isDated).map(({ toe }) => toe) ?? [];
  return dates.sort((a, b) => a.week - b.week || a.towS - b.towS)[dates.length >> 1];
}

export class ChannelLink {
  #startMs = 0;
  #endMs = 0;
  #predicted = new Map<Satellite, TimedSignal["predicted"]>();
  readonly #satellites: Satellite[];
  readonly #settings: FullSettings;
  readonly #navigator: Navigator;

  constructor(
    settings: FullSettings,
    navigator: Navigator,
    readonly memory: LinkMemory,
  ) {
    this.#settings = settings;
    this.#navigator = navigator;
    this.#satellites = settings.samples ? satellitesTracked(settings.samples, settings.systems) : [];
  }

  /** By the receiver's clock, at the end of the epoch. */
  get time(): GpsTime | undefined {
    return this.memory.timekeeper.clock && clockTime(this.memory.timekeeper.clock, this.#endMs);
  }

  steer({ epoch, samples, sensors, navigation, bits }: EpochStart): Steering {
    const { memory, memory: { timekeeper } } = this;
    const navigator = this.#navigator;
    const samplesPerMs = this.#settings.samples!.rateHz / 1000;
    [this.#startMs, this.#endMs] = [
      samples!.first / samplesPerMs,
      (samples!.first + samples!.count) / samplesPerMs,
    ];
    timekeeper.near ??= dateOf(navigation);
    if (navigation) memory.hints = undefined;
    addBits(memory.bits, bits);
    this.#predicted.clear();
    const { time } = this;
    if (time) {
      dropBitsBefore(memory.bits, time.towS - (this.#endMs - this.#startMs) / 1000);
      // Where samples went missing, the step to this one's start comes first.
      const start = clockTime(timekeeper.clock!, this.#startMs);
      const skipped = secondsBetween(start, memory.reached!) > 1e-7;
      if (skipped) {
        navigator.advance(start, sensors);
        navigator.update([]);
      }
      memory.reached = time;
      navigator.advance(time, skipped ? [] : sensors, Math.ceil((this.#endMs - this.#startMs) / KNOT_MS) + 1);
    }
    const satellites = time ? this.#satellites.flatMap((satellite) => this.#steerOne(satellite) ?? []) : [];
    return {
      epoch,
      satellites,
      hints: this.#hints(),
      tracked: memory.tracked,
      week: (time ?? timekeeper.near)?.week ?? ASSUMED_WEEK,
      sensorAided: navigator.sensorAided,
      faintPower: memory.faint.power || undefined,
      faintRow: memory.faint.aside?.row,
    };
  }

  /** `outputs` has one channel for each satellite, in order. */
  observe(outputs: ChannelOutput[], notices: Notice[]): ObservationEpoch | undefined {
    const { memory, memory: { timekeeper } } = this;
    memory.tracked = outputs.flatMap(({ status }) => {
      const { prn, satellite, dopplerHz, cn0Dbhz } = status!;
      return cn0Dbhz === undefined ? [] : { prn, satellite, dopplerHz: dopplerHz!, cn0Dbhz };
    });
    noteFaintSignals(memory.faint, outputs, memory.tracked, this.#endMs);
    notices.push(...checkSpectrum(memory.spectrum, outputs, this.#settings.samples!));
    const strongestDbhz = Math.max(...memory.tracked.map(({ cn0Dbhz }) => cn0Dbhz));
    const timed = outputs.flatMap(({ status, measurement }) =>
      measurement?.code && (!timekeeper.clock || status!.cn0Dbhz! > strongestDbhz - SIDELOBE_DB)
        ? { code: measurement.code, predicted: this.#predicted.get(satelliteOf(status!)) }
        : []
    );
    if (!timekeeper.clock) {
      notices.push(...this.#date(outputs), ...startClock(timekeeper, timed, this.#endMs));
      if (!this.time) return undefined;
      this.#navigator.advance(memory.reached = this.time, []);
    }
    const gap = followGap(timekeeper, timed, this.#endMs);
    notices.push(...gap);
    // After a gap, the filter has yet to catch up with the moved clock.
    const observations = gap.length > 0 ? [] : outputs.flatMap((output) => this.#observation(output) ?? []);
    return { time: this.time, satellites: withoutBlackout(observations, memory.measuredMs, this.#endMs) };
  }

  /** With no date given, the first ephemeris has to supply one. */
  #date(outputs: ChannelOutput[]): Notice[] {
    const { timekeeper } = this.memory;
    if (timekeeper.near) return [];
    timekeeper.near = outputs.map(({ navigation }) => dateOf(navigation)).find(Boolean);
    if (!timekeeper.near) return [];
    const date = describeTime(timekeeper.near).slice(0, 10);
    return [
      warning(
        "week-assumed",
        `the broadcast week repeats every 19.6 years: taking ${date}. Give --start if that is wrong.`,
      ),
    ];
  }

  #steerOne(satellite: Satellite): SatelliteSteering | undefined {
    const prediction = this.#navigator.predict(satellite);
    if (!prediction || prediction.elevationRad < this.#settings.elevationMaskDeg * RAD_PER_DEG) {
      return undefined;
    }
    const { pseudorangeM: startM, dopplerHz, rangeSigmaM, rateSigmaMps } = prediction;
    const epochMs = this.#endMs - this.#startMs;
    this.#predicted.set(satellite, {
      rangeM: startM - dopplerHz[0] * L1_WAVELENGTH_M * epochMs / 1000,
      sigmaM: rangeSigmaM,
    });
    const code = codePhase(this.memory.timekeeper.clock!, this.#startMs, startM);
    return {
      ...identityOf(satellite),
      code,
      dopplerHz,
      rangeSigmaM,
      rateSigmaMps,
      ...bitsAround(this.memory.bits, satellite, code, epochMs),
    };
  }

  #hints(): SearchHint[] {
    const { memory } = this;
    const { start, near } = this.#settings;
    const time = this.time ?? (start && addSeconds(start, this.#endMs / 1000));
    if (!time || !near) return [];
    if (!memory.hints || this.#endMs > memory.hints.untilMs) {
      const orbits = this.#satellites.flatMap((satellite) =>
        this.#navigator.ephemerisFor(satellite, time) ?? []
      );
      const list = searchHints(orbits, time, near);
      memory.hints = { untilMs: this.#endMs + HINTS_EVERY_MS, list };
    }
    return memory.hints.list;
  }

  #observation({ status, measurement }: ChannelOutput): SatelliteObservation | undefined {
    if (!measurement?.code) return undefined;
    const { code, codeSigmaM, dopplerHz, dopplerSigmaHz, dopplerAgeS, carrier } = measurement;
    const { prn, satellite, cn0Dbhz, reflected } = status!;
    const rangeM = pseudorangeM(this.memory.timekeeper.clock!, this.#endMs, code);
    const predicted = this.#predicted.get(satelliteOf(status!));
    if (predicted && Math.abs(rangeM - predicted.rangeM) > MISTIMED_M + 5 * predicted.sigmaM) {
      return undefined;
    }
    return {
      prn,
      satellite,
      otherSignals: [],
      pseudorangeM: rangeM,
      pseudorangeSigmaM: codeSigmaM,
      dopplerHz,
      dopplerSigmaHz,
      dopplerAgeS,
      carrierPhaseCycles: carrier && -(carrier.wholeCycles + carrier.fractionCycles),
      slipped: carrier?.slipped ?? false,
      cn0Dbhz,
      reflected,
    };
  }
}
