/** Version 2 of the archive's tables. Columns and tables may be added; none may change its meaning. */
import { AUX_COLUMNS } from "../../proto/defaults.ts";
import {
  BaseEpoch,
  type Calibration,
  ChannelStatus,
  CorrelatorGrid,
  Ephemeris,
  Event,
  type GpsTime,
  Ionosphere,
  Pose,
  PositionFix,
  type SampleRange,
  SatelliteObservation,
  SensorReading,
  SignalObservation,
  Solution,
  Spectrum,
  UtcTerms,
} from "../../proto/messages.ts";
import type { Interruption } from "../recording.ts";
import { camelCase, type Column, column, flag, floats, required, type Table } from "./columns.ts";

export const FORMAT = "tightrope";
export const VERSION = 2;
/** Version 1 is version 2 with the first band of GPS alone, and without the names of satellites. */
export const OLDEST_VERSION = 1;

/** A group whose attributes are the keys of a vehicle file. */
export const VEHICLE = "vehicle";

/** Counts from 0, and ties a row to one epoch of a run. */
export type InEpoch<Row> = Row & { epoch: number };

/** A span of a flat array that goes with the table. */
export interface Span {
  first: number;
  count: number;
}

export interface FlatArray {
  name: string;
  description: string;
  type: "uint8" | "float32";
}

function inEpoch<Row>(build: (fields: never) => Row): (fields: { epoch?: number }) => InEpoch<Row> {
  return (fields) => ({ ...build(fields as never), epoch: fields.epoch ?? 0 });
}

function asIs<Row>(fields: Row): Row {
  return fields;
}

function time(path = "time", prefix = ""): Column[] {
  return required(
    column(prefix ? `${prefix}_week` : "gps_week", "int32", `${path}.week`),
    column(prefix ? `${prefix}_s` : "tow_s", "float64", `${path}.towS`),
  );
}

/** The star in the name stands for e, n and u. */
function enu(name: string, path: string): Column[] {
  return ["east", "north", "up"].map((axis) =>
    column(name.replace("*", axis[0]), "float64", `${path}.${axis}`)
  );
}

/** Its week is a float, so that it can be NaN. */
function optionalTime(name: string, path: string): Column[] {
  return [column(`${name}_week`, "float64", `${path}.week`), column(`${name}_s`, "float64", `${path}.towS`)];
}

const SATELLITE = column("satellite", "S4");
const SIGNAL = column("signal", "S4");
const EPOCH = column("epoch", "uint32");
const PRN = required(column("prn", "uint8"));
/** Floats, since sample counts outgrow 32 bits and stay exact up to 53. */
const SPAN = required(...floats("first", "count"));
const POSITION = required(
  column("lat_deg", "float64", "position.latDeg"),
  column("lon_deg", "float64", "position.lonDeg"),
  column("height_m", "float64", "position.heightM"),
);
const POSE = [
  ...time(),
  ...POSITION,
  ...enu("vel_*_mps", "velocityMps"),
  ...floats("heading_deg", "pitch_deg", "roll_deg"),
];

export const GAPS: Table<SampleRange> = {
  name: "gaps",
  description: "Spans of samples that a live run never got. They read as zeros, and a replay skips them.",
  columns: SPAN,
  build: asIs,
};

export type ObservationRow = SatelliteObservation & { time: GpsTime };

export const OBSERVATIONS: Table<InEpoch<ObservationRow>> = {
  name: "observations",
  description:
    "A receiver's measurements by its own clock, a row a satellite. A row of none marks an empty time.",
  columns: [
    EPOCH,
    ...time(),
    ...PRN,
    ...floats("pseudorange_m", "doppler_hz", "carrier_phase_cycles", "cn0_dbhz"),
    ...floats("pseudorange_sigma_m", "doppler_sigma_hz", "doppler_age_s"),
    flag("slipped"),
    flag("reflected"),
    SATELLITE,
    SIGNAL,
    flag("half_cycle"),
  ],
  build: inEpoch((fields: ObservationRow) => ({
    ...SatelliteObservation.fromPartial({ ...fields, halfCycle: fields.halfCycle || undefined }),
    time: fields.time,
  })),
};

