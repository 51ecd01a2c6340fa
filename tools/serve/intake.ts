/** Turns a session's requests into the receiver's epochs and aiding. */
import { named } from "../../gnss/satellite.ts";
import { secondsBetween } from "../../gnss/time.ts";
import { type FullSettings, withDefaults } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import type { Open, SessionRequest } from "../../proto/gen/tightrope/v1/receiver.ts";
import type { GpsTime, ObservationEpoch, Pose, SensorReading } from "../../proto/messages.ts";
import { checkSettings } from "../pipeline/checks.ts";
import { LiveGaps } from "../pipeline/live_gaps.ts";
import type { MarkedEpoch } from "../pipeline/marked_epoch.ts";
import { Cutter, type Warn } from "./cutter.ts";
import { HeldAiding } from "./held_aiding.ts";
import { LIMITS } from "./limits.ts";
import { watchForEphemeris } from "./missing_ephemeris.ts";
import { checkRequest } from "./request_checks.ts";
import { World } from "./world.ts";

type Kind = "samples" | "observations" | "fix" | "pose";

/** Receivers report at least this often. */
const LONGEST_STEP_S = 2;

const NEEDS: Partial<Record<Kind, string>> = { samples: "open.settings.samples", pose: "open.surroundings" };

/** A client may give a GPS satellite by its PRN or by its name. */
function withNames({ observations, navigation, bits, base, ...rest }: SessionRequest): SessionRequest {
  const namedIn = (epoch?: ObservationEpoch): ObservationEpoch | undefined =>
    epoch && { ...epoch, satellites: epoch.satellites.map(named) };
  return {
    ...rest,
    observations: namedIn(observations),
    base: base.map((epoch) => ({ ...epoch, observations: namedIn(epoch.observations) })),
    navigation: navigation && { ...navigation, ephemerides: navigation.ephemerides.map(named) },
    bits: bits.map(named),
  };
}

export class Intake {
  readonly aiding: HeldAiding;
  readonly world?: World;
  readonly #gaps?: LiveGaps;
  readonly #checkEphemeris: (request: SessionRequest) => void;
  /** The poses since they were last taken, if they are to be kept. */
  readonly #poses?: Pose[];
  /** Those of the request in hand, sent or simulated. */
  readonly #newReadings: SensorReading[][] = [];
  #teleported = false;
  readonly #cutter?: Cutter;
  #kind?: Kind;
  #latest?: GpsTime;
  #firstTime?: GpsTime;
  readonly #open: Open;
  readonly #warn: Warn;

  /** Refuses impossible settings at once. */
  constructor(open: Open, warn: Warn, keepsPoses = false) {
    this.#open = open;
    this.#warn = warn;
    this.aiding = new HeldAiding(warn);
    if (open.surroundings && open.settings?.samples) {
      throw new InputError(
        'the scenario sets the sample format: leave out settings.samples, or set "front_end.…".',
      );
    }
    this.world = open.surroundings && new World(open.surroundings, open.settings, warn);
    this.#poses = keepsPoses ? [] : undefined;
    this.#checkEphemeris = watchForEphemeris(warn);
    this.#kind = open.surroundings ? "pose" : open.settings?.samples && "samples";
    const { samples, epochMs, coupling, vehicle } = this.settings();
    this.#cutter = samples && new Cutter(samples, epochMs, warn);
    const onLate = (lateS: number): void =>
      warn(
        "epoch-late",
        `An epoch is ignored: the sensors went on without it, and dead reckoning is ${lateS.toFixed(1)} s ` +
          "past its time. Keep the sensors a steady time ahead.",
      );
    if (!samples && coupling !== "none") this.#gaps = new LiveGaps(vehicle.sensorTimeOffsetS, onLate);
  }

  /** Seconds of input so far. */
  get inputS(): number {
    return this.#cutter?.inputS ??
      Math.max(
        ...[this.#latest, this.#gaps?.inserted].map((time) =>
          time && this.#firstTime ? secondsBetween(time, this.#firstTime) : 0
        ),
      );
  }

  /** Final once there is an epoch, which settles the kind of input and a simulated world's start. */
  settings(): FullSettings {
    const simulated = this.world?.settings();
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
      systems: given?.systems?.length ? given.systems : simulated?.systems,
      start: simulated?.start ?? given?.start,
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
  take(request: SessionRequest): MarkedEpoch[] {
    checkRequest(request);
    const epochs = this.#measured(withNames(request));
    const readings = this.#newReadings.splice(0).flat();
    return this.#gaps?.pass(epochs, readings) ?? epochs;
  }

  /** What is left when the client has closed its side. */
  finish(): MarkedEpoch[] {
    const last = this.#cutter?.finish().map((samples) => ({ samples }));
    return last ?? this.#gaps?.finish() ?? [];
  }

  takePoses(): Pose[] {
    return this.#poses?.splice(0) ?? [];
  }

  #measured(given: SessionRequest): MarkedEpoch[] {
    const { samples, firstSample, observations, fix, buildings, buildingMap, rays } = given;
    const present = { samples: samples.length > 0, observations, fix, pose: given.pose ?? given.localPose };
    for (const kind of Object.keys(present) as Kind[]) if (present[kind]) this.#settleOn(kind);
    if (!this.world && buildings.length + buildingMap.length + rays.length > 0) {
      throw new InputError(
        "buildings and rays are for the simulator: give open.surroundings, and send poses.",
      );
    }
    const request = this.world?.admit(given) ?? given;
    this.#newReadings.push(this.aiding.add(request));
    this.#checkEphemeris(request);
    if (request.pose) return this.#simulate(request.pose);
    if (present.samples) return this.#cut(samples, firstSample);
    const time = (observations ?? fix)?.time;
    return time && this.#isNew(time) ? [{ observations, fix }] : [];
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

  #cut(bytes: Uint8Array, firstSample?: number): MarkedEpoch[] {
    return this.#cutter!.push(bytes, firstSample).map((samples) => ({ samples }));
  }

  #simulate(pose: Pose): MarkedEpoch[] {
    if (!this.#isNew(pose.time!)) return [];
    const made = this.world!.push(pose, pose.time!);
    this.#poses?.push(pose);
    this.#newReadings.push(this.aiding.add(made));
    const epochs: MarkedEpoch[] = this.#cutter
      ? this.#cut(made.samples)
      : made.observations.map((observations) => ({ observations }));
    this.#teleported ||= made.teleportM !== undefined;
    if (this.#teleported && epochs.length > 0) [epochs[0].afresh, this.#teleported] = [true, false];
    return epochs;
  }

  #isNew(time: GpsTime): boolean {
    const stepS = this.#latest ? secondsBetween(time, this.#latest) : LONGEST_STEP_S;
    const step = `${this.#kind}.time went ${stepS < 0 ? "back" : "on"} by ${Math.abs(stepS).toFixed(3)} s`;
    const inserted = this.#gaps?.inserted;
    const silentS = Math.min(stepS, inserted ? secondsBetween(time, inserted) : Infinity);
    if (stepS < 0 || silentS > LIMITS.gapS) {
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
