/** Chooses the best receiver that an input allows, and refuses one that it does not. */
import { SENSOR_COLUMNS, type SensorKey } from "../../datasets/csv/layouts.ts";
import type { Recording } from "../../datasets/recording.ts";
import { listOf } from "../../datasets/text/spelling.ts";
import { describeSystem, satelliteOf, type System, systemOf } from "../../gnss/satellite.ts";
import { AUX_COLUMNS, type FullSettings, IMU_KEYS, withDefaults } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import type { GpsTime, Outage } from "../../proto/messages.ts";
import { checkSettings } from "./checks.ts";
import { readErrorModel } from "./error_model.ts";
import { flagOf, OPTION_GROUPS, type RunOptions } from "./options.ts";
import { runsOnFixes } from "./source.ts";

export { checkSettings };

const BLOCK_OPTIONS = Object.keys(OPTION_GROUPS["Block tracking"]) as (keyof RunOptions)[];
const SAMPLE_OPTIONS: (keyof RunOptions)[] = ["tracking", "epochMs", "bits", "tracker", ...BLOCK_OPTIONS];

function bestCoupling(recording: Recording, tracking: string | undefined): string {
  if (!recording.sensors) return "none";
  if (recording.samples) return tracking === "scalar" ? "tight" : "ultra";
  return runsOnFixes(recording, undefined) ? "loose" : "tight";
}

function checkSystemsAreHeld(
  { origin, navigation, isArriving }: Recording,
  systems: System[],
  onFixes: boolean,
): void {
  if (onFixes) {
    throw new InputError(
      `--systems needs each satellite's range, and this run is on the positions of ${origin}.`,
    );
  }
  const held = new Set(navigation?.ephemerides.map((each) => systemOf(satelliteOf(each))));
  if (isArriving || systems.some((system) => held.has(system))) return;
  throw new InputError(
    `there is no ephemeris of ${listOf(systems.map(describeSystem))}, only of ${
      listOf([...held].map(describeSystem), "and")
    }: ` +
      "give a mixed navigation file with --nav, or change --systems.",
  );
}

function mayRead({ sensors }: Recording, keys: readonly SensorKey[]): boolean {
  let rows = 0;
  for (const reading of sensors?.() ?? []) {
    if (keys.some((key) => reading[key] !== undefined)) return true;
    rows++;
  }
  // Readings that come live are not there yet.
  return sensors !== undefined && rows === 0;
}

function checkSixAxes(recording: Recording): void {
  const missing = IMU_KEYS.filter((key) => !mayRead(recording, [key])).map((key) => SENSOR_COLUMNS[key].name);
  if (missing.length === 0) return;
  throw new InputError(
    `--model ins-full needs an IMU's six axes, and the sensors have no ${missing.join(", ")}. ` +
      "Leave --model out to use those that there are.",
  );
}

/** A model with nothing to read would change nothing, and say nothing. */
function checkAuxReadings(recording: Recording): void {
  if (mayRead(recording, AUX_COLUMNS)) return;
  throw new InputError(
    `--sensor-model reads the sensor columns aux1 to aux4, and ${recording.origin} has none: ` +
      "give --sensors FILE with such a column, or name a signal for one in the vehicle file.",
  );
}

function checkInputAllows(recording: Recording, options: RunOptions, coupling: string): void {
  const { origin, samples, observations, fixes, sensors, navigation } = recording;
  if (!samples && !observations && !fixes) {
    const role = navigation ? "--nav" : sensors ? "--sensors" : "--reference";
    throw new InputError(
      `${origin} has no samples, observations or positions to run on. Is it meant for ${role}?`,
    );
  }
  if (!sensors && (coupling !== "none" || options.model && !options.coupling)) {
    const flag = coupling === "none" ? `--model ${options.model}` : `--coupling ${coupling}`;
    throw new InputError(`${flag} needs the car's sensors, and ${origin} has none: give --sensors FILE.`);
  }
  if (options.model === "ins-full") checkSixAxes(recording);
  if (options.sensorModel) checkAuxReadings(recording);
  if (samples) return;
  const idle = SAMPLE_OPTIONS.find((key) => options[key] !== undefined);
  if (idle) {
    throw new InputError(
      `${flagOf(idle)} needs samples, and ${origin} has been through another receiver's tracking.`,
    );
  }
  const onFixes = runsOnFixes(recording, coupling);
  if (
    observations && !recording.isArriving && !navigation?.ephemerides.length &&
    (!onFixes || coupling === "tight")
  ) {
    throw new InputError(
      `${origin} has observations but no ephemeris: give --nav FILE for the same day.`,
    );
  }
  if (options.systems) checkSystemsAreHeld(recording, options.systems, onFixes);
  if (onFixes && options.base) {
    throw new InputError(
      `--base corrects each satellite's range, and this run is on the positions of ${origin}` +
        `${observations ? ": give --nav FILE, and no --coupling loose" : ""}.`,
    );
  }
  if (onFixes && (coupling === "tight" || coupling === "ultra")) {
    throw new InputError(
      `--coupling ${coupling} needs each satellite's range, and ${origin} has only positions: use --coupling loose.`,
    );
  }
}