export type SignalRow = SignalObservation & { time: GpsTime; satellite: string };

export const OTHER_SIGNALS: Table<InEpoch<SignalRow>> = {
  name: "other_signals",
  description: "Measurements on further bands, in the order of the observations that they belong to.",
  columns: [
    EPOCH,
    ...time(),
    ...required(SATELLITE, SIGNAL),
    ...floats("pseudorange_m", "doppler_hz", "carrier_phase_cycles", "cn0_dbhz"),
    ...floats("pseudorange_sigma_m", "doppler_sigma_hz"),
    flag("slipped"),
    flag("half_cycle"),
  ],
  build: inEpoch((fields: SignalRow) => ({
    ...SignalObservation.fromPartial({ ...fields, halfCycle: fields.halfCycle || undefined }),
    time: fields.time,
    satellite: fields.satellite,
  })),
};

export const BASE_OBSERVATIONS: typeof OBSERVATIONS = {
  ...OBSERVATIONS,
  name: "base_observations",
  description: "A base station's measurements by its own clock, a row a satellite.",
};

export const BASE_OTHER_SIGNALS: typeof OTHER_SIGNALS = { ...OTHER_SIGNALS, name: "base_other_signals" };

export const BASE_STATIONS: Table<Omit<BaseEpoch, "observations"> & { time: GpsTime }> = {
  name: "base_stations",
  description:
    "The base station's number and its antenna's place in ECEF, from this time until the next row's.",
  columns: [
    ...time(),
    column("station", "uint32"),
    ...["x", "y", "z"].map((axis) => column(`${axis}_m`, "float64", `position.${axis}M`)),
  ],
  build: (fields: BaseEpoch & { time: GpsTime }) => ({ ...BaseEpoch.fromPartial(fields), time: fields.time }),
};

export const FIXES: Table<PositionFix> = {
  name: "fixes",
  description: "Another receiver's positions.",
  columns: [
    ...time(),
    ...POSITION,
    ...enu("sigma_*_m", "sigmaM"),
    ...floats("vel_e_mps", "vel_n_mps", "vel_u_mps", "velocity_sigma_mps"),
    column("satellites", "uint8"),
  ],
  build: PositionFix.fromPartial,
};

export const EPHEMERIDES: Table<InEpoch<Ephemeris>> = {
  name: "ephemerides",
  description: "Broadcast orbits and clocks (IS-GPS-200 tables 20-I and 20-III), and GLONASS's states.",
  columns: [
    EPOCH,
    ...PRN,
    ...time("toe", "toe"),
    ...time("toc", "toc"),
    ...["iode", "iodc", "health"].map((name) => column(name, "uint32")),
    ...floats("accuracy_m", "fit_interval_h"),
    ...required(
      ...floats("af0_s", "af1_s_per_s", "af2_s_per_s2", "tgd_s", "sqrt_a", "eccentricity", "m0_rad"),
      ...floats("delta_n_rad_s", "omega0_rad", "omega_dot_rad_s", "i0_rad", "i_dot_rad_s", "perigee_rad"),
      ...floats("cuc_rad", "cus_rad", "crc_m", "crs_m", "cic_rad", "cis_rad"),
    ),
    SATELLITE,
    ...optionalTime("sent", "sent"),
    column("message", "S8"),
    column("tgd2_s"),
    flag("alert"),
    ...["channel", "x_m", "y_m", "z_m", "vx_mps", "vy_mps", "vz_mps", "ax_mps2", "ay_mps2", "az_mps2"]
      .map((name) => column(name, "float64", `glonass.${camelCase(name)}`)),
  ],
  build: inEpoch((fields: Ephemeris) =>
    Ephemeris.fromPartial({ ...fields, alert: fields.alert || undefined })
  ),
};

