//! Acquisition: every code phase at once, by FFT.
//!
//! Each coherent block is folded onto one code period before its transform. That is done for the frequencies
//! within one kilohertz, for all satellites; whole kilohertz are a rotation of the spectrum.

use crate::simd::{Pair, complex_product, load, splat_complex, store, unturn};
use crate::{CODE_CHIPS, TAPS_PER_MS, table};
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlannerWasmSimd};
use std::arch::wasm32::*;
use std::sync::Arc;

/// Code phases searched: about two a chip.
const CELLS: usize = 2048;
/// A peak and its flanks.
const PEAK_CELLS: usize = 3;
const L1_HZ: f32 = 1_575_420_000.0;
const ZERO: Complex32 = Complex32::new(0.0, 0.0);

pub type Spectrum = [Complex32; CELLS];
pub type Row = [f32; CELLS];

/// JavaScript reads this as floats. Powers are over the mean of the peak's row.
#[repr(C)]
pub struct Peak {
    /// Both interpolated.
    row: f32,
    cell: f32,
    power: f32,
    /// The highest elsewhere in the row.
    runner_up: f32,
}

pub struct Search {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Complex32>,
    coherent_ms: usize,
    /// For each frequency within the kilohertz, a spectrum of each block.
    spectra: Vec<Spectrum>,
}

