/** A stand-in for tracking, for work that needs no samples: it follows each satellite's strongest ray. */
import { CHIP_M, LIGHT_MPS } from "../../gnss/constants.ts";
import { addSeconds } from "../../gnss/time.ts";
import type { ObservationEpoch, SatelliteObservation, SignalObservation } from "../../proto/messages.ts";
import { TICK_HZ } from "./car.ts";
import { isMissing } from "./faults.ts";
import { type PhaseLock, phaseLock, type Wave } from "./phase_lock.ts";
import { Random } from "./random.ts";
import { type TrueReflection, type TrueSignal, truthAt } from "./truth.ts";
import type { Moment, World } from "./world.ts";

const THRESHOLD_DBHZ = 20;
/** Noise at 45 dB-Hz. It grows tenfold for each 20 dB less. */
const CODE_SIGMA_M = 1;
const DOPPLER_SIGMA_HZ = 0.15;
const CN0_SIGMA_DB = 0.5;
/** A ray further than this from the strongest in Doppler averages out, and pulls on the range no more. */
const RESOLVED_HZ = 5;
const LOOP_HZ = 18;
/** Half the spacing of the early and late correlators, which bounds that pull. */
const HALF_SPACING_CHIPS = 0.2;

type Band = TrueSignal["bands"][number];

/** What a receiver keeps for one signal. */
interface Channel {
  random: Random;
  lock: PhaseLock;
}

/** The strongest ray's phase, pulled by those that a loop of `LOOP_HZ` does not filter out. */
function waveOf(signal: TrueSignal, band: Band, [strongest, ...others]: TrueReflection[], atS: number): Wave {
  const [chipM, wavelengthM] = [LIGHT_MPS / band.chipRateHz, LIGHT_MPS / band.frequencyHz];
  const dopplerScale = band.frequencyHz / signal.bands[0].frequencyHz;
  const lagCycles = ({ excessM, cycles }: TrueReflection): number => excessM / wavelengthM - cycles;
  let [inPhase, quadrature] = [1, 0];
  for (const ray of others) {
    const ratio = 10 ** ((ray.cn0Dbhz - strongest.cn0Dbhz) / 20) *
      Math.max(1 - Math.abs(ray.excessM - strongest.excessM) / chipM, 0) /
      Math.hypot(1, dopplerScale * (ray.dopplerHz - strongest.dopplerHz) / LOOP_HZ);
    const lagRad = 2 * Math.PI * (lagCycles(ray) - lagCycles(strongest));
    inPhase += ratio * Math.cos(lagRad);
    quadrature += ratio * Math.sin(lagRad);
  }
  return {
    atS,
    cycles: band.carrierM / wavelengthM + lagCycles(strongest) +
      Math.atan2(quadrature, inPhase) / (2 * Math.PI),
    excessCycles: lagCycles(strongest),
    excessHz: dopplerScale * (signal.dopplerHz - strongest.dopplerHz),
    cn0Dbhz: strongest.cn0Dbhz + 20 * Math.log10(Math.hypot(inPhase, quadrature)),
  };
}

/** Every band has the first one's rays, but with its own wavelength and chip. */
function observeBand(
  signal: TrueSignal,
  band: Band,
  { random, lock }: Channel,
  atS: number,
): SignalObservation[] {
  const rays = [{ ...signal, excessM: 0, cycles: 0 }, ...signal.reflections].sort((a, b) =>
    b.cn0Dbhz - a.cn0Dbhz
  );
  const [strongest, ...others] = rays;
  if (strongest.cn0Dbhz < THRESHOLD_DBHZ) {
    lock();
    return [];
  }
  const [chipM, wavelengthM] = [LIGHT_MPS / band.chipRateHz, LIGHT_MPS / band.frequencyHz];
  const dopplerScale = band.frequencyHz / signal.bands[0].frequencyHz;
  const halfSpacingM = HALF_SPACING_CHIPS * chipM;
  const multipathM = others.reduce((sum, ray) => {
    const ratio = 10 ** ((ray.cn0Dbhz - strongest.cn0Dbhz) / 20);
    const lateM = ray.excessM - strongest.excessM;
    if (Math.abs(lateM) > chipM) return sum;
    const inPhase = ratio * Math.cos(2 * Math.PI * lateM / wavelengthM);
    const weight = (inPhase + ratio ** 2) / (1 + ratio ** 2) /
      (1 + (dopplerScale * (ray.dopplerHz - strongest.dopplerHz) / RESOLVED_HZ) ** 2);
    return sum + weight * Math.max(-halfSpacingM, Math.min(halfSpacingM, lateM));
  }, 0);
  const weakness = 10 ** ((45 - strongest.cn0Dbhz) / 20);
  // A front end's bandwidth keeps a faster code from gaining in proportion.
  const pseudorangeSigmaM = CODE_SIGMA_M * weakness * Math.sqrt(chipM / CHIP_M);
  const dopplerSigmaHz = DOPPLER_SIGMA_HZ * weakness;
  return [{
    signal: band.signal,
    pseudorangeM: signal.pseudorangeM + band.laterM + strongest.excessM + multipathM +
      random.normal(pseudorangeSigmaM),
    dopplerHz: dopplerScale * strongest.dopplerHz + random.normal(dopplerSigmaHz),
    cn0Dbhz: strongest.cn0Dbhz + random.normal(CN0_SIGMA_DB),
    pseudorangeSigmaM,
    dopplerSigmaHz,
    ...lock(waveOf(signal, band, rays, atS)),
  }];
}

function observeSignal(
  signal: TrueSignal,
  channelOf: (band: Band) => Channel,
  atS: number,
): SatelliteObservation[] {
  const { prn, satellite, bands } = signal;
  const [first, ...otherSignals] = bands.flatMap((band) => observeBand(signal, band, channelOf(band), atS));
  return first
    ? [{ ...first, prn, satellite, signal: undefined, reflected: false, dopplerAgeS: 0, otherSignals }]
    : [];
}

/** Gives a function to be called with each row's moment in turn. It returns the epoch, if one is logged then. */
export function observer(world: World): (moment: Moment) => ObservationEpoch[] {
  const { seed, faults, observation_rate_hz: rateHz } = world.scenario;
  const randoms = new Map<string, Random>();
  const locks = new Map<string, PhaseLock>();
  /** Each system and band has its own noise, so that adding one changes no other. */
  function randomOf({ prn, satellite }: TrueSignal, { signal }: Band): Random {
    const name = `observations${prn ? "" : satellite[0]}${signal}`;
    const random = randoms.get(name) ?? new Random(seed, name);
    randoms.set(name, random);
    return random;
  }
  function channelOf(signal: TrueSignal, band: Band): Channel {
    const name = `phase ${signal.satellite || signal.prn} ${band.signal}`;
    const lock = locks.get(name) ?? phaseLock(new Random(seed, name));
    locks.set(name, lock);
    return { random: randomOf(signal, band), lock };
  }
  return (moment) => {
    if (moment.car.tick % (TICK_HZ / rateHz) !== 0) return [];
    const { inputS, time, clockBiasM, satellites } = truthAt(world, moment);
    // A missing epoch is made too, so that the others keep their noise.
    const epoch = {
      time: addSeconds(time, clockBiasM / LIGHT_MPS),
      satellites: satellites.flatMap((signal) =>
        observeSignal(signal, (band) => channelOf(signal, band), inputS)
      ),
    };
    return isMissing(faults, moment.car.tick) ? [] : [epoch];
  };
}
