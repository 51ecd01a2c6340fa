/** What the satellites broadcast: a nominal constellation, or a navigation file's. */
import { type Scenario, tooNarrowForE1 } from "../../datasets/scenarios/schema.ts";
import type { Ionosphere } from "../../gnss/atmosphere.ts";
import { EARTH_GM_M3_S2, EARTH_RATE_RAD_S, RAD_PER_DEG, WEEK_S } from "../../gnss/constants.ts";
import { wrapRad } from "../../gnss/frames.ts";
import { type Decoded, encodeEphemeris, MessageDecoder, type UtcTerms } from "../../gnss/message.ts";
import { type Ephemeris, isDated } from "../../gnss/orbit.ts";
import { satelliteOf, type System, systemOf, SYSTEMS } from "../../gnss/satellite.ts";
import { encodeEphemerisWord, InavDecoder } from "../../gnss/systems/galileo_message.ts";
import {
  addSeconds,
  describeTime,
  type GpsTime,
  leapSeconds,
  secondsBetween,
  toUnixUtc,
} from "../../gnss/time.ts";
import { SUBFRAME_S } from "../../gnss/words.ts";
import { InputError } from "../../proto/errors.ts";
import type { Navigation } from "../../proto/messages.ts";
import { otherEphemerides } from "./other_systems.ts";
import { Random } from "./random.ts";
import type { Warn } from "./rays.ts";

export interface Constellation {
  ephemerides: Ephemeris[];
  ionosphere: Ionosphere;
  utc: UtcTerms;
}

/** Arguments of latitude in six planes 60° apart: the four baseline slots of each, then spares in the gaps. */
const SLOTS_DEG = [
  [268, 162, 12, 42, 132],
  [81, 173, 310, 204, 107],
  [112, 12, 340, 242, 142],
  [135, 265, 35, 167, 292, 5],
  [197, 303, 66, 334, 95],
  [239, 345, 105, 135, 265],
];
const FIRST_NODE_DEG = 273;
/** The slots hold at the start of this week, and drives take place on its Wednesday unless told otherwise. */
const NOMINAL_DAY: GpsTime = { week: 2369, towS: 3 * 86_400 };
const ISSUE_S = 7200;
const PAGE_CYCLE_S = 750;
/** One subframe before the frame that holds the ionosphere's page. */
const OPENING_S = 17 * 30 - SUBFRAME_S;

/** A quiet winter's coefficients, in whole units of the message. */
const IONOSPHERE: Ionosphere = {
  alpha: [13 * 2 ** -30, -(2 ** -27), -(2 ** -24), 2 * 2 ** -24],
  beta: [57 * 2 ** 11, -15 * 2 ** 14, -(2 ** 16), 17 * 2 ** 16],
};

function nominalEphemeris(prn: number, plane: number, slotDeg: number, toe: GpsTime): Ephemeris {
  const random = new Random(prn, "orbit");
  const sqrtA = 5153.65 + random.normal(0.05);
  const perigeeRad = random.uniform(-Math.PI, Math.PI);
  const ageS = secondsBetween(toe, { week: NOMINAL_DAY.week, towS: 0 });
  const nodeRad = (FIRST_NODE_DEG + 60 * plane + random.normal(1.5)) * RAD_PER_DEG;
  const issue = (prn + toe.towS / ISSUE_S) % 240;
  return {
    prn,
    toe,
    toc: toe,
    iode: issue,
    iodc: issue,
    health: 0,
    accuracyM: 2,
    fitIntervalH: 4,
    af0S: random.uniform(-5e-4, 5e-4),
    af1SPerS: random.normal(5e-12),
    af2SPerS2: 0,
    tgdS: random.uniform(-1.5e-8, 5e-9),
    sqrtA,
    eccentricity: random.uniform(0.001, 0.02),
    m0Rad: wrapRad(slotDeg * RAD_PER_DEG - perigeeRad + Math.sqrt(EARTH_GM_M3_S2) / sqrtA ** 3 * ageS),
    deltaNRadS: random.uniform(4e-9, 5e-9),
    omega0Rad: wrapRad(nodeRad - EARTH_RATE_RAD_S * WEEK_S * (toe.week - NOMINAL_DAY.week)),
    omegaDotRadS: random.uniform(-8.4e-9, -7.7e-9),
    i0Rad: (55 + random.normal(0.8)) * RAD_PER_DEG,
    iDotRadS: random.normal(3e-10),
    perigeeRad,
    cucRad: random.normal(3e-6),
    cusRad: random.uniform(1e-6, 1e-5),
    crcM: random.uniform(170, 370),
    crsM: random.normal(60),
    cicRad: random.normal(1e-7),
    cisRad: random.normal(1e-7),
  };
}

