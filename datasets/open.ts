/** Opens whatever a user names. Readers are loaded only when a file needs them, to keep start-up short. */
import { mergedNavigation } from "../gnss/message.ts";
import { InputError } from "../proto/errors.ts";
import type { Ecef, GpsTime, Navigation, SensorReading, Solution } from "../proto/messages.ts";
import { isArchive } from "./archive/signature.ts";
import { kindOfFile, wrongKind } from "./kinds.ts";
import { NavigationSet } from "./navigation.ts";
import { openSensors } from "./open_sensors.ts";
import { checkSensorTimes, inRecordingsZone } from "./overlap.ts";
import { KINDS, unpackAndRecognise } from "./recognise.ts";
import type { Recording, Series } from "./recording.ts";
import type { RtcmHints } from "./rtcm/date.ts";
import { openSamples, type SampleOptions } from "./samples/open.ts";
import { withinLimits } from "./sensor_limits.ts";
import type { Car } from "./vehicle.ts";

export interface OpenOptions extends SampleOptions {
  nav?: string[];
  bits?: string;
  base?: string;
  basePosition?: Ecef;
  sensors?: string;
  dbc?: string;
  vehicle?: string;
  reference?: string;
  start?: GpsTime;
}

/** Holds a file's sensors against the rest of the recording, and gives them as they are to be used. */
export type SensorReview = (
  recording: Recording & { warnings: string[] },
  readings: Series<SensorReading>,
  path: string,
) => Promise<Series<SensorReading>>;

/** Reads it all once, so that a fault in its last line shows before a long run and not at its end. */
function readThrough<Row>(series: Series<Row>, path: string): Series<Row> {
  if (Iterator.from(series()).reduce((count) => count + 1, 0)) return series;
  throw new InputError(`${path} holds no rows with values.`);
}

export async function openNavigation(
  path: string,
  warnings: string[] = [],
  start?: GpsTime,
): Promise<Navigation> {
  const kind = await kindOfFile(path);
  if (kind === "ubx") return (await import("./ubx/log.ts")).readUbxNavigation(path, warnings, start);
  if (kind === "rtcm") return (await import("./rtcm/log.ts")).readRtcmNavigation(path, warnings, start);
  if (kind !== "rinex-navigation") {
    throw wrongKind(path, kind, "GPS navigation data, as RINEX, UBX or RTCM 3");
  }
  return (await import("./rinex/navigation.ts")).readRinexNavigation(path, warnings);
}

/** A solution or a reference track. */
export async function openTrack(path: string, warnings: string[] = []): Promise<Series<Solution>> {
  const kind = await kindOfFile(path);
  if (kind === "pos") return (await import("./pos.ts")).openPos(path, warnings);
  if (kind === "gpx") return (await import("./gpx.ts")).readGpx(path, warnings);
  if (kind === "text" || kind === "toml") {
    return (await import("./csv/track.ts")).openTrackCsv(path, warnings);
  }
  if (!["archive", "nmea", "ubx", "android", "mcap"].includes(kind)) {
    throw wrongKind(path, kind, "a track, as CSV, RTKLIB .pos, GPX, a receiver's log or an archive");
  }
  const { trackOf } = await import("./tracks.ts");
  return trackOf(await openInput(path, {}, undefined, false, warnings));
}

export async function openCar({ vehicle }: OpenOptions): Promise<Car | undefined> {
  if (vehicle === undefined) return undefined;
  const kind = await kindOfFile(vehicle);
  if (kind !== "toml" && kind !== "text") throw wrongKind(vehicle, kind, "a vehicle file in TOML");
  return (await import("./vehicle.ts")).readVehicle(vehicle);
}

/** RTCM leaves out the week and GLONASS's channels, which the options may tell. */
export async function rtcmHintsIn({ nav = [], start }: OpenOptions): Promise<RtcmHints> {
  const given = await Promise.all(nav.map((path) => openNavigation(path, [], start)));
  return { near: start, navigation: mergedNavigation(given) };
}

async function openRtcm(path: string, options: OpenOptions, warnings: string[]): Promise<Recording> {
  return (await import("./rtcm/log.ts")).readRtcm(path, warnings, await rtcmHintsIn(options));
}

async function openUbx(
  path: string,
  options: OpenOptions,
  car: Car | undefined,
  warnings: string[],
): Promise<Recording> {
  const recording = (await import("./ubx/log.ts")).readUbx(path, warnings, car?.wheelTickM);
  // Many receivers give their fixes only as NMEA, between the frames.
  const fixes = recording.fixes ??
    await (await import("./nmea/read.ts")).nmeaAmong(path, warnings, options.start);
  if (fixes || recording.observations) return { ...recording, fixes };
  if ((await import("./rtcm/log.ts")).hasMsm(path)) return await openRtcm(path, options, warnings);
  throw new InputError(
    `${path} holds no measurement and no fix. Turn on RXM-RAWX and RXM-SFRBX, or NAV-PVT.`,
  );
}

