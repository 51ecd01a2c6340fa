/** What a base station under an open sky logs while the car drives. */
import type { Scenario } from "../../datasets/scenarios/schema.ts";
import { LIGHT_MPS } from "../../gnss/constants.ts";
import { enuAxes, geodeticToEcef } from "../../gnss/frames.ts";
import { identityOf, satelliteOf } from "../../gnss/satellite.ts";
import { addSeconds } from "../../gnss/time.ts";
import { type BaseEpoch, SatelliteObservation, SignalObservation } from "../../proto/messages.ts";
import type { Spot } from "./car.ts";
import type { Carrier } from "./carriers.ts";
import { gaussMarkov, Random } from "./random.ts";
import type { Satellite, Sky, View } from "./sky.ts";

const STATION = 1;
/** At 45 dB-Hz. Noise grows tenfold for each 20 dB less, and so does the ground's multipath towards the horizon. */
const NOISE_M = { code: 0.2, phase: 0.001 };
const MULTIPATH = { codeM: 0.15, phaseM: 0.002, lastsS: 60 };
/** One sigma of how the delays overhead differ from the car's, for each metre between them. */
const APART = { ionosphere: 1e-6, troposphere: 5e-7, lastsS: 1800 };
/** A receiver that steers its clock, and has delays of its own. */
const CLOCK = { offsetM: 100, wanderM: 1, lastsS: 30 };
const DELAY_M = 2;
const MOST_AMBIGUITY_CYCLES = 1e6;

function spotOf({ origin }: Sky, [eastM, northM, upM]: Scenario["base_station"]["offset_m"]): Spot {
  const place = { ...origin.spotAt([eastM, northM, 0]).place, heightM: origin.place.heightM + upM };
  return { place, ecefM: geodeticToEcef(place), axes: enuAxes(place) };
}

/** What the air and the clock add to a satellite's view at one moment. */
interface Path {
  view: View;
  cn0Dbhz: number;
  sharedM: number;
  ionosphereM: number;
}

function channelOf(
  { seed, base_station }: Scenario,
  satellite: Satellite,
  carrier: Carrier,
): (path: Path) => SignalObservation {
  const { signal, frequencyHz, ionosphereScale, biasM } = carrier;
  const [first] = satellite.carriers;
  const name = satelliteOf(satellite.orbit);
  const random = new Random(seed, `base ${name} ${signal}`);
  const receiver = new Random(seed, `base delay ${name[0]} ${signal}`);
  const [codeDelayM, phaseDelayCycles] = [receiver.normal(DELAY_M), receiver.uniform()];
  const wholeCycles = Math.round(random.uniform(-1, 1) * MOST_AMBIGUITY_CYCLES);
  const [codeMultipath, phaseMultipath] = [MULTIPATH.codeM, MULTIPATH.phaseM]
    .map((sigmaM) => gaussMarkov(random, sigmaM, MULTIPATH.lastsS / base_station.interval_s));
  return ({ view, cn0Dbhz, sharedM, ionosphereM }) => {
    const weakness = 10 ** ((45 - cn0Dbhz) / 20);
    const delayM = (ionosphereScale - first.ionosphereScale) * view.ionosphereM +
      ionosphereScale * ionosphereM;
    const phaseM = view.carrierM + sharedM - delayM +
      weakness * (phaseMultipath() + random.normal(NOISE_M.phase));
    return SignalObservation.fromPartial({
      signal,
      cn0Dbhz,
      pseudorangeM: view.codeM + sharedM + delayM + biasM - first.biasM + codeDelayM +
        weakness * (codeMultipath() + random.normal(NOISE_M.code)),
      carrierPhaseCycles: phaseM * frequencyHz / LIGHT_MPS + wholeCycles + phaseDelayCycles,
    });
  };
}

export function* baseEpochs(scenario: Scenario, sky: Sky): Generator<BaseEpoch> {
  const { seed, duration_s: durationS, base_station: { offset_m: offsetM, interval_s: intervalS } } =
    scenario;
  const spot = spotOf(sky, offsetM);
  const [xM, yM, zM] = spot.ecefM;
  const slow = (use: string, sigma: number, lastsS: number): () => number =>
    gaussMarkov(new Random(seed, `base ${use}`), sigma, lastsS / intervalS);
  const apart = (use: string, perM: number): () => number =>
    slow(use, perM * Math.hypot(...offsetM) * scenario.sky.errors, APART.lastsS);
  const clockOffsetM = new Random(seed, "base clock offset").normal(CLOCK.offsetM);
  const clock = slow("clock", CLOCK.wanderM, CLOCK.lastsS);
  const troposphere = apart("troposphere", APART.troposphere * Number(scenario.sky.troposphere));
  const tracked = sky.satellites.map((satellite) => ({
    satellite,
    ionosphere: apart(`ionosphere ${satellite.key}`, APART.ionosphere),
    channels: satellite.carriers.map((carrier) => channelOf(scenario, satellite, carrier)),
  }));
  for (let epoch = 0; epoch * intervalS <= durationS; epoch++) {
    const taggedS = epoch * intervalS;
    const clockM = clockOffsetM + clock();
    const troposphereM = troposphere();
    const satellites = tracked.flatMap(({ satellite, ionosphere, channels }) => {
      const view = sky.view(satellite, spot, taggedS - clockM / LIGHT_MPS);
      const cn0Dbhz = sky.clearCn0Dbhz(satellite, view);
      if (cn0Dbhz === undefined) return [];
      const slant = (shellShare: number): number =>
        1 / Math.sqrt(1 - (shellShare * Math.cos(view.elevationRad)) ** 2);
      const path = {
        view,
        cn0Dbhz,
        sharedM: clockM + slant(0.999) * troposphereM,
        ionosphereM: slant(0.95) * ionosphere(),
      };
      const [first, ...otherSignals] = channels.map((channel) => channel(path));
      const identity = identityOf(satelliteOf(satellite.orbit));
      return SatelliteObservation.fromPartial({ ...first, ...identity, signal: undefined, otherSignals });
    });
    const observations = { time: addSeconds(sky.origin.time, taggedS), satellites };
    yield { observations, position: { xM, yM, zM }, station: STATION };
  }
}
