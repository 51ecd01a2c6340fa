//! The running-sum correlator: a code period's correlation is a signed sum of the table at the code's edges.

use crate::simd::{load, store, unturn};
use crate::table::{CHIP_LEVEL, Tap};
use crate::{CODE_CHIPS, TAPS_PER_MS};
use std::arch::wasm32::*;
use std::array::from_fn;
use std::ptr::with_exposed_provenance;
use std::sync::LazyLock;

/// Neighbouring delays are computed together, in banks of so many.
pub const BANK_TAPS: usize = 16;
const VECTOR_TAPS: usize = 8;
/// Of one sign in a segment. Their sum fits a byte with five deviations of noise, or with three and a strong signal.
const MOST_CHIPS_IN_SUM: f64 = 12.0;
/// Small enough that a period's sum fits 32 bits.
const PHASOR_LEVEL: f32 = 255.0;
/// A signal of about 56 dB-Hz gives this. A stronger one could overflow a segment's bytes, so it is taken run by run.
const OVERFLOWING_SUM: i32 = (0.7 * CHIP_LEVEL * CODE_CHIPS as f64 * PHASOR_LEVEL as f64) as i32;
const PHASOR_BITS: u32 = 8;
const CYCLE: f64 = (1u64 << 32) as f64;

#[repr(C)]
pub struct Sums {
    pub i: [f32; BANK_TAPS],
    pub q: [f32; BANK_TAPS],
}

/// One millisecond of the replica, which is a whole period of the shortest code. JavaScript writes these as floats.
#[repr(C)]
pub struct Period {
    /// Where the period starts at the earliest delay.
    first_tap: f64,
    phase_cycles: f64,
    cycles_per_ms: f64,
    /// Which of the outputs it is added to.
    slot: f64,
    /// Milliseconds from a start of the code and of its overlay.
    number: f64,
}

/// A millisecond of a code.
struct Piece {
    /// For each two runs of equal chips, the byte offsets in the table at which they end. Empty runs fill each segment.
    runs: Vec<u64>,
    starts_negative: bool,
}

impl Piece {
    fn new(levels: &[i8]) -> Self {
        let changes = (1..levels.len()).filter(|&level| levels[level] != levels[level - 1]);
        let exact: Vec<f64> = changes.map(|level| level as f64 * TAPS_PER_MS / levels.len() as f64).collect();
        // Rounding to taps would bias each satellite's range by its own few decimetres.
        let mut bias = 0.0;
        for _ in 0..3 {
            bias += exact.iter().map(|tap| (tap - bias).round() - tap).sum::<f64>() / exact.len() as f64;
        }
        let mut ends: Vec<usize> = exact.iter().map(|tap| (tap - bias).round() as usize).collect();
        ends.resize((ends.len() + 1).next_multiple_of(2), TAPS_PER_MS.round() as usize);
        let segment_runs = if levels.len() > CODE_CHIPS { 16 } else { 8 };
        let offset = |tap: usize| (tap * size_of::<Tap>()) as u64;
        let runs = in_segments(&ends, segment_runs / 2).iter().map(|&[a, b]| offset(a) | offset(b) << 32).collect();
        Self { runs, starts_negative: levels[0] < 0 }
    }
}

/// Pairs the runs that end at these taps, and closes a segment early where either sign has too many chips in it.
fn in_segments(ends: &[usize], segment_pairs: usize) -> Vec<[usize; 2]> {
    let most_taps = ((MOST_CHIPS_IN_SUM + 0.5) * TAPS_PER_MS / CODE_CHIPS as f64) as usize;
    let (mut pairs, mut from, mut taps) = (Vec::new(), 0, [0, 0]);
    let fill = |pairs: &mut Vec<_>, at| pairs.resize(pairs.len().next_multiple_of(segment_pairs), [at; 2]);
    for &[middle, end] in ends.as_chunks().0 {
        if taps[0] + middle - from > most_taps || taps[1] + end - middle > most_taps {
            fill(&mut pairs, from);
        }
        if pairs.len() % segment_pairs == 0 {
            taps = [0, 0];
        }
        taps = [taps[0] + middle - from, taps[1] + end - middle];
        pairs.push([middle, end]);
        from = end;
    }
    fill(&mut pairs, from);
    pairs
}

