/** Measurements from RXM-RAWX and the older RXM-RAW. */
import { WEEK_S } from "../../gnss/constants.ts";
import { type Satellite, systemOf } from "../../gnss/satellite.ts";
import { usualSignal } from "../../gnss/signal.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { ObservationEpoch } from "../../proto/messages.ts";
import { type LoggedEpoch, type Measured, wholeEpochs } from "../observation.ts";
import { type Frame, UBX } from "./frames.ts";
import { satelliteIn, satelliteInOld, signalIn } from "./identity.ts";

const RANGE_VALID = 1;
const PHASE_VALID = 2;
const HALF_CYCLE_RESOLVED = 4;
const HALF_CYCLE_BITS = 12;

/** A receiver that has just started counts from week 0. */
export function rangeTime({ type, payload }: Frame): GpsTime | undefined {
  let time: GpsTime | undefined;
  if (type === UBX.rxmRawx && payload.byteLength >= 16) {
    time = { week: payload.getUint16(8, true), towS: payload.getFloat64(0, true) };
  } else if (type === UBX.rxmRaw && payload.byteLength >= 8) {
    time = { week: payload.getInt16(4, true), towS: payload.getInt32(0, true) / 1000 };
  }
  return time && time.week > 0 && time.week < 8192 && time.towS >= 0 && time.towS < WEEK_S ? time : undefined;
}

type Heard = [Satellite, Measured];

function* rawSignals(payload: DataView): Generator<Heard> {
  for (let at = 8; at + 24 <= payload.byteLength; at += 24) {
    const satellite = satelliteInOld(payload.getUint8(at + 20));
    if (!satellite) continue;
    yield [satellite, {
      signal: usualSignal(systemOf(satellite)),
      carrierPhaseCycles: payload.getFloat64(at, true) || undefined,
      pseudorangeM: payload.getFloat64(at + 8, true),
      dopplerHz: payload.getFloat32(at + 16, true),
      cn0Dbhz: payload.getInt8(at + 22),
      slipped: (payload.getUint8(at + 23) & 1) === 1,
    }];
  }
}

/** By satellite and signal. */
export type Locks = Map<string, { lockedMs: number; status: number }>;

function* rawxSignals(payload: DataView, locks: Locks): Generator<Heard> {
  for (let at = 16; at + 32 <= payload.byteLength; at += 32) {
    const [systemId, number, signalId, status] = [20, 21, 22, 30].map((offset) =>
      payload.getUint8(at + offset)
    );
    const satellite = satelliteIn(systemId, number);
    const signal = satellite && signalIn(satellite, signalId);
    if (!satellite || !signal || !(status & RANGE_VALID)) continue;
    const lockedMs = payload.getUint16(at + 24, true);
    const before = locks.get(satellite + signal);
    locks.set(satellite + signal, { lockedMs, status });
    yield [satellite, {
      signal,
      pseudorangeM: payload.getFloat64(at, true),
      carrierPhaseCycles: status & PHASE_VALID ? payload.getFloat64(at + 8, true) : undefined,
      dopplerHz: payload.getFloat32(at + 16, true),
      cn0Dbhz: payload.getUint8(at + 26),
      slipped: !before || !lockedMs || lockedMs < before.lockedMs ||
        ((status ^ before.status) & (PHASE_VALID | HALF_CYCLE_BITS)) !== 0,
      halfCycle: status & PHASE_VALID && !(status & HALF_CYCLE_RESOLVED) ? true : undefined,
    }];
  }
}

function isPossible([, { pseudorangeM = 0, dopplerHz = 0, carrierPhaseCycles = 0 }]: Heard): boolean {
  return pseudorangeM !== 0 && Number.isFinite(pseudorangeM + dopplerHz + carrierPhaseCycles);
}

function* recordsIn(frames: Iterable<Frame>, locks: Locks): Generator<LoggedEpoch> {
  for (const frame of frames) {
    const time = rangeTime(frame);
    if (!time) continue;
    const all = frame.type === UBX.rxmRaw ? rawSignals(frame.payload) : rawxSignals(frame.payload, locks);
    const signals: LoggedEpoch["signals"] = new Map();
    for (const [satellite, measured] of all.filter(isPossible)) {
      signals.set(satellite, [...signals.get(satellite) ?? [], measured]);
    }
    yield { time, signals };
  }
}

export function rangesIn(
  frames: Iterable<Frame>,
  path: string,
  warnings: string[],
  locks: Locks = new Map(),
): Generator<ObservationEpoch> {
  return wholeEpochs(recordsIn(frames, locks), path, warnings);
}
