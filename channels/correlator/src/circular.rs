//! The power of a circular correlation, from two spectra. A search spends nearly all its time here.
//!
//! It is an inverse FFT that holds I and Q in separate vectors, so that each lane takes every fourth line through the
//! same butterflies, with no shuffles. One last step joins the lanes. The product comes in with the first step, and
//! the power goes out with the last. RustFFT takes twice as long over the same, in separate passes.

use crate::simd::{load, store, unturn};
use rustfft::num_complex::Complex32;
use std::arch::wasm32::*;
use std::ops::{Add, Mul, Sub};

/// Four complex numbers.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Four {
    i: v128,
    q: v128,
}

impl Four {
    pub fn of(values: &[Complex32]) -> Self {
        let (a, b) = (load(values, 0), load(values, 2));
        Self { i: i32x4_shuffle::<0, 2, 4, 6>(a, b), q: i32x4_shuffle::<1, 3, 5, 7>(a, b) }
    }

    fn splat([i, q]: [f32; 2]) -> Self {
        Self { i: f32x4_splat(i), q: f32x4_splat(q) }
    }

    /// Plus and minus the other, turned on by a quarter cycle.
    fn beside(self, other: Self) -> [Self; 2] {
        [
            Self { i: f32x4_sub(self.i, other.q), q: f32x4_add(self.q, other.i) },
            Self { i: f32x4_add(self.i, other.q), q: f32x4_sub(self.q, other.i) },
        ]
    }
}

impl Add for Four {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { i: f32x4_add(self.i, other.i), q: f32x4_add(self.q, other.q) }
    }
}

impl Sub for Four {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self { i: f32x4_sub(self.i, other.i), q: f32x4_sub(self.q, other.q) }
    }
}

impl Mul for Four {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self {
            i: f32x4_sub(f32x4_mul(self.i, other.i), f32x4_mul(self.q, other.q)),
            q: f32x4_add(f32x4_mul(self.i, other.q), f32x4_mul(self.q, other.i)),
        }
    }
}

#[inline(always)]
fn butterfly([a, b, c, d]: [Four; 4]) -> [Four; 4] {
    let [first, third] = (a - c).beside(b - d);
    [(a + c) + (b + d), first, (a + c) - (b + d), third]
}

#[inline(always)]
fn transposed([a, b, c, d]: [v128; 4]) -> [v128; 4] {
    let low = [i32x4_shuffle::<0, 4, 1, 5>(a, b), i32x4_shuffle::<0, 4, 1, 5>(c, d)];
    let high = [i32x4_shuffle::<2, 6, 3, 7>(a, b), i32x4_shuffle::<2, 6, 3, 7>(c, d)];
    [
        i64x2_shuffle::<0, 2>(low[0], low[1]),
        i64x2_shuffle::<1, 3>(low[0], low[1]),
        i64x2_shuffle::<0, 2>(high[0], high[1]),
        i64x2_shuffle::<1, 3>(high[0], high[1]),
    ]
}

fn turn(steps: usize, in_cycle: usize) -> [f32; 2] {
    unturn(-(steps as f64) / in_cycle as f64)
}

/// Where a lane's transform of this length leaves each of its results.
fn place_of(result: usize, length: usize) -> usize {
    if length <= 8 { result } else { result % 4 * (length / 4) + place_of(result / 4, length / 4) }
}

type Turns = [[f32; 2]; 3];

/// Makes four transforms of a quarter the length out of one. `inputs` gives the values at an index of each quarter.
#[inline(always)]
fn split(work: &mut [Four], turns: &[Turns], inputs: impl Fn(usize, [Four; 4]) -> [Four; 4]) {
    let (a, rest) = work.split_at_mut(turns.len());
    let (b, rest) = rest.split_at_mut(turns.len());
    let (c, d) = rest.split_at_mut(turns.len());
    for (index, ((((a, b), c), d), turns)) in a.iter_mut().zip(b).zip(c).zip(d).zip(turns).enumerate() {
        let out = butterfly(inputs(index, [*a, *b, *c, *d]));
        let turned = |quarter: usize| out[quarter] * Four::splat(turns[quarter - 1]);
        (*a, *b, *c, *d) = (out[0], turned(1), turned(2), turned(3));
    }
}

