//! Acquisition: every code phase at once, by FFT.
//!
//! Each coherent block is folded onto one code period before its transform. That is done for the frequencies
//! between two lines of the code's spectrum, for all satellites; whole lines are a rotation of the spectrum.

use crate::simd::{Pair, complex_product, load, splat_complex, store, unturn};
use crate::{TAPS_PER_MS, table};
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlannerWasmSimd};
use std::arch::wasm32::*;
use std::sync::Arc;

/// Code phases searched in a millisecond, for each level of a chip: about two.
const CELLS_PER_MS: usize = 2048;
const L1_HZ: f32 = 1_575_420_000.0;
const ZERO: Complex32 = Complex32::new(0.0, 0.0);

/// A code's conjugate spectrum, twice over, so that any rotation of it is a slice.
pub struct Spectrum(Vec<Complex32>);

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

/// For the codes of one length and modulation.
pub struct Search {
    period_ms: usize,
    levels_per_chip: usize,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Complex32>,
    /// Periods in a coherent block, and frequencies from one line to the next.
    folds: usize,
    bins: usize,
    /// For each of those frequencies, a spectrum of each block.
    spectra: Vec<Complex32>,
    product: Vec<Complex32>,
    power: Vec<f32>,
}

impl Search {
    pub fn new(period_ms: usize, levels_per_chip: usize) -> Self {
        let cells = CELLS_PER_MS * period_ms * levels_per_chip;
        let mut planner = FftPlannerWasmSimd::new().expect("the module is built with SIMD");
        let (forward, inverse) = (planner.plan_fft_forward(cells), planner.plan_fft_inverse(cells));
        let scratch = vec![ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())];
        let (spectra, product, power) = (Vec::new(), vec![ZERO; cells], vec![0.0; cells]);
        Self { period_ms, levels_per_chip, forward, inverse, scratch, folds: 1, bins: 1, spectra, product, power }
    }

    pub fn cells(&self) -> usize {
        self.power.len()
    }

    /// The code is averaged over each cell, as the samples are.
    pub fn code_spectrum(&mut self, levels: &[i8]) -> Spectrum {
        const PARTS: usize = 8;
        let cells = self.cells();
        let averaged = (0..cells).map(|cell| {
            let level = |part: usize| levels[(2 * (cell * PARTS + part) + 1) * levels.len() / (2 * cells * PARTS)];
            Complex32::from(f32::from((0..PARTS).map(level).sum::<i8>()) / (PARTS * cells) as f32)
        });
        let mut spectrum: Vec<Complex32> = averaged.collect();
        self.forward.process_with_scratch(&mut spectrum, &mut self.scratch);
        Spectrum(spectrum.iter().chain(&spectrum).map(Complex32::conj).collect())
    }

    pub fn load(&mut self, taps: &[Pair], first_tap: f64, folds: usize, bins: usize, blocks: usize) {
        (self.folds, self.bins) = (folds, bins);
        let cells = self.cells();
        self.spectra.clear();
        self.spectra.resize(bins * blocks * cells, ZERO);
        // A search may reach a little past the samples, where the sums stand still.
        let last = taps.len() - 1;
        let taps_per_cell = TAPS_PER_MS * self.period_ms as f64 / cells as f64;
        let edge = |cell: usize| last.min((first_tap + cell as f64 * taps_per_cell + 0.5) as usize);
        let values = &mut self.product[..];
        for period in 0..folds * blocks {
            for (value, cell) in values.iter_mut().zip(period * cells..) {
                [value.re, value.im] = table::between(taps, edge(cell), edge(cell + 1));
            }
            for bin in 0..bins {
                let turn = splat_complex(unturn((period * bin) as f64 / bins as f64));
                let folded = &mut self.spectra[(bin * blocks + period / folds) * cells..][..cells];
                for (sum, value) in folded.chunks_exact_mut(2).zip(values.chunks_exact(2)) {
                    let total = f32x4_add(load(sum, 0), complex_product(load(value, 0), turn));
                    store(sum, 0, total);
                }
            }
        }
        for (bin, spectra) in self.spectra.chunks_exact_mut(blocks * cells).enumerate() {
            for (cell, turn) in values.iter_mut().enumerate() {
                [turn.re, turn.im] = unturn((cell * bin) as f64 / (cells * bins) as f64);
            }
            for folded in spectra.chunks_exact_mut(cells) {
                for (sum, turn) in folded.chunks_exact_mut(2).zip(values.chunks_exact(2)) {
                    let turned = complex_product(load(sum, 0), load(turn, 0));
                    store(sum, 0, turned);
                }
                self.forward.process_with_scratch(folded, &mut self.scratch);
            }
        }
    }

    /// Adds the loaded blocks, which start `elapsed_ms` after the moment that the rows' code phases refer to.
    pub fn add_power(&mut self, Spectrum(twice): &Spectrum, first_bin: i32, elapsed_ms: f32, rows: &mut [f32]) {
        let (cells, bins, period_ms) = (self.cells(), self.bins, self.period_ms as f32);
        let length = self.spectra.len() / bins;
        let (product, power) = (&mut self.product[..], &mut self.power[..]);
        for (row, bin) in rows.chunks_exact_mut(cells).zip(first_bin..) {
            // Rotating the code instead of the signal changes only the result's phase.
            let code = &twice[(-bin.div_euclid(bins as i32)).rem_euclid(cells as i32) as usize..][..cells];
            let doppler_hz = bin as f32 * 1000.0 / bins as f32 / period_ms;
            let cells_per_ms = doppler_hz / L1_HZ * cells as f32 / period_ms;
            let spectra = &self.spectra[bin.rem_euclid(bins as i32) as usize * length..][..length];
            for (block, spectrum) in spectra.chunks_exact(cells).enumerate() {
                let factors = spectrum.chunks_exact(2).zip(code.chunks_exact(2));
                for (two, (signal, code)) in product.chunks_exact_mut(2).zip(factors) {
                    store(two, 0, complex_product(load(signal, 0), load(code, 0)));
                }
                self.inverse.process_with_scratch(product, &mut self.scratch);
                for (four, sums) in power.chunks_exact_mut(4).zip(product.chunks_exact(4)) {
                    let [a, b] = [0, 2].map(|at| f32x4_mul(load(sums, at), load(sums, at)));
                    store(four, 0, f32x4_add(i32x4_shuffle::<0, 2, 4, 6>(a, b), i32x4_shuffle::<1, 3, 5, 7>(a, b)));
                }
                // An approaching satellite's code arrives ever earlier.
                let middle_ms = elapsed_ms + (block as f32 + 0.5) * self.folds as f32 * period_ms;
                let early = ((middle_ms * cells_per_ms).round() as i32).rem_euclid(cells as i32) as usize;
                add(&mut row[early..], power);
                add(&mut row[..early], &power[cells - early..]);
            }
        }
    }

    pub fn highest(&self, rows: &[f32]) -> Peak {
        let cells = self.cells();
        // A peak, its flanks and any side peaks lie within a chip.
        let flank = 2 * self.levels_per_chip + 1;
        let tops = rows.chunks_exact(cells).map(largest).enumerate();
        let (index, top) = tops.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a row");
        let row = &rows[index * cells..][..cells];
        let cell = row.iter().position(|&power| power == top).unwrap_or(0);
        let around = |offset: usize| row[(cell + offset) & (cells - 1)];
        let others = (flank + 1..cells - flank).map(around);
        let mean = others.clone().sum::<f32>() / others.len() as f32;
        let at = index * cells + cell;
        let inner = at >= cells && at + cells < rows.len();
        Peak {
            row: index as f32 + if inner { vertex(rows[at - cells], top, rows[at + cells]) } else { 0.0 },
            cell: cell as f32 + vertex(around(cells - 1), top, around(1)),
            power: top / mean,
            runner_up: others.fold(0.0, f32::max) / mean,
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
