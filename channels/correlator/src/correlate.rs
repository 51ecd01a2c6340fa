//! The running-sum correlator: a code period's correlation is a signed sum of the table at the code's edges.

use crate::simd::{Pair, load, store, unturn};
use crate::{CODE_CHIPS, TAPS_PER_MS};
use std::arch::wasm32::*;
use std::sync::LazyLock;

/// Neighbouring delays are computed together, in banks of so many.
pub const BANK_TAPS: usize = 16;
pub const BANK_VECTORS: usize = BANK_TAPS / 4;
/// Small enough that a period's sum fits 32 bits.
const PHASOR_LEVEL: f32 = 255.0;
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
    /// The byte offsets in the table of its start, its edges, and its end repeated to fill a segment.
    edges: Vec<u16>,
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
        let offset = |tap: f64| tap.round() as u16 * size_of::<Pair>() as u16;
        let mut edges: Vec<u16> = [0].into_iter().chain(exact.iter().map(|tap| offset(tap - bias))).collect();
        let runs = if levels.len() > CODE_CHIPS { 16 } else { 8 };
        edges.resize(edges.len().next_multiple_of(runs) + 1, offset(TAPS_PER_MS));
        Self { edges, starts_negative: levels[0] < 0 }
    }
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
    std::array::from_fn(|step| {
        let [i, q] =
            unturn((step as f64 + 0.5) / f64::from(1 << PHASOR_BITS)).map(|part| (part * PHASOR_LEVEL).round());
        let pack = |low: f32, high: f32| u32::from(low as i16 as u16) | (u32::from(high as i16 as u16) << 16);
        [pack(i, -q), pack(q, i)]
    })
});

/// Adds each period to its slot, which is `banks` entries of `sums`. With `narrow`, only to a bank's middle half.
pub fn run(table: &[Pair], code: &Code, periods: &[Period], banks: usize, narrow: bool, gain: f32, sums: &mut [Sums]) {
    let gain = gain / PHASOR_LEVEL;
    let phasors = &*PHASORS;
    for period in periods {
        let (piece, negated) = code.at(period.number);
        let carrier = Carrier {
            phasors,
            start: (period.phase_cycles * CYCLE) as i64 as u32,
            // A segment's middle is half the sum of two byte offsets.
            step: (period.cycles_per_ms * (CYCLE / TAPS_PER_MS / 8.0)).round_ties_even() as i32 as u32,
            gain: if negated { -gain } else { gain },
        };
        // The carrier is held over a segment. These lengths keep the loss near 0.1 dB.
        let add = match (code.dense, period.cycles_per_ms.abs()) {
            (true, ..7.5) => kernel::<16>(narrow),
            (true, _) | (false, ..5.0) => kernel::<8>(narrow),
            (false, ..10.0) => kernel::<4>(narrow),
            _ => kernel::<2>(narrow),
        };
        for bank in 0..banks {
            let first = period.first_tap as usize + bank * BANK_TAPS;
            let taps = &table[first..first + TAPS_PER_MS as usize + 1 + BANK_TAPS];
            add(taps, &piece.edges, &carrier, &mut sums[period.slot as usize * banks + bank]);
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
fn kernel<const RUNS: usize>(narrow: bool) -> fn(&[Pair], &[u16], &Carrier, &mut Sums) {
    if narrow { add_period::<RUNS, { BANK_VECTORS / 2 }> } else { add_period::<RUNS, BANK_VECTORS> }
}

/// A segment is `RUNS` runs of equal chips, alternately added and subtracted.
fn add_period<const RUNS: usize, const VECTORS: usize>(
    taps: &[Pair],
    mut edges: &[u16],
    carrier: &Carrier,
    sums: &mut Sums,
) {
    let skipped = 2 * (BANK_VECTORS - VECTORS);
    let base = taps[skipped..].as_ptr();
    // SAFETY: no edge lies past the period's end, and `taps` holds a bank more than that.
    let at = |edge: u16, vector: usize| unsafe { v128_load(base.byte_add(edge.into()).cast::<v128>().add(vector)) };
    let Carrier { phasors, start, step, gain } = *carrier;

    let (mut i, mut q) = ([i32x4_splat(0); VECTORS], [i32x4_splat(0); VECTORS]);
    while edges.len() > RUNS {
        let phase = start.wrapping_add(step.wrapping_mul(u32::from(edges[0]) + u32::from(edges[RUNS])));
        let weights = phasors[(phase >> (32 - PHASOR_BITS)) as usize];
        let (to_i, to_q) = (u32x4_splat(weights[0]), u32x4_splat(weights[1]));
        for vector in 0..VECTORS {
            let mut inner = at(edges[1], vector);
            for run in (2..RUNS).step_by(2) {
                inner = i16x8_add(i16x8_sub(inner, at(edges[run], vector)), at(edges[run + 1], vector));
            }
            let ends = i16x8_add(at(edges[0], vector), at(edges[RUNS], vector));
            let segment = i16x8_sub(i16x8_add(inner, inner), ends);
            i[vector] = i32x4_add(i[vector], i32x4_dot_i16x8(segment, to_i));
            q[vector] = i32x4_add(q[vector], i32x4_dot_i16x8(segment, to_q));
        }
        edges = &edges[RUNS..];
    }
    for (totals, vectors) in [(&mut sums.i, i), (&mut sums.q, q)] {
        for (index, vector) in vectors.into_iter().enumerate() {
            let at = skipped + 4 * index;
            let total = f32x4_add(load(totals, at), f32x4_mul(f32x4_convert_i32x4(vector), f32x4_splat(gain)));
            store(totals, at, total);
        }
    }
}
