/** A made-up drive with every part, and made-up results. The fixtures hold exactly these. */
import { named } from "../../gnss/satellite.ts";
import { withDefaults } from "../../proto/defaults.ts";
import {
  Ephemeris,
  EpochResult,
  type GpsTime,
  Navigation,
  ObservationEpoch,
  Pose,
  PositionFix,
  SampleFormat,
  SensorReading,
} from "../../proto/messages.ts";
import type { SampleStream } from "../recording.ts";
import { bytesPerSample } from "../samples/format.ts";

export const at = (seconds: number): GpsTime => ({ week: 2190, towS: 525600 + seconds });
export const plain = (value: unknown): unknown => JSON.parse(JSON.stringify(value));
export const byteAt = (index: number): number => Math.imul(index + 1, 2654435761) >>> 24;

export function madeSamples(format: Partial<SampleFormat>, count: number): SampleStream {
  const size = bytesPerSample(SampleFormat.fromPartial(format));
  return {
    format: SampleFormat.fromPartial(format),
    count,
    async *blocks(samplesPerBlock) {
      for (let first = 0; first < count; first += samplesPerBlock) {
        const range = { first, count: Math.min(samplesPerBlock, count - first) };
        const data = new Uint8Array(Math.ceil(range.count * size));
        for (let index = 0; index < data.length; index++) data[index] = byteAt(first * size + index);
        yield { range, data };
      }
    },
  };
}

const position = { latDeg: 51.08, lonDeg: -114.13, heightM: 1110.5 };
const keys = Object.keys(Ephemeris.fromPartial({}));
const numbered = keys.slice(0, keys.indexOf("cisRad") + 1).map((key, index) => [key, index + 1]);
const navigation = {
  ephemerides: [{ ...Object.fromEntries(numbered), toe: at(0), toc: at(16) }],
  ionosphere: { alpha: [1e-8, 2e-8, 3e-8, 4e-8], beta: [9e4, 8e4, 7e4, 6e4] },
  utc: { a0S: 1e-9, a1SPerS: 2e-15, reference: at(5), leapS: 18 },
};
const observations = [
  {
    time: at(0),
    satellites: [
      {
        prn: 1,
        pseudorangeM: 21e6 + 0.125,
        dopplerHz: -1200.5,
        carrierPhaseCycles: 1.1e8,
        cn0Dbhz: 44,
        slipped: true,
      },
      {
        prn: 32,
        dopplerHz: 0,
        pseudorangeSigmaM: 3,
        dopplerSigmaHz: 0.5,
        reflected: true,
        dopplerAgeS: 0.05,
      },
    ],
  },
  { time: at(1), satellites: [] },
].map(ObservationEpoch.fromPartial);
const pose = {
  time: at(0),
  position,
  velocityMps: { east: 1, north: 2, up: 3 },
  headingDeg: 4,
  pitchDeg: 5,
  rollDeg: 6,
};

/** As version 1 could hold it. */
export const V1_DRIVE = {
  origin: "made up, near Zürich",
  simulated: true,
  start: at(0),
  oscillator: "oven",
  samples: madeSamples({ name: "ci8", rateHz: 4e6, ifHz: 1e3, inverted: true }, 400),
  observations: () => observations,
  fixes: () => [
    PositionFix.fromPartial({ time: at(0), position, sigmaM: pose.velocityMps, velEMps: 0, satellites: 7 }),
  ],
  navigation,
  bits: () => [{ prn: 5, start: at(0), bits: Uint8Array.of(1, 0, 0) }, {
    prn: 6,
    start: at(6),
    bits: Uint8Array.of(0, 1),
  }],
  sensors: () =>
    [
      {
        time: at(0),
        speedMps: 0,
        wheelFlMps: 1,
        wheelFrMps: 2,
        wheelRlMps: 3,
        wheelRrMps: 4,
        reverse: false,
      },
      { time: at(0.01), steeringWheelDeg: 5, yawRateDps: 6, accelForwardMps2: 7, accelLeftMps2: 8 },
    ].map(SensorReading.fromPartial),
  vehicle: { wheelbaseM: 2.5, antennaUpM: 1.25 },
  reference: () => [pose, { time: at(1), position }].map(Pose.fromPartial),
};

