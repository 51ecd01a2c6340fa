/** Ties the sensors' stamps to GPS time, by when the readings and the receiver's epochs arrive. */
import { steadyS } from "../../../datasets/streams/stream.ts";
import { addSeconds, fromUnixUtc, type GpsTime, secondsBetween } from "../../../gnss/time.ts";

export const SENSOR_CLOCKS = ["auto", "stamps", "arrival"] as const;
export type SensorClockName = typeof SENSOR_CLOCKS[number];

const ORIGIN: GpsTime = { week: 2000, towS: 0 };
/** Two crystals may drift apart by this much. */
const DRIFT = 1e-4;
/** Stamps this near the host's clock were taken from it. */
const FROM_HOST_S = 2;
/** Epochs come late by up to the first, and never early. Within these, the host's clock is as good as their arrival. */
const [MOST_LATENCY_S, MOST_EARLY_S] = [0.5, 0.05];
/** Stamps that fall further behind have been set back. */
const SET_BACK_S = 5;
const HOST_STEP_S = 0.02;
const PACE_OVER_S = 0.9;
const PACE_TOLERANCE = 0.3;

/** How far a clock is ahead of the steady one, by the message that came quickest. */
class Lead {
  valueS = -Infinity;
  #atS = 0;

  note(clockS: number, atS: number): void {
    this.valueS = Math.max(clockS - atS, this.valueS - DRIFT * (atS - this.#atS));
    this.#atS = atS;
  }
}

export class SensorClock {
  readonly #name: SensorClockName;
  readonly #onAligned: (aheadS: number) => void;
  readonly #hostTime: () => GpsTime;
  readonly #gps = new Lead();
  #stamps = new Lead();
  #hostLeadS = Infinity;
  #isFromHost = false;
  /** A backlog, or a log that is piped in, says nothing of what time it is. */
  #isPaced = false;
  #paceFrom?: { gpsS: number; atS: number };
  #isAligned = false;

  constructor(
    name: SensorClockName,
    onAligned: (aheadS: number) => void,
    hostTime = (): GpsTime => fromUnixUtc(Date.now() / 1000),
  ) {
    this.#name = name;
    this.#onAligned = onAligned;
    this.#hostTime = hostTime;
  }

  noteEpoch(time: GpsTime, atS: number): void {
    if (atS === Infinity) return;
    const gpsS = secondsBetween(time, ORIGIN);
    const from = this.#paceFrom ??= { gpsS, atS };
    if (atS - from.atS >= PACE_OVER_S) {
      this.#isPaced ||= Math.abs((gpsS - from.gpsS) / (atS - from.atS) - 1) < PACE_TOLERANCE;
      this.#paceFrom = { gpsS, atS };
    }
    this.#gps.note(gpsS, atS);
    this.#decide();
  }

  /** Takes the latest stamp of a delivery. Gives the lead of its readings, which `timeOf` wants back. */
  noteReadings(stamp: GpsTime, atS: number): number {
    if (atS === Infinity) return this.#stampLeadS;
    const stampS = secondsBetween(stamp, ORIGIN);
    const hostLeadS = secondsBetween(this.#hostTime(), ORIGIN) - steadyS();
    if (Math.abs(hostLeadS - this.#hostLeadS) > HOST_STEP_S) this.#hostLeadS = hostLeadS;
    this.#isFromHost ||= Math.abs(stampS - atS - hostLeadS) < FROM_HOST_S;
    if (stampS - atS < this.#stamps.valueS - SET_BACK_S) this.#stamps = new Lead();
    this.#stamps.note(stampS, atS);
    this.#decide();
    return this.#stampLeadS;
  }

  timeOf(stamp: GpsTime, leadS: number): GpsTime {
    return this.#isAligned && Number.isFinite(leadS) ? addSeconds(stamp, this.#gps.valueS - leadS) : stamp;
  }

  get #stampLeadS(): number {
    return this.#name === "arrival" ? this.#stamps.valueS : this.#hostLeadS;
  }

  #decide(): void {
    const aheadS = this.#stampLeadS - this.#gps.valueS;
    if (this.#isAligned || this.#name === "stamps" || !Number.isFinite(aheadS)) return;
    const isWrong = aheadS > MOST_LATENCY_S || aheadS < -MOST_EARLY_S;
    this.#isAligned = this.#name === "arrival" || this.#isFromHost && this.#isPaced && isWrong;
    if (this.#isAligned) this.#onAligned(aheadS);
  }
}
