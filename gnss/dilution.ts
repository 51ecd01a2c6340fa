/** Dilution of precision: how the satellites' places in the sky scale a range's error into the position's. */
import { RAD_PER_DEG } from "./constants.ts";

/** With one clock for all. Nothing for fewer than four directions, or for ones that fix no position. */
export function horizontalDilution(sky: { azimuthDeg: number; elevationDeg: number }[]): number | undefined {
  const rows = sky.map(({ azimuthDeg, elevationDeg }) => {
    const [azimuth, elevation] = [azimuthDeg * RAD_PER_DEG, elevationDeg * RAD_PER_DEG];
    return [
      Math.cos(elevation) * Math.sin(azimuth),
      Math.cos(elevation) * Math.cos(azimuth),
      Math.sin(elevation),
    ];
  });
  // Taking out the mean direction eliminates the clock.
  const mean = [0, 1, 2].map((axis) => rows.reduce((sum, row) => sum + row[axis], 0) / rows.length);
  const [ee, nn, uu, en, eu, nu] = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]]
    .map(([i, j]) => rows.reduce((sum, row) => sum + (row[i] - mean[i]) * (row[j] - mean[j]), 0));
  const determinant = ee * (nn * uu - nu ** 2) - en * (en * uu - nu * eu) + eu * (en * nu - nn * eu);
  if (rows.length < 4 || !(determinant > 1e-12)) return undefined;
  return Math.sqrt((nn * uu - nu ** 2 + ee * uu - eu ** 2) / determinant);
}
