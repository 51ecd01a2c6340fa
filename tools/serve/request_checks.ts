/** What a client's messages must hold before the receiver sees them. */
import { WEEK_S } from "../../gnss/constants.ts";
import { isNearGround } from "../../gnss/frames.ts";
import { isDated } from "../../gnss/orbit.ts";
import {
  type Identity,
  identityFault,
  type Satellite,
  satelliteOf,
  type System,
  systemOf,
} from "../../gnss/satellite.ts";
import { bandOf } from "../../gnss/signal.ts";
import type { BandModel } from "../../gnss/systems/model.ts";
import { MODELS } from "../../gnss/systems/models.ts";
import { InputError } from "../../proto/errors.ts";
import type { SessionRequest } from "../../proto/gen/tightrope/v1/receiver.ts";
import type {
  BaseEpoch,
  Ephemeris,
  Geodetic,
  GpsTime,
  Navigation,
  ObservationEpoch,
  SatelliteObservation,
} from "../../proto/messages.ts";
import { listOf, separated } from "../../datasets/text/spelling.ts";
import { LIMITS } from "./limits.ts";

/** No quantity of the contract comes near this, and its square is still a number. */
const LARGEST = 1e15;
const LAST_STATION = 4095;

/** Says which field, by its name in the contract, is NaN, infinite or absurdly large. */
export function strayNumber(message: unknown): string | undefined {
  if (typeof message === "number") return Math.abs(message) < LARGEST ? undefined : ` is ${message}`;
  if (typeof message !== "object" || !message || ArrayBuffer.isView(message)) return undefined;
  for (const [key, value] of Object.entries(message)) {
    const rest = strayNumber(value);
    if (rest) return (Array.isArray(message) ? `[${key}]` : `.${separated(key, "_")}`) + rest;
  }
  return undefined;
}

function expect(holds: unknown, field: string, expected: string, found: unknown): void {
  if (!holds) {
    throw new InputError(`${field}: expected ${expected}, found ${JSON.stringify(found) ?? "none"}.`);
  }
}

export function checkTime(field: string, time: GpsTime | undefined): void {
  const valid = time && time.week >= 0 && time.week < 8192 && time.towS >= 0 && time.towS < WEEK_S;
  expect(valid, field, `a GPS week and 0 to ${WEEK_S} seconds into it`, time);
}

function checkPlace(field: string, place: Geodetic | undefined): void {
  const valid = place && Math.abs(place.latDeg) <= 90 && Math.abs(place.lonDeg) <= 360 &&
    Math.abs(place.heightM) <= 1e5;
  expect(valid, field, "a place on Earth, in degrees and metres", place);
}

export function checkedSatellite(field: string, identity: Identity): Satellite {
  const fault = identityFault(identity);
  if (fault) throw new InputError(`${field}.${identity.satellite ? "satellite" : "prn"}: ${fault}.`);
  return satelliteOf(identity);
}

function checkEphemeris(field: string, ephemeris: Ephemeris): void {
  const { toe, toc, sent, sqrtA, eccentricity, glonass, message } = ephemeris;
  const system = systemOf(checkedSatellite(field, ephemeris));
  checkTime(`${field}.toe`, toe);
  checkTime(`${field}.toc`, toc);
  if (sent) checkTime(`${field}.sent`, sent);
  if (system === "glonass") {
    const isOrbit = isDated(ephemeris) && MODELS.glonass.isOrbit(ephemeris);
    expect(isOrbit, `${field}.glonass`, "a channel from -7, and a state in orbit in metres", glonass);
    return;
  }
  expect(sqrtA > 4000 && sqrtA < 7000, `${field}.sqrt_a`, "4000 to 7000, and about 5154 for GPS", sqrtA);
  expect(eccentricity >= 0 && eccentricity < 0.5, `${field}.eccentricity`, "0 to 0.5", eccentricity);
  if (system === "galileo") {
    expect(/^([IF]NAV)?$/.test(message ?? ""), `${field}.message`, "INAV or FNAV", message);
  }
}