function nominalEphemerides(start: GpsTime): Ephemeris[] {
  const toe = addSeconds({ week: start.week, towS: 0 }, ISSUE_S * Math.ceil(start.towS / ISSUE_S));
  return SLOTS_DEG.flatMap((slots, plane) => slots.map((slotDeg) => ({ plane, slotDeg })))
    // A stride that spreads each plane's satellites over the PRNs.
    .map(({ plane, slotDeg }, index, all) =>
      nominalEphemeris(1 + 12 * index % all.length, plane, slotDeg, toe)
    );
}

function nearestEphemerides(file: Navigation, start: GpsTime): Ephemeris[] {
  // As on the air, an issue comes into use before its reference time.
  const apartS = ({ toe }: Ephemeris): number => Math.abs(secondsBetween(toe, start) - ISSUE_S / 2);
  const usable = file.ephemerides.filter(isDated)
    .filter(({ prn, toe }) => prn > 0 && Math.abs(secondsBetween(toe, start)) <= ISSUE_S)
    .sort((a, b) => apartS(b) - apartS(a));
  if (!usable.length) {
    throw new InputError(
      `sky.nav has no GPS ephemeris within two hours of ${
        describeTime(start)
      }: change start, or leave it out.`,
    );
  }
  return [...new Map(usable.map((orbit) => [orbit.prn, orbit])).values()];
}

function throughLegacyMessage(orbit: Ephemeris): Decoded | undefined {
  const decoder = new MessageDecoder(satelliteOf(orbit));
  const { week, towS } = orbit.toe;
  return [0, 1, 2].map((index) => {
    const start = { week, towS: towS - towS % 30 + index * SUBFRAME_S };
    return decoder.add(encodeEphemeris({ ...orbit, iodc: orbit.iodc & 0x300 | orbit.iode }, start), week);
  }).at(-1);
}

function throughInav(orbit: Ephemeris): Decoded | undefined {
  const decoder = new InavDecoder(satelliteOf(orbit));
  return [1, 2, 3, 4, 5].map((type) => decoder.add(encodeEphemerisWord(orbit, type, orbit.toe), orbit.toe))
    .at(-1);
}

/** Rounded to the message's units, so that the signal follows just the orbit that a receiver decodes. */
function asBroadcast(orbit: Ephemeris): Ephemeris {
  const decoded = systemOf(satelliteOf(orbit)) === "galileo"
    ? throughInav(orbit)
    : throughLegacyMessage(orbit);
  // The set is on the air all along.
  return { ...decoded!.ephemerides[0], sent: undefined };
}

function systemsIn({ output, sky: { systems }, front_end }: Scenario, warn: Warn): System[] {
  const fault = output === "samples" && systems.includes("galileo") && tooNarrowForE1(front_end);
  if (fault) warn("galileo-left-out", `The simulator leaves Galileo out. ${fault}`);
  return systems.filter((system) => !fault || system !== "galileo");
}

export function constellationAt(start: GpsTime, scenario: Scenario, warn: Warn): Constellation {
  const { navigation: file, output } = scenario;
  const systems = systemsIn(scenario, warn);
  const gps = !systems.includes("gps")
    ? []
    : file
    ? nearestEphemerides(file, start)
    : nominalEphemerides(start);
  const others = SYSTEMS.flatMap((system) =>
    system !== "gps" && systems.includes(system) ? otherEphemerides(system, start, file) : []
  ).map((orbit) => output === "samples" ? asBroadcast(orbit) : orbit);
  const reference = { week: start.week, towS: start.towS - start.towS % 4096 };
  return {
    ephemerides: [...gps.map(asBroadcast).sort((a, b) => a.prn - b.prn), ...others],
    ionosphere: file?.ionosphere ?? IONOSPHERE,
    utc: file?.utc ?? { a0S: 0, a1SPerS: 0, reference, leapS: leapSeconds(toUnixUtc(start)) },
  };
}

/** The seed picks the time of day, and so the sky. A cold start then has the whole message within 30 s. */
export function startFor(seed: number, file?: Navigation): GpsTime {
  const random = new Random(seed, "start");
  const dated = file?.ephemerides.filter(isDated).filter(({ prn }) => prn > 0) ?? [];
  const { week, towS } = dated.length
    ? addSeconds(dated[random.uint32() % dated.length].toe, -random.uniform(0, ISSUE_S / 2))
    : addSeconds(NOMINAL_DAY, random.uniform(0, 86_400));
  return { week, towS: towS - towS % PAGE_CYCLE_S + OPENING_S };
}
