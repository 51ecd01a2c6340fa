//! Once for each block: remove DC, interference and IF, scale, and take running sums in wrapping 16-bit integers.

use crate::decode::Decoder;
use crate::excise::{Exciser, Interference, SCREENED_FRAMES, energy};
use crate::simd::{Pair, complex_product, load, splat_complex, store, unturn};
use crate::table::{CHIP_LEVEL, Resampler, Tap};
use crate::{CODE_CHIPS, TAPS_PER_MS};
use rustfft::num_complex::Complex32;
use std::arch::wasm32::*;

/// Small enough to stay in the first-level cache.
const CHUNK_SAMPLES: usize = 1024;
const SURVEYED_CHUNKS: usize = 16;
/// A sum over a chip of samples that all have their RMS: the scale at which a block's level is measured.
const SURVEY_LEVEL: f64 = 2000.0;
/// A single sample must fit 16 bits too, even if its power lies outside the code's band.
const MOST_SAMPLE_LEVEL: f64 = 5000.0;
/// Bytes are multiplied by a whole number, if it is at least this.
const LEAST_BYTE_GAIN: f32 = 5.0;
/// A tap is a sum's high byte.
const TAP_UNIT: f64 = 256.0;

/// An epoch's samples.
struct Block<'a> {
    bytes: &'a [u8],
    first_sample: f64,
    sample_count: usize,
    mean: [f32; 2],
    /// Interference has been removed, and the samples are now the conditioner's `floats`.
    cleaned: bool,
}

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
        mut taps: &mut [Tap],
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
        let block = Block { bytes, first_sample, sample_count, mean, cleaned: found.is_found() };
        self.follow_level(&block, rms, &mut chunk);
        let plain = !block.cleaned && self.if_cycles_per_sample == 0.0 && self.gain >= LEAST_BYTE_GAIN;
        let flip = self.decoder.complex_bytes().filter(|_| plain);
        let mut position = 0;
        for first in (0..sample_count).step_by(CHUNK_SAMPLES) {
            let count = CHUNK_SAMPLES.min(sample_count - first);
            let mut all = std::mem::take(&mut self.sums);
            let sums = &mut all[self.held - 1..self.held + count];
            match flip {
                Some(flip) => {
                    accumulate_bytes(sums, &bytes[2 * first..][..2 * count], flip, mean, self.signed(self.gain.floor()))
                }
                None => spoilt += self.add_up(&block, first, self.gain, &mut chunk, sums),
            }
            self.sums = all;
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
        self.resampler.run(&self.sums[..padded], &mut position, taps).fill(last.map(|sum| (sum >> 8) as i8));
        self.drop_first(self.held - self.history_samples - 1);
        spoilt
    }

    /// For I and for Q.
    fn signed(&self, gain: f32) -> [f32; 2] {
        [gain, if self.conjugate { -gain } else { gain }]
    }

    /// Continues `sums` over the samples from `first` on. Returns how many values were not finite.
    fn add_up(&self, block: &Block, first: usize, gain: f32, chunk: &mut [f32], sums: &mut [Pair]) -> usize {
        let chunk = &mut chunk[..2 * (sums.len() - 1)];
        let mut spoilt = 0;
        if block.cleaned {
            let samples = chunk.as_chunks_mut().0.iter_mut().zip(&self.floats[first..]);
            samples.for_each(|(parts, sample)| *parts = [sample.re, sample.im]);
        } else {
            spoilt = self.decoder.decode(block.bytes, first, chunk);
        }
        let (mean, gain) = (splat_complex(block.mean), splat_complex(self.signed(gain)));
        let level = |at: usize| f32x4_mul(f32x4_sub(load(chunk, at), mean), gain);
        if self.if_cycles_per_sample == 0.0 {
            accumulate_floats(sums, level);
        } else {
            let start = splat_complex(unturn((block.first_sample + first as f64) * self.if_cycles_per_sample));
            let mixer = |at: usize| complex_product(load(&self.mixer, at), start);
            accumulate_floats(sums, |at| complex_product(level(at), mixer(at)));
        }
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
        for (first, length) in surveyed(sample_count) {
            let chunk = &mut chunk[..2 * length];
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

    /// A byte has little room, so the gain is set by sums over a chip, as the correlator takes them: how those stand to
    /// the samples' RMS depends on the front end's bandwidth. It moves only when the level has really changed.
    fn follow_level(&mut self, block: &Block, rms: f64, chunk: &mut [f32]) {
        let chip_samples = self.samples_per_ms / CODE_CHIPS as f64;
        let (apart, trial) = (chip_samples.round().max(1.0), SURVEY_LEVEL / chip_samples / rms);
        let (mut sums, mut total, mut count) = ([[0i16; 2]; CHUNK_SAMPLES + 1], 0.0, 0.0);
        for (first, length) in surveyed(block.sample_count) {
            let sums = &mut sums[..=length];
            self.add_up(block, first, trial as f32, chunk, sums);
            for (from, to) in sums.iter().zip(sums.iter().skip(apart as usize)).step_by(apart.max(8.0) as usize) {
                total += (0..2).map(|part| f64::from(to[part].wrapping_sub(from[part])).powi(2)).sum::<f64>();
                count += 2.0;
            }
        }
        let chip_rms = (total / count * chip_samples / apart).sqrt() / trial;
        let wanted = (TAP_UNIT * CHIP_LEVEL / chip_rms).min(MOST_SAMPLE_LEVEL / rms) as f32;
        if wanted.is_finite() && !(0.88..1.06).contains(&(self.gain / wanted)) {
            self.gain = wanted;
        }
    }
}

/// The first sample and the length of some chunks, spread over a block.
fn surveyed(sample_count: usize) -> impl Iterator<Item = (usize, usize)> {
    let stride = (sample_count / SURVEYED_CHUNKS).next_multiple_of(8).max(CHUNK_SAMPLES);
    (0..sample_count).step_by(stride).map(move |first| (first, CHUNK_SAMPLES.min(sample_count - first)))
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

/// The same in integers, with a whole gain.
#[inline(never)]
fn accumulate_bytes(sums: &mut [Pair], bytes: &[u8], flip: u8, mean: [f32; 2], gain: [f32; 2]) {
    let whole = |values: [f32; 2]| load(&[values.map(|value| value.round() as i32 as i16); 4], 0);
    let (offset, gain, flip) = (whole([0, 1].map(|part| mean[part] * gain[part])), whole(gain), u8x16_splat(flip));
    let level = |values: v128| i16x8_sub(i16x8_mul(values, gain), offset);
    let sixteens = &bytes.as_chunks::<16>().0[..sums[1..].len() / 8];
    accumulate(sums, |index| {
        let signed = v128_xor(load(&sixteens[index], 0), flip);
        [level(i16x8_extend_low_i8x16(signed)), level(i16x8_extend_high_i8x16(signed))]
    });
}