export function checkNavigation({ ephemerides, ionosphere, utc }: Navigation): void {
  ephemerides.forEach((ephemeris, index) => checkEphemeris(`navigation.ephemerides[${index}]`, ephemeris));
  if (ionosphere) {
    const { alpha, beta, system } = ionosphere;
    for (const [name, { length }] of Object.entries({ alpha, beta })) {
      expect(length === 4, `navigation.ionosphere.${name}`, "4 coefficients", length);
    }
    expect(
      !system || ["gps", "qzss", "beidou"].includes(system),
      "navigation.ionosphere.system",
      "gps, qzss or beidou",
      system,
    );
  }
  if (utc?.reference) checkTime("navigation.utc.reference", utc.reference);
  if (utc?.nextLeap) checkTime("navigation.utc.next_leap", utc.nextLeap);
}

function checkSignals(field: string, system: System, { signal, otherSignals }: SatelliteObservation): void {
  const [first, ...others] = MODELS[system].bands;
  const codesOf = (bands: BandModel[]): string =>
    listOf(bands.flatMap(({ signals }) => signals.map(([code]) => code)));
  expect(
    bandOf(system, signal) === first,
    `${field}.signal`,
    `${codesOf([first])}, of the first band`,
    signal?.slice(0, 20),
  );
  const bands = otherSignals.map(({ signal }) => bandOf(system, signal));
  bands.forEach((band, index) => {
    const [place, code] = [
      `${field}.other_signals[${index}].signal`,
      otherSignals[index].signal.slice(0, 20),
    ];
    expect(band && band !== first, place, codesOf(others), code);
    expect(bands.indexOf(band) === index, place, "each band once", code);
  });
}

function checkObservations(name: string, { time, satellites }: ObservationEpoch): void {
  checkTime(`${name}.time`, time);
  const seen = new Set<Satellite>();
  satellites.forEach((observation, index) => {
    const field = `${name}.satellites[${index}]`;
    const satellite = checkedSatellite(field, observation);
    const [key, given] = observation.satellite ? ["satellite", satellite] : ["prn", observation.prn];
    expect(!seen.has(satellite), `${field}.${key}`, "each satellite once", given);
    seen.add(satellite);
    if (observation.signal || observation.otherSignals.length) {
      checkSignals(field, systemOf(satellite), observation);
    }
  });
}

function checkBase(field: string, { observations, position, station }: BaseEpoch): void {
  expect(observations, `${field}.observations`, "the station's measurements", observations);
  checkObservations(`${field}.observations`, observations!);
  const isPlaced = position && isNearGround([position.xM, position.yM, position.zM]);
  expect(isPlaced, `${field}.position`, "a place on the ground, in metres from the Earth's centre", position);
  expect(station <= LAST_STATION, `${field}.station`, `0 to ${LAST_STATION}`, station);
}

/** A sensor reading that is no number is left to the caller, which can do without it. */
export function checkRequest({ sensors, ...request }: SessionRequest): void {
  const stray = strayNumber(request);
  if (stray) throw new InputError(`${stray.slice(1)}: send a real value, or leave the field out.`);
  const { observations, fix, pose, navigation, bits } = request;
  if (observations) checkObservations("observations", observations);
  request.base.forEach((epoch, index) => checkBase(`base[${index}]`, epoch));
  for (const [name, placed] of Object.entries({ fix, pose })) {
    if (!placed) continue;
    checkTime(`${name}.time`, placed.time);
    checkPlace(`${name}.position`, placed.position);
  }
  if (navigation) checkNavigation(navigation);
  sensors.forEach(({ time }, index) => checkTime(`sensors[${index}].time`, time));
  bits.forEach(({ start, bits, ...identity }, index) => {
    const field = `bits[${index}]`;
    const satellite = checkedSatellite(field, identity);
    expect(
      systemOf(satellite) === "gps",
      `${field}.satellite`,
      "one of GPS, which alone is tracked",
      satellite,
    );
    checkTime(`${field}.start`, start);
    expect(
      bits.length <= LIMITS.bitsPerRun,
      `${field}.bits`,
      `at most ${LIMITS.bitsPerRun} in a run`,
      bits.length,
    );
    expect(bits.every((bit) => bit <= 1), `${field}.bits`, "bytes of 0 or 1", bits.find((bit) => bit > 1));
  });
}
