/** Constants of the L1 C/A signal and of the Earth, as IS-GPS-200 fixes them. */

export const LIGHT_MPS = 299_792_458;
export const L1_HZ = 1_575_420_000;
export const L1_WAVELENGTH_M = LIGHT_MPS / L1_HZ;
export const CHIP_RATE_HZ = 1_023_000;
export const CHIP_M = LIGHT_MPS / CHIP_RATE_HZ;
export const CODE_CHIPS = 1023;
/** The codes' sidelobes are at least 21 dB down. A signal this far under another might be one, with noise. */
export const SIDELOBE_DB = 15;
export const BIT_MS = 20;
export const MAX_PRN = 32;
export const DAY_S = 86_400;
export const WEEK_S = 604_800;
export const EARTH_RATE_RAD_S = 7.2921151467e-5;
export const EARTH_GM_M3_S2 = 3.986005e14;
export const GRAVITY_MPS2 = 9.80665;
export const RAD_PER_DEG = Math.PI / 180;

/** Densities of a receiver clock's noise: on its bias (m²/s) and on its drift (m²/s³). */
export interface ClockNoise {
  biasM2PerS: number;
  driftM2PerS3: number;
}

function fromAllan(h0: number, hMinus2: number): ClockNoise {
  return {
    biasM2PerS: LIGHT_MPS ** 2 * h0 / 2,
    driftM2PerS3: 2 * Math.PI ** 2 * LIGHT_MPS ** 2 * hMinus2,
  };
}

/** The noise of a "crystal" (temperature-compensated) or an "oven" oscillator. */
export function clockNoise(oscillator: string): ClockNoise {
  return oscillator === "oven" ? fromAllan(2.5e-26, 2.5e-22) : fromAllan(1e-21, 2e-20);
}
