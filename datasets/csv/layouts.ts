/** The columns of the project's own CSV files, after `gps_week` and `tow_s`. */
import { column } from "./columns.ts";

/** The keys are the fields of a `SensorReading`. */
export const SENSOR_COLUMNS = {
  speedMps: column("speed vehicle_speed", "speed"),
  wheelFlMps: column("wheel_fl wheel_speed_fl wheel_front_left", "speed"),
  wheelFrMps: column("wheel_fr wheel_speed_fr wheel_front_right", "speed"),
  wheelRlMps: column("wheel_rl wheel_speed_rl wheel_rear_left", "speed"),
  wheelRrMps: column("wheel_rr wheel_speed_rr wheel_rear_right", "speed"),
  steeringWheelDeg: column("steering_wheel steering_wheel_angle", "angle"),
  yawRateDps: column("yaw_rate", "turn"),
  accelForwardMps2: column("accel_forward", "acceleration"),
  accelLeftMps2: column("accel_left", "acceleration"),
  reverse: column("reverse", "flag"),
  aux1: column("aux1", "count"),
  aux2: column("aux2", "count"),
  aux3: column("aux3", "count"),
  aux4: column("aux4", "count"),
  accelUpMps2: column("accel_up", "acceleration"),
  rollRateDps: column("roll_rate", "turn"),
  pitchRateDps: column("pitch_rate", "turn"),
};

export type SensorKey = keyof typeof SENSOR_COLUMNS;

export const SENSOR_KEYS = Object.keys(SENSOR_COLUMNS) as SensorKey[];

export const POSE_COLUMNS = {
  lat: column("lat latitude", "angle", true),
  lon: column("lon longitude lng long", "angle", true),
  height: column("height ellipsoid_height ellipsoidal_height", "length", true),
  east: column("vel_e vel_east", "speed"),
  north: column("vel_n vel_north", "speed"),
  up: column("vel_u vel_up", "speed"),
  heading: column("heading", "angle"),
  pitch: column("pitch", "angle"),
  roll: column("roll", "angle"),
};

export const SOLUTION_COLUMNS = {
  ...POSE_COLUMNS,
  sigmaEast: column("sigma_e", "length"),
  sigmaNorth: column("sigma_n", "length"),
  sigmaUp: column("sigma_u", "length"),
  satellites: column("satellites", "count"),
  eastNorth: column("cov_en", "area"),
  eastUp: column("cov_eu", "area"),
  northUp: column("cov_nu", "area"),
  sigmaVelEast: column("sigma_vel_e", "speed"),
  sigmaVelNorth: column("sigma_vel_n", "speed"),
  sigmaVelUp: column("sigma_vel_u", "speed"),
  sigmaHeading: column("sigma_heading", "angle"),
  protectionLevel: column("protection_level", "length"),
  deadReckoning: column("dead_reckoning", "flag"),
  clockBias: column("clock_bias", "length"),
  clockDrift: column("clock_drift", "speed"),
};

export const ECEF_COLUMNS = {
  x: column("x ecef_x x_ecef", "length", true),
  y: column("y ecef_y y_ecef", "length", true),
  z: column("z ecef_z z_ecef", "length", true),
};
