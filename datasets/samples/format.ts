/** What a sample format's name means. */
import { InputError } from "../../proto/errors.ts";
import type { SampleFormat } from "../../proto/messages.ts";

export interface SampleLayout {
  complex: boolean;
  kind: "signed" | "unsigned" | "float";
  /** Of one value: I or Q. */
  bits: number;
  /** For wide types the byte order; for packed ones, the earliest value is in a byte's highest bits. */
  bigEndian: boolean;
  /** For packed types, the value of each code. */
  levels: number[];
}

/** The first bytes of a WAV or RF64 file, as Latin-1. */
export const WAV_MARK = /^(RIFF|RF64|BW64)....WAVE/s;

const KINDS = { i: "signed", u: "unsigned", f: "float" } as const;

/** One bit is a sign, with 1 positive. Wider codes are two's complement, standing for the odd numbers. */
function usualLevels(bits: number): number[] {
  if (bits === 1) return [-1, 1];
  const codes = 2 ** bits;
  return Array.from({ length: codes }, (_, code) => 2 * (code < codes / 2 ? code : code - codes) + 1);
}

export function sampleLayout(format: Pick<SampleFormat, "name"> & { levels?: number[] }): SampleLayout {
  const match = /^([cr])(i1|i2|i4|i8|u8|i16|u16|f32)(le|be)?$/.exec(format.name);
  if (!match) {
    throw new InputError(
      `unknown sample format "${format.name}": expected c (complex) or r (real), then one of ` +
        "i1, i2, i4, i8, u8, i16, u16, f32, then optionally le or be. For example: ci8.",
    );
  }
  const bits = Number(match[2].slice(1));
  const usual = bits < 8 ? usualLevels(bits) : [];
  const levels = format.levels?.length ? format.levels : usual;
  if (levels.length !== usual.length) {
    throw new InputError(`format ${format.name} takes ${usual.length} levels, found ${levels.length}`);
  }
  return {
    complex: match[1] === "c",
    kind: KINDS[match[2][0] as keyof typeof KINDS],
    bits,
    bigEndian: match[3] ? match[3] === "be" : bits === 1 || bits === 4,
    levels,
  };
}

/** A fraction for packed formats. */
export function bytesPerSample(format: Pick<SampleFormat, "name">): number {
  const { bits, complex } = sampleLayout({ name: format.name });
  return bits * (complex ? 2 : 1) / 8;
}

/** A multiple of eight, so that every epoch starts on a byte in every format. */
export function samplesPerEpoch(rateHz: number, epochMs: number): number {
  return 8 * Math.round(rateHz * epochMs / 8000);
}