export const IONOSPHERE: Table<InEpoch<Ionosphere>> = {
  name: "ionosphere",
  description: "Klobuchar coefficients, as broadcast.",
  columns: [
    EPOCH,
    ...["alpha", "beta"].flatMap((name) =>
      required(...[0, 1, 2, 3].map((order) => column(`${name}${order}`, "float64", `${name}.${order}`)))
    ),
    column("system", "S12"),
  ],
  build: inEpoch(Ionosphere.fromPartial),
};

export const UTC: Table<InEpoch<UtcTerms>> = {
  name: "utc",
  description: "How GPS time relates to UTC.",
  columns: [
    EPOCH,
    ...required(column("leap_s", "int32")),
    ...floats("a0_s", "a1_s_per_s"),
    ...time("reference", "reference").map((each) => ({ ...each, required: false })),
    column("next_leap_s", "float64", "nextLeapS"),
    ...optionalTime("next_leap_at", "nextLeap"),
  ],
  build: inEpoch(UtcTerms.fromPartial),
};

export const BITS: Table<Span & { prn: number; satellite?: string; start: GpsTime }> = {
  name: "bits",
  description: "Runs of data bits, timed by the satellite's clock. Each is a span of bit_values.",
  columns: [...time("start"), ...PRN, ...SPAN, SATELLITE],
  build: asIs,
};

export const BIT_VALUES: FlatArray = {
  name: "bit_values",
  description: "0 or 1, as transmitted.",
  type: "uint8",
};

export const SENSORS: Table<SensorReading> = {
  name: "sensors",
  description: "The car's sensors. Left is positive.",
  columns: [
    ...time(),
    ...floats("speed_mps", "wheel_fl_mps", "wheel_fr_mps", "wheel_rl_mps", "wheel_rr_mps"),
    ...floats("steering_wheel_deg", "yaw_rate_dps", "accel_forward_mps2", "accel_left_mps2"),
    flag("reverse", "float64"),
    ...floats(...AUX_COLUMNS),
    ...floats("accel_up_mps2", "roll_rate_dps", "pitch_rate_dps"),
  ],
  build: SensorReading.fromPartial,
};

export const REFERENCE: Table<Pose> = {
  name: "reference",
  description: "Where the antenna truly was. It is used for scoring alone.",
  columns: POSE,
  build: Pose.fromPartial,
};

export const DELIVERIES: Table<{ time: GpsTime; sensors: number; bits: number; base?: number }> = {
  name: "deliveries",
  description:
    "How many more sensor rows, runs of bits and base epochs a live run got when it asked up to a time.",
  columns: [
    ...time(),
    ...required(column("sensors", "uint32"), column("bits", "uint32")),
    column("base", "uint32"),
  ],
  build: asIs,
};

export const INTERRUPTIONS: Table<Interruption> = {
  name: "interruptions",
  description:
    "After so many measured epochs, a live run inserted a missing epoch at a time, or started afresh.",
  columns: [...required(column("epochs_before", "uint32")), ...time(), ...required(flag("afresh"))],
  build: asIs,
};

export const EPOCHS: Table<InEpoch<{ inputS: number; channelsHolding: number }>> = {
  name: "epochs",
  description: "Every epoch of a run, and how far into the input it ends.",
  columns: required(EPOCH, column("input_s"), column("channels_holding", "uint32")),
  build: asIs,
};

const SOLUTION = [
  ...POSE,
  ...["ee", "en", "eu", "nn", "nu", "uu"].map((axes) => {
    const [row, across] = [...axes].map((axis) => "enu".indexOf(axis));
    const cells = [3 * row + across, 3 * across + row].map((cell) => `positionCovarianceM2.${cell}`);
    return column(`cov_${axes}_m2`, "float64", ...cells);
  }),
  ...enu("sigma_vel_*_mps", "velocitySigmaMps"),
  column("sigma_heading_deg", "float64", "headingSigmaDeg"),
  column("satellites", "uint8"),
  ...floats("clock_bias_m", "clock_drift_mps", "protection_level_m"),
  flag("dead_reckoning"),
  column("fix", "S16"),
  ...floats("base_age_s", "base_station"),
];

