//! The simulator's signal. A ray is constant between the edges of its code, so it is written as steps, about
//! 512 a millisecond at any sample rate. All rays share one buffer of steps, which is integrated once.
//!
//! Buffers hold I and Q interleaved, and `count` is in complex samples, a multiple of eight.

mod front_end;
mod noise;
mod rays;

use std::arch::wasm32::*;

/// The sine of an angle in cycles, to 0.001: a parabola, bent once more.
#[inline(always)]
fn sine(cycles: v128) -> v128 {
    let near = f32x4_sub(cycles, f32x4_nearest(cycles));
    let fall = f32x4_mul(f32x4_splat(16.0), f32x4_abs(near));
    let parabola = f32x4_mul(near, f32x4_sub(f32x4_splat(8.0), fall));
    let bend = f32x4_mul(f32x4_splat(0.225), f32x4_abs(parabola));
    f32x4_mul(parabola, f32x4_add(f32x4_splat(0.775), bend))
}

#[inline(always)]
fn cosine(cycles: v128) -> v128 {
    sine(f32x4_add(cycles, f32x4_splat(0.25)))
}

/// `offset + slope * x` in each lane.
#[inline(always)]
fn line(offset: f32, slope: f32, x: v128) -> v128 {
    f32x4_add(f32x4_splat(offset), f32x4_mul(f32x4_splat(slope), x))
}

/// Added to a float under 2²², this rounds it to an integer and leaves that in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// Faster than the saturating conversion, which x86 lacks.
#[inline(always)]
fn nearest_integers(values: v128) -> v128 {
    let rounder = f32x4_splat(ROUNDER);
    i32x4_sub(f32x4_add(values, rounder), rounder)
}
