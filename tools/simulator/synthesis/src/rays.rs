//! Writes a ray's steps.

use crate::{Maths, line};
use std::arch::wasm32::*;
use std::array::from_fn;
use std::ptr::with_exposed_provenance_mut;
use std::slice::from_raw_parts;

const CODE_CHIPS: usize = 1023;
/// BOC(1,1) has at most two runs a chip, and there may be an empty one in front.
const MAX_BATCHES: usize = 128;

/// Four runs of one level each, which share a carrier phase.
#[repr(C)]
struct Group {
    start_chips: v128,
    /// Each run's level less the one before. The first is 1, since that step depends on the carrier too.
    rises: v128,
    first_level: f32,
    last_level: f32,
}

#[repr(C)]
struct Batch {
    groups: [Group; 4],
    middle_chips: v128,
    end_chip: f32,
}

/// One millisecond of a code as its runs.
#[repr(C)]
pub struct CodePlan {
    batches: [Batch; MAX_BATCHES],
    length: usize,
}

#[unsafe(no_mangle)]
pub extern "C" fn code_plan_bytes() -> usize {
    size_of::<CodePlan>()
}

/// # Safety
/// `levels` must hold `count`, which is one or two for each chip.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn plan_code(levels: *const f32, count: usize, plan: &mut CodePlan) {
    // The first run and those that fill the last batch may be empty.
    let mut starts = [CODE_CHIPS as f32; 16 * MAX_BATCHES + 1];
    let mut heights: [f32; 16 * MAX_BATCHES] = from_fn(|run| if run % 2 == 0 { 1.0 } else { -1.0 });
    starts[0] = 0.0;
    let mut runs = 1_usize;
    // SAFETY: the caller vouches for the length.
    for (index, &level) in unsafe { from_raw_parts(levels, count) }.iter().enumerate() {
        if level != heights[runs - 1] {
            (starts[runs], heights[runs]) = ((index * CODE_CHIPS) as f32 / count as f32, level);
            runs += 1;
        }
    }
    let vector = |lanes: [f32; 4]| f32x4(lanes[0], lanes[1], lanes[2], lanes[3]);
    plan.length = runs.div_ceil(16);
    for (index, batch) in plan.batches[..plan.length].iter_mut().enumerate() {
        let (starts, heights) = (&starts[16 * index..], &heights[16 * index..]);
        *batch = Batch {
            groups: from_fn(|group| {
                let heights = &heights[4 * group..];
                Group {
                    start_chips: vector(from_fn(|run| starts[4 * group + run])),
                    rises: vector(from_fn(|run| if run == 0 { 1.0 } else { heights[run] - heights[run - 1] })),
                    first_level: heights[0],
                    last_level: heights[3],
                }
            }),
            middle_chips: vector(from_fn(|group| (starts[4 * group] + starts[4 * group + 4]) / 2.0)),
            end_chip: starts[16],
        };
    }
}

/// Where one millisecond of the code lies in the buffer. Positions count from a sample near its start, to stay precise.
struct Period {
    /// That sample's address, in each lane.
    origin: v128,
    start: v128,
    samples_per_chip: v128,
    /// The buffer's ends. Steps before it pile up on its first sample, and so give the starting level.
    first: v128,
    last: v128,
    maths: Maths,
}

impl Period {
    /// Writes four runs on this carrier, after one at `before`, and returns the last. All hold I, Q, I, Q.
    ///
    /// A step is shared between two samples so that each gets the signal's mean over its own span.
    #[inline(always)]
    unsafe fn write_group(&self, group: &Group, carrier: v128, before: v128) -> v128 {
        let free = line(self.start, self.samples_per_chip, group.start_chips);
        let position = f32x4_pmin(f32x4_pmax(free, self.first), self.last);
        let whole = f32x4_floor(position);
        let late = f32x4_mul(f32x4_sub(position, whole), group.rises);
        let early = f32x4_sub(group.rises, late);
        let front = i32x4_shuffle::<0, 4, 1, 5>(early, late);
        let back = i32x4_shuffle::<2, 6, 3, 7>(early, late);
        let addresses = i32x4_add(i32x4_shl(self.maths.nearest_integers(whole), 3), self.origin);

        let add = |address: u32, step: v128, shares: v128| {
            let at = with_exposed_provenance_mut::<v128>(address as usize);
            // SAFETY: the position was clamped to the buffer, which has two samples to spare.
            unsafe { v128_store(at, f32x4_add(v128_load(at), f32x4_mul(step, shares))) }
        };
        let low = |pairs| i32x4_shuffle::<0, 0, 1, 1>(pairs, pairs);
        let high = |pairs| i32x4_shuffle::<2, 2, 3, 3>(pairs, pairs);
        let opening = f32x4_sub(f32x4_mul(carrier, f32x4_splat(group.first_level)), before);
        add(u32x4_extract_lane::<0>(addresses), opening, low(front));
        add(u32x4_extract_lane::<1>(addresses), carrier, high(front));
        add(u32x4_extract_lane::<2>(addresses), carrier, low(back));
        add(u32x4_extract_lane::<3>(addresses), carrier, high(back));
        f32x4_mul(carrier, f32x4_splat(group.last_level))
    }
}

