/**
 * Notices signals that agree among themselves on a motion that the car's sensors deny, as a spoofer's or a repeater's do.
 * The car is then put back where its sensors have carried it, and dead reckoned until the signals return to it.
 */
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { ecefToEnu, subtract, type Vector3 } from "../../gnss/frames.ts";
import type { Car } from "../car/car.ts";
import { newWitness, placeOf, type Trace, type Witness, WITNESS_CALIBRATIONS } from "../car/witness.ts";
import { antennaEcefM, presentS, recentre } from "../estimate.ts";
import { addState, holds, loosen, removeStates, sigmaOf } from "../filter/filter.ts";
import { HEADING_STATES } from "../motion/heading.ts";
import { type Notice, notice, warning } from "../notice.ts";
import type { ClaimedPlace } from "./claimed_place.ts";
import { forgetRanges } from "./ranging_memory.ts";

export interface SpoofWatch {
  checkedS: number;
  /** Signals and sensors have agreed over a stretch. Until then it may be the first fix or a sensor that is false. */
  isProven: boolean;
  /** The signals when they last agreed with the sensors. */
  sound?: ClaimedPlace["signals"];
  /** Since when the sensors have denied each claim, and whether it is by a jump. */
  denied?: { sinceS: number; isJump: boolean };
  /** While the signals are refused: since when, and when they were last heard to be elsewhere or not at all. */
  refused?: { sinceS: number; elsewhereS: number; unclearS: number };
}

const CHECK_EVERY_S = 0.95;
const WITNESS = { youngS: 3.5, apartS: 5, oldestS: 45 };
const PROOF = { drivenM: 100, ageS: 10 };
const SIGMAS = 3;
/** Only a claim this sure bears the filter out. */
const SURE_M = 10;
/** With one sensor of the turn, its fault looks like a drag-off. No fault moves the car this far this soon. */
const JUMP = { m: 25, mps: 15, lastsS: 0.9 };
/** Beyond what the calibrations' sigmas allow: multipath, and slip and tilt. */
const DRAG = { m: 8, share: 0.015, lastsS: 2.9 };
/** The gyro's track and the wheels' must be within this share of the miss of each other. */
const CORROBORATED = 0.5;
const BEYOND_REFLECTIONS = 3;
/** A spoofer must outdo the true signals. Reflections that agree by chance are fewer and weaker. */
const WEAKER = { share: 0.75, db: 3 };
/** Nor do reflections make most signals this much stronger. Ranges that then scatter are given less benefit of the doubt. */
const STRONGER = { db: 3, sigmaShare: 1 / 3 };
const BACK = { m: 8, afterS: 3, unclearS: 10 };
/** A ferry or a tow truck also moves a car whose wheels stand. */
const LONGEST_REFUSAL_S = 300;
/** What is unknown after the signals have been false. */
const MISLED = {
  upM: 10,
  speedMps: 3,
  pitchRad: RAD_PER_DEG,
  headingRad: 0.2 * RAD_PER_DEG,
  speedScale: 0.001,
  clockBiasM: 400,
  clockDriftMps: 30,
};

export function newSpoofWatch(): SpoofWatch {
  return { checkedS: -Infinity, isProven: false };
}

/** A jump is kept from the filter while it is being confirmed. */
export function refusesSignals({ denied, refused }: SpoofWatch): boolean {
  return refused !== undefined || denied?.isJump === true;
}

function apartM({ axes }: Car, a: Vector3, b: Vector3): number {
  const [eastM, northM] = ecefToEnu(axes, subtract(a, b));
  return Math.hypot(eastM, northM);
}

function driftSigmaM({ sigmas, drivenM, rolledS }: Witness): number {
  return Math.hypot(
    sigmas.placeM,
    drivenM * Math.hypot(sigmas.headingRad, sigmas.biasRadS * rolledS / 2, sigmas.scale),
  );
}

interface Denial {
  witness: Witness;
  trace: Trace;
  missM: number;
  isJump: boolean;
}

