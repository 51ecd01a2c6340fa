//! Once for each block: remove DC, interference and IF, scale, and take running sums in wrapping 16-bit integers.

use crate::decode::Decoder;
use crate::excise::{Exciser, Interference, SCREENED_FRAMES, energy};
use crate::simd::{Pair, complex_product, load, splat_complex, store, unturn};
use crate::table::Resampler;
use crate::{CODE_CHIPS, TAPS_PER_MS};
use rustfft::num_complex::Complex32;
use std::arch::wasm32::*;

/// Small enough to stay in the first-level cache.
const CHUNK_SAMPLES: usize = 1024;
const SURVEYED_CHUNKS: usize = 16;
/// The sum over a chip of samples at their RMS. The longest carrier segment then cannot overflow.
const CHIP_LEVEL: f64 = 700.0;
/// What the fixed point for bytes can hold.
const MOST_BYTE_GAIN: f32 = 127.0;

pub struct Conditioner {
    decoder: Decoder,
    conjugate: bool,
    if_cycles_per_sample: f64,
    samples_per_ms: f64,
    history_samples: usize,
    mixer: Vec<f32>,
    resampler: Resampler,
    pub exciser: Exciser,
    /// The frames that are screened, or a whole block that is being cleaned.
    floats: Vec<Complex32>,
    gain: f32,
    /// Each is the sum of all before a sample. Only those are held that taps, or the next block's history, still need.
    sums: Vec<Pair>,
    held: usize,
}

impl Conditioner {
    pub fn new(decoder: Decoder, inverted: bool, if_cycles: f64, samples_per_ms: f64, history_samples: usize) -> Self {
        // A real signal is its own conjugate: its mirror image lies at minus the IF.
        let if_cycles_per_sample = if inverted && !decoder.complex { -if_cycles } else { if_cycles };
        let resampler = Resampler::new(samples_per_ms / TAPS_PER_MS);
        Self {
            conjugate: inverted && decoder.complex,
            exciser: Exciser::new(decoder.complex, samples_per_ms),
            floats: Vec::new(),
            decoder,
            if_cycles_per_sample,
            samples_per_ms,
            history_samples,
            mixer: (0..CHUNK_SAMPLES).flat_map(|n| unturn(n as f64 * if_cycles_per_sample)).collect(),
            gain: 0.0,
            sums: vec![[0; 2]; history_samples + 1 + CHUNK_SAMPLES + 3 * resampler.reach()],
            held: history_samples + 1,
            resampler,
        }
    }

