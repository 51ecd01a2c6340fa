/** Turns a session's requests into the receiver's epochs and aiding. */
import { named } from "../../gnss/satellite.ts";
import { secondsBetween } from "../../gnss/time.ts";
import type { SourceEpoch } from "../../kernel/receiver.ts";
import { type FullSettings, withDefaults } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import type { Open, SessionRequest } from "../../proto/gen/tightrope/v1/receiver.ts";
import type { GpsTime, Pose } from "../../proto/messages.ts";
import { checkSettings } from "../pipeline/checks.ts";
import { Cutter, type Warn } from "./cutter.ts";
import { HeldAiding } from "./held_aiding.ts";
import { LIMITS } from "./limits.ts";
import { checkRequest } from "./request_checks.ts";
import { World } from "./world.ts";

type Kind = "samples" | "observations" | "fix" | "pose";

/** Receivers report at least this often. */
const LONGEST_STEP_S = 2;

const NEEDS: Partial<Record<Kind, string>> = { samples: "open.settings.samples", pose: "open.surroundings" };

/** A client may give a GPS satellite by its PRN or by its name. */
function withNames({ observations, navigation, bits, ...rest }: SessionRequest): SessionRequest {
  return {
    ...rest,
    observations: observations && { ...observations, satellites: observations.satellites.map(named) },
    navigation: navigation && { ...navigation, ephemerides: navigation.ephemerides.map(named) },
    bits: bits.map(named),
  };
}

export class Intake {
  readonly aiding: HeldAiding;
  readonly #world?: World;
  readonly #cutter?: Cutter;
  #kind?: Kind;
  #latest?: GpsTime;
  #firstTime?: GpsTime;
  readonly #open: Open;
  readonly #warn: Warn;

  /** Refuses impossible settings at once. */
  constructor(open: Open, warn: Warn) {
    this.#open = open;
    this.#warn = warn;
    this.aiding = new HeldAiding(warn);
    if (open.surroundings && open.settings?.samples) {
      throw new InputError(
        'the scenario sets the sample format: leave out settings.samples, or set "front_end.…".',
      );
    }
    this.#world = open.surroundings && new World(open.surroundings, open.settings?.vehicle);
    this.#kind = open.surroundings ? "pose" : open.settings?.samples && "samples";
    const { samples, epochMs } = this.settings();
    this.#cutter = samples && new Cutter(samples, epochMs, warn);
  }

  /** Seconds of input so far. */
  get inputS(): number {
    return this.#cutter?.inputS ?? (this.#latest ? secondsBetween(this.#latest, this.#firstTime!) : 0);
  }

  /** Final once there is an epoch, which settles the kind of input and a simulated world's start. */
  settings(): FullSettings {
    const simulated = this.#world?.settings();
    const given = this.#open.settings;
    const samples = simulated?.samples ?? given?.samples;
    const tightest = this.#kind === "fix"
      ? "loose"
      : samples && given?.tracking !== "scalar"
      ? "ultra"
      : "tight";
    const settings = withDefaults({
      ...given,
      samples,
      coupling: given?.coupling || tightest,
      oscillator: given?.oscillator || simulated?.oscillator,
      start: given?.start ?? simulated?.start,
      vehicle: simulated?.vehicle ?? given?.vehicle,
    });
    checkSettings(settings);
    if (this.#kind === "fix" && settings.coupling === "tight") {
      throw new InputError(
        "tight coupling needs each satellite's range: send observations, or couple loosely.",
      );
    }
    return settings;
  }

  /** The epochs that a request completes. */
  take(given: SessionRequest): SourceEpoch[] {
    checkRequest(given);
    const request = withNames(given);
    const { samples, firstSample, observations, fix, pose } = request;
    const present = { samples: samples.length > 0, observations, fix, pose };
    for (const kind of Object.keys(present) as Kind[]) if (present[kind]) this.#settleOn(kind);
    if (this.#world && request.sensors.length > 0) {
      throw new InputError("the simulator makes the sensor readings of a session of poses: send none.");
    }
    this.aiding.add(request);
    if (pose) return this.#simulate(pose);
    if (present.samples) return this.#cut(samples, firstSample);
    const time = (observations ?? fix)?.time;
    return time && this.#isNew(time) ? [{ observations, fix }] : [];
  }

  /** What is left when the client has closed its side. */
  finish(): SourceEpoch[] {
    return this.#cutter?.finish().map((samples) => ({ samples })) ?? [];
  }

  #settleOn(kind: Kind): void {
    if (!NEEDS[kind]) this.#kind ??= kind;
    if (kind === this.#kind) return;
    throw new InputError(
      this.#kind
        ? `a request has ${kind}, but this session runs on ${this.#kind}: open another for a second kind of input.`
        : `a request has ${kind}, which needs ${NEEDS[kind]}.`,
    );
  }

  #cut(bytes: Uint8Array, firstSample?: number): SourceEpoch[] {
    return this.#cutter!.push(bytes, firstSample).map((samples) => ({ samples }));
  }

  #simulate(pose: Pose): SourceEpoch[] {
    if (!this.#isNew(pose.time!)) return [];
    const made = this.#world!.push(pose);
    this.aiding.add(made);
    return this.#cutter
      ? this.#cut(made.samples)
      : made.observations.map((observations) => ({ observations }));
  }

  #isNew(time: GpsTime): boolean {
    const stepS = this.#latest ? secondsBetween(time, this.#latest) : LONGEST_STEP_S;
    const step = `${this.#kind}.time went ${stepS < 0 ? "back" : "on"} by ${Math.abs(stepS).toFixed(3)} s`;
    if (stepS < 0 || stepS > LIMITS.gapS) {
      throw new InputError(`${step}: open a new session for a new drive.`);
    }
    if (stepS === 0) {
      this.#warn("time-repeated", `${this.#kind}.time is the same as the last, so it is ignored.`);
    }
    if (stepS > LONGEST_STEP_S) this.#warn("time-gap", `${step}.`);
    this.#latest = time;
    this.#firstTime ??= time;
    return stepS > 0;
  }
}
