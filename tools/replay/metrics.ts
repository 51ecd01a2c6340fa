/** The figures that a run can be scored by. Each is undefined, or NaN, where the run does not give it. */
import { secondsBetween } from "../../gnss/time.ts";
import { type Comparison, percentile } from "../analysis/compare.ts";
import { mean, rms } from "./aggregate.ts";
import type { Stretch } from "./stretch.ts";

type Metric = (stretch: Stretch) => number | undefined;

const COMPARED = {
  rms_horizontal_m: "rmsHorizontalM",
  rms_up_m: "rmsUpM",
  rms_east_m: "rmsEastM",
  rms_north_m: "rmsNorthM",
  rms_3d_m: "rms3dM",
  median_horizontal_m: "medianHorizontalM",
  p95_horizontal_m: "p95HorizontalM",
  max_horizontal_m: "maxHorizontalM",
  rms_velocity_east_mps: "rmsVelocityEastMps",
  rms_velocity_north_mps: "rmsVelocityNorthMps",
  rms_velocity_up_mps: "rmsVelocityUpMps",
  rms_velocity_mps: "rmsVelocityMps",
  rms_heading_deg: "rmsHeadingDeg",
  median_protection_level_m: "medianProtectionLevelM",
} satisfies Record<string, keyof Comparison>;

function compared(key: keyof Comparison, factor = 1): Metric {
  return ({ comparison }) => factor * (comparison?.[key] ?? NaN);
}

function percentOf<Row>(rows: Row[], holds: (row: Row) => unknown): number {
  return 100 * rows.filter(holds).length / rows.length;
}

/** How the error vector changed over the stretch, so that the error before an outage does not count. */
function driftM({ errors, reachesEnd }: Stretch): number[] {
  return reachesEnd && errors.length
    ? errors.at(-1)!.positionM.map((endM, axis) => endM - errors[0].positionM[axis])
    : [];
}

function horizontal([east, north]: readonly number[] = []): number {
  return Math.hypot(east, north);
}

function signalRms(key: "dopplerHz" | "channelDopplerHz" | "rangeM" | "cn0Db"): Metric {
  return ({ signalErrors }) => rms(signalErrors.flatMap((error) => error[key] ?? []));
}

function satellitesUsed({ epochs }: Stretch): number[] {
  return epochs.map(({ solution }) => solution?.satellites ?? 0);
}

function fixedErrorsM({ errors }: Stretch): (readonly number[])[] {
  return errors.filter(({ solution, isRough }) => solution.fix === "fixed" && !isRough).map(({ positionM }) =>
    positionM
  );
}

/** By default, these are taken over the run's first outage. */
export const DRIFTS = {
  drift_m: (stretch) => horizontal(driftM(stretch)),
  drift_percent: (stretch) => 100 * horizontal(driftM(stretch)) / stretch.distanceM,
  vertical_drift_percent: (stretch) => 100 * Math.abs(driftM(stretch)[2]) / stretch.distanceM,
  distance_m: ({ distanceM }) => distanceM,
} satisfies Record<string, Metric>;

export const METRICS = {
  ...Object.fromEntries(Object.entries(COMPARED).map(([name, key]) => [name, compared(key)])) as Record<
    keyof typeof COMPARED,
    Metric
  >,
  rms_velocity_axis_mps: ({ comparison: each }) =>
    each && Math.max(each.rmsVelocityEastMps!, each.rmsVelocityNorthMps!, each.rmsVelocityUpMps!),
  inside_ellipse_percent: compared("insideEllipseShare", 100),
  protection_exceeded_percent: compared("protectionExceededShare", 100),

  final_horizontal_m: ({ finalError }) => horizontal(finalError?.positionM),
  final_heading_deg: ({ finalError }) => Math.abs(finalError?.headingDeg ?? NaN),
  ...DRIFTS,

  first_fix_s: ({ firstFixS }) => firstFixS,
  minute_after_fix_m: ({ errors }) =>
    horizontal(
      errors.find(({ solution }) => secondsBetween(solution.time!, errors[0].solution.time!) >= 60)
        ?.positionM,
    ),
  solution_percent: ({ epochs }) => percentOf(epochs, ({ solution }) => solution),
  dead_reckoning_percent: ({ epochs }) => percentOf(epochs, ({ solution }) => solution?.deadReckoning),
  fixed_percent: ({ solutions }) => percentOf(solutions, ({ fix }) => fix === "fixed"),
  rms_fixed_horizontal_m: (stretch) => rms(fixedErrorsM(stretch).map((errorM) => horizontal(errorM))),
  max_fixed_3d_m: (stretch) =>
    fixedErrorsM(stretch).reduce((most, errorM) => Math.max(most, Math.hypot(...errorM)), 0),
  mean_satellites: (stretch) => mean(satellitesUsed(stretch)),
  p10_satellites: (stretch) => percentile(satellitesUsed(stretch), 0.1),

  mean_tracked: ({ trackedCounts }) => mean(trackedCounts),
  lock_losses: ({ lockLosses }) => lockLosses,
  rms_doppler_hz: signalRms("dopplerHz"),
  rms_channel_doppler_hz: signalRms("channelDopplerHz"),
  rms_range_m: signalRms("rangeM"),
  rms_cn0_db: signalRms("cn0Db"),

  event_count: ({ events }) => events.length,
  first_event_s: ({ events }) => events[0]?.inputS,
} satisfies Record<string, Metric>;

export type MetricName = keyof typeof METRICS;
export const METRIC_NAMES = Object.keys(METRICS) as MetricName[];