export const SETTINGS = withDefaults({ tracking: "kalman", model: "rwss", block: { windowM: 150 } });

export const V1_EPOCHS = [
  {
    epoch: 0,
    inputS: 0.1,
    events: [{ inputS: 0.05, kind: "acquired", message: "44 dB-Hz ± 1", prn: 1, warning: true }],
  },
  {
    epoch: 1,
    inputS: 0.2,
    channelsHolding: 1,
    navigation,
    observations: observations[0],
    solution: {
      ...pose,
      positionCovarianceM2: [1, 2, 3, 2, 4, 5, 3, 5, 6],
      velocitySigmaMps: { east: 0.1, north: 0.2, up: 0.3 },
      headingSigmaDeg: 7,
      satellites: 8,
      clockBiasM: 9,
      clockDriftMps: 10,
      protectionLevelM: 11,
      deadReckoning: true,
      calibration: [{ name: "gyro_bias_dps", value: 0.25, sigma: 0.125 }],
    },
    channels: [{
      prn: 1,
      state: "block",
      cn0Dbhz: 44,
      dopplerHz: -1200.5,
      used: true,
      coherentMs: 100,
      noncoherentSums: 2,
    }],
    grids: [{
      prn: 1,
      firstDelayM: -25,
      delayStepM: 25,
      delays: 3,
      firstFrequencyHz: -5,
      frequencyStepHz: 5,
      power: [1, 9.5, 2],
    }],
  },
].map(EpochResult.fromPartial);

const allNavigation = Navigation.fromPartial({
  ephemerides: [
    { ...navigation.ephemerides[0], satellite: "G01", sent: at(-7200), alert: true },
    { ...navigation.ephemerides[0], prn: 0, satellite: "E11", message: "FNAV", tgd2S: 1e-9 },
    {
      satellite: "R07",
      toe: at(18),
      toc: at(18),
      af0S: 1e-5,
      glonass: {
        channel: -4,
        xM: 1,
        yM: 2,
        zM: 3,
        vxMps: 4,
        vyMps: 5,
        vzMps: 6,
        axMps2: 7,
        ayMps2: 8,
        azMps2: 9,
      },
    },
  ],
  ionosphere: { ...navigation.ionosphere, system: "qzss" },
  utc: { ...navigation.utc, nextLeapS: 19, nextLeap: at(86_400) },
});
const secondBand = { signal: "5Q", pseudorangeM: 24e6, dopplerHz: 750, carrierPhaseCycles: 9e7, cn0Dbhz: 47 };
const allObservations = [
  {
    time: at(0),
    satellites: [
      ...observations[0].satellites.map(named),
      {
        satellite: "E11",
        signal: "1X",
        pseudorangeM: 24e6 - 2,
        halfCycle: true,
        otherSignals: [secondBand, { signal: "7Q", dopplerHz: 770, slipped: true, halfCycle: true }],
      },
      { satellite: "J02", otherSignals: [secondBand] },
    ],
  },
  observations[1],
].map(ObservationEpoch.fromPartial);

export const DRIVE = {
  ...V1_DRIVE,
  observations: () => allObservations,
  navigation: allNavigation,
  bits: () => V1_DRIVE.bits().map(named),
};

export const EPOCHS = [
  { ...V1_EPOCHS[0], events: [...V1_EPOCHS[0].events.map(named), { kind: "unhealthy", satellite: "C30" }] },
  {
    ...V1_EPOCHS[1],
    navigation: allNavigation,
    observations: allObservations[0],
    channels: [...V1_EPOCHS[1].channels.map(named), { satellite: "E11", state: "external", used: true }],
    grids: V1_EPOCHS[1].grids.map(named),
  },
].map(EpochResult.fromPartial);
