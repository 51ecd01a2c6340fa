//! The simulator's signal. A ray is constant between the edges of its code, so it is written as steps, about
//! 512 a millisecond for C/A and 1150 for E1, at any sample rate. All rays share one buffer of steps, which is
//! integrated once.
//!
//! Buffers hold I and Q interleaved, and `count` is in complex samples, a multiple of eight.

mod front_end;
// Each WebAssembly module has a memory of its own, which JavaScript reserves in the same way.
#[path = "../../../../channels/correlator/src/memory.rs"]
mod memory;
mod noise;
mod rays;

use std::arch::wasm32::*;
use std::hint::black_box;

/// A constant that the compiler cannot see through. V8 rebuilds a literal vector at each use, even in a loop.
#[inline(always)]
fn held(value: f32) -> v128 {
    f32x4_splat(black_box(value))
}

/// The constants of the arithmetic below, made once outside a loop.
#[derive(Clone, Copy)]
struct Maths {
    quarter: v128,
    half: v128,
    slope: v128,
    bend: v128,
    /// Added to a float under 2²², this rounds it to an integer and leaves that in the low bits.
    rounder: v128,
}

impl Maths {
    #[inline(always)]
    fn new() -> Self {
        Self {
            quarter: held(0.25),
            half: held(0.5),
            slope: held(0.775 * 16.0),
            bend: held(0.225 * 256.0),
            rounder: held(12_582_912.0),
        }
    }

    /// The sine of an angle in cycles, to 0.001: a parabola, bent once more.
    #[inline(always)]
    fn sine(&self, cycles: v128) -> v128 {
        let near = f32x4_sub(cycles, f32x4_nearest(cycles));
        let size = f32x4_abs(near);
        let fall = f32x4_sub(self.half, size);
        let gain = line(self.slope, self.bend, f32x4_mul(size, fall));
        f32x4_mul(f32x4_mul(near, fall), gain)
    }

    #[inline(always)]
    fn cosine(&self, cycles: v128) -> v128 {
        self.sine(f32x4_add(cycles, self.quarter))
    }

    /// Faster than the saturating conversion, which x86 lacks.
    #[inline(always)]
    fn nearest_integers(&self, values: v128) -> v128 {
        i32x4_sub(f32x4_add(values, self.rounder), self.rounder)
    }
}

#[inline(always)]
fn line(offset: v128, slope: v128, x: v128) -> v128 {
    f32x4_add(offset, f32x4_mul(slope, x))
}
