/** Turns a filter's state into the solution that users see. */
import { RAD_PER_DEG } from "../gnss/constants.ts";
import { add, ecefToGeodetic, enuAxes, enuToEcef, type Geodetic, geodeticToEcef } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { Solution } from "../proto/messages.ts";
import { type BaseUse, CARRYING_SATELLITES } from "./base/against.ts";
import { type Ambiguity, fixable } from "./base/carriers.ts";
import { fixed, type Joint } from "./base/fixing.ts";
import { holds, rowOf } from "./filter/filter.ts";
import { type Quantity, type StateName, stateQuantity } from "./filter/states.ts";
import { between, type Row } from "./filter/symmetric.ts";
import type { RangingEstimate } from "./gnss/ranging_memory.ts";
import type { Motion } from "./motion/motion.ts";

const OPTIONAL_OUTPUTS = ["headingRad", "pitchRad", "rollRad", "clockBiasM", "clockDriftMps"] as const;
type OutputName =
  | Extract<StateName, `${"east" | "north" | "up"}${"M" | "Mps"}`>
  | typeof OPTIONAL_OUTPUTS[number];

/**
 * The quantities that a solution shows, and after them the ambiguities that may be fixed, as a joint Gaussian.
 * The smoother refines it in this form.
 */
export interface Outputs extends Joint {
  names: OutputName[];
}

type Kind = "single" | "differential" | "float" | "fixed";

/** What a solution needs besides. */
export interface Circumstances {
  time: GpsTime;
  origin: Geodetic;
  satellites: number;
  /** Since a satellite or a fix last corrected it. */
  uncorrectedS: number;
  /** Nothing was measured in this epoch. */
  unseen: boolean;
  /** Since the first fix. */
  ageS: number;
  /** From 0 under an open sky to 1 among tall buildings. Absent for a solution from another receiver's fixes. */
  clutter?: number;
  /** Another solution that the ranges allow: east and north from this one, and its log odds against it. */
  rival?: { shift: number[]; logOdds: number };
  base?: BaseUse & { ambiguities: Ambiguity[] };
}

/** All that a solution is made from, with each output's partials. */
export interface Shown {
  outputs: Outputs;
  rows: Row[];
  circumstances: Circumstances;
}

export const DEAD_RECKONING_AFTER_S = 2;
/** Our channels may pass over epochs that are shorter than this. */
const BETWEEN_MEASUREMENTS_S = 0.095;
const POSSIBLE_LOG_ODDS = -5;
/** Beyond this, a heading is not worth showing. */
const KNOWN_HEADING_RAD = 20 * RAD_PER_DEG;
/** A Gaussian exceeds 4.3 sigmas of its major axis less than once in 10,000; the rest is for heavier tails. */
const PROTECTION_SIGMAS = { open: 4.6, moreInClutter: 0.6, ofLasting: 3.5 };
/** Some of the error never averages out, however long the filter or the smoother looks. */
const LASTING_M: Record<Kind, { open: number; inClutter: number }> = {
  single: { open: 0.5, inClutter: 0.95 },
  differential: { open: 0.35, inClutter: 0.95 },
  float: { open: 0.3, inClutter: 0.95 },
  fixed: { open: 0.015, inClutter: 0.05 },
};
const LASTING_OF_FIXES_M = 0.07;
/** At rest, multipath hardly changes and is not averaged out. Only the car's sensors keep the track from following it. */
const STANDING = { lastingM: 2.2, belowMps: 1 };
/** A start among buildings has seen too little to tell a steady reflection from a direct ray. */
const START = { moreSigmas: 1.4, lastsS: 40 };

/** The outputs, with each one's row of partials. */
export function outputsOf(
  { filter, ranging }: RangingEstimate,
  motion: Motion,
): { outputs: Outputs; rows: Row[] } {
  const [eastMps, northMps, upMps] = motion.velocity(filter.state);
  const quantities: { [Name in OutputName]?: Quantity } = { eastMps, northMps, upMps };
  for (const name of ["eastM", "northM", "upM", ...OPTIONAL_OUTPUTS] as const) {
    if (holds(filter, name)) quantities[name] = { value: filter.state[name], partials: { [name]: 1 } };
  }
  if (motion.heading) quantities.headingRad = motion.heading(filter.state);
  const names = Object.keys(quantities) as OutputName[];
  const all = [
    ...names.map((name) => quantities[name]!),
    ...fixable(ranging.carriers).keys().map((name) => stateQuantity(filter.state, name)),
  ];
  const rows = all.map(({ partials }) => rowOf(filter, partials));
  const covariance = rows.map((a) => rows.map((b) => between(filter.covariance, a, b)));
  return { outputs: { names, values: all.map(({ value }) => value), covariance }, rows };
}

function degrees(angleRad: number | undefined): number | undefined {
  return angleRad === undefined ? undefined : angleRad / RAD_PER_DEG;
}

