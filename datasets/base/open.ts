/** Opens a base station's file, and gives each of its epochs the antenna's position. */
import { add, ecefToGeodetic, enuAxes, enuToEcef, type Vector3 } from "../../gnss/frames.ts";
import { InputError } from "../../proto/errors.ts";
import type { BaseEpoch, Ecef, GpsTime, Navigation } from "../../proto/messages.ts";
import { kindOfFile, wrongKind } from "../kinds.ts";
import type { Kind } from "../recognise.ts";
import type { Recording, Series } from "../recording.ts";
import { hasMsm } from "../rtcm/log.ts";
import { isUrl } from "../streams/address.ts";
import { warn } from "../text/lines.ts";
import type { Station } from "./station.ts";

export interface BaseOptions {
  base?: string;
  /** In place of the file's own. An antenna's height in the file is still added. */
  basePosition?: Ecef;
  start?: GpsTime;
}

async function openStation(path: string, kind: Kind, warnings: string[]): Promise<Station> {
  if (kind === "ubx") return (await import("./ubx.ts")).ubxStation(path, warnings);
  if (kind === "rinex-observations") return (await import("./rinex.ts")).rinexStation(path, warnings);
  throw wrongKind(path, kind, "a base station's observations, as RINEX, UBX or RTCM 3");
}

function antennaOf(station: Station, path: string, given: Ecef | undefined, warnings: string[]): Ecef {
  const markerM: Vector3 | undefined = given ? [given.xM, given.yM, given.zM] : station.markerEcefM;
  if (!markerM) throw new InputError(`${path} does not say where the base is: give --base-position X,Y,Z.`);
  if (!given && station.doubt) {
    warn(
      warnings,
      `${path}: ${station.doubt} The track is as far off as that is: give --base-position X,Y,Z.`,
    );
  }
  const [xM, yM, zM] = add(markerM, enuToEcef(enuAxes(ecefToGeodetic(markerM)), station.antennaEnuM));
  return { xM, yM, zM };
}

function placed(base: Series<BaseEpoch> | undefined, position: Ecef | undefined): Series<BaseEpoch> {
  if (!base) throw new InputError("--base-position says where a base station is. Name its file with --base.");
  return () => Iterator.from(base()).map((epoch) => ({ ...epoch, position }));
}

/** What the options change in a recording. The base's ephemeris serves where the rover has none. */
export async function baseFor(
  recording: Recording & { warnings: string[] },
  { base: path, basePosition, start }: BaseOptions,
): Promise<Pick<Recording, "base" | "navigation">> {
  const { navigation, warnings } = recording;
  if (path === undefined) return { base: placed(recording.base, basePosition), navigation };
  if (isUrl(path)) {
    throw new InputError(`${path} is a stream, from which only run reads a base. Give a file.`);
  }
  const kind = await kindOfFile(path);
  const orOwn = (own?: Navigation): Navigation | undefined =>
    navigation?.ephemerides.length ? navigation : own ?? navigation;
  if (kind === "rtcm" || (kind === "ubx" || kind === "nmea") && hasMsm(path)) {
    const found = (await import("./rtcm.ts")).rtcmBase(path, {
      ...recording,
      start: start ?? recording.start,
    }, basePosition);
    return { base: found.base, navigation: orOwn(found.navigation) };
  }
  const station = await openStation(path, kind, warnings);
  const position = antennaOf(station, path, basePosition, warnings);
  // So that a file with no epoch in it is refused before the run.
  Iterator.from(station.observations()).some(() => true);
  return {
    base: () =>
      Iterator.from(station.observations()).map((observations) => ({
        observations,
        position,
        station: station.number,
      })),
    navigation: orOwn(station.navigation),
  };
}
