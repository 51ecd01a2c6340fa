//! Thermal noise.

use super::line;
use std::arch::wasm32::*;

/// Four of Doty-Humphrey's sfc32 generators side by side. Any bits will do as a seed.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Noise([v128; 4]);

impl Noise {
    #[inline(always)]
    fn bits(&mut self) -> v128 {
        let [a, b, c, counter] = self.0;
        let bits = i32x4_add(i32x4_add(a, b), counter);
        self.0 = [
            v128_xor(b, u32x4_shr(b, 9)),
            i32x4_add(c, i32x4_shl(c, 3)),
            i32x4_add(v128_or(i32x4_shl(c, 21), u32x4_shr(c, 11)), bits),
            i32x4_add(counter, i32x4_splat(1)),
        ];
        bits
    }

    /// Four values of unit variance: sums of four bytes, with a cubic that gives them a Gaussian's kurtosis.
    #[inline(always)]
    pub fn gaussians(&mut self) -> v128 {
        const SUM_SIGMA: f32 = 147.8;
        let sums = i32x4_extadd_pairwise_i16x8(i16x8_extadd_pairwise_u8x16(self.bits()));
        let plain = line(
            -510.0 / SUM_SIGMA,
            1.0 / SUM_SIGMA,
            f32x4_convert_i32x4(sums),
        );
        f32x4_mul(plain, line(0.9490, 0.0186, f32x4_mul(plain, plain)))
    }
}