/** `withSensors` asks for the sensors that the file itself may hold. */
async function openInput(
  path: string,
  options: OpenOptions,
  car: Car | undefined,
  withSensors: boolean,
  warnings: string[] = [],
): Promise<Recording> {
  const kind = path === "-" ? "binary" : await unpackAndRecognise(path);
  if (kind === "binary" || kind === "sigmf" || kind === "ion" || kind === "wav") {
    return await openSamples(path, kind, options);
  }
  if (options.format || options.rate) {
    warnings.push(`${path} is ${KINDS[kind]}, so --format and --rate are not used.`);
  }
  if (kind === "archive") {
    const recording = (await import("./archive/reader.ts")).openArchive(path);
    return { ...recording, warnings: [...recording.warnings ?? [], ...warnings] };
  }
  if (kind === "ubx") return await openUbx(path, options, car, warnings);
  if (kind === "rtcm") return await openRtcm(path, options, warnings);
  if (kind === "mcap") {
    return (await import("./ros/open.ts")).readBag(path, car, withSensors, warnings);
  }
  if (kind === "android") {
    const recording = (await import("./android/log.ts")).readGnssLogger(path, warnings);
    const imu = withSensors ? (await import("./android/imu.ts")).openImu(path, warnings) : undefined;
    return { ...recording, sensors: imu?.readings(car?.signals) };
  }
  if (kind === "nmea") {
    const { openNmea } = await import("./nmea/read.ts");
    return { origin: path, fixes: await openNmea(path, warnings, options.start), warnings };
  }
  if (kind === "pos" || kind === "gpx" || kind === "text") {
    const { fixesOf } = await import("./tracks.ts");
    const fixes = fixesOf(await openTrack(path, warnings), path, warnings);
    return { origin: path, fixes: readThrough(fixes, path), warnings };
  }
  if (kind !== "rinex-observations") {
    throw wrongKind(path, kind, "samples, an archive, or a receiver's log or track");
  }
  const { readRinexObservations } = await import("./rinex/observations.ts");
  return { origin: path, observations: readRinexObservations(path, warnings), warnings };
}

async function addSideFiles(
  given: Recording,
  options: OpenOptions,
  car: Car | undefined,
): Promise<Recording & { warnings: string[] }> {
  const warnings = given.warnings ?? [];
  const recording = { ...given, warnings };
  const { nav = [], bits, sensors, reference } = options;
  if (nav.length) {
    const set = new NavigationSet(nav.join(", "));
    for (const path of nav) set.add(await openNavigation(path, warnings, options.start));
    if (given.navigation) set.add(given.navigation);
    recording.navigation = set.whole();
  }
  if (options.base !== undefined || options.basePosition) {
    Object.assign(recording, await (await import("./base/open.ts")).baseFor(recording, options));
  }
  if (car) recording.vehicle = { ...given.vehicle, ...car.vehicle };
  if (bits !== undefined) {
    const kind = await kindOfFile(bits);
    if (kind !== "text") throw wrongKind(bits, kind, "data bits as CSV");
    recording.bits = readThrough((await import("./bits.ts")).readBits(bits, warnings), bits);
  }
  if (reference !== undefined) {
    recording.reference = readThrough(await openTrack(reference, warnings), reference);
  }
  if (sensors !== undefined) {
    const { readings, isLocalTime } = await openSensors(sensors, options.dbc, car, warnings);
    recording.sensors = isLocalTime ? inRecordingsZone(recording, readings, sensors) : readings;
  } else if (options.dbc) throw new InputError("--dbc describes a CAN log. Name that log with --sensors.");
  return recording;
}

/** Their scale is put right first, or 150 km/h taken for m/s would be left out as beyond any car. */
async function withCheckedSensors(
  recording: Recording & { warnings: string[] },
  path: string,
  review?: SensorReview,
): Promise<Recording> {
  if (!recording.sensors) return recording;
  const readings = await review?.(recording, recording.sensors, path) ?? recording.sensors;
  const checked = { ...recording, sensors: withinLimits(readings, path, recording.warnings) };
  // Either way all are read, so that any fault shows before the run.
  if (path === recording.origin) Iterator.from(checked.sensors()).forEach(() => {});
  else checkSensorTimes(checked, path);
  return checked;
}

/** The files that the options name take the place of the recording's own parts, but navigation data is merged. */
export async function withSideFiles(
  recording: Recording,
  options: OpenOptions,
  review?: SensorReview,
): Promise<Recording> {
  const joined = await addSideFiles(recording, options, await openCar(options));
  return options.sensors === undefined ? joined : await withCheckedSensors(joined, options.sensors, review);
}

/** "-" is standard input. */
export async function openRecording(
  path: string,
  options: OpenOptions = {},
  review?: SensorReview,
): Promise<Recording> {
  const { sensors } = options;
  const car = await openCar(options);
  const joined = await addSideFiles(await openInput(path, options, car, sensors === undefined), options, car);
  // An archive's own sensors stay as they were recorded, so that a replay repeats its run.
  const isAsRecorded = sensors === undefined && (!joined.sensors || isArchive(path));
  return isAsRecorded ? joined : await withCheckedSensors(joined, sensors ?? path, review);
}
