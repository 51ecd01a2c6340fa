/** What a user's module says of a sensor that Tightrope does not know. */

/** The default export of a `--sensor-model` module is one of these, or a list of up to four. */
export interface SensorModel {
  /** For events, and the start of its calibrations' names. */
  name: string;
  /** The spare sensor column that holds its readings. */
  column: "aux1" | "aux2" | "aux3" | "aux4";
  /** One sigma of one reading, in the column's unit. */
  noise: number;
  /** Errors of its own for the filter to learn, by name. */
  calibrations?: Record<string, SensorCalibration>;
  /** What it should read, or nothing where it says nothing of the motion. It must be smooth, and keep no state. */
  expect(motion: CarMotion, calibration: Record<string, number>): number | undefined;
}

/** A slowly changing error, such as a bias or a scale. */
export interface SensorCalibration {
  /** At switch-on. By default, zero. */
  value?: number;
  /** One sigma of that. */
  sigma: number;
  /** One sigma of its random walk in a hundred seconds. By default, zero. */
  drift?: number;
}

/** The filter's estimate, at the middle of the rear axle. */
export interface CarMotion {
  /** Negative in reverse. */
  speedMps: number;
  /** Along the car, without gravity. */
  accelMps2: number;
  /** Left is positive. */
  yawRateRadS: number;
  /** Nose up is positive. */
  pitchRad: number;
  /** Right side down is positive. Zero unless there is a lateral accelerometer. */
  rollRad: number;
}
