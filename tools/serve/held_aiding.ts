/** A session's sensor readings, bits, base and ephemeris, from their arrival until the receiver asks for them. */
import { status } from "@grpc/grpc-js";
import { secondsBetween } from "../../gnss/time.ts";
import type { Aiding } from "../../kernel/receiver.ts";
import type { BaseEpoch, DataBits, GpsTime, Navigation, SensorReading } from "../../proto/messages.ts";
import { Refusal } from "../../proto/rpc.ts";
import type { Warn } from "./cutter.ts";
import { LIMITS } from "./limits.ts";
import { strayNumber } from "./request_checks.ts";

function tooMany(what: string, limit: number): Refusal {
  return new Refusal(
    status.RESOURCE_EXHAUSTED,
    `over ${limit} ${what} are waiting for the signal: send them along with it, and check their GPS time.`,
  );
}

export class HeldAiding {
  #sensors: SensorReading[] = [];
  #bits: DataBits[] = [];
  readonly #base: BaseEpoch[] = [];
  #latestBase?: GpsTime;
  #navigation?: Navigation;
  #latest?: GpsTime;
  /** The receiver asks for nothing until it knows the time, and old rows are then of no use to it. */
  #asked = false;
  readonly #warn: Warn;

  constructor(warn: Warn) {
    this.#warn = warn;
  }

  /** Gives the readings that were usable. */
  add({ sensors, bits, base = [], navigation }: Aiding & { navigation?: Navigation }): SensorReading[] {
    const usable = sensors.filter((reading) => this.#isUsable(reading));
    for (const reading of usable) this.#sensors.push(reading);
    if (bits.length > 0) this.#bits = this.#bits.concat(bits);
    for (const rows of [this.#sensors, this.#bits]) {
      if (rows.length <= LIMITS.heldRows) continue;
      if (this.#asked) throw tooMany("sensor readings or runs of bits", LIMITS.heldRows);
      rows.splice(0, rows.length - LIMITS.heldRows / 2);
    }
    for (const epoch of base) this.#addBase(epoch);
    if (navigation) this.#addNavigation(navigation);
    return usable;
  }

  takeUntil(time: GpsTime): Aiding {
    this.#asked = true;
    const isLater = (stamp: GpsTime): boolean => secondsBetween(stamp, time) > 0;
    const firstLater = this.#sensors.findIndex((reading) => isLater(reading.time!));
    const bits = this.#bits.filter(({ start }) => !isLater(start!));
    this.#bits = this.#bits.filter(({ start }) => isLater(start!));
    const base = this.#base.splice(
      0,
      this.#base.findLastIndex(({ observations }) => !isLater(observations!.time!)) + 1,
    );
    return {
      sensors: this.#sensors.splice(0, firstLater < 0 ? Infinity : firstLater),
      bits,
      ...base.length ? { base } : {},
    };
  }

  takeNavigation(): Navigation | undefined {
    const navigation = this.#navigation;
    this.#navigation = undefined;
    return navigation;
  }

  #addBase(epoch: BaseEpoch): void {
    const time = epoch.observations!.time!;
    if (this.#latestBase && secondsBetween(time, this.#latestBase) <= 0) {
      return this.#warn(
        "base-backwards",
        "An epoch of the base station is ignored: it is no later than the last.",
      );
    }
    this.#latestBase = time;
    if (this.#base.push(epoch) <= LIMITS.heldBaseEpochs) return;
    if (this.#asked) throw tooMany("epochs of the base station", LIMITS.heldBaseEpochs);
    this.#base.shift();
  }

  #addNavigation({ ephemerides, ionosphere, utc }: Navigation): void {
    const held = this.#navigation;
    this.#navigation = {
      ephemerides: [...held?.ephemerides ?? [], ...ephemerides],
      ionosphere: ionosphere ?? held?.ionosphere,
      utc: utc ?? held?.utc,
    };
    if (this.#navigation.ephemerides.length > LIMITS.ephemerides) {
      throw tooMany("ephemerides", LIMITS.ephemerides);
    }
  }

  #isUsable(reading: SensorReading): boolean {
    const stray = strayNumber(reading);
    const backS = this.#latest ? secondsBetween(this.#latest, reading.time!) : 0;
    if (stray) {
      this.#warn("not-a-number", `A reading is ignored, as sensors${stray}. Leave an unknown field out.`);
    } else if (backS > 0) {
      this.#warn(
        "sensors-backwards",
        `A reading is ignored: it is ${backS.toFixed(3)} s older than the last.`,
      );
    } else this.#latest = reading.time;
    return !stray && backS <= 0;
  }
}
