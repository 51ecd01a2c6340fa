/** Turns one stream's frames into epochs and orbits. It keeps what a single message does not tell. */
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { type Satellite, satelliteOf, systemOf } from "../../gnss/satellite.ts";
import { bandOf } from "../../gnss/signal.ts";
import { BEIDOU_BEHIND_S } from "../../gnss/systems/beidou.ts";
import { type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { Ecef, Ephemeris } from "../../proto/messages.ts";
import type { LoggedEpoch, Measured } from "../observation.ts";
import { ephemerisIn } from "./ephemerides.ts";
import type { RtcmFrame } from "./frames.ts";
import { type Cell, cellsIn, isRead, type MsmHead, msmHeadIn, msmTime } from "./msm.ts";
import { stationIn } from "./station.ts";

/** Lock times and stamps are each rounded. */
const ROUNDING_MS = 10;

export interface RtcmEpoch extends LoggedEpoch {
  station: number;
  /** Absent until this station has said where it is. */
  position?: Ecef;
}

interface Lock {
  time: GpsTime;
  leastMs: number;
  halfCycle: boolean;
}

/** Lock was lost if its time has not kept up with the clock, and may have been if it is shorter than the gap. */
function hasSlipped(
  before: Lock | undefined,
  { lockedMs: [leastMs, belowMs], halfCycle }: Cell,
  time: GpsTime,
): boolean {
  if (!before || halfCycle !== before.halfCycle || leastMs === 0 || leastMs === Infinity) return true;
  const gapMs = 1000 * secondsBetween(time, before.time) - ROUNDING_MS;
  return belowMs <= before.leastMs + gapMs || leastMs < gapMs;
}

export class RtcmDecoder {
  /** Any time within half a week of the frames that come next. It follows their stamps. */
  now: GpsTime;
  /** Of any station. */
  latestPosition?: Ecef;
  readonly #warn: (predicate: string) => void;
  readonly #channels = new Map<Satellite, number>();
  readonly #positions = new Map<number, Ecef>();
  readonly #issues = new Map<string, string>();
  readonly #locks = new Map<string, Lock>();
  #open?: RtcmEpoch;
  #closed?: RtcmEpoch;
  /** Some casters mark each system's message as the epoch's last. Only the next epoch then shows its end. */
  #trustsLast = true;

  constructor(near: GpsTime, warn: (predicate: string) => void) {
    this.now = near;
    this.#warn = warn;
  }

  /** MSM4 and MSM6 lack GLONASS's frequency channels, without which its phases cannot be read. */
  learnChannels(ephemerides: Ephemeris[]): void {
    for (const each of ephemerides) {
      if (each.glonass) this.#channels.set(satelliteOf(each), each.glonass.channel);
    }
  }

  /** Gives an orbit that the frame holds, unless it is a repeat. */
  ephemerisIn(frame: RtcmFrame): Ephemeris | undefined {
    const ephemeris = ephemerisIn(frame, this.now);
    if (!ephemeris) return undefined;
    this.learnChannels([ephemeris]);
    const [key, issue] = [`${frame.type} ${ephemeris.satellite}`, JSON.stringify(ephemeris)];
    if (this.#issues.get(key) === issue) return undefined;
    this.#issues.set(key, issue);
    return ephemeris;
  }

  /** Gives the epochs that the frame completes. */
  epochsIn(frame: RtcmFrame): RtcmEpoch[] {
    const stated = stationIn(frame);
    if (stated) this.#positions.set(stated.station, this.latestPosition = stated.position);
    const head = msmHeadIn(frame);
    if (!head) return [];
    const epochs: RtcmEpoch[] = [];
    if (isRead(head)) {
      const [time, cells] = [this.#timeOf(head), cellsIn(frame, head)];
      if (time && cells) {
        const { station } = head;
        const isSame = (other?: RtcmEpoch): boolean =>
          other?.station === station && secondsBetween(time, other.time) === 0;
        if (!isSame(this.#open)) epochs.push(...this.finish());
        if (!this.#open && isSame(this.#closed)) this.#trustsLast = false;
        // Another station's phases do not follow on.
        if (this.#closed?.station !== station && !this.#open) this.#locks.clear();
        this.#add(this.#open ??= { time, station, signals: new Map() }, cells);
        this.now = time;
      } else {
        this.#warn(`has a message ${frame.type} that does not keep to the standard. Any such are left out.`);
      }
    }
    return !head.more && this.#trustsLast ? [...epochs, ...this.finish()] : epochs;
  }

  /** Gives the epoch under way, as at the end of the stream. */
  finish(): RtcmEpoch[] {
    const epoch = this.#open;
    if (!epoch) return [];
    [this.#closed, this.#open] = [epoch, undefined];
    return [{ ...epoch, position: this.#positions.get(epoch.station) }];
  }

  /** Some early receivers stamp BeiDou in GPS time, and so 14 s after the rest of its epoch. */
  #timeOf(head: MsmHead): GpsTime | undefined {
    const [time, open] = [msmTime(head, this.now), this.#open?.time];
    const isEarly = head.system === "beidou" && time && open &&
      Math.abs(secondsBetween(time, open) - BEIDOU_BEHIND_S) < 1e-4;
    return isEarly ? open : time;
  }

  #add({ time, signals }: RtcmEpoch, cells: Cell[]): void {
    for (const cell of cells) {
      const held = signals.get(cell.satellite) ?? [];
      // A stream may have the same signals at two levels.
      if (held.some(({ signal }) => signal === cell.signal)) continue;
      signals.set(cell.satellite, [...held, this.#measured(cell, time)]);
    }
  }

  #measured(cell: Cell, time: GpsTime): Measured {
    const { satellite, signal, pseudorangeM, phaseRangeM, rangeRateMps, cn0Dbhz, halfCycle } = cell;
    if (cell.channel !== undefined) this.#channels.set(satellite, cell.channel);
    const { frequencyHz, channelStepHz } = bandOf(systemOf(satellite), signal)!;
    const channel = channelStepHz ? this.#channels.get(satellite) : 0;
    if (channel === undefined) return { signal, pseudorangeM, cn0Dbhz };
    const wavelengthM = LIGHT_MPS / (frequencyHz + channel * (channelStepHz ?? 0));
    const dopplerHz = rangeRateMps && -rangeRateMps / wavelengthM;
    if (phaseRangeM === undefined) return { signal, pseudorangeM, dopplerHz, cn0Dbhz };
    const slipped = hasSlipped(this.#locks.get(satellite + signal), cell, time);
    this.#locks.set(satellite + signal, { time, leastMs: cell.lockedMs[0], halfCycle });
    const carrierPhaseCycles = phaseRangeM / wavelengthM;
    return {
      signal,
      pseudorangeM,
      dopplerHz,
      cn0Dbhz,
      carrierPhaseCycles,
      slipped,
      halfCycle: halfCycle || undefined,
    };
  }
}
