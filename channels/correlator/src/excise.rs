//! Finds interference in a block of samples and removes it: pulses by blanking, spectral lines by excision.
//!
//! A tone is one line. A chirp that repeats is a comb of them, which a transform of a millisecond or more resolves.
//! One that does not repeat is removed by its envelope.
//! Nothing is carried from one block to the next, so any process that is given a block cleans it alike.

use crate::envelope::{remove_envelope, swept_power};
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlannerWasmSimd};
use std::sync::Arc;

const ZERO: Complex32 = Complex32::new(0.0, 0.0);
/// Every block is screened in so many frames. One that is jammed has its lines mapped in more.
pub const SCREENED_FRAMES: usize = 2;
const MAPPED_FRAMES: usize = 16;
/// The noise floor follows the front end's filter in stretches of so many bins.
const STRETCH_BINS: usize = 128;
/// Over the floor: what noise does not reach in two frames, in the mapped frames, and seldom in one.
const SURE_LINE: f32 = 15.0;
const MAPPED_LINE: f32 = 2.5;
const PASSING_LINE: f32 = 10.0;
/// Over the median of spans of a few microseconds.
const PULSE: f32 = 5.0;
/// More than this is a change of level, and no pulse.
const MOST_BLANKED: f32 = 0.4;
/// Weaker interference, as a share of the noise's power, is left alone.
const LEAST_LINES: f32 = 0.05;
const LEAST_PULSES: f32 = 0.25;
/// Excision is the better cure unless it leaves so many times the noise.
const MOST_LEFT_BY_EXCISION: f32 = 2.5;

/// JavaScript reads this as floats. Powers are over the noise's, and frequencies are in cycles a sample.
#[repr(C)]
#[derive(Default)]
pub struct Interference {
    pulse_power: f32,
    blanked_share: f32,
    line_power: f32,
    /// These count only lines within 10 dB of the strongest.
    lines: f32,
    strongest: f32,
    lowest: f32,
    highest: f32,
    /// Of a chirp with no lines, which reaches from `lowest` to `highest`.
    swept_power: f32,
}

impl Interference {
    pub fn is_found(&self) -> bool {
        self.pulse_power > 0.0 || self.line_power > 0.0 || self.swept_power > 0.0
    }
}

pub struct Exciser {
    complex: bool,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// Hann's, so that frames which overlap by half add up to the samples.
    window: Vec<f32>,
    frame: Vec<Complex32>,
    scratch: Vec<Complex32>,
    span_samples: usize,
    samples_per_us: usize,
    /// The spectrum of the last frames that were screened.
    screened: Vec<f32>,
}

fn median(values: impl Iterator<Item = f32>) -> f32 {
    // Floats that are not negative sort as their bits do.
    let mut bits: Vec<u32> = values.map(f32::to_bits).collect();
    let middle = bits.len() / 2;
    f32::from_bits(*bits.select_nth_unstable(middle).1)
}

pub fn energy(samples: &[Complex32]) -> f32 {
    samples.iter().map(Complex32::norm_sqr).sum()
}

/// Each stretch's median, or a neighbour's if that is higher: a filter's steep edge is no line.
fn floors(power: &[f32]) -> Vec<f32> {
    let own: Vec<f32> = power.chunks(STRETCH_BINS).map(|bins| median(bins.iter().copied().step_by(3))).collect();
    let count = own.len();
    (0..count).map(|at| own[at].max(own[(at + 1) % count]).max(own[(at + count - 1) % count])).collect()
}

/// The power of the bins that stand so far above their floor, over that of the noise; zero if it is too little.
fn line_power(power: &[f32], floors: &[f32], threshold: f32) -> f32 {
    let (mut lines, mut noise) = (0.0, 0.0);
    for (bins, &floor) in power.chunks(STRETCH_BINS).zip(floors) {
        for &bin in bins {
            let excess = if bin > threshold * floor { bin - floor } else { 0.0 };
            lines += excess;
            noise += bin - excess;
        }
    }
    if noise > 0.0 && lines > LEAST_LINES * noise { lines / noise } else { 0.0 }
}