function majorSigmaM([eastM2, mixedM2, , , northM2]: number[]): number {
  return Math.sqrt((eastM2 + northM2) / 2 + Math.hypot((eastM2 - northM2) / 2, mixedM2));
}

const AXES = ["eastM", "northM", "upM"] as const;

function positionCovarianceOf(names: OutputName[], { covariance }: Joint): number[] {
  return AXES.flatMap((a) => AXES.map((b) => covariance[names.indexOf(a)][names.indexOf(b)]));
}

/** The best kind of solution that the outputs allow. */
function bestOf(outputs: Outputs, { base, clutter = 0 }: Circumstances): Joint & { kind: Kind } {
  if (!base) return { ...outputs, kind: "single" };
  if (base.carrying < CARRYING_SATELLITES) return { ...outputs, kind: "differential" };
  const joint = fixed(outputs, base.ambiguities, outputs.names.indexOf("eastM"), clutter);
  return joint ? { ...joint, kind: "fixed" } : { ...outputs, kind: "float" };
}

export function toSolution(outputs: Outputs, circumstances: Circumstances): Solution {
  const { time, origin, satellites, uncorrectedS, unseen, ageS, clutter = 0, rival, base } = circumstances;
  const { names } = outputs;
  const { values, covariance, kind } = bestOf(outputs, circumstances);
  // A fix rests on the phases, so the doubts that ranges leave do not bear on it.
  const ranged = Number(kind !== "fixed");
  const rivalM = ranged && rival && rival.logOdds > POSSIBLE_LOG_ODDS
    ? Math.hypot(rival.shift[0], rival.shift[1])
    : 0;
  const value = (name: OutputName): number => values[names.indexOf(name)];
  const covarianceOf = (a: OutputName, b: OutputName): number =>
    covariance[names.indexOf(a)][names.indexOf(b)];
  const sigma = (name: OutputName): number => Math.sqrt(Math.max(covarianceOf(name, name), 0));
  const offsetM = enuToEcef(enuAxes(origin), [value("eastM"), value("northM"), value("upM")]);
  const widening = (1 + ranged * START.moreSigmas * clutter * Math.exp(-ageS / START.lastsS)) ** 2;
  const filteredM2 = positionCovarianceOf(names, { values, covariance }).map((cell) => widening * cell);
  const lastingM2 = circumstances.clutter === undefined
    ? LASTING_OF_FIXES_M ** 2
    : LASTING_M[kind].open ** 2 + clutter * LASTING_M[kind].inClutter ** 2;
  const positionCovarianceM2 = filteredM2.map((cell, at) => at % 4 === 0 ? cell + lastingM2 : cell);
  const east = value("eastMps");
  const north = value("northMps");
  const standing = circumstances.clutter === undefined || names.includes("headingRad")
    ? 0
    : Math.max(1 - Math.hypot(east, north) / STANDING.belowMps, 0);
  const protectionM = Math.hypot(
    (PROTECTION_SIGMAS.open + PROTECTION_SIGMAS.moreInClutter * clutter) * majorSigmaM(filteredM2),
    PROTECTION_SIGMAS.ofLasting * Math.sqrt(lastingM2 + ranged * standing * STANDING.lastingM ** 2),
  );

  // With no model of the car, the course stands in for the heading.
  const [headingRad, headingSigmaRad] = names.includes("headingRad")
    ? [value("headingRad"), sigma("headingRad")]
    : [
      Math.atan2(east, north),
      2 * Math.max(sigma("eastMps"), sigma("northMps"), 0.1) / Math.hypot(east, north),
    ];
  const headingKnown = headingSigmaRad < KNOWN_HEADING_RAD;
  const deadReckoning = uncorrectedS > (unseen ? BETWEEN_MEASUREMENTS_S : DEAD_RECKONING_AFTER_S) &&
    kind !== "fixed";
  return {
    time,
    position: ecefToGeodetic(add(geodeticToEcef(origin), offsetM)),
    velocityMps: { east, north, up: value("upMps") },
    headingDeg: headingKnown ? (degrees(headingRad)! % 360 + 360) % 360 : undefined,
    pitchDeg: degrees(value("pitchRad")),
    rollDeg: degrees(value("rollRad")),
    positionCovarianceM2,
    velocitySigmaMps: { east: sigma("eastMps"), north: sigma("northMps"), up: sigma("upMps") },
    headingSigmaDeg: headingKnown ? degrees(headingSigmaRad) : undefined,
    satellites,
    clockBiasM: value("clockBiasM"),
    clockDriftMps: value("clockDriftMps"),
    protectionLevelM: Math.max(protectionM, rivalM + 2 * majorSigmaM(positionCovarianceM2)),
    deadReckoning,
    calibration: [],
    fix: deadReckoning ? "dead-reckoning" : kind,
    baseAgeS: base?.ageS,
    baseStation: base?.station,
  };
}
