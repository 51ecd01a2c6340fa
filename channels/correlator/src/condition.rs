//! Once for each block: remove DC and IF, scale, and take running sums in wrapping 16-bit integers.

use crate::decode::Decoder;
use crate::simd::{Pair, complex_product, load, splat_complex, store, unturn};
use crate::table::Resampler;
use crate::{CODE_CHIPS, TAPS_PER_MS};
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

    pub fn run(&mut self, bytes: &[u8], first_sample: f64, sample_count: usize, taps: &mut [Pair]) -> usize {
        let history = self.history_samples;
        self.sums.copy_within(self.block_samples..=self.block_samples + history, 0);
        self.sums.resize(history + sample_count + SLACK_SAMPLES, [0; 2]);
        self.block_samples = sample_count;

        let mut chunk = [0.0; 2 * CHUNK_SAMPLES];
        let mean = splat_complex(self.survey(bytes, sample_count, &mut chunk));
        let gain = splat_complex([self.gain, if self.conjugate { -self.gain } else { self.gain }]);
        let mut spoilt = 0;
        for first in (0..sample_count).step_by(CHUNK_SAMPLES) {
            let chunk = &mut chunk[..2 * CHUNK_SAMPLES.min(sample_count - first)];
            spoilt += self.decoder.decode(bytes, first, chunk);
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

    /// Returns the block's DC offset. The gain moves only when the level has really changed.
    fn survey(&mut self, bytes: &[u8], sample_count: usize, chunk: &mut [f32]) -> [f32; 2] {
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
        let wanted = (CHIP_LEVEL * CODE_CHIPS as f64 / self.samples_per_ms / rms) as f32;
        if wanted.is_finite() && !(0.7..1.4).contains(&(self.gain / wanted)) {
            self.gain = wanted;
        }
        mean.map(|value| value as f32)
    }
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
