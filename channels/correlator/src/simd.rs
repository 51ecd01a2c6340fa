//! What the kernels share of WebAssembly's 128-bit vectors.

use std::arch::wasm32::*;

/// I and Q.
pub type Pair = [i16; 2];

/// The 16 bytes at `values[index]`.
#[inline(always)]
pub fn load<T>(values: &[T], index: usize) -> v128 {
    let values = &values[index..index + 16 / size_of::<T>()];
    // SAFETY: the slice holds 16 bytes, and WebAssembly loads need no alignment.
    unsafe { v128_load(values.as_ptr().cast()) }
}

#[inline(always)]
pub fn store<T>(values: &mut [T], index: usize, vector: v128) {
    let values = &mut values[index..index + 16 / size_of::<T>()];
    // SAFETY: as in `load`; every `T` used here is plain numbers.
    unsafe { v128_store(values.as_mut_ptr().cast(), vector) }
}

/// Two complex products, of floats laid out I, Q, I, Q.
#[inline(always)]
pub fn complex_product(a: v128, b: v128) -> v128 {
    let straight = f32x4_mul(a, i32x4_shuffle::<0, 0, 2, 2>(b, b));
    let crossed = f32x4_mul(i32x4_shuffle::<1, 0, 3, 2>(a, a), i32x4_shuffle::<1, 1, 3, 3>(b, b));
    f32x4_add(straight, v128_xor(crossed, f32x4(-0.0, 0.0, -0.0, 0.0)))
}

/// The factor that turns a signal back by so many cycles, as I and Q.
pub fn unturn(cycles: f64) -> [f32; 2] {
    let (sine, cosine) = ((cycles - cycles.round()) as f32 * std::f32::consts::TAU).sin_cos();
    [cosine, -sine]
}

#[inline(always)]
pub fn splat_complex([i, q]: [f32; 2]) -> v128 {
    f32x4(i, q, i, q)
}
