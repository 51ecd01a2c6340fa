//! Acquisition: every code phase at once, by FFT.
//!
//! Each coherent block is folded onto one code period before its transform. That is done for the frequencies
//! between two lines of the code's spectrum, for all satellites; whole lines are a rotation of the spectrum.

use crate::TAPS_PER_MS;
use crate::circular::{Circular, Four};
use crate::simd::{complex_product, load, splat_complex, store, unturn};
use crate::table::{self, Tap};
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlannerWasmSimd};
use std::arch::wasm32::*;
use std::sync::Arc;

/// Code phases searched in a millisecond, for each level of a chip: about two.
const CELLS_PER_MS: usize = 2048;
const L1_HZ: f32 = 1_575_420_000.0;
const ZERO: Complex32 = Complex32::new(0.0, 0.0);

/// A code's conjugate spectrum as I and as Q, each twice over, so that any rotation of it is a slice.
pub struct Spectrum([Vec<f32>; 2]);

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
    circular: Circular,
    scratch: Vec<Complex32>,
    /// Periods in a coherent block, and frequencies from one line to the next.
    folds: usize,
    bins: usize,
    /// For each of those frequencies: what removes it from a period, and each block before and after its transform.
    turns: Vec<[f32; 2]>,
    folded: Vec<Complex32>,
    spectra: Vec<Four>,
    period: Vec<Complex32>,
}

impl Search {
    pub fn new(period_ms: usize, levels_per_chip: usize) -> Self {
        let cells = CELLS_PER_MS * period_ms * levels_per_chip;
        let mut planner = FftPlannerWasmSimd::new().expect("the module is built with SIMD");
        let forward = planner.plan_fft_forward(cells);
        Self {
            period_ms,
            levels_per_chip,
            scratch: vec![ZERO; forward.get_inplace_scratch_len()],
            forward,
            circular: Circular::new(cells),
            folds: 1,
            bins: 1,
            turns: Vec::new(),
            folded: Vec::new(),
            spectra: Vec::new(),
            period: vec![ZERO; cells],
        }
    }

    pub fn cells(&self) -> usize {
        self.period.len()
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
        let twice = || spectrum.iter().chain(&spectrum);
        Spectrum([twice().map(|line| line.re).collect(), twice().map(|line| -line.im).collect()])
    }

    pub fn load(&mut self, taps: &[Tap], first_tap: f64, folds: usize, bins: usize, blocks: usize) {
        (self.folds, self.bins) = (folds, bins);
        let cells = self.cells();
        self.folded.clear();
        self.folded.resize(bins * blocks * cells, ZERO);
        // A search may reach a little past the samples, where the sums stand still.
        let last = taps.len() - 1;
        let taps_per_cell = TAPS_PER_MS * self.period_ms as f64 / cells as f64;
        let edge = |cell: usize| last.min((first_tap + cell as f64 * taps_per_cell + 0.5) as usize);
        let values = &mut self.period[..];
        for period in 0..folds * blocks {
            for (value, cell) in values.iter_mut().zip(period * cells..) {
                [value.re, value.im] = table::between(taps, edge(cell), edge(cell + 1));
            }
            for bin in 0..bins {
                let turn = splat_complex(unturn((period * bin) as f64 / bins as f64));
                let folded = &mut self.folded[(bin * blocks + period / folds) * cells..][..cells];
                for (sum, value) in folded.chunks_exact_mut(2).zip(values.chunks_exact(2)) {
                    let total = f32x4_add(load(sum, 0), complex_product(load(value, 0), turn));
                    store(sum, 0, total);
                }
            }
        }
        if self.turns.len() != bins * cells {
            let turn = |at: usize| unturn((at % cells * (at / cells)) as f64 / (cells * bins) as f64);
            self.turns = (0..bins * cells).map(turn).collect();
        }
        self.spectra.clear();
        for (blocks, turns) in self.folded.chunks_exact_mut(blocks * cells).zip(self.turns.chunks_exact(cells)) {
            for folded in blocks.chunks_exact_mut(cells) {
                for (sum, turn) in folded.chunks_exact_mut(2).zip(turns.chunks_exact(2)) {
                    let turned = complex_product(load(sum, 0), load(turn, 0));
                    store(sum, 0, turned);
                }
                self.forward.process_with_scratch(folded, &mut self.scratch);
                self.spectra.extend(folded.chunks_exact(4).map(Four::of));
            }
        }
    }

    /// Adds the loaded blocks, which start `elapsed_ms` after the moment that the rows' code phases refer to.
    pub fn add_power(&mut self, Spectrum([i, q]): &Spectrum, first_bin: i32, elapsed_ms: f32, rows: &mut [f32]) {
        let (cells, bins, period_ms) = (self.cells(), self.bins, self.period_ms as f32);
        let length = self.spectra.len() / bins;
        for (row, bin) in rows.chunks_exact_mut(cells).zip(first_bin..) {
            // Rotating the code instead of the signal changes only the result's phase.
            let line = (-bin.div_euclid(bins as i32)).rem_euclid(cells as i32) as usize;
            let code = [&i[line..][..cells], &q[line..][..cells]];
            let doppler_hz = bin as f32 * 1000.0 / bins as f32 / period_ms;
            let cells_per_ms = doppler_hz / L1_HZ * cells as f32 / period_ms;
            let spectra = &self.spectra[bin.rem_euclid(bins as i32) as usize * length..][..length];
            for (block, spectrum) in spectra.chunks_exact(cells / 4).enumerate() {
                // An approaching satellite's code arrives ever earlier.
                let middle_ms = elapsed_ms + (block as f32 + 0.5) * self.folds as f32 * period_ms;
                let early = ((middle_ms * cells_per_ms).round() as i32).rem_euclid(cells as i32) as usize;
                self.circular.add_power(spectrum, code, early, row);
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

fn largest(values: &[f32]) -> f32 {
    // Floats that are not negative sort as their bits do, and an integer maximum vectorises.
    f32::from_bits(values.iter().map(|value| value.to_bits()).max().unwrap_or(0))
}

/// How far from the middle of three values their parabola peaks.
fn vertex(before: f32, at: f32, after: f32) -> f32 {
    let bend = 2.0 * at - before - after;
    if bend > 0.0 { 0.5 * (after - before) / bend } else { 0.0 }
}
