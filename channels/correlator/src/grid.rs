//! A coherent block's power at each delay and frequency, with or without knowing its data bits.
//!
//! The slices of a block form groups, each of one unknown sign: all known bits together, and each unknown
//! bit alone. With g the groups' sums scaled to unit noise, the power along the best common phase is
//! (Σ|g|² + |Σg²|) / 2. For one group that is the ordinary coherent power.

use crate::correlate::{BANK_TAPS, BANK_VECTORS, Sums};
use crate::simd::{load, store, unturn};
use std::arch::wasm32::*;

/// How one slice of sums counts. JavaScript writes these as floats, a group's slices in a row.
#[repr(C)]
pub struct Slice {
    /// Which slice of the block.
    index: f32,
    /// Its bit's sign, over the root of its group's noise power.
    weight: f32,
    /// Not zero on a group's last slice.
    closes: f32,
}

pub fn add_power(
    sums: &[Sums],
    slices: &[Slice],
    banks: usize,
    first_cycles: f32,
    step_cycles: f32,
    power: &mut [[f32; BANK_TAPS]],
) {
    let mut turns = vec![[1.0, 0.0]; slices.len()];
    for (frequency, row) in power.chunks_exact_mut(banks).enumerate() {
        let [cosine, sine] = unturn(f64::from(first_cycles + frequency as f32 * step_cycles));
        for index in 1..turns.len() {
            let [i, q] = turns[index - 1];
            turns[index] = [i * cosine - q * sine, i * sine + q * cosine];
        }
        for (bank, cells) in row.iter_mut().enumerate() {
            for at in (0..BANK_VECTORS).map(|vector| 4 * vector) {
                let four = block_power(slices, &turns, |index| {
                    let sums = &sums[index * banks + bank];
                    [load(&sums.i, at), load(&sums.q, at)]
                });
                let total = f32x4_add(load(cells, at), four);
                store(cells, at, total);
            }
        }
    }
}

#[inline(always)]
fn block_power(slices: &[Slice], turns: &[[f32; 2]], sums: impl Fn(usize) -> [v128; 2]) -> v128 {
    let zero = f32x4_splat(0.0);
    let (mut group_i, mut group_q, mut ii, mut qq, mut iq) = (zero, zero, zero, zero, zero);
    for slice in slices {
        let [i, q] = sums(slice.index as usize);
        let [cosine, sine] = turns[slice.index as usize].map(|part| f32x4_splat(part * slice.weight));
        group_i = f32x4_add(group_i, f32x4_sub(f32x4_mul(i, cosine), f32x4_mul(q, sine)));
        group_q = f32x4_add(group_q, f32x4_add(f32x4_mul(i, sine), f32x4_mul(q, cosine)));
        if slice.closes != 0.0 {
            ii = f32x4_add(ii, f32x4_mul(group_i, group_i));
            qq = f32x4_add(qq, f32x4_mul(group_q, group_q));
            iq = f32x4_add(iq, f32x4_mul(group_i, group_q));
            (group_i, group_q) = (zero, zero);
        }
    }
    let (square_i, square_q) = (f32x4_sub(ii, qq), f32x4_add(iq, iq));
    let aligned = f32x4_sqrt(f32x4_add(f32x4_mul(square_i, square_i), f32x4_mul(square_q, square_q)));
    f32x4_mul(f32x4_add(f32x4_add(ii, qq), aligned), f32x4_splat(0.5))
}
