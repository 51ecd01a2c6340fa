//! A coherent block's power at each delay and frequency, with or without knowing its data bits.
//!
//! The slices of a block form groups, each of one unknown sign: all known bits together, and each unknown
//! bit alone. With g the groups' sums scaled to unit noise, the power along the best common phase is
//! (Σ|g|² + |Σg²|) / 2. For one group that is the ordinary coherent power.

use crate::correlate::{BANK_TAPS, Sums};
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

const BANK_VECTORS: usize = BANK_TAPS / 4;
/// Of 5 ms, in the longest block.
const MOST_SLICES: usize = 80;

/// A slice as one frequency takes it: its sums, and the cosine and sine by which they are turned and weighed.
#[derive(Clone, Copy)]
struct Term {
    sums: *const Sums,
    closes: bool,
    turn: [f32; 2],
}

pub fn add_power(
    sums: &[Sums],
    slices: &[Slice],
    banks: usize,
    first_cycles: f32,
    step_cycles: f32,
    power: &mut [[f32; BANK_TAPS]],
) {
    const UNSET: Term = Term { sums: std::ptr::null(), closes: false, turn: [0.0; 2] };
    let mut terms = [UNSET; MOST_SLICES];
    let terms = &mut terms[..slices.len()];
    let mut steps = [[0.0; 2]; MOST_SLICES];
    let (firsts, apart) = (powers(first_cycles, slices.len()), powers(step_cycles, slices.len()));
    for ((term, step), slice) in terms.iter_mut().zip(&mut steps).zip(slices) {
        let index = slice.index as usize;
        let sums = sums[index * banks..][..banks].as_ptr();
        *term = Term { sums, closes: slice.closes != 0.0, turn: firsts[index].map(|part| part * slice.weight) };
        *step = apart[index];
    }
    for row in power.chunks_exact_mut(banks) {
        for (bank, cells) in row.iter_mut().enumerate() {
            // SAFETY: each term points to `banks` sums.
            unsafe { add_bank(terms, bank, cells) };
        }
        terms.iter_mut().zip(&steps).for_each(|(term, &step)| term.turn = product(term.turn, step));
    }
}

fn product([i, q]: [f32; 2], [cosine, sine]: [f32; 2]) -> [f32; 2] {
    [i * cosine - q * sine, i * sine + q * cosine]
}

/// What turns each slice back, at so many cycles a slice.
fn powers(cycles: f32, count: usize) -> [[f32; 2]; MOST_SLICES] {
    let step = unturn(f64::from(cycles));
    let mut turns = [[1.0, 0.0]; MOST_SLICES];
    (1..count).for_each(|index| turns[index] = product(turns[index - 1], step));
    turns
}

#[inline(never)]
unsafe fn add_bank(terms: &[Term], bank: usize, cells: &mut [f32; BANK_TAPS]) {
    let zeros = [f32x4_splat(0.0); BANK_VECTORS];
    let (mut group_i, mut group_q, mut ii, mut qq, mut iq) = (zeros, zeros, zeros, zeros, zeros);
    for term in terms {
        let sums = unsafe { &*term.sums.add(bank) };
        let [cosine, sine] = term.turn.map(|part| f32x4_splat(part));
        for at in 0..BANK_VECTORS {
            let (i, q) = (load(&sums.i, 4 * at), load(&sums.q, 4 * at));
            group_i[at] = f32x4_add(group_i[at], f32x4_sub(f32x4_mul(i, cosine), f32x4_mul(q, sine)));
            group_q[at] = f32x4_add(group_q[at], f32x4_add(f32x4_mul(i, sine), f32x4_mul(q, cosine)));
        }
        if term.closes {
            for at in 0..BANK_VECTORS {
                ii[at] = f32x4_add(ii[at], f32x4_mul(group_i[at], group_i[at]));
                qq[at] = f32x4_add(qq[at], f32x4_mul(group_q[at], group_q[at]));
                iq[at] = f32x4_add(iq[at], f32x4_mul(group_i[at], group_q[at]));
            }
            (group_i, group_q) = (zeros, zeros);
        }
    }
    for at in 0..BANK_VECTORS {
        let (square_i, square_q) = (f32x4_sub(ii[at], qq[at]), f32x4_add(iq[at], iq[at]));
        let aligned = f32x4_sqrt(f32x4_add(f32x4_mul(square_i, square_i), f32x4_mul(square_q, square_q)));
        let power = f32x4_mul(f32x4_add(f32x4_add(ii[at], qq[at]), aligned), f32x4_splat(0.5));
        let total = f32x4_add(load(cells, 4 * at), power);
        store(cells, 4 * at, total);
    }
}
