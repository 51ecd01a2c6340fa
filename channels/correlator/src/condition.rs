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
/// Room for vector loads that reach past the last sample.
const SLACK_SAMPLES: usize = 64;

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
    /// Entry n is the sum of all before sample n, counted from the start of the history.
    sums: Vec<Pair>,
    block_samples: usize,
}

impl Conditioner {
    pub fn new(decoder: Decoder, inverted: bool, if_cycles: f64, samples_per_ms: f64, history_samples: usize) -> Self {
        // A real signal is its own conjugate: its mirror image lies at minus the IF.
        let if_cycles_per_sample = if inverted && !decoder.complex { -if_cycles } else { if_cycles };
        Self {
            conjugate: inverted && decoder.complex,
            exciser: Exciser::new(decoder.complex, samples_per_ms),
            floats: Vec::new(),
            decoder,
            if_cycles_per_sample,
            samples_per_ms,
            history_samples,
            mixer: (0..CHUNK_SAMPLES).flat_map(|n| unturn(n as f64 * if_cycles_per_sample)).collect(),
            resampler: Resampler::new(samples_per_ms / TAPS_PER_MS),
            gain: 0.0,
            sums: vec![[0; 2]; history_samples + 1],
            block_samples: 0,
        }
    }

    pub fn run(
        &mut self,
        bytes: &[u8],
        first_sample: f64,
        sample_count: usize,
        taps: &mut [Pair],
        found: &mut Interference,
    ) -> usize {
        let history = self.history_samples;
        self.sums.copy_within(self.block_samples..=self.block_samples + history, 0);
        self.sums.resize(history + sample_count + SLACK_SAMPLES, [0; 2]);
        self.block_samples = sample_count;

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
        let mean = splat_complex(mean);
        let gain = splat_complex([self.gain, if self.conjugate { -self.gain } else { self.gain }]);
        for first in (0..sample_count).step_by(CHUNK_SAMPLES) {
            let chunk = &mut chunk[..2 * CHUNK_SAMPLES.min(sample_count - first)];
            if found.is_found() {
                chunk.copy_from_slice(&as_pairs(&mut self.floats[first..])[..chunk.len()]);
            } else {
                spoilt += self.decoder.decode(bytes, first, chunk);
            }
            let level = |at: usize| f32x4_mul(f32x4_sub(load(chunk, at), mean), gain);
            let sums = &mut self.sums[history + first..=history + first + chunk.len() / 2];
            if self.if_cycles_per_sample == 0.0 {
                accumulate(sums, level);
            } else {
                let start = splat_complex(unturn((first_sample + first as f64) * self.if_cycles_per_sample));
                accumulate(sums, |at| complex_product(level(at), complex_product(load(&self.mixer, at), start)));
            }
        }
        self.resampler.run(&self.sums, taps);
        spoilt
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
        let (mut sum, mut squares, mut count) = ([0.0f64; 2], 0.0f64, 0.0f64);
        let stride = (sample_count / SURVEYED_CHUNKS).next_multiple_of(8).max(CHUNK_SAMPLES);
        for first in (0..sample_count).step_by(stride) {
            let chunk = &mut chunk[..2 * CHUNK_SAMPLES.min(sample_count - first)];
            self.decoder.decode(bytes, first, chunk);
            for pair in chunk.chunks_exact(2) {
                let (i, q) = (f64::from(pair[0]), f64::from(pair[1]));
                sum = [sum[0] + i, sum[1] + q];
                squares += i * i + q * q;
            }
            count += (chunk.len() / 2) as f64;
        }
        let mean = sum.map(|total| total / count);
        let rms = ((squares / count - mean[0] * mean[0] - mean[1] * mean[1]) / 2.0).sqrt();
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

/// Continues the running sum from `sums[0]`. `two_samples` takes an index into I, Q floats.
#[inline(always)]
fn accumulate(sums: &mut [Pair], two_samples: impl Fn(usize) -> v128) {
    // Adding 1.5 × 2²³ leaves the rounded value in a float's low bits, at a fraction of a conversion's cost.
    let round = |at: usize| f32x4_add(two_samples(at), f32x4_splat(12_582_912.0));
    let zero = i32x4_splat(0);
    let [i, q] = sums[0];
    let mut carry = i16x8(i, q, i, q, i, q, i, q);
    for (index, four) in sums[1..].chunks_exact_mut(4).enumerate() {
        let mut vector = i16x8_shuffle::<0, 2, 4, 6, 8, 10, 12, 14>(round(8 * index), round(8 * index + 4));
        vector = i16x8_add(vector, i32x4_shuffle::<3, 4, 5, 6>(zero, vector));
        vector = i16x8_add(vector, i32x4_shuffle::<2, 3, 4, 5>(zero, vector));
        vector = i16x8_add(vector, carry);
        carry = i32x4_shuffle::<3, 3, 3, 3>(vector, vector);
        store(four, 0, vector);
    }
}