#[inline(always)]
fn transform_eight(values: &mut [Four; 8]) {
    let even = butterfly([values[0], values[2], values[4], values[6]]);
    let odd = butterfly([values[1], values[3], values[5], values[7]]);
    let eighth = |Four { i, q }: Four| {
        let scale = f32x4_splat(std::f32::consts::FRAC_1_SQRT_2);
        Four { i: f32x4_mul(f32x4_sub(i, q), scale), q: f32x4_mul(f32x4_add(i, q), scale) }
    };
    [values[0], values[4]] = [even[0] + odd[0], even[0] - odd[0]];
    [values[1], values[5]] = [even[1] + eighth(odd[1]), even[1] - eighth(odd[1])];
    [values[2], values[6]] = even[2].beside(odd[2]);
    [values[3], values[7]] = even[3].beside(eighth(odd[3]));
}

/// What joins the lanes, for four results in a row.
struct Joint {
    place: usize,
    turns: [Four; 3],
}

pub struct Circular {
    /// For each step that splits, the longest first.
    steps: Vec<Vec<Turns>>,
    joints: Vec<Joint>,
    work: Vec<Four>,
}

impl Circular {
    /// `cells` is a power of two, and 64 or more.
    pub fn new(cells: usize) -> Self {
        let length = cells / 4;
        let steps = std::iter::successors(Some(length), |span| Some(span / 4))
            .take_while(|&span| span > 8)
            .map(|span| (0..span / 4).map(|index| [1, 2, 3].map(|quarter| turn(quarter * index, span))).collect());
        let joints = (0..length).step_by(4).map(|first| Joint {
            place: place_of(first, length),
            turns: [1, 2, 3].map(|lane| {
                Four::of(&[0, 1, 2, 3].map(|on| turn(lane * (first + on), cells)).map(|[i, q]| Complex32::new(i, q)))
            }),
        });
        Self { steps: steps.collect(), joints: joints.collect(), work: vec![Four::splat([0.0; 2]); length] }
    }

    /// Adds each cell's power to `row`, so many cells on. The code's spectrum is its I and its Q.
    pub fn add_power(&mut self, signal: &[Four], code: [&[f32]; 2], shift: usize, row: &mut [f32]) {
        self.multiply(signal, code);
        self.transform_lanes();
        self.join(shift, row);
    }

    #[inline(never)]
    fn multiply(&mut self, signal: &[Four], [i, q]: [&[f32]; 2]) {
        let length = self.work.len();
        assert!(signal.len() == length && i.len() == 4 * length && q.len() == 4 * length);
        // SAFETY: the assertion covers every index below the length.
        let product = |at: usize| unsafe {
            let part = |values: &[f32]| v128_load(values.as_ptr().add(4 * at).cast());
            *signal.get_unchecked(at) * Four { i: part(i), q: part(q) }
        };
        let apart = self.steps[0].len();
        split(&mut self.work, &self.steps[0], |index, _| {
            [product(index), product(index + apart), product(index + 2 * apart), product(index + 3 * apart)]
        });
    }

    #[inline(never)]
    fn transform_lanes(&mut self) {
        for turns in &self.steps[1..] {
            self.work.chunks_exact_mut(4 * turns.len()).for_each(|span| split(span, turns, |_, held| held));
        }
        if self.steps.last().is_some_and(|turns| turns.len() == 8) {
            self.work.as_chunks_mut().0.iter_mut().for_each(transform_eight);
        } else {
            self.work.as_chunks_mut().0.iter_mut().for_each(|four| *four = butterfly(*four));
        }
    }

    #[inline(never)]
    fn join(&self, shift: usize, row: &mut [f32]) {
        let (length, last) = (self.work.len(), row.len() - 1);
        for (index, Joint { place, turns }) in self.joints.iter().enumerate() {
            let at = |on: usize| self.work[place + on * (length / 4)];
            let (a, b, c, d) = (at(0), at(1), at(2), at(3));
            let (i, q) = (transposed([a.i, b.i, c.i, d.i]), transposed([a.q, b.q, c.q, d.q]));
            let lane = |lane: usize| Four { i: i[lane], q: q[lane] };
            let out = butterfly([lane(0), lane(1) * turns[0], lane(2) * turns[1], lane(3) * turns[2]]);
            let mut add = |quarter: usize| {
                let Four { i, q } = out[quarter];
                let power = f32x4_add(f32x4_mul(i, i), f32x4_mul(q, q));
                let cell = (4 * index + quarter * length + shift) & last;
                match row.get_mut(cell..cell + 4) {
                    Some(cells) => {
                        let total = f32x4_add(load(cells, 0), power);
                        store(cells, 0, total);
                    }
                    None => {
                        let mut powers = [0.0f32; 4];
                        store(&mut powers, 0, power);
                        (0..4).for_each(|on| row[(cell + on) & last] += powers[on]);
                    }
                }
            };
            add(0);
            add(1);
            add(2);
            add(3);
        }
    }
}
