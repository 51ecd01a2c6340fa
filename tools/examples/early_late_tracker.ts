/** A steered tracker: early less late power for the delay, and the turn within each data bit for the Doppler. */
import type { CodePeriod, SignalOffset, SteeredEpoch, TrackerModule } from "tightrope";

const CHIP_M = 293.05;
const BIT_MS = 20;
/** Early and late lie this far from the prompt. */
const SPACING_TAPS = 4;
/** 27 dB-Hz. */
const LEAST_SNR_PER_MS = 0.5;

function sum(periods: CodePeriod[], tap: number): [i: number, q: number] {
  return periods.reduce(([i, q], period) => [i + period.i[tap], q + period.q[tap]], [0, 0]);
}

function track({ periods, promptTap, tapM }: SteeredEpoch): SignalOffset | undefined {
  const bits = periods.flatMap(({ towMs }, at) => towMs % BIT_MS ? [] : [periods.slice(at, at + BIT_MS)])
    .filter((bit) => bit.length === BIT_MS);
  const [early, prompt, late] = [-SPACING_TAPS, 0, SPACING_TAPS].map((taps) => {
    const power = bits.reduce((total, bit) => total + Math.hypot(...sum(bit, promptTap + taps)) ** 2, 0);
    return (power / bits.length - BIT_MS) / BIT_MS ** 2;
  });
  if (!(prompt > LEAST_SNR_PER_MS)) return undefined;

  let dot = 0;
  let cross = 0;
  for (const bit of bits) {
    const [i1, q1] = sum(bit.slice(0, BIT_MS / 2), promptTap);
    const [i2, q2] = sum(bit.slice(BIT_MS / 2), promptTap);
    dot += i1 * i2 + q1 * q2;
    cross += i1 * q2 - q1 * i2;
  }
  const spacingM = SPACING_TAPS * tapM;
  const snr = prompt * BIT_MS * bits.length;
  const hzPerRad = 1000 / (Math.PI * BIT_MS);
  return {
    snrPerMs: prompt,
    delayM: (CHIP_M - spacingM) / 2 * (late - early) / (late + early),
    delaySigmaM: Math.sqrt(CHIP_M * spacingM / (2 * snr)),
    frequencyHz: hzPerRad * Math.atan2(cross, dot),
    frequencySigmaHz: hzPerRad * Math.sqrt(2 / snr),
  };
}

export default { steered: () => ({ track }) } satisfies TrackerModule;
