//! The table of running sums, a tap apart, that all channels share.
//!
//! Interpolating a running sum is exact for samples held over their own interval, so a code edge can fall
//! between samples. That keeps delays unbiased even at rates that are a multiple of the chip rate.

use crate::simd::{Pair, load, store};
use crate::{CODE_CHIPS, TAPS_PER_MS};
use std::arch::wasm32::*;

const ONE_SAMPLE: f64 = (1u64 << 32) as f64;
/// Taps are placed to 1/256 of a sample, which is 0.3 m at 4 Msps and errs as often early as late.
const PHASE_BITS: u32 = 8;

/// Where four taps lie among the samples, from the sample before the first of them.
struct Pattern {
    samples: [usize; 4],
    /// The same as byte indices into a vector, while they fit in one.
    bytes: v128,
    /// Of the way to the next sample, in Q15, for I and for Q.
    fractions: v128,
}

pub struct Resampler {
    samples_per_tap: f64,
    patterns: [Pattern; 1 << PHASE_BITS],
}

impl Resampler {
    pub fn new(samples_per_tap: f64) -> Self {
        let patterns = std::array::from_fn(|phase| {
            let first = (phase as f64 + 0.5) / f64::from(1 << PHASE_BITS);
            let places = [0.0, 1.0, 2.0, 3.0].map(|tap| first + tap * samples_per_tap);
            Pattern {
                samples: places.map(|place| place as usize),
                bytes: load(&places.map(|place| [0, 1, 2, 3].map(|byte| (4.0 * place.floor()) as u8 | byte)), 0),
                fractions: load(&places.map(|place| [(place.fract() * 32768.0) as i16; 2]), 0),
            }
        });
        Self { samples_per_tap, patterns }
    }

    pub fn run(&self, sums: &[Pair], taps: &mut [Pair]) {
        assert!(taps.len() as f64 * self.samples_per_tap + 8.0 < sums.len() as f64);
        // SAFETY, here and below: the assertion covers the furthest load.
        let at = |index: usize| unsafe { sums.as_ptr().add(index) };
        if self.samples_per_tap <= 1.0 {
            // Four taps lie within four samples, so one load serves them all.
            self.interpolate(taps, |first, pattern| {
                [0, 1].map(|next| i8x16_swizzle(unsafe { v128_load(at(first + next).cast()) }, pattern.bytes))
            });
        } else {
            self.interpolate(taps, |first, pattern| {
                let both = pattern.samples.map(|sample| unsafe { at(first + sample).cast::<u64>().read_unaligned() });
                let (early, late) = (u64x2(both[0], both[1]), u64x2(both[2], both[3]));
                [i32x4_shuffle::<0, 2, 4, 6>(early, late), i32x4_shuffle::<1, 3, 5, 7>(early, late)]
            });
        }
    }

    /// `neighbours` gives the sums before and after four taps.
    #[inline(always)]
    fn interpolate(&self, taps: &mut [Pair], neighbours: impl Fn(usize, &Pattern) -> [v128; 2]) {
        let step = (4.0 * self.samples_per_tap * ONE_SAMPLE).round() as u64;
        let mut position = 0u64;
        for four in taps.chunks_exact_mut(4) {
            let pattern = &self.patterns[(position as u32 >> (32 - PHASE_BITS)) as usize];
            let [before, after] = neighbours((position >> 32) as usize, pattern);
            store(four, 0, i16x8_add(before, i16x8_q15mulr_sat(i16x8_sub(after, before), pattern.fractions)));
            position += step;
        }
    }
}

/// The sum of the samples between two taps.
#[inline(always)]
pub fn between(taps: &[Pair], from: usize, to: usize) -> [f32; 2] {
    [0, 1].map(|part| f32::from(taps[to][part].wrapping_sub(taps[from][part])))
}

/// The mean power of a millisecond's correlation with noise. A code's chips are all but independent,
/// so it is 1023 times the power of a sum over one chip, whatever the front end's bandwidth.
/// `split` is for a subcarrier, which negates each chip's second half.
pub fn noise_power(taps: &[Pair], split: bool) -> f32 {
    const PROBES: usize = 16_384;
    let chip_taps = TAPS_PER_MS / CODE_CHIPS as f64;
    let (short, long_share) = (chip_taps as usize, chip_taps.fract() as f32);
    let chip = |from: usize, length: usize| {
        if !split {
            return between(taps, from, from + length);
        }
        let middle = from + length / 2;
        let (first, second) = (between(taps, from, middle), between(taps, middle, from + length));
        [first[0] - second[0], first[1] - second[1]]
    };
    let (mut total, mut count) = (0.0, 0.0);
    for from in (0..taps.len().saturating_sub(short + 1)).step_by((taps.len() / PROBES) | 1) {
        let power = |length: usize| chip(from, length).map(|part| part * part).iter().sum::<f32>();
        total += f64::from(power(short) * (1.0 - long_share) + power(short + 1) * long_share);
        count += 1.0;
    }
    (total / count * CODE_CHIPS as f64) as f32
}
