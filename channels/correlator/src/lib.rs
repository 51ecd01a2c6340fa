//! The receiver's kernels, and the thin layer that JavaScript calls.
//!
//! # Safety
//! Every pointer comes from `reserve` or a constructor here, and covers the length passed with it.
#![allow(clippy::missing_safety_doc, clippy::too_many_arguments)]

mod circular;
mod condition;
mod correlate;
mod decode;
mod envelope;
mod excise;
mod grid;
mod memory;
mod search;
mod simd;
mod table;

use condition::Conditioner;
use correlate::{Code, Period, Slots, Sums};
use decode::Decoder;
use excise::Interference;
use grid::Slice;
use search::{Peak, Search, Spectrum};
use std::slice::{from_raw_parts, from_raw_parts_mut};
use table::Tap;

const CODE_CHIPS: usize = 1023;
/// The running sums are resampled to steps of 25 m, called taps, whatever the sample rate.
const TAPS_PER_MS: f64 = 299_792.458 / 25.0;

fn keep<T>(value: T) -> *mut T {
    Box::into_raw(Box::new(value))
}

/// The spectrum of the last block that was long enough to screen. False if there has been none since the last call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn take_spectrum(conditioner: &mut Conditioner, power: *mut f32, bins: usize) -> bool {
    conditioner.exciser.take_spectrum(unsafe { from_raw_parts_mut(power, bins) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn conditioner_new(
    complex: bool,
    kind: u32,
    bits: usize,
    big_endian: bool,
    levels: *const f32,
    inverted: bool,
    if_cycles_per_sample: f64,
    samples_per_ms: f64,
    history_samples: usize,
) -> *mut Conditioner {
    let levels = unsafe { from_raw_parts(levels, 16) };
    let decoder = Decoder::new(complex, kind, bits, big_endian, levels);
    keep(Conditioner::new(decoder, inverted, if_cycles_per_sample, samples_per_ms, history_samples))
}

/// Fills `table` with the history and this block, and `found` with what was removed from it.
/// Returns how many values were not finite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn condition(
    conditioner: &mut Conditioner,
    bytes: *const u8,
    byte_count: usize,
    first_sample: f64,
    sample_count: usize,
    table: *mut Tap,
    taps: usize,
    found: &mut Interference,
) -> usize {
    let (bytes, table) = unsafe { (from_raw_parts(bytes, byte_count), from_raw_parts_mut(table, taps)) };
    conditioner.run(bytes, first_sample, sample_count, table, found)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn noise_power(table: *const Tap, taps: usize, split: bool) -> f32 {
    table::noise_power(unsafe { from_raw_parts(table, taps) }, split)
}

/// The overlay's signs follow the levels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn code_new(levels: *const i8, count: usize, period_ms: usize, signs: usize) -> *mut Code {
    let (levels, overlay) = unsafe { from_raw_parts(levels, count + signs) }.split_at(count);
    keep(Code::new(levels, period_ms, overlay))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn correlate(
    table: *const Tap,
    taps: usize,
    code: &Code,
    periods: *const Period,
    period_count: usize,
    banks: usize,
    gain: f32,
    sums: *mut Sums,
    slots: usize,
    narrow: bool,
    adds: bool,
) {
    let (table, periods) = unsafe { (from_raw_parts(table, taps), from_raw_parts(periods, period_count)) };
    let sums = unsafe { from_raw_parts_mut(sums, slots * banks) };
    correlate::run(table, code, periods, gain, Slots { sums, banks, narrow, adds });
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn grid_power(
    sums: *const Sums,
    slices: *const Slice,
    slice_count: usize,
    banks: usize,
    first_cycles_per_slice: f32,
    step_cycles_per_slice: f32,
    frequencies: usize,
    power: *mut [f32; correlate::BANK_TAPS],
) {
    let (sums, slices) = unsafe { (from_raw_parts(sums, slice_count * banks), from_raw_parts(slices, slice_count)) };
    let power = unsafe { from_raw_parts_mut(power, frequencies * banks) };
    grid::add_power(sums, slices, banks, first_cycles_per_slice, step_cycles_per_slice, power);
}

#[unsafe(no_mangle)]
pub extern "C" fn search_new(period_ms: usize, levels_per_chip: usize) -> *mut Search {
    keep(Search::new(period_ms, levels_per_chip))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn search_code(search: &mut Search, levels: *const i8, count: usize) -> *mut Spectrum {
    keep(search.code_spectrum(unsafe { from_raw_parts(levels, count) }))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn search_load(
    search: &mut Search,
    table: *const Tap,
    taps: usize,
    first_tap: f64,
    folds: usize,
    bins: usize,
    blocks: usize,
) {
    search.load(unsafe { from_raw_parts(table, taps) }, first_tap, folds, bins, blocks);
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn search_bins(
    search: &mut Search,
    code: &Spectrum,
    first_bin: i32,
    bins: usize,
    elapsed_ms: f32,
    power: *mut f32,
    peak: &mut Peak,
) {
    let power = unsafe { from_raw_parts_mut(power, bins * search.cells()) };
    search.add_power(code, first_bin, elapsed_ms, power);
    *peak = search.highest(power);
}
