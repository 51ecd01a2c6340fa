//! The table of running sums, a tap apart, that all channels share.
//!
//! Interpolating a running sum is exact for samples held over their own interval, so a code edge can fall
//! between samples. That keeps delays unbiased even at rates that are a multiple of the chip rate.

use crate::simd::{Pair, load, store};
use crate::{CODE_CHIPS, TAPS_PER_MS};
use std::arch::wasm32::*;

/// The high bytes of the running sums of I and Q, which wrap.
pub type Tap = [i8; 2];

/// The RMS of a sum over one chip, in a tap's units. Rounding to them adds 0.013 dB to the noise of C/A.
pub const CHIP_LEVEL: f64 = 7.5;

const ONE_SAMPLE: f64 = (1u64 << 32) as f64;
/// Taps are placed to 1/256 of a sample, which is 0.3 m at 4 Msps and errs as often early as late.
const PHASE_BITS: u32 = 8;

/// Taps are made so many at a time, in two vectors.
const GROUP_TAPS: usize = 8;

/// Where a group's taps lie among the samples, from the sample before the first of them.
#[repr(C, align(32))]
struct Pattern {
    samples: [u32; GROUP_TAPS],
    /// Which bytes of the loaded samples each tap takes.
    picks: [v128; 2],
    /// Of the way to the next sample, in Q15, for I and for Q.
    fractions: [v128; 2],
}

pub struct Resampler {
    samples_per_tap: f64,
    /// How many taps lie within the samples of one load.
    taps_per_load: usize,
    patterns: Box<[Pattern; 1 << PHASE_BITS]>,
}

impl Resampler {
    pub fn new(samples_per_tap: f64) -> Self {
        let taps_per_load = match samples_per_tap {
            ..=0.428 => 8,
            ..=1.0 => 4,
            _ => 1,
        };
        let patterns = Box::new(std::array::from_fn(|phase| {
            let first = (phase as f64 + 0.5) / f64::from(1 << PHASE_BITS);
            let places: [f64; GROUP_TAPS] = std::array::from_fn(|tap| first + tap as f64 * samples_per_tap);
            let samples = places.map(|place| place as u32);
            let lane = |tap: usize| samples[tap] - samples[tap - tap % taps_per_load];
            let picks: [u32; GROUP_TAPS] = std::array::from_fn(|tap| 0x0302_0100 + 0x0404_0404 * lane(tap));
            let fractions = places.map(|place| [(place.fract() * 32768.0) as i16; 2]);
            Pattern {
                samples,
                picks: [0, 4].map(|at| load(&picks, at)),
                fractions: [0, 4].map(|at| load(&fractions, at)),
            }
        }));
        Self { samples_per_tap, taps_per_load, patterns }
    }

    /// How many sums a group may read, from the one before its first tap.
    pub fn reach(&self) -> usize {
        (GROUP_TAPS as f64 * self.samples_per_tap) as usize + 7
    }

