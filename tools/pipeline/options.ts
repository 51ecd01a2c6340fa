/** Every option of a run, once: the command line's flags, a replay script's keys and the library's fields. */
import { withoutPassword } from "../../datasets/streams/address.ts";
import { COUPLINGS, MODELS, TRACKINGS } from "../../proto/defaults.ts";
import { InputError } from "../../proto/errors.ts";
import { ALIGNMENTS, OSCILLATORS, PEAKS, WEIGHTINGS } from "./checks.ts";
import { didYouMean, separated } from "../../datasets/text/spelling.ts";
import * as value from "../../datasets/text/values.ts";

interface OptionDefinition<Value> {
  /** What stands for the value in --help. Empty for a switch. */
  placeholder: string;
  read: value.Reader<Value>;
  description: string;
  repeats: boolean;
}

function option<Value>(
  placeholder: string,
  read: value.Reader<Value>,
  description: string,
  repeats = false,
): OptionDefinition<Value> {
  return { placeholder, read, description, repeats };
}

export const OPTION_GROUPS = {
  Samples: {
    format: option(
      "NAME",
      value.text,
      "c (complex) or r (real), then the type: ci8, cu8, ci16, cf32, ci1, ri2…",
    ),
    rate: option("HZ", value.frequencyHz, "sample rate, such as 4e6"),
    if: option("HZ", value.frequencyHz, "intermediate frequency (default: 0)"),
    invert: option("", value.yesOrNo, "the spectrum is mirrored: conjugate the samples"),
    levels: option("A,B,…", value.integers, "the value of each code of a packed format, if unusual"),
  },
  Assistance: {
    nav: option(
      "FILE",
      value.oneOrMore(value.text),
      "ephemeris, as RINEX, UBX or RTCM 3; may be repeated",
      true,
    ),
    start: option("TIME", value.time, "roughly when the input starts: 2022-01-01T02:00Z, or WEEK:SECONDS"),
    near: option("LAT,LON,H", value.place, "roughly where it starts"),
    bits: option("FILE", value.text, "navigation data bits"),
    base: option(
      "FILE",
      (given) => withoutPassword(value.text(given)),
      "a base station's observations, as RINEX, UBX or RTCM 3; live also ntrip://USER@HOST:PORT/MOUNT",
    ),
    basePosition: option(
      "X,Y,Z",
      value.ecef,
      "where the base is, in ECEF metres (default: as its file says)",
    ),
  },
  Car: {
    sensors: option("FILE", value.text, "the car's sensors: CSV, a CAN log, a ROS 2 bag or UBX"),
    dbc: option("FILE", value.text, "what the frames of a CAN log mean"),
    vehicle: option(
      "FILE",
      value.text,
      "geometry, sensor grades and signal names (default: a mid-size car)",
    ),
    reference: option("FILE", value.text, "the true track, for scoring; the receiver never sees it"),
  },
  Span: {
    from: option("S", value.notNegative, "begin this many seconds into the input"),
    to: option("S", value.positive, "end this many seconds into the input"),
    duration: option("S", value.positive, "end after this many seconds"),
  },
  Scenario: {
    seed: option(
      "N",
      value.wholeNumber(0, 2 ** 32 - 1),
      "seed of the noise, the errors and the surroundings",
    ),
    set: option("KEY=VALUE", value.assignments, "change one key of the scenario; may be repeated", true),
  },
  Receiver: {
    tracking: option("NAME", value.oneOf(TRACKINGS), "scalar, kalman or block (default: block)"),
    coupling: option(
      "NAME",
      value.oneOf(COUPLINGS),
      "none, loose, tight or ultra (default: the best that the input allows)",
    ),
    model: option(
      "NAME",
      value.oneOf(MODELS),
      `${MODELS.join(", ")} (default: the model that uses all the sensors)`,
    ),
    smooth: option("", value.yesOrNo, "also run the filter backwards, into smoothed.csv"),
    systems: option(
      "A,B,…",
      value.systems,
      "any of gps, galileo, beidou, glonass and qzss (default: all)",
      true,
    ),
    outage: option(
      "FROM:TO",
      value.oneOrMore(value.outage),
      "withhold all satellites between these seconds of the input, or with :5,E11 only those; may be repeated",
      true,
    ),
    troposphere: option("", value.yesOrNo, "the signal has no tropospheric delay, as from some generators"),
    elevationMask: option("DEG", value.notNegative, "leave out lower satellites (default: 5)"),
    oscillator: option(
      "NAME",
      value.oneOf(OSCILLATORS),
      "the front end's: crystal or oven (default: crystal)",
    ),
    weighting: option(
      "NAME",
      value.oneOf(WEIGHTINGS),
      "of ranges: learned, fixed or plain (default: learned)",
    ),
    errorModel: option(
      "FILE",
      value.text,
      "how ranges and Dopplers err, from tightrope fit (default: built in)",
    ),
    alignment: option("NAME", value.oneOf(ALIGNMENTS), "sine-cosine or small-angle (default: sine-cosine)"),
    initialHeading: option("DEG", value.anyNumber, "a first guess for alignment experiments; never needed"),
    epochMs: option("MS", value.positive, "length of an epoch of samples (default: 100)"),
    processes: option("N", value.wholeNumber(1, 64), "channel processes; results do not depend on it"),
  },
  "Block tracking": {
    windowM: option("M", value.notNegative, "full width of the delay search (default: follows the filter)"),
    stepM: option("M", value.positive, "delay step, a multiple of 25 (default: 25)"),
    windowMps: option(
      "M/S",
      value.notNegative,
      "full width of the Doppler search (default: follows the filter)",
    ),
    stepMps: option("M/S", value.positive, "Doppler step (default: 1)"),
    coherentMs: option(
      "MS",
      value.notNegative,
      "coherent integration: 10, 20, 50, 100, 200 or 400 (default: chosen for each satellite)",
    ),
    peak: option("NAME", value.oneOf(PEAKS), "take the direct or the strongest peak (default: direct)"),
    gridEvery: option("N", value.wholeNumber(0, 1e6), "keep the correlator grids of every Nth epoch"),
  },
  "Your own code": {
    tracker: option("FILE", value.text, "a module with a tracking loop or a steered tracker"),
    sensorModel: option("FILE", value.text, "a module that says what the sensor columns aux1 to aux4 read"),
  },
};