    pub fn run(
        &mut self,
        bytes: &[u8],
        first_sample: f64,
        sample_count: usize,
        mut taps: &mut [Pair],
        found: &mut Interference,
    ) -> usize {
        let mut chunk = [0.0; 2 * CHUNK_SAMPLES];
        let (mut mean, mut rms) = self.survey(bytes, sample_count, &mut chunk);
        let mut spoilt = 0;
        *found = Interference::default();
        if self.is_suspect(bytes, sample_count, mean) {
            self.floats.resize(sample_count, Complex32::default());
            let spoilt_in_block = decode_without_dc(&self.decoder, bytes, 0, mean, &mut self.floats);
            *found = self.exciser.clean(&mut self.floats);
            if found.is_found() {
                let total: f64 = self.floats.chunks(CHUNK_SAMPLES).map(|chunk| f64::from(energy(chunk))).sum();
                (mean, rms, spoilt) = ([0.0; 2], (total / sample_count as f64 / 2.0).sqrt(), spoilt_in_block);
            }
        }
        self.follow_level(rms);
        let gain = [self.gain, if self.conjugate { -self.gain } else { self.gain }];
        let plain = !found.is_found() && self.if_cycles_per_sample == 0.0 && self.gain < MOST_BYTE_GAIN;
        let flip = self.decoder.complex_bytes().filter(|_| plain);
        let mut position = 0;
        for first in (0..sample_count).step_by(CHUNK_SAMPLES) {
            let count = CHUNK_SAMPLES.min(sample_count - first);
            let sums = &mut self.sums[self.held - 1..self.held + count];
            if let Some(flip) = flip {
                accumulate_bytes(sums, &bytes[2 * first..][..2 * count], flip, mean, gain);
            } else {
                let chunk = &mut chunk[..2 * count];
                if found.is_found() {
                    chunk.copy_from_slice(&as_pairs(&mut self.floats[first..])[..chunk.len()]);
                } else {
                    spoilt += self.decoder.decode(bytes, first, chunk);
                }
                let (mean, gain) = (splat_complex(mean), splat_complex(gain));
                let level = |at: usize| f32x4_mul(f32x4_sub(load(chunk, at), mean), gain);
                if self.if_cycles_per_sample == 0.0 {
                    accumulate_floats(sums, level);
                } else {
                    let start = splat_complex(unturn((first_sample + first as f64) * self.if_cycles_per_sample));
                    let mixer = |at: usize| complex_product(load(&self.mixer, at), start);
                    accumulate_floats(sums, |at| complex_product(level(at), mixer(at)));
                }
            }
            self.held += count;
            taps = self.resampler.run(&self.sums[..self.held], &mut position, taps);
            let to_keep = (self.history_samples + 1).saturating_sub(sample_count - first - count).max(1);
            let spent = ((position >> 32) as usize).min(self.held - to_keep);
            self.drop_first(spent);
            position -= (spent as u64) << 32;
        }
        // The last few taps lie past the samples, where the sums stand still.
        let last = self.sums[self.held - 1];
        let padded = self.held + 2 * self.resampler.reach();
        self.sums[self.held..padded].fill(last);
        self.resampler.run(&self.sums[..padded], &mut position, taps).fill(last);
        self.drop_first(self.held - self.history_samples - 1);
        spoilt
    }

    fn drop_first(&mut self, count: usize) {
        if count > 0 {
            self.sums.copy_within(count..self.held, 0);
            self.held -= count;
        }
    }

    /// Looks at a few frames only, so that a clean block costs little.
    fn is_suspect(&mut self, bytes: &[u8], sample_count: usize, mean: [f32; 2]) -> bool {
        let size = self.exciser.frame_samples();
        if sample_count < SCREENED_FRAMES * size {
            return false;
        }
        self.floats.resize(SCREENED_FRAMES * size, Complex32::default());
        let stride = sample_count / SCREENED_FRAMES;
        for (index, frame) in self.floats.chunks_exact_mut(size).enumerate() {
            let first = (index * stride + (stride - size) / 2) / 8 * 8;
            decode_without_dc(&self.decoder, bytes, first, mean, frame);
        }
        self.exciser.suspects(&self.floats)
    }

    /// Returns the block's DC offset, and the RMS of each of I and Q about it.
    fn survey(&self, bytes: &[u8], sample_count: usize, chunk: &mut [f32]) -> ([f32; 2], f64) {
        let (mut sum, mut squares, mut count) = (f64x2_splat(0.0), f64x2_splat(0.0), 0.0);
        let stride = (sample_count / SURVEYED_CHUNKS).next_multiple_of(8).max(CHUNK_SAMPLES);
        for first in (0..sample_count).step_by(stride) {
            let chunk = &mut chunk[..2 * CHUNK_SAMPLES.min(sample_count - first)];
            self.decoder.decode(bytes, first, chunk);
            for two in chunk.chunks_exact(4).map(|two| load(two, 0)) {
                let [a, b] = [two, i64x2_shuffle::<1, 1>(two, two)].map(|one| f64x2_promote_low_f32x4(one));
                sum = f64x2_add(sum, f64x2_add(a, b));
                squares = f64x2_add(squares, f64x2_add(f64x2_mul(a, a), f64x2_mul(b, b)));
            }
            count += (chunk.len() / 2) as f64;
        }
        let [mean, squares] = [sum, squares]
            .map(|totals| [f64x2_extract_lane::<0>(totals) / count, f64x2_extract_lane::<1>(totals) / count]);
        let rms = ((squares[0] + squares[1] - mean[0] * mean[0] - mean[1] * mean[1]) / 2.0).sqrt();
        (mean.map(|value| value as f32), rms)
    }