pub struct Code {
    pieces: Vec<Piece>,
    /// The sign of each period in turn.
    overlay: Vec<i8>,
    /// A subcarrier makes its runs a third as long.
    dense: bool,
}

impl Code {
    pub fn new(levels: &[i8], period_ms: usize, overlay: &[i8]) -> Self {
        let per_ms = levels.len() / period_ms;
        let pieces = levels.chunks_exact(per_ms).map(Piece::new).collect();
        Self { pieces, overlay: overlay.to_vec(), dense: per_ms > CODE_CHIPS }
    }

    /// The piece, and whether it is to be negated.
    fn at(&self, number: f64) -> (&Piece, bool) {
        if let ([piece], [sign]) = (&self.pieces[..], &self.overlay[..]) {
            return (piece, piece.starts_negative != (*sign < 0));
        }
        let ms = (number as i32).rem_euclid((self.pieces.len() * self.overlay.len()) as i32) as usize;
        let piece = &self.pieces[ms % self.pieces.len()];
        (piece, piece.starts_negative != (self.overlay[ms / self.pieces.len()] < 0))
    }
}

/// For each phase, the weights of I and Q that give the turned I, then those that give the turned Q.
static PHASORS: LazyLock<[[u32; 2]; 1 << PHASOR_BITS]> = LazyLock::new(|| {
    from_fn(|step| {
        let [i, q] =
            unturn((step as f64 + 0.5) / f64::from(1 << PHASOR_BITS)).map(|part| (part * PHASOR_LEVEL).round());
        let pack = |low: f32, high: f32| u32::from(low as i16 as u16) | (u32::from(high as i16 as u16) << 16);
        [pack(i, -q), pack(q, i)]
    })
});

/// Where the periods' sums go.
pub struct Slots<'a> {
    /// `banks` entries for each slot.
    pub sums: &'a mut [Sums],
    pub banks: usize,
    /// Only a bank's middle half is wanted.
    pub narrow: bool,
    /// Otherwise a period replaces what its slot held.
    pub adds: bool,
}

pub fn run(table: &[Tap], code: &Code, periods: &[Period], gain: f32, Slots { sums, banks, narrow, adds }: Slots) {
    let gain = gain / PHASOR_LEVEL;
    let phasors = &*PHASORS;
    for period in periods {
        let (piece, negated) = code.at(period.number);
        let carrier = Carrier {
            phasors,
            start: (period.phase_cycles * CYCLE) as i64 as u32,
            // A segment's middle is half the sum of two byte offsets.
            step: (period.cycles_per_ms * (CYCLE / TAPS_PER_MS / (2 * size_of::<Tap>()) as f64)).round_ties_even()
                as i32 as u32,
            gain: if negated { -gain } else { gain },
        };
        // The carrier is held over a segment. These lengths lose about 0.1 dB at worst, and far less in most skies.
        let add = match (code.dense, period.cycles_per_ms.abs()) {
            (true, ..7.5) => kernel::<16>(narrow),
            (true, _) | (false, ..3.5) => kernel::<8>(narrow),
            (false, ..10.0) => kernel::<4>(narrow),
            _ => kernel::<2>(narrow),
        };
        for bank in 0..banks {
            let first = period.first_tap as usize + bank * BANK_TAPS;
            let taps = &table[first..first + TAPS_PER_MS as usize + 1 + BANK_TAPS];
            add(taps, &piece.runs, &carrier, &mut sums[period.slot as usize * banks + bank], adds);
        }
    }
}

struct Carrier<'a> {
    phasors: &'a [[u32; 2]; 1 << PHASOR_BITS],
    start: u32,
    step: u32,
    gain: f32,
}

