/** Reads the data bits and the carrier phase of a strong signal from a stretch of slices, with no loop. */
import { BIT_MS } from "../../gnss/constants.ts";
import { BANK_FLOATS, BANK_TAPS } from "../correlator/kernels.ts";
import { BIT_SLICES, SLICE_MS, type Slices, type Span } from "./slices.ts";

/** The phase may miss its prediction by this much, of the quarter cycle at which the bits would turn over. */
const CONTINUOUS_CYCLES = 0.17;

export interface Demodulated {
  span: Span;
  /** +1 or −1 for each bit. */
  signs: number[];
  /** Signal less replica, at the span's middle. */
  phaseCycles: number;
  frequencyHz: number;
  /** Phase and polarity carry on from the stretch before. */
  continuous: boolean;
}

interface Sum {
  i: number;
  q: number;
}

/** Each bit's sum at one tap, turned back to the span's middle. */
function bitSums(slices: Slices, { from, to }: Span, tap: number, frequencyHz: number): Sum[] {
  const { floats } = slices.correlator.table.kernels;
  const place = Math.floor(tap / BANK_TAPS) * BANK_FLOATS + tap % BANK_TAPS;
  const sums: Sum[] = [];
  const stepRad = -2 * Math.PI * frequencyHz * SLICE_MS / 1000;
  const stepCosine = Math.cos(stepRad);
  const stepSine = Math.sin(stepRad);
  let cosine = Math.cos(stepRad * (1 + from - to) / 2);
  let sine = Math.sin(stepRad * (1 + from - to) / 2);
  for (let first = from; first < to; first += BIT_SLICES) {
    let i = 0;
    let q = 0;
    for (let slice = first; slice < first + BIT_SLICES; slice++) {
      const at = slices.addressOf(slice) / 4 + place;
      i += floats[at] * cosine - floats[at + BANK_TAPS] * sine;
      q += floats[at] * sine + floats[at + BANK_TAPS] * cosine;
      const turned = cosine * stepCosine - sine * stepSine;
      sine = cosine * stepSine + sine * stepCosine;
      cosine = turned;
    }
    sums.push({ i, q });
  }
  return sums;
}

export function demodulate(
  slices: Slices,
  span: Span,
  tap: number,
  roughHz: number,
  before?: Demodulated,
): Demodulated {
  const sums = bitSums(slices, span, tap, roughHz);
  let squareI = 0;
  let squareQ = 0;
  for (const { i, q } of sums) {
    squareI += i * i - q * q;
    squareQ += 2 * i * q;
  }
  const phaseRad = Math.atan2(squareQ, squareI) / 2;
  const cosine = Math.cos(phaseRad);
  const sine = Math.sin(phaseRad);

  // What is left in quadrature grows with time, by the frequency's error.
  let tilt = 0;
  let leverage = 0;
  const signs = sums.map(({ i, q }, bit) => {
    const along = i * cosine + q * sine;
    const timeS = (bit - (sums.length - 1) / 2) * BIT_MS / 1000;
    tilt += timeS * Math.sign(along) * (q * cosine - i * sine);
    leverage += timeS * timeS * Math.abs(along);
    return along < 0 ? -1 : 1;
  });
  const frequencyHz = roughHz + tilt / leverage / (2 * Math.PI);
  const fresh = { span, signs, phaseCycles: phaseRad / (2 * Math.PI), frequencyHz, continuous: false };
  if (before?.span.to !== span.from) return fresh;

  const stepS = (span.to - span.from) * SLICE_MS / 1000;
  const expectedCycles = before.phaseCycles + (before.frequencyHz + frequencyHz) / 2 * stepS;
  const turned = turnedBy(fresh, Math.round(2 * (expectedCycles - fresh.phaseCycles)));
  turned.continuous = Math.abs(turned.phaseCycles - expectedCycles) < CONTINUOUS_CYCLES;
  return turned;
}

export function turnedBy(stretch: Demodulated, halfCycles: number): Demodulated {
  const signs = halfCycles % 2 === 0 ? stretch.signs : stretch.signs.map((sign) => -sign);
  return { ...stretch, signs, phaseCycles: stretch.phaseCycles + halfCycles / 2 };
}
