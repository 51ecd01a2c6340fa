/** For tests: a naive correlator that shares nothing with the synthesis, steered by the simulator's truth. */
import { sampleLayout } from "../../datasets/samples/format.ts";
import { L1_HZ, LIGHT_MPS } from "../../gnss/constants.ts";
import { rangingCode } from "../../gnss/ranging_code.ts";
import { satelliteOf } from "../../gnss/satellite.ts";
import type { SampleFormat } from "../../proto/messages.ts";
import type { Simulation } from "./simulate.ts";
import type { TruthEpoch } from "./truth.ts";

export type Complex = readonly [i: number, q: number];

export interface Replica {
  prn: number;
  /** Where `prn` is 0. */
  satellite?: string;
  /** 1 for the pilot. */
  component?: number;
  pseudorangeM: number;
  dopplerHz: number;
}

export async function allBytes(simulation: Simulation, samplesPerBlock = 400_000): Promise<Uint8Array> {
  const blocks = await Array.fromAsync(simulation.samples!.blocks(samplesPerBlock));
  return await new Blob(blocks.map(({ data }) => data as BlobPart)).bytes();
}

function valuesOf(bytes: Uint8Array, format: SampleFormat): (index: number) => number {
  const { bits, kind, bigEndian, levels } = sampleLayout(format);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  if (kind === "float") return (index) => view.getFloat32(4 * index, !bigEndian);
  if (bits === 16) return (index) => view.getInt16(2 * index, !bigEndian);
  if (bits === 8) return (index) => kind === "signed" ? view.getInt8(index) : bytes[index] - 128;
  return (index) => {
    const offset = index * bits % 8;
    return levels[
      bytes[Math.floor(index * bits / 8)] >> (bigEndian ? 8 - bits - offset : offset) & 2 ** bits - 1
    ];
  };
}

/** The sums of whole code periods that follow an epoch, with the millisecond of the week at which the first began. */
export function correlate(
  bytes: Uint8Array,
  format: SampleFormat,
  epoch: TruthEpoch,
  { prn, satellite, component = 0, pseudorangeM, dopplerHz }: Replica,
  periods: number,
): { firstMs: number; sums: Complex[] } {
  const value = valuesOf(bytes, format);
  const { periodMs, components } = rangingCode(satelliteOf(prn ? { prn } : { prn, satellite }))!;
  const code = components[component];
  const complex = format.name.startsWith("c");
  const aheadS = epoch.clockBiasM / LIGHT_MPS;
  const epochMs = Math.round(epoch.time.towS * 1000);
  const sentMs = 1000 * (aheadS - pseudorangeM / LIGHT_MPS);
  const firstMs = periodMs * Math.ceil((epochMs + Math.ceil(sentMs) + 1) / periodMs) - epochMs;
  const sums = Array.from({ length: periods }, (): [number, number] => [0, 0]);
  for (let sample = Math.ceil((epoch.inputS + aheadS) * format.rateHz);; sample++) {
    const sinceS = sample / format.rateHz - epoch.inputS - aheadS;
    const into = (sentMs + 1000 * sinceS * (1 + dopplerHz / L1_HZ) - firstMs) / periodMs;
    if (into < 0) continue;
    if (into >= periods) return { firstMs: epochMs + firstMs, sums };
    const chip = code[Math.floor(into % 1 * code.length)];
    const angleRad = 2 * Math.PI * (dopplerHz + format.ifHz) * sinceS;
    const i = value(complex ? 2 * sample : sample);
    const q = complex ? value(2 * sample + 1) * (format.inverted ? -1 : 1) : 0;
    const sum = sums[Math.floor(into)];
    const cosine = Math.cos(angleRad);
    const sine = Math.sin(angleRad);
    sum[0] += chip * (i * cosine + q * sine);
    sum[1] += chip * (q * cosine - i * sine);
  }
}

export function meanPower(sums: Complex[]): number {
  return sums.reduce((total, [i, q]) => total + i * i + q * q, 0) / sums.length;
}