/// Called through a pointer, each keeps the processor's registers to itself.
fn kernel<const RUNS: usize>(narrow: bool) -> fn(&[Tap], &[u64], &Carrier, &mut Sums, bool) {
    if narrow { add_period::<RUNS, 1> } else { add_period::<RUNS, { BANK_TAPS / VECTOR_TAPS }> }
}

/// A segment is `RUNS` runs of equal chips, alternately added and subtracted.
#[inline(never)]
fn add_period<const RUNS: usize, const VECTORS: usize>(
    taps: &[Tap],
    runs: &[u64],
    carrier: &Carrier,
    sums: &mut Sums,
    adds: bool,
) {
    let skipped = (BANK_TAPS - VECTORS * VECTOR_TAPS) / 2;
    // V8 checks the bounds of every load. Whole addresses, made two at a time, leave it the least to do.
    let base = taps[skipped..].as_ptr().expose_provenance() as u32;
    let bases = u64::from(base) << 32 | u64::from(base);
    // SAFETY: no run ends past the period, and `taps` holds a bank more than that.
    let at = |address: u32| -> [v128; VECTORS] {
        from_fn(|vector| unsafe { v128_load(with_exposed_provenance::<v128>(address as usize).add(vector)) })
    };
    let Carrier { phasors, start, step, gain } = *carrier;
    let start = start.wrapping_sub(step.wrapping_mul(base).wrapping_mul(2));

    let zero = i32x4_splat(0);
    let (mut i, mut q, mut to, mut last) = ([[zero; 2]; VECTORS], [[zero; 2]; VECTORS], base, at(base));
    for segment in runs.chunks_exact(RUNS / 2) {
        let (from, first, mut subtracted) = (to, last, [zero; VECTORS]);
        for ends in segment.iter().map(|offsets| offsets + bases) {
            let middle = at(ends as u32);
            to = (ends >> 32) as u32;
            last = at(to);
            subtracted = from_fn(|vector| i8x16_add(subtracted[vector], i8x16_sub(middle[vector], last[vector])));
        }
        let phase = start.wrapping_add(step.wrapping_mul(from.wrapping_add(to)));
        let [to_i, to_q] = phasors[(phase >> (32 - PHASOR_BITS)) as usize].map(|weights| u32x4_splat(weights));
        for vector in 0..VECTORS {
            // The runs of each sign fit a byte. Both together would not.
            let added = i8x16_add(subtracted[vector], i8x16_sub(last[vector], first[vector]));
            for (half, total) in widened_sum(added, subtracted[vector]).into_iter().enumerate() {
                i[vector][half] = i32x4_add(i[vector][half], i32x4_dot_i16x8(total, to_i));
                q[vector][half] = i32x4_add(q[vector][half], i32x4_dot_i16x8(total, to_q));
            }
        }
    }
    let highest = [i, q].as_flattened().as_flattened().iter().fold(zero, |top, &sum| i32x4_max(top, i32x4_abs(sum)));
    if RUNS > 2 && v128_any_true(i32x4_gt(highest, i32x4_splat(OVERFLOWING_SUM))) {
        return add_period::<2, VECTORS>(taps, runs, carrier, sums, adds);
    }
    for (totals, vectors) in [(&mut sums.i, i), (&mut sums.q, q)] {
        for (index, &vector) in vectors.as_flattened().iter().enumerate() {
            let at = skipped + 4 * index;
            let sum = f32x4_mul(f32x4_convert_i32x4(vector), f32x4_splat(gain));
            let total = if adds { f32x4_add(load(totals, at), sum) } else { sum };
            store(totals, at, total);
        }
    }
}

#[inline(always)]
fn widened_sum(a: v128, b: v128) -> [v128; 2] {
    [
        i16x8_extadd_pairwise_i8x16(i8x16_shuffle::<0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23>(a, b)),
        i16x8_extadd_pairwise_i8x16(i8x16_shuffle::<8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31>(
            a, b,
        )),
    ]
}