/// Adds one ray. `chips` (0 to 1023) and `cycles` are its phases where the first sample's span begins.
/// Bit n of `data_bits` inverts the nth millisecond, and of `opposed_bits` takes it from a second period's plans.
///
/// The carrier is held for four runs, about eight chips of C/A, which loses 0.03 dB at 5 kHz.
///
/// # Safety
/// `steps` must hold `count + 2` samples, and `plans` every plan that the bits call for.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn add_ray(
    steps: *mut f32,
    count: usize,
    plans: *const CodePlan,
    period_ms: u32,
    into_period_ms: u32,
    data_bits: u32,
    opposed_bits: u32,
    amplitude: f32,
    chips: f64,
    chips_per_sample: f64,
    cycles: f64,
    cycles_per_sample: f64,
) {
    let maths = Maths::new();
    let cycles_per_chip = f32x4_splat((cycles_per_sample / chips_per_sample) as f32);
    let mut before = f32x4_splat(0.0);
    for index in 0..u32::BITS {
        let first_chip = chips - f64::from(index) * CODE_CHIPS as f64;
        let start = -first_chip / chips_per_sample;
        let origin = start.floor();
        let period = Period {
            origin: u32x4_splat(steps.wrapping_offset(2 * origin as isize).expose_provenance() as u32),
            start: f32x4_splat((start - origin) as f32),
            samples_per_chip: f32x4_splat(chips_per_sample.recip() as f32),
            first: f32x4_splat(-origin as f32),
            last: f32x4_splat((count as f64 - origin) as f32),
            maths,
        };
        let last_chip = (first_chip + count as f64 * chips_per_sample) as f32;
        let start_cycles = f32x4_splat((cycles + start * cycles_per_sample).fract() as f32);
        let inverted = data_bits >> index & 1 == 1;
        let scale = f32x4_splat(if inverted { -amplitude } else { amplitude });
        let shape = (opposed_bits >> index & 1) * period_ms + (into_period_ms + index) % period_ms;
        // SAFETY: the caller vouches for the plans.
        let plan = unsafe { &*plans.add(shape as usize) };

        for batch in &plan.batches[..plan.length] {
            if batch.end_chip < first_chip as f32 {
                continue;
            }
            let phases = line(start_cycles, cycles_per_chip, batch.middle_chips);
            let i = f32x4_mul(scale, maths.cosine(phases));
            let q = f32x4_mul(scale, maths.sine(phases));
            let front = i32x4_shuffle::<0, 4, 1, 5>(i, q);
            let back = i32x4_shuffle::<2, 6, 3, 7>(i, q);
            let carriers = [
                i64x2_shuffle::<0, 0>(front, front),
                i64x2_shuffle::<1, 1>(front, front),
                i64x2_shuffle::<0, 0>(back, back),
                i64x2_shuffle::<1, 1>(back, back),
            ];
            // SAFETY: the period's ends are those of the caller's buffer.
            unsafe {
                before = period.write_group(&batch.groups[0], carriers[0], before);
                before = period.write_group(&batch.groups[1], carriers[1], before);
                before = period.write_group(&batch.groups[2], carriers[2], before);
                before = period.write_group(&batch.groups[3], carriers[3], before);
            }
            if batch.end_chip > last_chip {
                return;
            }
        }
    }
}
