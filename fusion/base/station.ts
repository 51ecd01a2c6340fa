/** Takes in a base station's epochs as they fall due, and decides whether it can be used. */
import {
  ecefToEnu,
  ecefToGeodetic,
  enuAxes,
  isNearGround,
  norm,
  subtract,
  type Vector3,
} from "../../gnss/frames.ts";
import { describeTime, type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { BaseEpoch, ObservationEpoch } from "../../proto/messages.ts";
import type { Sky } from "../gnss/sky.ts";
import { findStart } from "../gnss/start.ts";
import { type Notice, notice, warning } from "../notice.ts";
import { type Corrections, newCorrections, renewCorrections, STALE_S } from "./corrections.ts";

type Fault = "base-other-time" | "base-no-position" | "base-misplaced" | "base-too-far" | "base-stale";

export interface Station {
  /** Epochs that are still ahead of the rover. */
  waiting: BaseEpoch[];
  number: number;
  corrections?: Corrections;
  /** When its ranges were last held against its position, and how far from it they put it if that is too far. */
  surveyed?: GpsTime;
  misplacedM?: number;
  /** Why its latest epoch was of no use. */
  refusal?: [Fault, string];
  /** What the user was last told. */
  told?: Fault | "base-used";
}

/** A base that can be used in this epoch. */
export interface Base extends Corrections {
  number: number;
  ageS: number;
  distanceM: number;
}

/** Two receivers' tags for one moment differ by their clocks' errors. */
const SAME_TIME_S = 0.05;
/** No stream runs this far ahead of the rover, or this far behind. */
const OTHER_TIME_S = { ahead: 120, behind: 3600 };
const MOST_WAITING = 2000;
/** From further away, the atmosphere is so different that the broadcast model does as well. */
const FURTHEST_M = 150_000;
const MOVED_M = 0.001;
/** A rough fix, which ignores the air, is good to this. */
const SURVEY = { levelM: 30, upM: 80, everyS: 10 };

export function newStation(): Station {
  return { waiting: [], number: 0 };
}

export function addEpochs({ waiting }: Station, epochs: BaseEpoch[]): void {
  for (const epoch of epochs) if (epoch.observations?.time) waiting.push(epoch);
  waiting.splice(0, waiting.length - MOST_WAITING);
}

function survey(station: Station, sky: Sky, { time, satellites }: ObservationEpoch, ecefM: Vector3): void {
  if (station.surveyed && secondsBetween(time!, station.surveyed) < SURVEY.everyS) return;
  station.surveyed = time;
  const fix = findStart(sky, time!, satellites, undefined, true);
  if (!fix) return;
  const [eastM, northM, upM] = ecefToEnu(enuAxes(ecefToGeodetic(ecefM)), subtract(fix.antennaEcefM, ecefM));
  const fits = Math.hypot(eastM, northM) < SURVEY.levelM && Math.abs(upM) < SURVEY.upM;
  station.misplacedM = fits ? undefined : Math.hypot(eastM, northM, upM);
}

/** Gives the reason if the epoch is of no use. */
function take(station: Station, sky: Sky, epoch: BaseEpoch, now: GpsTime): Station["refusal"] {
  const { position, observations } = epoch;
  const time = observations!.time!;
  const ageS = secondsBetween(now, time);
  if (!(ageS > -OTHER_TIME_S.ahead && ageS < OTHER_TIME_S.behind)) {
    return [
      "base-other-time",
      `The base station's data is of ${describeTime(time)}, and the rover's of ${describeTime(now)}.`,
    ];
  }
  const ecefM: Vector3 = position ? [position.xM, position.yM, position.zM] : [0, 0, 0];
  if (!isNearGround(ecefM)) {
    return ["base-no-position", "The base station has not said where it is: give --base-position X,Y,Z."];
  }
  if (!station.corrections || norm(subtract(ecefM, station.corrections.ecefM)) > MOVED_M) {
    station.corrections = newCorrections(ecefM, time, station.corrections);
    station.surveyed = station.misplacedM = undefined;
    if (station.told === "base-used") station.told = undefined;
  } else if (secondsBetween(time, station.corrections.time) <= 0) return station.refusal;
  station.number = epoch.station;
  survey(station, sky, observations!, ecefM);
  renewCorrections(station.corrections, sky, observations!);
  return undefined;
}

function faultOf({ corrections, refusal, misplacedM }: Station, base: Base | undefined): Station["refusal"] {
  if (!corrections || !base) return refusal;
  if (base.ageS > STALE_S) {
    return refusal ?? ["base-stale", `The base station's latest data is ${base.ageS.toFixed(0)} s old.`];
  }
  if (misplacedM !== undefined) {
    return [
      "base-misplaced",
      `The base station's own ranges put it ${
        misplacedM.toFixed(0)
      } m from its stated position: check --base-position.`,
    ];
  }
  if (base.distanceM <= FURTHEST_M) return undefined;
  return [
    "base-too-far",
    `The base station is ${(base.distanceM / 1000).toFixed(0)} km away, and is of no use beyond ${
      FURTHEST_M / 1000
    } km.`,
  ];
}

/** The base as it stands at the rover's time and place, if it can be used. A change is added to `notices`. */
export function baseAt(
  station: Station,
  sky: Sky,
  now: GpsTime,
  roverEcefM: Vector3,
  notices: Notice[],
): Base | undefined {
  station.waiting = station.waiting.filter((epoch) => {
    const aheadS = secondsBetween(epoch.observations!.time!, now);
    if (aheadS > SAME_TIME_S && aheadS < OTHER_TIME_S.ahead) return true;
    station.refusal = take(station, sky, epoch, now);
    return false;
  });
  const { corrections, number, told } = station;
  const base = corrections && {
    ...corrections,
    number,
    ageS: Math.max(secondsBetween(now, corrections.time), 0),
    distanceM: norm(subtract(roverEcefM, corrections.ecefM)),
  };
  const [fault, cause] = faultOf(station, base) ?? [];
  station.told = fault ?? (base && "base-used");
  if (fault && fault !== told) notices.push(warning(fault, `${cause} The run goes on without it.`));
  if (fault || !base) return undefined;
  if (told !== "base-used") {
    notices.push(
      notice("base-used", `A base station ${(base.distanceM / 1000).toFixed(1)} km away is used.`),
    );
  }
  return base;
}
