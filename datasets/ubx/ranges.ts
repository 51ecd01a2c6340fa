/** GPS L1 C/A measurements from RXM-RAWX and the older RXM-RAW. */
import { MAX_PRN, WEEK_S } from "../../gnss/constants.ts";
import { type GpsTime, secondsBetween } from "../../gnss/time.ts";
import { type ObservationEpoch, SatelliteObservation } from "../../proto/messages.ts";
import { warn } from "../text/lines.ts";
import { type Frame, UBX } from "./frames.ts";

const RANGE_VALID = 1;
const PHASE_VALID = 2;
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

function* rawSatellites(payload: DataView): Generator<SatelliteObservation> {
  for (let at = 8; at + 24 <= payload.byteLength; at += 24) {
    yield SatelliteObservation.fromPartial({
      prn: payload.getUint8(at + 20),
      carrierPhaseCycles: payload.getFloat64(at, true) || undefined,
      pseudorangeM: payload.getFloat64(at + 8, true),
      dopplerHz: payload.getFloat32(at + 16, true),
      cn0Dbhz: payload.getInt8(at + 22),
      slipped: (payload.getUint8(at + 23) & 1) === 1,
    });
  }
}

type Locks = Map<number, { lockedMs: number; status: number }>;

function* rawxSatellites(payload: DataView, locks: Locks): Generator<SatelliteObservation> {
  for (let at = 16; at + 32 <= payload.byteLength; at += 32) {
    const [system, prn, signal, status] = [20, 21, 22, 30].map((offset) => payload.getUint8(at + offset));
    if (system !== 0 || signal !== 0 || !(status & RANGE_VALID)) continue;
    const lockedMs = payload.getUint16(at + 24, true);
    const before = locks.get(prn);
    locks.set(prn, { lockedMs, status });
    yield SatelliteObservation.fromPartial({
      prn,
      pseudorangeM: payload.getFloat64(at, true),
      carrierPhaseCycles: status & PHASE_VALID ? payload.getFloat64(at + 8, true) : undefined,
      dopplerHz: payload.getFloat32(at + 16, true),
      cn0Dbhz: payload.getUint8(at + 26),
      slipped: !before || !lockedMs || lockedMs < before.lockedMs ||
        ((status ^ before.status) & (PHASE_VALID | HALF_CYCLE_BITS)) !== 0,
    });
  }
}

function isPossible({ prn, pseudorangeM, dopplerHz, carrierPhaseCycles = 0 }: SatelliteObservation): boolean {
  return prn >= 1 && prn <= MAX_PRN && pseudorangeM !== 0 &&
    Number.isFinite(pseudorangeM! + dopplerHz! + carrierPhaseCycles);
}

export function* rangesIn(
  frames: Iterable<Frame>,
  path: string,
  warnings: string[],
): Generator<ObservationEpoch> {
  const locks: Locks = new Map();
  let last: GpsTime | undefined;
  for (const frame of frames) {
    const time = rangeTime(frame);
    if (!time) continue;
    if (last && secondsBetween(time, last) <= 0) {
      warn(warnings, `${path}: measurements that go back in time were left out.`);
      continue;
    }
    last = time;
    const all = frame.type === UBX.rxmRaw
      ? rawSatellites(frame.payload)
      : rawxSatellites(frame.payload, locks);
    yield { time, satellites: [...all].filter(isPossible).sort((a, b) => a.prn - b.prn) };
  }
}
