//! From steps to digitised samples.

use crate::noise::Noise;
use crate::{Maths, held};
use std::arch::wasm32::*;
use std::slice::{from_raw_parts, from_raw_parts_mut};

/// The filter's delay in samples. It has twice as many taps, and one more.
const HALF_TAPS: usize = 7;

/// Sums the steps into samples, adds noise of unit variance to I and to Q, and clears the steps.
///
/// # Safety
/// `steps` must hold `count + 2` samples, aligned, and `samples` must hold `count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn integrate_with_noise(steps: *mut v128, samples: *mut v128, count: usize, noise: &mut Noise) {
    let zero = held(0.0);
    let mut level = zero;
    // SAFETY: the caller vouches for both lengths.
    unsafe {
        noise.gaussians(count / 2, |pair, noise| {
            let step = steps.add(pair).replace(zero);
            let rise = f32x4_add(step, i64x2_shuffle::<0, 2>(zero, step));
            v128_store(samples.add(pair), f32x4_add(f32x4_add(level, rise), noise));
            level = f32x4_add(level, i64x2_shuffle::<1, 1>(rise, rise));
        });
        steps.add(count / 2).write(zero);
    }
}

/// A symmetric filter, given its taps from the middle outwards.
///
/// # Safety
/// `input` must hold 14 earlier samples and then `count` more. `output` must hold `count`, aligned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn low_pass(input: *const f32, output: *mut v128, count: usize, taps: &[f32; HALF_TAPS + 1]) {
    let taps = taps.map(|tap| f32x4_splat(tap));
    // SAFETY: the caller vouches for both lengths.
    unsafe {
        for (pair, filtered) in from_raw_parts_mut(output, count / 2).iter_mut().enumerate() {
            let window = input.add(4 * pair);
            let at = |sample: usize| v128_load(window.add(2 * sample).cast());
            let mut sum = f32x4_mul(taps[0], at(HALF_TAPS));
            for (away, &tap) in taps.iter().enumerate().skip(1) {
                let both = f32x4_add(at(HALF_TAPS - away), at(HALF_TAPS + away));
                sum = f32x4_add(sum, f32x4_mul(tap, both));
            }
            *filtered = sum;
        }
    }
}

/// Moves the samples up to an intermediate frequency, whose phase at the first is `cycles`.
///
/// # Safety
/// `samples` must hold `count`, aligned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn shift_up(samples: *mut v128, count: usize, cycles: f64, cycles_per_sample: f64) {
    // SAFETY: the caller vouches for the length.
    let pairs = unsafe { from_raw_parts_mut(samples, count / 2) };
    let maths = Maths::new();
    let turn = cycles_per_sample as f32;
    for (index, pair) in pairs.iter_mut().enumerate() {
        let first = (cycles + (2 * index) as f64 * cycles_per_sample).fract() as f32;
        let phases = f32x4_add(f32x4_splat(first), f32x4(0.0, 0.0, turn, turn));
        let swapped = i32x4_shuffle::<1, 0, 3, 2>(*pair, *pair);
        let turned = f32x4_mul(swapped, f32x4(-1.0, 1.0, -1.0, 1.0));
        *pair = f32x4_add(f32x4_mul(*pair, maths.cosine(phases)), f32x4_mul(turned, maths.sine(phases)));
    }
}

/// Rounds and clips to 8 bits.
///
/// # Safety
/// Both buffers must hold `count` samples, aligned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn round_to_i8(input: *const [v128; 4], output: *mut v128, count: usize) {
    let maths = Maths::new();
    let to_i16 = |low, high| i16x8_narrow_i32x4(maths.nearest_integers(low), maths.nearest_integers(high));
    // SAFETY: the caller vouches for both lengths.
    unsafe {
        for (index, &[a, b, c, d]) in from_raw_parts(input, count / 8).iter().enumerate() {
            let bytes = i8x16_narrow_i16x8(to_i16(a, b), to_i16(c, d));
            output.add(index).write(bytes);
        }
    }
}