/** "agrees" is well within what would be a denial. "split" is one of its tracks siding with the signals against the other. */
function testify(car: Car, witness: Witness, claim: ClaimedPlace): Denial | "agrees" | "split" | undefined {
  const traces = [witness.byGyro ?? [], witness.byWheels ?? []].flat();
  const places = traces.map((trace) => placeOf(witness, trace, car));
  const missM = Math.min(...places.map((place) => apartM(car, place, claim.ecefM)));
  const ageS = presentS(car) - witness.bornS;
  const doubtM = SIGMAS * Math.hypot(claim.sigmaM, driftSigmaM(witness));
  const dragM = doubtM + DRAG.m + DRAG.share * witness.drivenM;
  const isJump = ageS < WITNESS.youngS && missM > doubtM + JUMP.m + JUMP.mps * ageS;
  const splitM = places.length > 1 ? apartM(car, places[0], places[1]) : NaN;
  // Reflections too can agree on a place nearby, but the filter sees through those and stays.
  const isMisled = apartM(car, places[0], antennaEcefM(car)) > dragM / 2 ||
    missM > BEYOND_REFLECTIONS * dragM;
  if (isJump || missM > dragM && splitM < CORROBORATED * missM && isMisled) {
    return { witness, trace: traces[0], missM, isJump };
  }
  if (splitM > Math.max(dragM / 2, 2 * missM)) return "split";
  return missM < dragM / 2 ? "agrees" : undefined;
}

function isWeaker({ signals }: ClaimedPlace, { sound }: SpoofWatch): boolean {
  if (!signals || !sound) return false;
  return signals.count < WEAKER.share * sound.count || signals.cn0Dbhz < sound.cn0Dbhz - WEAKER.db;
}

function weighed(claim: ClaimedPlace | undefined, { sound }: SpoofWatch): ClaimedPlace | undefined {
  if (!claim?.signals || !sound || claim.signals.cn0Dbhz < sound.cn0Dbhz + STRONGER.db) return claim;
  const sigmaM = Math.max(STRONGER.sigmaShare * claim.sigmaM, Math.min(claim.sigmaM, 2 * SURE_M));
  return { ...claim, sigmaM };
}

function isAtCar(car: Car, claim: ClaimedPlace): boolean {
  const sigmaM = Math.max(sigmaOf(car.filter, "eastM"), sigmaOf(car.filter, "northM"));
  return apartM(car, antennaEcefM(car), claim.ecefM) < BACK.m + SIGMAS * Math.hypot(sigmaM, claim.sigmaM);
}

/** The young ones tell a jump, and a few older ones a drag-off. */
function thinWitnesses(car: Car): void {
  const nowS = presentS(car);
  let keptS = -Infinity;
  car.witnesses = car.witnesses.filter(({ bornS, byGyro, byWheels }) => {
    if (!byGyro && !byWheels || nowS - bornS > WITNESS.oldestS) return false;
    if (nowS - bornS > WITNESS.youngS && bornS - keptS < WITNESS.apartS) return false;
    keptS = bornS;
    return true;
  });
}

/** Takes back all that the signals have told the filter since the witness began. */
function rollBack(car: Car, { witness, trace }: Pick<Denial, "witness" | "trace">): void {
  const { filter, health } = car;
  const [eastM, northM] = ecefToEnu(car.axes, subtract(placeOf(witness, trace, car), car.originEcefM));
  const sigmaM = driftSigmaM(witness) + DRAG.share * witness.drivenM / SIGMAS;
  forgetRanges(car);
  addState(filter, "eastM", eastM, sigmaM);
  addState(filter, "northM", northM, sigmaM);
  loosen(filter, "upM", MISLED.upM);
  removeStates(filter, HEADING_STATES);
  const { headingRad, biasRadS } = witness.sigmas;
  addState(
    filter,
    "headingRad",
    trace.headingRad,
    Math.hypot(headingRad, biasRadS * witness.rolledS, MISLED.headingRad),
  );
  for (const name of WITNESS_CALIBRATIONS) {
    if (holds(filter, name)) filter.state[name] = witness.calibrations[name];
  }
  if (holds(filter, "gyroBiasRadS")) addState(filter, "gyroBiasRadS", filter.state.gyroBiasRadS, biasRadS);
  loosen(filter, "speedMps", MISLED.speedMps);
  loosen(filter, "pitchRad", MISLED.pitchRad);
  loosen(filter, "speedScale", MISLED.speedScale);
  recentre(car);
  // The sensors may have been blamed on the signals' word.
  health.opinions.clear();
  health.pace = undefined;
  for (const condition of health.sensors.values()) condition.doubt = undefined;
  car.witnesses = [];
}

