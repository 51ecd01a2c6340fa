/** Turns what reaches the antenna into samples, a tick at a time. */
import { CODE_CHIPS, L1_WAVELENGTH_M, LIGHT_MPS } from "../../gnss/constants.ts";
import { type RangingCode, rangingCode } from "../../gnss/ranging_code.ts";
import { satelliteOf, systemOf } from "../../gnss/satellite.ts";
import { Broadcast, type Message } from "./broadcast.ts";
import { TICK_HZ, TICKS_PER_ROW } from "./car.ts";
import { CHUNK_SAMPLES, LEAD_SAMPLES, Radio, type RayChunk } from "./front_end.ts";
import { InavBroadcast } from "./inav_broadcast.ts";
import { directRay, type Ray } from "./rays.ts";
import type { Satellite, View } from "./sky.ts";
import { keyingAt } from "./waveform.ts";
import type { Moment, World } from "./world.ts";

/** A ray's carrier turns in steps, which suits a few kilohertz. The mixer takes the bulk of a larger offset. */
const OFFSET_STEP_HZ = 4000;
const NO_KEYING = { intoPeriodMs: 0, dataBits: 0, opposedBits: 0 };

interface Phase {
  /** The satellite's clock as the ray shows it, from the last whole millisecond before the start. */
  sentMs: number;
  cycles: number;
}

interface Voice {
  ray: Ray;
  amplitude: number;
  /** At the latest tick. */
  phase: Phase;
}

interface Sender {
  code: RangingCode;
  message: Message;
}

interface Source {
  satellite: Satellite;
  sender: Sender;
  voices: Voice[];
}

/** One ray from one tick to the next, over which both its phases are straight lines. */
interface Stroke extends RayChunk {
  message: Message;
  from: Phase;
}

function senderOf({ constellation, origin }: World, { orbit }: Satellite): Sender {
  const satellite = satelliteOf(orbit);
  const Kind = systemOf(satellite) === "galileo" ? InavBroadcast : Broadcast;
  return { code: rangingCode(satellite)!, message: new Kind(constellation, orbit, origin.time.week) };
}

export class Synthesiser {
  readonly #radio: Radio;
  readonly #startMs: number;
  readonly #bytes: Uint8Array;
  readonly #senders: Map<Satellite, Sender>;
  #sources: Source[] = [];
  #latest: Moment;

  constructor(readonly world: World, latest: Moment) {
    this.#latest = latest;
    const { front_end, seed, jammer } = world.scenario;
    const offsetHz = OFFSET_STEP_HZ * Math.round(-latest.clock.driftMps / L1_WAVELENGTH_M / OFFSET_STEP_HZ);
    this.#senders = new Map(world.sky.satellites.map((each) => [each, senderOf(world, each)]));
    this.#radio = new Radio(
      front_end,
      [...this.#senders.values()].map(({ code }) => code),
      seed,
      offsetHz,
      jammer,
    );
    this.#bytes = new Uint8Array(Math.ceil((front_end.rate_hz / TICK_HZ + 8) * this.#radio.sampleBytes));
    this.#startMs = world.origin.time.towS * 1000;
  }

  /** The samples from the previous moment to this one, which is a tick later. The next call overwrites them. */
  advance(next: Moment): Uint8Array {
    const from = this.#latest;
    if (from.car.tick % TICKS_PER_ROW === 0) this.#trace(from);
    const fromSample = this.#sampleAt(from);
    const strokes = this.#strokes(next, this.#sampleAt(next) - fromSample);
    this.#latest = next;

    // Ticks are cut at their nominal samples, a hair from the true ones, so that each yields the same number.
    const { sampleBytes, format } = this.#radio;
    const [begin, end] = [from, next].map(({ car }) =>
      8 * Math.round(car.tick * format.rateHz / TICK_HZ / 8)
    );
    const bytes = this.#bytes.subarray(0, (end - begin) * sampleBytes);
    for (let first = begin; first < end; first += CHUNK_SAMPLES) {
      const count = Math.min(CHUNK_SAMPLES, end - first);
      for (const stroke of strokes) this.#lay(stroke, first + LEAD_SAMPLES - fromSample, count);
      const at = (first - begin) * sampleBytes;
      this.#radio.digitise(first, count, bytes.subarray(at, at + count * sampleBytes));
    }
    return bytes;
  }

  #sampleAt({ car, clock }: Moment): number {
    return (car.tick / TICK_HZ + clock.biasM / LIGHT_MPS) * this.#radio.format.rateHz;
  }

  #phase(ray: Ray, view: View, { car, clock }: Moment): Phase {
    const excessM = ray.excessM(car.positionM, view.direction, car.tick / TICK_HZ);
    const mixedCycles = this.#radio.offsetHz * (car.tick / TICK_HZ + clock.biasM / LIGHT_MPS);
    return {
      sentMs: this.#startMs % 1 + 1000 * (car.tick / TICK_HZ - (view.codeM + excessM) / LIGHT_MPS),
      cycles: ray.cycles - mixedCycles - (view.carrierM + excessM + clock.biasM) / L1_WAVELENGTH_M,
    };
  }

  #trace(moment: Moment): void {
    const { rateHz } = this.#radio.format;
    this.#sources = this.world.receive(moment.car).map(({ satellite, view, openCn0Dbhz, ...paths }) => ({
      satellite,
      sender: this.#senders.get(satellite)!,
      voices: [directRay(paths.directLossDb), ...paths.reflections]
        .filter((ray) => ray.lossDb < Infinity)
        .map((ray) => ({
          ray,
          // Noise of unit variance in each of I and Q has a density of two over the rate.
          amplitude: Math.sqrt(2 * 10 ** ((openCn0Dbhz - ray.lossDb) / 10) / rateHz),
          phase: this.#phase(ray, view, moment),
        })),
    }));
  }

  #strokes(next: Moment, samples: number): Stroke[] {
    const spot = this.world.origin.spotAt(next.car.positionM);
    const strokes: Stroke[] = [];
    for (const { satellite, sender: { code, message }, voices } of this.#sources) {
      if (!voices.length) continue;
      const view = this.world.sky.view(satellite, spot, next.car.tick / TICK_HZ);
      for (const voice of voices) {
        const from = voice.phase;
        const to = voice.phase = this.#phase(voice.ray, view, next);
        strokes.push({
          code,
          message,
          from,
          amplitude: voice.amplitude,
          chipsPerSample: (to.sentMs - from.sentMs) * CODE_CHIPS / samples,
          cyclesPerSample: (to.cycles - from.cycles) / samples,
          keying: NO_KEYING,
          chips: 0,
          cycles: 0,
        });
      }
    }
    return strokes;
  }

  #lay(stroke: Stroke, intoSamples: number, count: number): void {
    const sentMs = stroke.from.sentMs + intoSamples * stroke.chipsPerSample / CODE_CHIPS;
    const wholeMs = Math.floor(sentMs);
    stroke.chips = (sentMs - wholeMs) * CODE_CHIPS;
    stroke.keying = keyingAt(stroke.code, stroke.message, Math.floor(this.#startMs) + wholeMs);
    stroke.cycles = stroke.from.cycles + intoSamples * stroke.cyclesPerSample;
    this.#radio.addRay(stroke, count);
  }
}
