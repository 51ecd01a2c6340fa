/** A stand-in for tracking, for work that needs no samples: it follows each satellite's strongest ray. */
import { CHIP_M, L1_WAVELENGTH_M, LIGHT_MPS } from "../../gnss/constants.ts";
import { addSeconds } from "../../gnss/time.ts";
import type { ObservationEpoch, SatelliteObservation } from "../../proto/messages.ts";
import { TICK_HZ } from "./car.ts";
import { isMissing } from "./faults.ts";
import { Random } from "./random.ts";
import { type TrueSignal, truthAt } from "./truth.ts";
import type { Moment, World } from "./world.ts";

const THRESHOLD_DBHZ = 20;
/** Noise at 45 dB-Hz. It grows tenfold for each 20 dB less. */
const CODE_SIGMA_M = 1;
const DOPPLER_SIGMA_HZ = 0.15;
const CN0_SIGMA_DB = 0.5;
/** A ray further than this from the strongest in Doppler averages out, and pulls on the range no more. */
const RESOLVED_HZ = 5;
/** Half the spacing of the early and late correlators, which bounds that pull. */
const HALF_SPACING_M = 0.2 * CHIP_M;

function observeSignal(signal: TrueSignal, random: Random): SatelliteObservation[] {
  const rays = [{ ...signal, excessM: 0 }, ...signal.reflections].sort((a, b) => b.cn0Dbhz - a.cn0Dbhz);
  const [strongest, ...others] = rays;
  if (strongest.cn0Dbhz < THRESHOLD_DBHZ) return [];
  const multipathM = others.reduce((sum, ray) => {
    const ratio = 10 ** ((ray.cn0Dbhz - strongest.cn0Dbhz) / 20);
    const lateM = ray.excessM - strongest.excessM;
    if (Math.abs(lateM) > CHIP_M) return sum;
    const inPhase = ratio * Math.cos(2 * Math.PI * lateM / L1_WAVELENGTH_M);
    const weight = (inPhase + ratio ** 2) / (1 + ratio ** 2) /
      (1 + ((ray.dopplerHz - strongest.dopplerHz) / RESOLVED_HZ) ** 2);
    return sum + weight * Math.max(-HALF_SPACING_M, Math.min(HALF_SPACING_M, lateM));
  }, 0);
  const weakness = 10 ** ((45 - strongest.cn0Dbhz) / 20);
  const pseudorangeSigmaM = CODE_SIGMA_M * weakness;
  const dopplerSigmaHz = DOPPLER_SIGMA_HZ * weakness;
  return [{
    prn: signal.prn,
    pseudorangeM: signal.pseudorangeM + strongest.excessM + multipathM + random.normal(pseudorangeSigmaM),
    dopplerHz: strongest.dopplerHz + random.normal(dopplerSigmaHz),
    cn0Dbhz: strongest.cn0Dbhz + random.normal(CN0_SIGMA_DB),
    pseudorangeSigmaM,
    dopplerSigmaHz,
    slipped: false,
    reflected: false,
    dopplerAgeS: 0,
    otherSignals: [],
  }];
}

/** Gives a function to be called with each row's moment in turn. It returns the epoch, if one is logged then. */
export function observer(world: World): (moment: Moment) => ObservationEpoch[] {
  const { seed, faults, observation_rate_hz: rateHz } = world.scenario;
  const random = new Random(seed, "observations");
  return (moment) => {
    if (moment.car.tick % (TICK_HZ / rateHz) !== 0) return [];
    const { time, clockBiasM, satellites } = truthAt(world, moment);
    // A missing epoch is made too, so that the others keep their noise.
    const epoch = {
      time: addSeconds(time, clockBiasM / LIGHT_MPS),
      satellites: satellites.flatMap((signal) => observeSignal(signal, random)),
    };
    return isMissing(faults, moment.car.tick) ? [] : [epoch];
  };
}