impl Search {
    pub fn new() -> Self {
        let mut planner = FftPlannerWasmSimd::new().expect("the module is built with SIMD");
        let (forward, inverse) = (planner.plan_fft_forward(CELLS), planner.plan_fft_inverse(CELLS));
        let scratch = vec![ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
        Self { forward, inverse, scratch, coherent_ms: 1, spectra: Vec::new() }
    }

    /// The conjugate spectrum of a code, averaged over each cell as the samples are.
    pub fn code_spectrum(&mut self, chips: &[i8; CODE_CHIPS]) -> Spectrum {
        const PARTS: usize = 8;
        let mut spectrum: Spectrum = std::array::from_fn(|cell| {
            let chip = |part: usize| chips[(2 * (cell * PARTS + part) + 1) * CODE_CHIPS / (2 * CELLS * PARTS)];
            Complex32::from(f32::from((0..PARTS).map(chip).sum::<i8>()) / (PARTS * CELLS) as f32)
        });
        self.forward.process_with_scratch(&mut spectrum, &mut self.scratch);
        spectrum.map(|value| value.conj())
    }

    /// Bins are half the width of a coherent block's response apart.
    fn bins_per_khz(&self) -> usize {
        2 * self.coherent_ms
    }

    pub fn load(&mut self, taps: &[Pair], first_tap: f64, coherent_ms: usize, blocks: usize) {
        self.coherent_ms = coherent_ms;
        let bins = self.bins_per_khz();
        self.spectra.clear();
        self.spectra.resize(bins * blocks, [ZERO; CELLS]);
        // A search may reach a little past the samples, where the sums stand still.
        let last = taps.len() - 1;
        let edge = |cell: usize| last.min((first_tap + cell as f64 * (TAPS_PER_MS / CELLS as f64) + 0.5) as usize);
        for ms in 0..coherent_ms * blocks {
            let cells: [[f32; 2]; CELLS] =
                std::array::from_fn(|cell| table::between(taps, edge(ms * CELLS + cell), edge(ms * CELLS + cell + 1)));
            for bin in 0..bins {
                let turn = splat_complex(unturn((ms * bin) as f64 / bins as f64));
                let folded = &mut self.spectra[bin * blocks + ms / coherent_ms];
                for at in (0..CELLS).step_by(2) {
                    let sum = f32x4_add(load(folded, at), complex_product(load(&cells, at), turn));
                    store(folded, at, sum);
                }
            }
        }
        for (bin, spectra) in self.spectra.chunks_exact_mut(blocks).enumerate() {
            let turns: [[f32; 2]; CELLS] =
                std::array::from_fn(|cell| unturn((cell * bin) as f64 / (CELLS * bins) as f64));
            for folded in spectra {
                for at in (0..CELLS).step_by(2) {
                    let turned = complex_product(load(folded, at), load(&turns, at));
                    store(folded, at, turned);
                }
                self.forward.process_with_scratch(folded, &mut self.scratch);
            }
        }
    }

    /// Adds the loaded blocks, which start `elapsed_ms` after the moment that the rows' code phases refer to.
    pub fn add_power(&mut self, code: &Spectrum, first_bin: i32, elapsed_ms: f32, rows: &mut [Row]) {
        let bins = self.bins_per_khz();
        let blocks = self.spectra.len() / bins;
        let mut product = [ZERO; CELLS];
        let mut twice = [ZERO; 2 * CELLS];
        twice.as_chunks_mut().0.fill(*code);
        let mut power = [0.0f32; CELLS];
        for (row, bin) in rows.iter_mut().zip(first_bin..) {
            // Rotating the code instead of the signal changes only the result's phase.
            let code = &twice[(-bin.div_euclid(bins as i32)).rem_euclid(CELLS as i32) as usize..][..CELLS];
            let cells_per_ms = bin as f32 * 1000.0 / bins as f32 / L1_HZ * CELLS as f32;
            let spectra = &self.spectra[bin.rem_euclid(bins as i32) as usize * blocks..][..blocks];
            for (block, spectrum) in spectra.iter().enumerate() {
                for at in (0..CELLS).step_by(2) {
                    store(&mut product, at, complex_product(load(spectrum, at), load(code, at)));
                }
                self.inverse.process_with_scratch(&mut product, &mut self.scratch);
                for at in (0..CELLS).step_by(4) {
                    let [a, b] = [at, at + 2].map(|at| f32x4_mul(load(&product, at), load(&product, at)));
                    store(
                        &mut power,
                        at,
                        f32x4_add(i32x4_shuffle::<0, 2, 4, 6>(a, b), i32x4_shuffle::<1, 3, 5, 7>(a, b)),
                    );
                }
                // An approaching satellite's code arrives ever earlier.
                let middle_ms = elapsed_ms + (block as f32 + 0.5) * self.coherent_ms as f32;
                let early = ((middle_ms * cells_per_ms).round() as i32).rem_euclid(CELLS as i32) as usize;
                add(&mut row[early..], &power);
                add(&mut row[..early], &power[CELLS - early..]);
            }
        }
    }
}

fn add(totals: &mut [f32], values: &[f32]) {
    totals.iter_mut().zip(values).for_each(|(total, value)| *total += value);
}

fn largest(values: &[f32]) -> f32 {
    // Floats that are not negative sort as their bits do, and an integer maximum vectorises.
    f32::from_bits(values.iter().map(|value| value.to_bits()).max().unwrap_or(0))
}

/// How far from the middle of three values their parabola peaks.
fn vertex(before: f32, at: f32, after: f32) -> f32 {
    let bend = 2.0 * at - before - after;
    if bend > 0.0 { 0.5 * (after - before) / bend } else { 0.0 }
}

pub fn highest(rows: &[Row]) -> Peak {
    let tops = rows.iter().map(|row| largest(row)).enumerate();
    let (index, top) = tops.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a row");
    let row = &rows[index];
    let cell = row.iter().position(|&power| power == top).unwrap_or(0);
    let around = |offset: usize| row[(cell + offset) % CELLS];
    let others = (PEAK_CELLS + 1..CELLS - PEAK_CELLS).map(around);
    let mean = others.clone().sum::<f32>() / others.len() as f32;
    let inner = index > 0 && index + 1 < rows.len();
    Peak {
        row: index as f32 + if inner { vertex(rows[index - 1][cell], top, rows[index + 1][cell]) } else { 0.0 },
        cell: cell as f32 + vertex(around(CELLS - 1), top, around(1)),
        power: top / mean,
        runner_up: others.fold(0.0, f32::max) / mean,
    }
}
