/** The keys of a scenario file. Every one may be left out: open-sky.toml holds the defaults. */
import { z } from "zod";
import { CHIP_RATE_HZ } from "../../gnss/constants.ts";
import { SYSTEMS } from "../../gnss/satellite.ts";
import type { Geodetic, Navigation, Vehicle } from "../../proto/messages.ts";
import { VehicleTable } from "../vehicle.ts";
import type { Footprint } from "./buildings/footprint.ts";

export const BUILT_IN_SCENARIOS = ["open-sky", "foliage", "canyon", "demo"];
/** One issue of the ephemeris lasts this long. */
export const MAX_DURATION_S = 7200;

const within = (least: number, most: number): z.ZodNumber => z.number().min(least).max(most);
const seconds = z.number().min(0);

const friction = within(0.05, 1.2);

const LEG_KINDS = ["straight_m", "turn_deg", "stop_s", "reverse_m"] as const;
const Leg = z.strictObject({
  straight_m: within(1, 1e6),
  turn_deg: within(-720, 720).refine((deg) => Math.abs(deg) >= 1, "a turn is of one degree or more."),
  stop_s: within(0.1, MAX_DURATION_S),
  reverse_m: within(1, 1000),
  radius_m: within(4, 1e4),
  speed_mps: within(0.5, 70),
  friction,
}).partial()
  .refine(
    (leg) => LEG_KINDS.filter((kind) => kind in leg).length === 1,
    `a leg has exactly one of ${LEG_KINDS.join(", ")}.`,
  )
  .refine((leg) => !leg.radius_m || leg.turn_deg, "radius_m goes with turn_deg.");

const Route = z.strictObject({
  speed_mps: within(0, 70).refine((mps) => mps === 0 || mps >= 0.5, "expected 0 to stand, or at least 0.5."),
  heading_deg: within(-360, 360).optional(),
  grade_percent: within(0, 25),
  friction: friction.optional(),
  legs: z.array(Leg).min(1, "a route needs a leg.").max(10_000),
});

const Sky = z.strictObject({
  nav: z.string().optional(),
  systems: z.array(z.enum(SYSTEMS)).min(1),
  second_band: z.boolean(),
  mask_deg: within(0, 80),
  max_satellites: within(0, 32).int(),
  zenith_cn0_dbhz: within(0, 56),
  cn0: z.array(z.tuple([seconds, within(-20, 56)], "expected [seconds, dB-Hz].")).refine(
    (points) => points.every(([timeS], at) => at === 0 || timeS >= points[at - 1][0]),
    "the points must be in order of time.",
  ),
  troposphere: z.boolean(),
  errors: within(0, 20),
});

const Span = z.tuple([seconds, seconds], "expected [from, to] in seconds.")
  .refine(([fromS, toS]) => toS > fromS, "it must end after it begins.");

const Surroundings = z.strictObject({
  kind: z.enum(["open", "foliage", "canyon"]),
  from_s: seconds,
  building_height_m: within(3, 300),
  buildings: z.string().min(1, "expected the name of a file.").optional(),
  unknown_height_m: within(1, 300),
  tunnels: z.array(Span),
});

/** 50 ms, so that time tags stay in order at 10 Hz. */
const LARGEST_CLOCK_STEP_M = 1.5e7;
const lagS = within(0, 5);

const Faults = z.strictObject({
  clock_steps: z.array(
    z.tuple([seconds, within(-LARGEST_CLOCK_STEP_M, LARGEST_CLOCK_STEP_M)], "expected [seconds, metres]."),
  ).max(10_000).refine(
    (steps) => steps.every(([timeS], at) => at === 0 || timeS - steps[at - 1][0] > 0.0999),
    "the steps must be in order of time, and at least 0.1 s apart.",
  ),
  clock_step_m: within(-1e6, 1e6),
  clock_step_every_s: within(0.1, MAX_DURATION_S),
  clock_wander_mps2: within(0, 0.5),
  missing_epochs: z.array(Span).max(10_000),
  sensor_lag_s: lagS,
  wheel_lag_s: lagS,
  steering_lag_s: lagS,
  gyro_lag_s: lagS,
  accel_lag_s: lagS,
  ramps: z.array(
    z.tuple([seconds, within(-20, 20), within(20, 1e4)], "expected [seconds, degrees, metres]."),
  ).max(1000),
  dive_deg_per_g: within(0, 15),
  vehicle_error_percent: within(0, 30),
});

const ImuTable = z.strictObject({
  six_axes: z.boolean(),
  mounting_deg: z.tuple(
    [within(-360, 360), within(-360, 360), within(-360, 360)],
    "expected [roll, pitch, yaw].",
  ),
  position_m: z.tuple([within(-20, 20), within(-3, 3), within(-2, 5)], "expected [forward, left, up]."),
  vibration_mps2: within(0, 10),
  vibration_dps: within(0, 50),
});