export type OptionGroup = keyof typeof OPTION_GROUPS;

const OPTIONS = {
  ...OPTION_GROUPS.Samples,
  ...OPTION_GROUPS.Assistance,
  ...OPTION_GROUPS.Car,
  ...OPTION_GROUPS.Span,
  ...OPTION_GROUPS.Scenario,
  ...OPTION_GROUPS.Receiver,
  ...OPTION_GROUPS["Block tracking"],
  ...OPTION_GROUPS["Your own code"],
};

export type RunOptions = { [Key in keyof typeof OPTIONS]?: ReturnType<(typeof OPTIONS)[Key]["read"]> };

/** Each typed, or as it is written on the command line. */
export type GivenOptions = { [Key in keyof RunOptions]?: RunOptions[Key] | string };

export const OPTION_KEYS: string[] = Object.keys(OPTIONS);

/** The options that say how to process an input, and nothing of what it is. */
export const RECEIVER_OPTIONS: string[] = Object.keys({
  ...OPTION_GROUPS.Receiver,
  ...OPTION_GROUPS["Block tracking"],
});

/** The options that shape a recording as it is opened. A rough place is only a setting. */
export const OPENING_OPTIONS: string[] = (["Samples", "Assistance", "Car", "Span", "Scenario"] as const)
  .flatMap((group) => Object.keys(OPTION_GROUPS[group])).filter((key) => key !== "near");

/** The options that name files. */
export const PATH_OPTIONS = [
  "nav",
  "bits",
  "base",
  "sensors",
  "dbc",
  "vehicle",
  "reference",
  "tracker",
  "sensorModel",
  "errorModel",
] as const;

/** "--window-m" for `windowM`. */
export function flagOf(key: string): string {
  return `--${separated(key, "-")}`;
}

function inCamelCase([written, given]: [string, unknown]): [string, unknown] {
  const key = written.replace(/[-_](\w)/g, (_, letter) => letter.toUpperCase());
  if (key === "noTroposphere" && typeof given === "boolean") return ["troposphere", !given];
  if (OPTION_KEYS.includes(key)) return [key, given];
  const known = OPTION_KEYS.map((name) => separated(name, written.includes("-") ? "-" : "_"));
  throw new InputError(`unknown option "${written}".${didYouMean(written, known)}`);
}

/** Checks options whose keys are in kebab, snake or camel case. Its result may be parsed again. */
export function parseRunOptions(given: object): RunOptions {
  const options: RunOptions = Object.fromEntries(
    Object.entries(given).map(inCamelCase).filter(([, typed]) => typed !== undefined).map((
      [key, typed],
    ) => [key, value.readFlag<unknown>(flagOf(key), OPTIONS[key as keyof RunOptions].read, typed)]),
  );
  const { from = 0, to, duration } = options;
  if (to !== undefined && duration !== undefined) throw new InputError("give --to or --duration, not both.");
  if (to !== undefined && to <= from) throw new InputError(`--to ${to} must be later than --from ${from}.`);
  return options;
}
