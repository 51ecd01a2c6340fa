/** What the channels measured, less what the simulator knows reached the antenna by the direct ray. */
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import { secondsBetween } from "../../gnss/time.ts";
import type { EpochResult, GpsTime } from "../../proto/messages.ts";
import { percentile } from "../analysis/compare.ts";
import type { TrueSignal, TruthEpoch } from "../simulator/truth.ts";
import { mean } from "./aggregate.ts";

/** The lowest satellite must stay above this, so that it is not one that sets. */
const LOWEST_DEG = 8;

export interface SignalError {
  inputS: number;
  satellite: Satellite;
  rangeM?: number;
  dopplerHz?: number;
  /** Of the channel's own estimate, which draws on earlier epochs. Absent where it says that it has a reflection. */
  channelDopplerHz?: number;
  cn0Db?: number;
}

export interface SignalErrors {
  errors: SignalError[];
  highest?: Satellite;
  lowest?: Satellite;
}

class TrueSignals {
  readonly start: GpsTime;
  readonly #stepS: number;
  readonly #clockAheadS: number[];
  readonly #rows: Map<Satellite, TrueSignal>[];

  constructor(truth: TruthEpoch[]) {
    this.start = truth[0].time;
    this.#stepS = truth[1].inputS - truth[0].inputS;
    this.#clockAheadS = truth.map(({ clockBiasM }) => clockBiasM / LIGHT_MPS);
    this.#rows = truth.map(({ satellites }) => new Map(satellites.map((each) => [satelliteOf(each), each])));
  }

  /** Seconds of input are counted by the front end's clock. */
  trueS(inputS: number): number {
    return inputS - this.#clockAheadS[Math.min(Math.round(inputS / this.#stepS), this.#rows.length - 1)];
  }

  /** NaN where the satellite or the time is not in the truth. */
  at(satellite: Satellite, sinceS: number, key: "pseudorangeM" | "dopplerHz" | "cn0Dbhz"): number {
    const place = sinceS / this.#stepS;
    const row = Math.min(Math.floor(place), this.#rows.length - 2);
    const [before, after] = [row, row + 1].map((index) => this.#rows[index]?.get(satellite)?.[key] ?? NaN);
    return before + (place - row) * (after - before);
  }

  /** The satellites that are up from first to last, lowest first. */
  byElevation(): Satellite[] {
    const ends = [this.#rows[0], this.#rows.at(-1)!];
    return [...ends[0].keys()]
      .map((satellite) => ({
        satellite,
        elevationsDeg: ends.map((row) => row.get(satellite)?.elevationDeg ?? -90),
      }))
      .filter(({ elevationsDeg }) => Math.min(...elevationsDeg) >= LOWEST_DEG)
      .sort((a, b) => mean(a.elevationsDeg) - mean(b.elevationsDeg))
      .map(({ satellite }) => satellite);
  }
}

function finite(value: number): number | undefined {
  return Number.isFinite(value) ? value : undefined;
}

/** Ranges share a constant from the front end's delay. The strongest tenth, seldom reflections, reveal it. */
function withoutCommonDelay(errors: (SignalError & { cn0Dbhz: number })[]): SignalError[] {
  const ranged = errors.filter(({ rangeM }) => rangeM !== undefined);
  const strongDbhz = percentile(ranged.map(({ cn0Dbhz }) => cn0Dbhz), 0.9);
  const commonM = percentile(
    ranged.filter(({ cn0Dbhz }) => cn0Dbhz >= strongDbhz).map(({ rangeM }) => rangeM!),
    0.5,
  );
  return errors.map((error) => ({ ...error, rangeM: finite(error.rangeM! - commonM) }));
}

/** Epochs before the first fix are passed over. */
export function signalErrorsOf(epochs: Iterable<EpochResult>, truth: TruthEpoch[]): SignalErrors {
  if (truth.length < 2) return { errors: [] };
  const signals = new TrueSignals(truth);
  const errors = Iterator.from(epochs).flatMap(({ inputS, observations, solution, channels }) => {
    if (!observations || !solution) return [];
    const sinceS = signals.trueS(inputS);
    // The truth's ranges are by a clock that read `start` at the first sample; the receiver set its own.
    const clockSettingM = LIGHT_MPS * (secondsBetween(observations.time!, signals.start) - inputS);
    const direct = new Map(
      channels.flatMap((channel) => channel.reflected ? [] : [[satelliteOf(channel), channel.dopplerHz]]),
    );
    return observations.satellites.map((each) => ({ ...each, satellite: satelliteOf(each) })).map((
      { satellite, pseudorangeM, dopplerHz, dopplerAgeS, cn0Dbhz },
    ) => ({
      inputS,
      satellite,
      cn0Dbhz: cn0Dbhz ?? 0,
      rangeM: finite(pseudorangeM! - clockSettingM - signals.at(satellite, sinceS, "pseudorangeM")),
      dopplerHz: finite(dopplerHz! - signals.at(satellite, sinceS - dopplerAgeS, "dopplerHz")),
      channelDopplerHz: finite(direct.get(satellite)! - signals.at(satellite, sinceS, "dopplerHz")),
      cn0Db: finite(cn0Dbhz! - signals.at(satellite, sinceS, "cn0Dbhz")),
    }));
  }).toArray();
  const ranked = signals.byElevation();
  return { errors: withoutCommonDelay(errors), highest: ranked.at(-1), lowest: ranked[0] };
}