const Jammer = z.strictObject({
  kind: z.enum(["none", "tone", "chirp", "pulses"]),
  power_db: within(-30, 60),
  offset_hz: within(-5e7, 5e7),
  sweep_hz: within(1e3, 1e8),
  period_us: within(1, 1e6),
  wander_percent: within(0, 20),
  duty_percent: within(0.1, 100),
  passes_at_s: seconds.optional(),
  passing_s: within(0.1, MAX_DURATION_S),
});

const Spoofer = z.strictObject({
  kind: z.enum(["none", "drag", "jump", "repeater"]),
  from_s: seconds,
  to_s: seconds.optional(),
  distance_m: within(0, 3000),
  towards_deg: within(-360, 360),
  drag_s: within(1, MAX_DURATION_S),
  power_db: within(-20, 20),
  jamming_db: within(0, 100),
});

const FrontEnd = z.strictObject({
  format: z.string(),
  rate_hz: within(2e6, 1e8),
  if_hz: within(-5e7, 5e7),
  inverted: z.boolean(),
  bandwidth_hz: within(1e6, 1e8).optional(),
  oscillator: z.enum(["oven", "crystal"]),
  offset_ppm: within(-100, 100).optional(),
});

const BaseStation = z.strictObject({
  present: z.boolean(),
  offset_m: z.tuple(
    [within(-1e6, 1e6), within(-1e6, 1e6), within(-500, 3000)],
    "expected [east, north, up].",
  ),
  interval_s: within(0.1, 600),
});

const Assistance = z.strictObject({ ephemeris: z.boolean(), bits: z.boolean() });

const Place = z.tuple(
  [within(-89, 89), within(-180, 360), within(-500, 9000)],
  "expected [lat, lon, height].",
)
  .transform(([latDeg, lonDeg, heightM]): Geodetic => ({ latDeg, lonDeg, heightM }));

export const ScenarioTable = z.strictObject({
  base: z.enum(BUILT_IN_SCENARIOS),
  seed: within(0, 2 ** 32 - 1).int(),
  duration_s: z.number().positive().max(MAX_DURATION_S),
  start: z.union([z.string(), z.date()], "expected a time such as 2025-06-04T12:00:00Z."),
  place: Place,
  output: z.enum(["samples", "observations"]),
  observation_rate_hz: z.literal([1, 2, 5, 10]),
  assistance: Assistance.partial(),
  front_end: FrontEnd.partial(),
  sky: Sky.partial(),
  surroundings: Surroundings.partial(),
  route: Route.partial(),
  vehicle: VehicleTable,
  faults: Faults.partial(),
  imu: ImuTable.partial(),
  jammer: Jammer.partial(),
  base_station: BaseStation.partial(),
  spoofer: Spoofer.partial(),
}).partial();

export type Leg = z.infer<typeof Leg>;
export type Route = z.infer<typeof Route>;
export type Faults = z.infer<typeof Faults>;
export type Jammer = z.infer<typeof Jammer>;
export type Spoofer = z.infer<typeof Spoofer>;
export type FrontEnd = z.infer<typeof FrontEnd>;

/** A scenario with its base and every default filled in. */
export interface Scenario {
  name: string;
  seed: number;
  duration_s: number;
  /** As `--start` takes it. Without it, the seed chooses. */
  start?: string | Date;
  place: Geodetic;
  output: "samples" | "observations";
  observation_rate_hz: number;
  assistance: z.infer<typeof Assistance>;
  front_end: FrontEnd;
  sky: z.infer<typeof Sky>;
  surroundings: z.infer<typeof Surroundings>;
  route: Route;
  vehicle: Partial<Vehicle>;
  faults: Faults;
  imu: z.infer<typeof ImuTable>;
  jammer: Jammer;
  base_station: z.infer<typeof BaseStation>;
  spoofer: Spoofer;
  /** What the file `sky.nav` holds. */
  navigation?: Navigation;
  /** What the file `surroundings.buildings` holds, and what reading it passed over. */
  buildings?: Footprint[];
  warnings?: string[];
}

/** The widest band around the IF that the samples can hold. Real ones hold half, and nothing across zero. */
export function roomHz({ format, rate_hz: rateHz, if_hz: ifHz }: FrontEnd): number {
  if (format.startsWith("c")) return rateHz;
  const foldedHz = Math.abs(ifHz) % (rateHz / 2);
  return 2 * Math.min(foldedHz, rateHz / 2 - foldedHz);
}

/** By default as wide as a radio's anti-aliasing filter leaves it. */
export function bandwidthHz(frontEnd: FrontEnd): number {
  return frontEnd.bandwidth_hz ?? 0.8 * roomHz(frontEnd);
}

/** Why the front end cannot hold Galileo E1, if it cannot. The subcarrier puts E1 a chip rate to each side. */
export function tooNarrowForE1(frontEnd: FrontEnd): string | undefined {
  const [passedHz, neededHz] = [Math.round(bandwidthHz(frontEnd)), 2 * CHIP_RATE_HZ];
  if (passedHz >= neededHz) return undefined;
  const key = frontEnd.bandwidth_hz ? "bandwidth_hz" : "rate_hz";
  return `E1 needs a band of ${neededHz} Hz, and the front end passes ${passedHz}: raise front_end.${key}.`;
}
