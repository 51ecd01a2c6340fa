/** The check that ends Galileo's pages and RTCM's frames. */

const POLYNOMIAL = 0x1864cfb;
const TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let rest = byte << 16;
  for (let bit = 0; bit < 8; bit++) rest = rest << 1 ^ (rest >>> 23 ? POLYNOMIAL : 0);
  return rest;
});

/** Zero for bytes that end in their own check. Zeros in front change nothing. */
export function crc24q(bytes: ArrayLike<number>): number {
  let rest = 0;
  for (let at = 0; at < bytes.length; at++) rest = rest << 8 & 0xffffff ^ TABLE[rest >>> 16 ^ bytes[at]];
  return rest;
}
