/** The ways in which a file can be packed, other than gzip, by its first bytes. It loads no decoder. */

/** Unpacks `chunks` into `write`, a piece at a time. It throws if they are damaged or cut off. */
export type Decoder = (
  chunks: Iterable<Uint8Array>,
  write: (bytes: Uint8Array) => void,
) => void | Promise<void>;

export interface Packing {
  name: string;
  mark: RegExp;
  load(): Promise<{ decode: Decoder }>;
}

const PACKINGS: Packing[] = [
  // deno-lint-ignore no-control-regex
  { name: "zip", mark: /^PK\x03\x04/, load: () => import("./zip.ts") },
  // deno-lint-ignore no-control-regex
  { name: "compress (.Z)", mark: /^\x1f\x9d[\x8c-\x90]/, load: () => import("./lzw.ts") },
  { name: "bzip2", mark: /^BZh\d1AY/, load: () => import("./bzip2.ts") },
  { name: "xz", mark: /^\xfd7zXZ/, load: () => import("./xz.ts") },
  // deno-lint-ignore no-control-regex
  { name: "zstd", mark: /^(\x28\xb5\x2f\xfd|\x50\x2a\x4d\x18\x04\0\0\0)/, load: () => import("./zstd.ts") },
];

export function packingOf(head: Uint8Array): Packing | undefined {
  const signature = String.fromCharCode(...head.subarray(0, 8));
  return PACKINGS.find(({ mark }) => mark.test(signature));
}