export const SOLUTIONS: Table<InEpoch<Solution>> = {
  name: "solutions",
  description: "The forward solution, with the covariance of its position in east, north and up.",
  columns: [EPOCH, ...SOLUTION],
  build: inEpoch(Solution.fromPartial),
};

export const SMOOTHED: Table<Solution> = {
  name: "smoothed",
  description: "The solution after the backward pass.",
  columns: SOLUTION,
  build: Solution.fromPartial,
};

export const CALIBRATIONS: Table<InEpoch<Calibration>> = {
  name: "calibrations",
  description: "The filter's estimates of the sensors' errors. A name ends in its unit.",
  columns: required(EPOCH, column("name", "S40")).concat(floats("value", "sigma")),
  build: asIs,
};

export const CHANNELS: Table<InEpoch<ChannelStatus>> = {
  name: "channels",
  description: "Each channel's history, a row an epoch.",
  columns: [
    EPOCH,
    ...PRN,
    column("state", "S12"),
    ...floats("cn0_dbhz", "doppler_hz", "azimuth_deg", "elevation_deg", "range_residual_m"),
    column("doppler_residual_hz"),
    ...["phase_locked", "used", "reflected"].map((name) => flag(name)),
    column("coherent_ms", "uint32"),
    column("noncoherent_sums", "uint32"),
    SATELLITE,
  ],
  build: inEpoch(ChannelStatus.fromPartial),
};

export const EVENTS: Table<InEpoch<Event>> = {
  name: "events",
  description: "What happened, and why. PRN 0 means no one GPS satellite.",
  columns: [
    EPOCH,
    column("input_s"),
    column("kind", "S40"),
    column("prn", "uint8"),
    flag("warning"),
    column("message", "S512"),
    SATELLITE,
  ],
  build: inEpoch(Event.fromPartial),
};

export const GRIDS: Table<InEpoch<CorrelatorGrid & Span>> = {
  name: "grids",
  description: "Correlator grids around the predicted signal. Each is a span of grid_power.",
  columns: [
    EPOCH,
    ...PRN,
    ...floats("first_delay_m", "delay_step_m"),
    column("delays", "uint32"),
    ...floats("first_frequency_hz", "frequency_step_hz"),
    ...SPAN,
    SATELLITE,
  ],
  build: inEpoch((fields: CorrelatorGrid & Span) => ({ ...CorrelatorGrid.fromPartial(fields), ...fields })),
};

export const GRID_POWER: FlatArray = {
  name: "grid_power",
  description: "Power over the noise's mean power: a row of delays for each frequency.",
  type: "float32",
};

export const SPECTRA: Table<InEpoch<Spectrum & Span>> = {
  name: "spectra",
  description:
    "The samples' spectrum before interference is removed, from L1. Each is a span of spectrum_power.",
  columns: [EPOCH, ...floats("first_frequency_hz", "frequency_step_hz"), ...SPAN],
  build: asIs,
};

export const SPECTRUM_POWER: FlatArray = {
  name: "spectrum_power",
  description: "Power in each bin, in the samples' own units squared.",
  type: "float32",
};

/** In the order of the manual. */
export const PARTS: (Table<unknown> | FlatArray)[] = [
  ...[
    GAPS,
    OBSERVATIONS,
    OTHER_SIGNALS,
    BASE_OBSERVATIONS,
    BASE_OTHER_SIGNALS,
    BASE_STATIONS,
    FIXES,
    EPHEMERIDES,
    IONOSPHERE,
    UTC,
    BITS,
    BIT_VALUES,
    SENSORS,
    REFERENCE,
    DELIVERIES,
    INTERRUPTIONS,
  ],
  ...[
    EPOCHS,
    SOLUTIONS,
    SMOOTHED,
    CALIBRATIONS,
    CHANNELS,
    EVENTS,
    GRIDS,
    GRID_POWER,
    SPECTRA,
    SPECTRUM_POWER,
  ],
];
