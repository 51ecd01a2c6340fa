/** The spectrum of raw samples, and the sample rate that their C/A codes give away. */
import FFT from "fft.js";
import { MAX_RATE_HZ, MIN_RATE_HZ } from "../../pipeline/checks.ts";

/** I and Q interleaved, or real values alone. */
export interface Signal {
  values: Float32Array;
  complex: boolean;
}

const LONGEST_TRANSFORM = 1 << 19;
/** Code periods over which the repetition is looked for. */
const REPEATS = 8;
/** Noise alone scores 1, and exceeds this in about one recording in a thousand. */
const REPETITION_THRESHOLD = 4.5;

function lengthOf({ values, complex }: Signal): number {
  return complex ? values.length >> 1 : values.length;
}

/** Mean power in each of `size` bins, from 0 Hz up to the rate, with DC taken out. */
function meanPower(signal: Signal, size: number, mostSegments: number, windowed: boolean): Float64Array {
  const { values, complex } = signal;
  const segments = Math.min(mostSegments, Math.floor(lengthOf(signal) / size));
  const perSample = complex ? 2 : 1;
  const means = [0, 0];
  for (let at = 0; at < segments * size * perSample; at++) {
    means[at % perSample] += values[at] / (segments * size);
  }
  const fft = new FFT(size);
  const [input, output] = [new Float64Array(2 * size), new Float64Array(2 * size)];
  const power = new Float64Array(size);
  for (let segment = 0; segment < segments; segment++) {
    for (let n = 0; n < size; n++) {
      const weight = windowed ? Math.sin(Math.PI * (n + 0.5) / size) ** 2 : 1;
      for (let part = 0; part < perSample; part++) {
        input[2 * n + part] = weight * (values[(segment * size + n) * perSample + part] - means[part]);
      }
    }
    fft.transform(output, input);
    for (let bin = 0; bin < size; bin++) {
      power[bin] += (output[2 * bin] ** 2 + output[2 * bin + 1] ** 2) / segments;
    }
  }
  return power;
}

function medianOf(values: Float64Array): number {
  return values.toSorted()[values.length >> 1];
}

/**
 * Power in decibels over the median, in equal steps: from minus half the rate to plus half for complex
 * samples, and from 0 to half for real ones. `bins` is a power of two. Empty when there is too little to say.
 */
export function spectrumDb(signal: Signal, bins: number): number[] {
  const power = meanPower(signal, signal.complex ? bins : 2 * bins, 4096, true);
  const shown = Float64Array.from(
    { length: bins },
    (_, bin) => power[signal.complex ? (bin + bins / 2) % bins : bin],
  );
  const median = medianOf(shown);
  return median > 0 ? [...shown].map((value) => 10 * Math.log10(Math.max(value / median, 1e-12))) : [];
}

/** The squared envelope of the autocorrelation at each lag, in units of its mean under noise. */
function repetition(signal: Signal, size: number): Float64Array {
  const power = meanPower(signal, size, 4, false);
  const spectrum = new Float64Array(2 * size);
  // Real samples' negative frequencies are left out, which makes the result an envelope.
  const bins = signal.complex ? size : size / 2;
  // A tone repeats at every lag, so no bin may stand far above its neighbours.
  const stretch = size / 256;
  for (let first = 0; first < bins; first += stretch) {
    const ceiling = 6 * medianOf(power.subarray(first, first + stretch));
    for (let bin = first; bin < first + stretch; bin++) spectrum[2 * bin] = Math.min(power[bin], ceiling);
  }
  const lags = new Float64Array(2 * size);
  new FFT(size).inverseTransform(lags, spectrum);
  const envelope = Float64Array.from(
    { length: size / 2 },
    (_, lag) => lags[2 * lag] ** 2 + lags[2 * lag + 1] ** 2,
  );
  const noise = medianOf(envelope) / Math.LN2;
  return envelope.map((value) => value / noise);
}

/**
 * Every C/A code repeats each millisecond, whatever its PRN, Doppler or IF. So the lag at which the samples
 * resemble themselves is the number of them in a millisecond. Good to a few hundred hertz.
 */
export function rateFromCodePeriod(signal: Signal): number | undefined {
  const size = Math.min(LONGEST_TRANSFORM, 2 ** Math.floor(Math.log2(lengthOf(signal))));
  if (!(size >= 2 * REPEATS * MIN_RATE_HZ / 1000)) return undefined;
  const envelope = repetition(signal, size);
  const longest = Math.min(MAX_RATE_HZ / 1000, (envelope.length - 1) / REPEATS);
  const scoreOf = (period: number): number => {
    let sum = 0;
    for (let repeat = 1; repeat <= REPEATS; repeat++) sum += envelope[Math.round(repeat * period)];
    return sum / REPEATS;
  };
  let best = { period: 0, score: REPETITION_THRESHOLD };
  for (let period = MIN_RATE_HZ / 1000; period <= longest; period += 1 / REPEATS) {
    const score = scoreOf(period);
    if (score > best.score) best = { period, score };
  }
  if (!best.period) return undefined;
  // Two or three periods repeat as well as one.
  const divisor = [4, 3, 2].find((parts) => {
    const period = best.period / parts;
    const between = [1, parts + 1, 2 * parts + 1].map((repeat) => envelope[Math.round(repeat * period)]);
    return period * 1000 >= MIN_RATE_HZ && between.reduce((a, b) => a + b) / 3 > REPETITION_THRESHOLD;
  });
  return 1000 * best.period / (divisor ?? 1);
}