    /// Fills as many of `taps` as the sums reach, and returns the rest.
    /// `position` is the next tap's place among the sums, in 2⁻³² of a sample.
    pub fn run<'a>(&self, sums: &[Pair], position: &mut u64, taps: &'a mut [Tap]) -> &'a mut [Tap] {
        let step = (GROUP_TAPS as f64 * self.samples_per_tap * ONE_SAMPLE).round() as u64;
        let reached = ((sums.len().saturating_sub(self.reach()) as u64) << 32).saturating_sub(*position).div_ceil(step);
        let (now, later) = taps.split_at_mut(taps.len().min(reached as usize * GROUP_TAPS));
        let (whole, part) = now.as_chunks_mut();
        let mut last = [[[0; 2]; GROUP_TAPS]];
        for groups in [whole, &mut last[..usize::from(!part.is_empty())]] {
            // SAFETY: every group starts a reach before the end of the sums.
            unsafe {
                match self.taps_per_load {
                    8 => self.interpolate::<8>(sums, *position, step, groups),
                    4 => self.interpolate::<4>(sums, *position, step, groups),
                    _ => self.interpolate::<1>(sums, *position, step, groups),
                }
            }
            *position += step * groups.len() as u64;
        }
        part.copy_from_slice(&last[0][..part.len()]);
        later
    }

    #[inline(never)]
    unsafe fn interpolate<const TAPS_PER_LOAD: usize>(
        &self,
        sums: &[Pair],
        mut position: u64,
        step: u64,
        groups: &mut [[Tap; GROUP_TAPS]],
    ) {
        let patterns = &*self.patterns;
        for group in groups {
            let pattern = &patterns[(position as u32 >> (32 - PHASE_BITS)) as usize];
            let first = unsafe { sums.as_ptr().add((position >> 32) as usize) };
            let at = |tap: usize| if tap == 0 { first } else { unsafe { first.add(pattern.samples[tap] as usize) } };
            let four = |tap: usize, on: usize| unsafe { v128_load(at(tap).add(on).cast()) };
            let with_rises = |tap: usize| [four(tap, 0), i16x8_sub(four(tap, 1), four(tap, 0))];
            let picks = pattern.picks;
            let around = match TAPS_PER_LOAD {
                8 => picks.map(|pick| with_rises(0).map(|values| i8x16_swizzle(values, pick))),
                4 => [0, 1].map(|half| with_rises(4 * half).map(|values| i8x16_swizzle(values, picks[half]))),
                // Just above a sample a tap, most groups skip no sample.
                _ if pattern.samples[7] == 7 => [0, 4].map(|on| [four(0, on), i16x8_sub(four(0, on + 1), four(0, on))]),
                _ => [0, 4].map(|tap| {
                    let two = |tap: usize| unsafe {
                        v128_load64_lane::<1>(v128_load64_zero(at(tap).cast()), at(tap + 1).cast())
                    };
                    let (early, late) = (two(tap), two(tap + 2));
                    let before = i32x4_shuffle::<0, 2, 4, 6>(early, late);
                    [before, i16x8_sub(i32x4_shuffle::<1, 3, 5, 7>(early, late), before)]
                }),
            };
            let [early, late] = [0, 1].map(|half| {
                let [before, rise] = around[half];
                u16x8_shr(i16x8_add(before, i16x8_q15mulr_sat(rise, pattern.fractions[half])), 8)
            });
            store(group, 0, u8x16_narrow_i16x8(early, late));
            position += step;
        }
    }
}

/// The sum of the samples between two taps.
#[inline(always)]
pub fn between(taps: &[Tap], from: usize, to: usize) -> [f32; 2] {
    [0, 1].map(|part| f32::from(taps[to][part].wrapping_sub(taps[from][part])))
}

/// The mean power of a millisecond's correlation with noise. A code's chips are all but independent,
/// so it is 1023 times the power of a sum over one chip, whatever the front end's bandwidth.
/// `split` is for a subcarrier, which negates each chip's second half.
pub fn noise_power(taps: &[Tap], split: bool) -> f32 {
    const PROBES: usize = 16_384;
    let chip_taps = TAPS_PER_MS / CODE_CHIPS as f64;
    let (short, long_share) = (chip_taps as usize, chip_taps.fract());
    let (mut total, mut count) = (i32x4_splat(0), 0);
    // The two lanes in use are for the two lengths.
    for chip in taps.windows(short + 8).step_by((taps.len() / PROBES) | 1) {
        let (start, ends) = (load(chip, 0), load(chip, short));
        let start = i16x8_shuffle::<0, 0, 0, 0, 4, 5, 6, 7>(start, start);
        let sums = i16x8_extend_low_i8x16(if split {
            let middles = load(chip, short / 2);
            i8x16_sub(i8x16_sub(middles, start), i8x16_sub(ends, middles))
        } else {
            i8x16_sub(ends, start)
        });
        total = i32x4_add(total, i32x4_dot_i16x8(sums, sums));
        count += 1;
    }
    let [short, long] = [i32x4_extract_lane::<0>(total), i32x4_extract_lane::<1>(total)].map(f64::from);
    ((short * (1.0 - long_share) + long * long_share) / f64::from(count) * CODE_CHIPS as f64) as f32
}
