//! The table of running sums, a tap apart, that all channels share.
//!
//! Interpolating a running sum is exact for samples held over their own interval, so a code edge can fall
//! between samples. That keeps delays unbiased even at rates that are a multiple of the chip rate.

use super::simd::{Pair, store};
use super::{CODE_CHIPS, TAPS_PER_MS};
use std::arch::wasm32::*;

const ONE_SAMPLE: f64 = (1u64 << 32) as f64;

pub fn resample(sums: &[Pair], samples_per_tap: f64, taps: &mut [Pair]) {
    assert!(taps.len() as f64 * samples_per_tap + 8.0 < sums.len() as f64);
    // SAFETY, here and below: the assertion covers the furthest load.
    let at = |index: usize| unsafe { sums.as_ptr().add(index) };
    if samples_per_tap <= 1.0 {
        // Four taps lie within four samples, so one load serves them all.
        interpolate(samples_per_tap, taps, |first, offsets| {
            let starts = i8x16_shuffle::<2, 2, 2, 2, 6, 6, 6, 6, 10, 10, 10, 10, 14, 14, 14, 14>(offsets, offsets);
            let bytes = i8x16_add(i32x4_shl(starts, 2), u32x4_splat(0x0302_0100));
            [0, 1].map(|next| i8x16_swizzle(unsafe { v128_load(at(first + next).cast()) }, bytes))
        });
    } else {
        interpolate(samples_per_tap, taps, |first, offsets| {
            let both = |offset: u16| unsafe { at(first + usize::from(offset)).cast::<u64>().read_unaligned() };
            let early = u64x2(both(0), both(u16x8_extract_lane::<3>(offsets)));
            let late = u64x2(both(u16x8_extract_lane::<5>(offsets)), both(u16x8_extract_lane::<7>(offsets)));
            [i32x4_shuffle::<0, 2, 4, 6>(early, late), i32x4_shuffle::<1, 3, 5, 7>(early, late)]
        });
    }
}

/// `neighbours` gives the sums before and after four positions, which are 16.16 offsets from a sample.
#[inline(always)]
fn interpolate(samples_per_tap: f64, taps: &mut [Pair], neighbours: impl Fn(usize, v128) -> [v128; 2]) {
    let step = (4.0 * samples_per_tap * ONE_SAMPLE).round() as u64;
    let lane = |tap: u64| ((step * tap) >> 18) as u32;
    let lanes = u32x4(0, lane(1), lane(2), lane(3));
    let mut position = 0u64;
    for four in taps.chunks_exact_mut(4) {
        let offsets = i32x4_add(lanes, u32x4_splat(position as u32 >> 16));
        let [before, after] = neighbours((position >> 32) as usize, offsets);
        let fractions = u16x8_shr(i16x8_shuffle::<0, 0, 2, 2, 4, 4, 6, 6>(offsets, offsets), 1);
        store(four, 0, i16x8_add(before, i16x8_q15mulr_sat(i16x8_sub(after, before), fractions)));
        position += step;
    }
}

/// The sum of the samples between two taps.
#[inline(always)]
pub fn between(taps: &[Pair], from: usize, to: usize) -> [f32; 2] {
    [0, 1].map(|part| f32::from(taps[to][part].wrapping_sub(taps[from][part])))
}

/// The mean power of a millisecond's correlation with noise. A code's chips are all but independent,
/// so it is 1023 times the power of a sum over one chip, whatever the front end's bandwidth.
pub fn noise_power(taps: &[Pair]) -> f32 {
    const PROBES: usize = 16_384;
    let chip_taps = TAPS_PER_MS / CODE_CHIPS as f64;
    let (short, long_share) = (chip_taps as usize, chip_taps.fract() as f32);
    let (mut total, mut count) = (0.0, 0.0);
    for from in (0..taps.len().saturating_sub(short + 1)).step_by((taps.len() / PROBES) | 1) {
        let power = |length: usize| between(taps, from, from + length).map(|part| part * part).iter().sum::<f32>();
        total += f64::from(power(short) * (1.0 - long_share) + power(short + 1) * long_share);
        count += 1.0;
    }
    (total / count * CODE_CHIPS as f64) as f32
}
