/**
 * The motion model expects calm driving, and would take the readings of a swerve or an emergency stop for outliers.
 * Where an inertial sensor and the wheels both show such a change, the filter is let follow it.
 */
import { type Filter, loosen, loosenTogether, varianceOf } from "../filter/filter.ts";
import type { Observation } from "../filter/states.ts";
import { type SensorKey, SPEED_KEYS } from "./sensors.ts";

const SUDDEN_SIGMAS = 3;
/** The wheels must show this share of the change. */
const BORNE_OUT = 0.3;

type Observed = Map<SensorKey, Observation>;

/** The residual, if it is more than calm driving explains. */
function suddenly(filter: Filter, observation?: Observation): number {
  if (!observation) return 0;
  const { residual, partials, sigma } = observation;
  return residual ** 2 > SUDDEN_SIGMAS ** 2 * (varianceOf(filter, partials) + sigma ** 2) ? residual : 0;
}

export function allowManoeuvre(filter: Filter, observed: Observed, trackM: number, stepS: number): void {
  const residualOf = (key: SensorKey): number => observed.get(key)?.residual ?? NaN;
  const turnRadS = suddenly(filter, observed.get("yawRateDps"));
  const byWheelsRadS = (residualOf("wheelRrMps") - residualOf("wheelRlMps")) / trackM;
  if (turnRadS && byWheelsRadS / turnRadS > BORNE_OUT) {
    loosenTogether(filter, { yawRateRadS: 1, yawAccelRadS2: 1 / stepS }, turnRadS);
    loosen(filter, "yawAccelRadS2", turnRadS / stepS);
  }
  const pushMps2 = suddenly(filter, observed.get("accelForwardMps2"));
  const gainsMps = SPEED_KEYS.map(residualOf).filter(Number.isFinite);
  const byWheelsMps2 = 2 * gainsMps.reduce((sum, each) => sum + each, 0) / gainsMps.length / stepS;
  if (pushMps2 && byWheelsMps2 / pushMps2 > BORNE_OUT) {
    loosenTogether(filter, { accelMps2: 1, speedMps: stepS / 2 }, pushMps2);
    loosen(filter, "speedMps", pushMps2 * stepS / 2);
  }
}