function watchFor(watch: SpoofWatch, car: Car, claim?: ClaimedPlace): Notice[] {
  const nowS = presentS(car);
  if (car.witnesses.some(({ hasLeapt }) => hasLeapt)) [car.witnesses, watch.isProven] = [[], false];
  thinWitnesses(car);
  const verdicts = claim ? car.witnesses.map((witness) => testify(car, witness, claim)) : [];
  // The filter bends one sensor to another's fault, so witnesses from after a split may agree in their error.
  const isSplit = verdicts.includes("split");
  const denials = verdicts.filter((verdict) => typeof verdict === "object").filter(({ isJump }) =>
    isJump || !isSplit
  );
  if (!claim || !denials.length || !watch.isProven || isWeaker(claim, watch)) {
    if (claim || nowS - (watch.denied?.sinceS ?? nowS) > DRAG.lastsS) watch.denied = undefined;
    if (
      !claim || claim.sigmaM > SURE_M || denials.length || !isAtCar(car, claim) ||
      !holds(car.filter, "headingRad")
    ) return [];
    watch.isProven ||= car.witnesses.some(({ drivenM, bornS }, at) =>
      verdicts[at] === "agrees" && drivenM > PROOF.drivenM && nowS - bornS > PROOF.ageS
    );
    watch.sound = claim.signals;
    car.witnesses.push(newWitness(car));
    return [];
  }
  const jump = denials.find(({ isJump }) => isJump);
  const denied = watch.denied = { sinceS: watch.denied?.sinceS ?? nowS, isJump: jump !== undefined };
  if (nowS - denied.sinceS < (jump ? JUMP : DRAG).lastsS) return [];
  const denial = jump ?? denials[0];
  // The oldest that denies a drag-off may have begun just after it did.
  const earlier = jump ? undefined : car.witnesses[car.witnesses.indexOf(denial.witness) - 1];
  rollBack(car, earlier?.byGyro ? { witness: earlier, trace: earlier.byGyro } : denial);
  watch.denied = undefined;
  watch.refused = { sinceS: nowS, elsewhereS: nowS, unclearS: nowS };
  const how = `${jump ? "jumped" : "drifted"} ${denial.missM.toFixed(0)} m in ${
    (nowS - denial.witness.bornS).toFixed(0)
  } s`;
  const message =
    `The signals have ${how} from where the car's sensors took it, as under spoofing or a repeater. ` +
    "They are refused, and the position is dead reckoned.";
  return [warning("spoofing", message)];
}

function awaitReturn(watch: SpoofWatch, car: Car, isHeard: boolean, claim?: ClaimedPlace): Notice[] {
  const { refused } = watch;
  if (!refused) return [];
  const nowS = presentS(car);
  const isNear = claim !== undefined && isAtCar(car, claim);
  const isBack = isNear && claim.sigmaM <= SURE_M;
  if (!isHeard || claim && !isNear) refused.elsewhereS = nowS;
  if (!isBack) refused.unclearS = nowS;
  const message = nowS - refused.unclearS >= BACK.afterS
    ? "The signals agree with the car's sensors again."
    : nowS - refused.elsewhereS >= BACK.unclearS
    ? "The signals no longer agree on another place, and are used again."
    : undefined;
  if (!message && nowS - refused.sinceS < LONGEST_REFUSAL_S) return [];
  watch.refused = undefined;
  watch.isProven = message !== undefined;
  loosen(car.filter, "clockBiasM", MISLED.clockBiasM);
  loosen(car.filter, "clockDriftMps", MISLED.clockDriftMps);
  if (message) return [notice("spoofing-gone", message)];
  const missM = claim ? apartM(car, antennaEcefM(car), claim.ecefM) : 0;
  for (const name of ["eastM", "northM"] as const) loosen(car.filter, name, missM);
  const given =
    `The signals have been refused for ${LONGEST_REFUSAL_S} s. They are used again, though they may be false.`;
  return [warning("spoofing-outlasted", given)];
}

/** Once an epoch, before the signals are used. `claimOf` is asked about once a second. */
export function checkSpoofing(
  watch: SpoofWatch,
  car: Car,
  isHeard: boolean,
  claimOf: () => ClaimedPlace | undefined,
): Notice[] {
  const nowS = presentS(car);
  if (!holds(car.filter, "speedMps")) car.witnesses = [];
  if (nowS - watch.checkedS < CHECK_EVERY_S || !isHeard && nowS - watch.checkedS < 2 * CHECK_EVERY_S) {
    return [];
  }
  watch.checkedS = nowS;
  const claim = isHeard ? weighed(claimOf(), watch) : undefined;
  return watch.refused ? awaitReturn(watch, car, isHeard, claim) : watchFor(watch, car, claim);
}