    /// The gain moves only when the level has really changed.
    fn follow_level(&mut self, rms: f64) {
        let wanted = (CHIP_LEVEL * CODE_CHIPS as f64 / self.samples_per_ms / rms) as f32;
        if wanted.is_finite() && !(0.7..1.4).contains(&(self.gain / wanted)) {
            self.gain = wanted;
        }
    }
}

fn as_pairs(samples: &mut [Complex32]) -> &mut [f32] {
    // SAFETY: a complex number is laid out as its two floats.
    unsafe { std::slice::from_raw_parts_mut(samples.as_mut_ptr().cast(), 2 * samples.len()) }
}

fn decode_without_dc(decoder: &Decoder, bytes: &[u8], first: usize, [i, q]: [f32; 2], into: &mut [Complex32]) -> usize {
    let spoilt = decoder.decode(bytes, first, as_pairs(into));
    into.iter_mut().for_each(|sample| *sample -= Complex32::new(i, q));
    spoilt
}

/// Continues the running sum from `sums[0]`. `eight_samples` takes the index of each eight.
#[inline(always)]
fn accumulate(sums: &mut [Pair], eight_samples: impl Fn(usize) -> [v128; 2]) {
    let zero = i32x4_splat(0);
    let [i, q] = sums[0];
    let mut carry = i16x8(i, q, i, q, i, q, i, q);
    for (index, eight) in sums[1..].chunks_exact_mut(8).enumerate() {
        for (half, mut vector) in eight_samples(index).into_iter().enumerate() {
            vector = i16x8_add(vector, i64x2_shl(vector, 32));
            vector = i16x8_add(vector, i32x4_shuffle::<0, 0, 5, 5>(zero, vector));
            store(eight, 4 * half, i16x8_add(vector, carry));
            carry = i16x8_add(carry, i32x4_shuffle::<3, 3, 3, 3>(vector, vector));
        }
    }
}

/// `two_samples` takes an index into I, Q floats.
#[inline(always)]
fn accumulate_floats(sums: &mut [Pair], two_samples: impl Fn(usize) -> v128) {
    // Adding 1.5 × 2²³ leaves the rounded value in a float's low bits, at a fraction of a conversion's cost.
    let round = |at: usize| f32x4_add(two_samples(at), f32x4_splat(12_582_912.0));
    let four = |at: usize| i16x8_shuffle::<0, 2, 4, 6, 8, 10, 12, 14>(round(at), round(at + 4));
    accumulate(sums, |index| [four(16 * index), four(16 * index + 8)]);
}

/// The same in fixed point: a byte less the mean has seven bits after the point, and the gain eight.
#[inline(never)]
fn accumulate_bytes(sums: &mut [Pair], bytes: &[u8], flip: u8, mean: [f32; 2], gain: [f32; 2]) {
    let fixed = |values: [f32; 2], one: f32| load(&[values.map(|value| (value * one).round() as i16); 4], 0);
    let (mean, gain, flip) = (fixed(mean, 128.0), fixed(gain, 256.0), u8x16_splat(flip));
    let level = |values: v128| i16x8_q15mulr_sat(i16x8_sub(i16x8_shl(values, 7), mean), gain);
    let sixteens = &bytes.as_chunks::<16>().0[..sums[1..].len() / 8];
    accumulate(sums, |index| {
        let signed = v128_xor(load(&sixteens[index], 0), flip);
        [level(i16x8_extend_low_i8x16(signed)), level(i16x8_extend_high_i8x16(signed))]
    });
}
