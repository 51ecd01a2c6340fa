/** A base station's u-blox log. */
import { add, geodeticToEcef, isNearGround, scale, type Vector3 } from "../../gnss/frames.ts";
import { InputError } from "../../proto/errors.ts";
import { fixIn } from "../ubx/fixes.ts";
import { type Frame, framesOf, UBX } from "../ubx/frames.ts";
import { readUbx } from "../ubx/log.ts";
import type { Station } from "./station.ts";

const VAGUEST_M = 30;

/** Centimetres, then a byte of tenths of a millimetre for each axis. */
function preciseEcefM(payload: DataView, from: number): Vector3 {
  const [x, y, z] = [0, 1, 2].map((axis) =>
    payload.getInt32(from + 4 * axis, true) / 100 + payload.getInt8(from + 12 + axis) / 1e4
  );
  return [x, y, z];
}

export function surveyedIn({ type, payload }: Frame): Vector3 | undefined {
  const isDone = type === UBX.navSvin && payload.byteLength >= 40 && payload.getUint8(36) === 1;
  return isDone ? preciseEcefM(payload, 12) : undefined;
}

export function fixedIn(frame: Frame): Vector3 | undefined {
  const { type, payload } = frame;
  if (type === UBX.navHpPosEcef && payload.byteLength >= 28) {
    // Older firmware has no flag for a position that is not one, and only states a vast error.
    const isValid = !(payload.getUint8(23) & 1) && payload.getUint32(24, true) / 1e4 < VAGUEST_M;
    return isValid ? preciseEcefM(payload, 8) : undefined;
  }
  const fix = fixIn(frame);
  return fix && geodeticToEcef(fix.position!);
}

/** The receiver's finished survey, or else the mean of its fixes. */
function markerOf(path: string): Pick<Station, "markerEcefM" | "doubt"> {
  let surveyedM: Vector3 | undefined;
  let sumM: Vector3 = [0, 0, 0];
  let count = 0;
  for (const frame of framesOf(path, [])) {
    surveyedM = surveyedIn(frame) ?? surveyedM;
    const fixM = fixedIn(frame);
    if (fixM && isNearGround(fixM)) [sumM, count] = [add(sumM, fixM), count + 1];
  }
  if (surveyedM && isNearGround(surveyedM)) {
    return { markerEcefM: surveyedM, doubt: "the base is taken to be where its own survey put it." };
  }
  if (!count) return {};
  return {
    markerEcefM: scale(sumM, 1 / count),
    doubt: "the base is taken to be at the mean of its own fixes.",
  };
}

export function ubxStation(path: string, warnings: string[]): Station {
  const { observations, navigation } = readUbx(path, warnings);
  if (!observations) {
    throw new InputError(`${path} holds no measurement, which a base needs. Turn on RXM-RAWX.`);
  }
  return { observations, navigation, ...markerOf(path), antennaEnuM: [0, 0, 0], number: 0 };
}