/** Outages are given in the whole input's seconds, and the receiver counts from where it starts. */
function outagesFrom(fromS: number, outages: Outage[]): Outage[] {
  return outages.filter(({ toS }) => toS > fromS)
    .map((outage) => ({ ...outage, fromS: Math.max(0, outage.fromS - fromS), toS: outage.toS - fromS }));
}

/** With no ephemeris to aim a search, the start only settles the week's era, which the sensors' log does too. */
function startOf({ start, samples, navigation, sensors }: Recording): GpsTime | undefined {
  if (start || !samples || navigation?.ephemerides.length) return start;
  const [first] = sensors?.() ?? [];
  return first?.time;
}

/** For a run that is watched: a correlator grid each second, unless the settings ask for their own. */
export function withGrids(settings: FullSettings): FullSettings {
  if (!settings.samples || settings.gridEveryEpochs) return settings;
  return { ...settings, gridEveryEpochs: Math.round(1000 / settings.epochMs) };
}

/** The options win over what the recording says, and that over the defaults. */
export function chooseSettings(recording: Recording, options: RunOptions): FullSettings {
  const recorded = recording.settings;
  const ultraOnScalar = (options.tracking ?? recorded?.tracking) === "scalar" &&
    (options.coupling ?? recorded?.coupling) === "ultra";
  // A recorded run's pair is kept unless the options turn it into one that cannot be.
  const pair = ultraOnScalar ? undefined : recorded;
  const tracking = options.tracking ?? pair?.tracking;
  const keptCoupling = recording.sensors && !options.sensors ? pair?.coupling : undefined;
  const coupling = options.coupling ?? keptCoupling ?? bestCoupling(recording, tracking);
  checkInputAllows(recording, options, coupling);
  const settings = withDefaults({
    samples: recording.samples?.format,
    tracking,
    coupling,
    model: options.model ?? recorded?.model,
    vehicle: { ...recorded?.vehicle, ...recording.vehicle },
    block: {
      windowM: options.windowM ?? recorded?.block?.windowM,
      stepM: options.stepM ?? recorded?.block?.stepM,
      windowMps: options.windowMps ?? recorded?.block?.windowMps,
      stepMps: options.stepMps ?? recorded?.block?.stepMps,
      coherentMs: options.coherentMs ?? recorded?.block?.coherentMs,
      peak: options.peak ?? recorded?.block?.peak,
    },
    oscillator: options.oscillator ?? recording.oscillator ?? recorded?.oscillator,
    start: recorded && !options.start && !options.from ? recorded.start : startOf(recording),
    near: options.near ?? recorded?.near,
    noTroposphere: options.troposphere === undefined ? recorded?.noTroposphere : !options.troposphere,
    systems: options.systems ?? recorded?.systems ?? recording.systems,
    smooth: options.smooth ?? recorded?.smooth,
    outages: outagesFrom(options.from ?? 0, options.outage ?? recorded?.outages ?? []),
    // In settings, zero would ask for the default.
    elevationMaskDeg: options.elevationMask === 0
      ? 1e-9
      : options.elevationMask ?? recorded?.elevationMaskDeg,
    epochMs: options.epochMs ?? recorded?.epochMs,
    gridEveryEpochs: options.gridEvery ?? recorded?.gridEveryEpochs,
    alignment: options.alignment ?? recorded?.alignment,
    initialHeadingDeg: options.initialHeading ?? recorded?.initialHeadingDeg,
    errorModel: options.errorModel === undefined ? recorded?.errorModel : readErrorModel(options.errorModel),
    weighting: options.weighting ?? recorded?.weighting,
  });
  checkSettings(settings);
  return settings;
}
