//! Thermal noise.

use crate::{held, line};
use std::arch::wasm32::*;
use std::hint::black_box;

/// Four of Doty-Humphrey's sfc32 generators side by side. Any bits will do as a seed.
#[repr(C)]
pub struct Noise([v128; 4]);

const SUM_MEAN: f32 = 510.0;
const SUM_SIGMA: f32 = 147.8;

impl Noise {
    /// Calls `each` so many times, with its count and four values of unit variance. They are sums of four
    /// bytes, with a cubic that gives them a Gaussian's kurtosis.
    #[inline(always)]
    pub fn gaussians(&mut self, times: usize, mut each: impl FnMut(usize, v128)) {
        let ones = i32x4_splat(black_box(1));
        let (word_ones, low_bytes) = (i16x8_splat(black_box(1)), i16x8_splat(black_box(0xff)));
        let mean = held(SUM_MEAN);
        let (linear, cubic) = (held(0.9490 / SUM_SIGMA), held(0.0186 / SUM_SIGMA.powi(3)));
        let [mut a, mut b, mut c, mut counter] = self.0;
        for index in 0..times {
            let bits = i32x4_add(i32x4_add(a, b), counter);
            a = v128_xor(b, u32x4_shr(b, 9));
            b = i32x4_add(c, i32x4_shl(c, 3));
            c = i32x4_add(v128_or(i32x4_shl(c, 21), u32x4_shr(c, 11)), bits);
            counter = i32x4_add(counter, ones);
            let pairs = i16x8_add(v128_and(bits, low_bytes), u16x8_shr(bits, 8));
            let sums = f32x4_sub(f32x4_convert_i32x4(i32x4_dot_i16x8(pairs, word_ones)), mean);
            each(index, f32x4_mul(sums, line(linear, cubic, f32x4_mul(sums, sums))));
        }
        self.0 = [a, b, c, counter];
    }
}
