/** What a client's messages must hold before the receiver sees them. */
import { MAX_PRN, WEEK_S } from "../../gnss/constants.ts";
import { InputError } from "../../proto/errors.ts";
import type { SessionRequest } from "../../proto/gen/tightrope/v1/receiver.ts";
import type { Geodetic, GpsTime, Navigation } from "../../proto/messages.ts";
import { separated } from "../../datasets/text/spelling.ts";
import { LIMITS } from "./limits.ts";

/** No quantity of the contract comes near this, and its square is still a number. */
const LARGEST = 1e15;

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

function checkTime(field: string, time: GpsTime | undefined): void {
  const valid = time && time.week >= 0 && time.week < 8192 && time.towS >= 0 && time.towS < WEEK_S;
  expect(valid, field, `a GPS week and 0 to ${WEEK_S} seconds into it`, time);
}

function checkPlace(field: string, place: Geodetic | undefined): void {
  const valid = place && Math.abs(place.latDeg) <= 90 && Math.abs(place.lonDeg) <= 360 &&
    Math.abs(place.heightM) <= 1e5;
  expect(valid, field, "a place on Earth, in degrees and metres", place);
}

function checkPrn(field: string, prn: number): void {
  expect(prn >= 1 && prn <= MAX_PRN, `${field}.prn`, `1 to ${MAX_PRN}`, prn);
}

function checkNavigation({ ephemerides, ionosphere, utc }: Navigation): void {
  ephemerides.forEach(({ prn, toe, toc, sqrtA, eccentricity }, index) => {
    const field = `navigation.ephemerides[${index}]`;
    checkPrn(field, prn);
    checkTime(`${field}.toe`, toe);
    checkTime(`${field}.toc`, toc);
    expect(sqrtA > 2530 && sqrtA < 8192, `${field}.sqrt_a`, "about 5154", sqrtA);
    expect(eccentricity >= 0 && eccentricity < 0.5, `${field}.eccentricity`, "0 to 0.5", eccentricity);
  });
  for (const [name, { length }] of Object.entries(ionosphere ?? {}) as [string, number[]][]) {
    expect(length === 4, `navigation.ionosphere.${name}`, "4 coefficients", length);
  }
  if (utc?.reference) checkTime("navigation.utc.reference", utc.reference);
}

/** A sensor reading that is no number is left to the caller, which can do without it. */
export function checkRequest({ sensors, ...request }: SessionRequest): void {
  const stray = strayNumber(request);
  if (stray) throw new InputError(`${stray.slice(1)}: send a real value, or leave the field out.`);
  const { observations, fix, pose, navigation, bits } = request;
  if (observations) checkTime("observations.time", observations.time);
  observations?.satellites.forEach(({ prn }, index, all) => {
    const field = `observations.satellites[${index}]`;
    checkPrn(field, prn);
    expect(all.findIndex((other) => other.prn === prn) === index, `${field}.prn`, "each satellite once", prn);
  });
  for (const [name, placed] of Object.entries({ fix, pose })) {
    if (!placed) continue;
    checkTime(`${name}.time`, placed.time);
    checkPlace(`${name}.position`, placed.position);
  }
  if (navigation) checkNavigation(navigation);
  sensors.forEach(({ time }, index) => checkTime(`sensors[${index}].time`, time));
  bits.forEach(({ prn, start, bits }, index) => {
    const field = `bits[${index}]`;
    checkPrn(field, prn);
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