/// The lowest and highest frequency of complex samples between which all but a fiftieth of their power lies.
fn occupied_band(power: &[f32]) -> [f32; 2] {
    let (positive, negative) = power.split_at(power.len() / 2);
    let total: f32 = power.iter().sum();
    [0.01, 0.99].map(|share| {
        let mut below = 0.0;
        let bin = negative.iter().chain(positive).position(|bin| {
            below += bin;
            below >= share * total
        });
        bin.unwrap_or(0) as f32 / power.len() as f32 - 0.5
    })
}

impl Exciser {
    pub fn new(complex: bool, samples_per_ms: f64) -> Self {
        let size = (samples_per_ms as usize).next_power_of_two().max(4096);
        let mut planner = FftPlannerWasmSimd::new().expect("the module is built with SIMD");
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        Self {
            complex,
            window: (0..size).map(|n| (std::f32::consts::PI * n as f32 / size as f32).sin().powi(2)).collect(),
            frame: vec![ZERO; size],
            scratch: vec![ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())],
            forward,
            inverse,
            span_samples: size / 256,
            samples_per_us: (samples_per_ms / 1000.0).ceil() as usize,
            screened: Vec::new(),
        }
    }

    pub fn frame_samples(&self) -> usize {
        self.window.len()
    }

    /// Whether these few frames, with no DC, show anything.
    pub fn suspects(&mut self, frames: &[Complex32]) -> bool {
        self.screened = self.mean_power(frames, SCREENED_FRAMES);
        line_power(&self.screened, &floors(&self.screened), SURE_LINE) > 0.0
            || self.pulses(frames).is_some()
            || self.swept_power(&frames[..self.frame_samples()]).is_some()
    }

    /// Pools what was last screened into these bins, from the lowest frequency up, and forgets it. False if
    /// nothing was.
    pub fn take_spectrum(&mut self, bins: &mut [f32]) -> bool {
        let mut power = std::mem::take(&mut self.screened);
        let size = power.len();
        if size == 0 {
            return false;
        }
        // Hann's window passes three eighths of the power.
        let mut scale = 8.0 / 3.0 / (size as f32).powi(2);
        if self.complex {
            power.rotate_left(size / 2);
        } else {
            power.truncate(size / 2);
            scale *= 2.0;
        }
        let pools = power.chunks(power.len() / bins.len());
        bins.iter_mut().zip(pools).for_each(|(bin, pool)| *bin = scale * pool.iter().sum::<f32>());
        true
    }

    /// The samples have no DC, and fill a frame at least.
    pub fn clean(&mut self, samples: &mut [Complex32]) -> Interference {
        let mut found = Interference::default();
        if let Some((threshold, pulse_power)) = self.pulses(samples) {
            found.pulse_power = pulse_power;
            found.blanked_share = self.blank(samples, threshold);
        }
        let frames = MAPPED_FRAMES.min(2 * samples.len() / self.frame_samples() - 1);
        let power = self.mean_power(samples, frames);
        let floors = floors(&power);
        let threshold = MAPPED_LINE * (MAPPED_FRAMES as f32 / frames as f32).sqrt();
        let has_lines = line_power(&power, &floors, SURE_LINE) > 0.0;
        let lines = if has_lines { line_power(&power, &floors, threshold) } else { 0.0 };
        let swept = self.swept_power(samples).filter(|swept| 1.0 + swept > MOST_LEFT_BY_EXCISION * (1.0 + lines));
        if let Some(swept) = swept {
            found.swept_power = swept;
            [found.lowest, found.highest] = occupied_band(&power);
            remove_envelope(samples);
        } else if has_lines {
            found.line_power = lines;
            self.describe_lines(&power, &floors, &mut found);
            let ceilings = power.iter().enumerate().map(|(bin, &power)| {
                let floor = floors[bin / STRETCH_BINS];
                if power > threshold * floor { 0.0 } else { PASSING_LINE * floor }
            });
            self.excise(samples, &ceilings.collect::<Vec<f32>>());
        }
        found
    }

    /// Real samples have no envelope to go by.
    fn swept_power(&self, samples: &[Complex32]) -> Option<f32> {
        self.complex.then(|| swept_power(samples, self.samples_per_us))?
    }

    /// The energy above which a span holds a pulse, and the pulses' mean power over the noise's.
    fn pulses(&self, samples: &[Complex32]) -> Option<(f32, f32)> {
        let spans: Vec<f32> = samples.chunks_exact(self.span_samples).map(energy).collect();
        let usual = median(spans.iter().copied());
        let loud = spans.iter().filter(|&&span| span > PULSE * usual);
        let share = loud.clone().count() as f32 / spans.len() as f32;
        let power = loud.map(|span| span - usual).sum::<f32>() / (usual * spans.len() as f32);
        (usual > 0.0 && share < MOST_BLANKED && power > LEAST_PULSES).then_some((PULSE * usual, power))
    }

    /// Returns the share of the samples that became zero.
    fn blank(&self, samples: &mut [Complex32], threshold: f32) -> f32 {
        let loud = samples.chunks_mut(self.span_samples).filter(|span| energy(span) > threshold);
        (loud.map(|span| span.fill(ZERO)).count() * self.span_samples) as f32 / samples.len() as f32
    }

    fn transform(&mut self, samples: &[Complex32]) {
        for ((value, sample), weight) in self.frame.iter_mut().zip(samples).zip(&self.window) {
            *value = sample * weight;
        }
        self.forward.process_with_scratch(&mut self.frame, &mut self.scratch);
    }

    /// Over so many frames, spread evenly.
    fn mean_power(&mut self, samples: &[Complex32], frames: usize) -> Vec<f32> {
        let mut power = vec![0.0; self.frame_samples()];
        let stride = (samples.len() - power.len()) / (frames - 1).max(1);
        let weight = 1.0 / frames as f32;
        for frame in 0..frames {
            self.transform(&samples[frame * stride..]);
            power.iter_mut().zip(&self.frame).for_each(|(total, bin)| *total += bin.norm_sqr() * weight);
        }
        power
    }

    fn describe_lines(&self, power: &[f32], floors: &[f32], found: &mut Interference) {
        let size = power.len() as isize;
        let at = |bin: isize| power[bin.rem_euclid(size) as usize];
        let is_line = |&bin: &isize| {
            let floor = floors[bin.rem_euclid(size) as usize / STRETCH_BINS];
            at(bin) > SURE_LINE * floor && at(bin) > at(bin - 1) && at(bin) >= at(bin + 1)
        };
        // Real samples' negative frequencies repeat the positive ones.
        let bins = if self.complex { -size / 2..=size / 2 - 1 } else { 0..=size / 2 };
        let mut lines: Vec<isize> = bins.filter(is_line).collect();
        let Some(&top) = lines.iter().max_by(|&&a, &&b| at(a).total_cmp(&at(b))) else { return };
        lines.retain(|&bin| at(bin) > at(top) / 10.0);
        found.lines = lines.len() as f32;
        [found.strongest, found.lowest, found.highest] =
            [top, lines[0], lines[lines.len() - 1]].map(|bin| bin as f32 / size as f32);
    }

    /// Empties each bin that is above its ceiling. The block's two ends fade over half a frame: a frame that
    /// reached past them would see the jammer cut off, which spreads it over every bin.
    fn excise(&mut self, samples: &mut [Complex32], ceilings: &[f32]) {
        let half = self.frame_samples() / 2;
        let scale = 0.5 / half as f32;
        let mut tail = vec![ZERO; half];
        let mut first = 0;
        while first + 2 * half <= samples.len() {
            self.transform(&samples[first..]);
            for (bin, &ceiling) in self.frame.iter_mut().zip(ceilings) {
                *bin *= if bin.norm_sqr() > ceiling { 0.0 } else { scale };
            }
            self.inverse.process_with_scratch(&mut self.frame, &mut self.scratch);
            for ((sample, head), tail) in samples[first..].iter_mut().zip(&self.frame).zip(&tail) {
                *sample = head + tail;
            }
            tail.copy_from_slice(&self.frame[half..]);
            first += half;
        }
        samples[first..first + half].copy_from_slice(&tail);
        samples[first + half..].fill(ZERO);
    }
}
