//! Removes a jammer by its steady envelope, for a chirp whose sweeps do not repeat and so leave no lines to excise.
//!
//! The noise and the signals that lie along the jammer's phasor show in the envelope, and the rest is lost: 3 dB.

use rustfft::num_complex::{Complex32, Complex64};

/// Enough to tell a steady envelope from noise's at fifteen sigma.
const JUDGED_SAMPLES: usize = 2048;
const STRETCH_SAMPLES: usize = 512;
/// Over the noise. A weaker jammer costs less than its removal.
const LEAST_POWER: f64 = 4.0;
/// A converter of one bit, or one that clips, has a steady envelope too, but only in the corners.
const MOST_IN_CORNERS: f64 = 0.2;
/// So has a tone or a lone satellite, but the square of either keeps one frequency.
const MOST_ON_ONE_FREQUENCY: f64 = 0.8;

fn widened(sample: &Complex32) -> Complex64 {
    Complex64::new(sample.re.into(), sample.im.into())
}

/// The centre of the circle that fits the samples best. It is not their mean, which a chirp through zero moves.
fn centre(samples: &[Complex32]) -> Complex64 {
    let mean = samples.iter().map(widened).sum::<Complex64>() / samples.len() as f64;
    let (mut power, mut square, mut pull) = (0.0, Complex64::default(), Complex64::default());
    for sample in samples.iter().map(|sample| widened(sample) - mean) {
        power += sample.norm_sqr();
        square += sample * sample;
        pull += sample * sample.norm_sqr();
    }
    let determinant = power * power - square.norm_sqr();
    // Samples that lie along a line, as real ones do, fit no circle.
    if determinant > 0.5 * power * power { mean + (pull * power - square * pull.conj()) / determinant } else { mean }
}

/// The mean powers of the part that has a steady envelope, and of the Gaussian rest, from the first two even moments.
fn steady_and_noise(samples: &[Complex32], centre: Complex64) -> (f64, f64) {
    let powers = samples.iter().map(|sample| (widened(sample) - centre).norm_sqr());
    let (second, fourth) = powers.fold((0.0, 0.0), |(sum, squares), power| (sum + power, squares + power * power));
    let (second, fourth) = (second / samples.len() as f64, fourth / samples.len() as f64);
    let steady = (2.0 * second * second - fourth).max(0.0).sqrt();
    (steady, second - steady)
}

/// The power, over the noise's, of a jammer that sweeps at a steady strength. `lag` is about a microsecond.
pub fn swept_power(samples: &[Complex32], lag: usize) -> Option<f32> {
    let judged = &samples[(samples.len() - JUDGED_SAMPLES) / 2..][..JUDGED_SAMPLES];
    let centre = centre(judged);
    let (steady, noise) = steady_and_noise(judged, centre);
    if !(noise > 0.0 && steady > LEAST_POWER * noise) {
        return None;
    }
    let squares = || judged.iter().map(|sample| (widened(sample) - centre).powi(2));
    let coherence = |sum: Complex64| sum.norm() / (JUDGED_SAMPLES as f64 * steady * steady);
    let in_corners = coherence(squares().map(|square| square * square).sum());
    let on_one_frequency = coherence(squares().zip(squares().skip(lag)).map(|(a, b)| b * a.conj()).sum());
    (in_corners < MOST_IN_CORNERS && on_one_frequency < MOST_ON_ONE_FREQUENCY).then_some((steady / noise) as f32)
}

/// Shortens each sample by the mean length of those around it. Stretches that the jammer misses stay as they are.
pub fn remove_envelope(samples: &mut [Complex32]) {
    let mut lengths = [0.0; STRETCH_SAMPLES];
    for stretch in samples.chunks_mut(STRETCH_SAMPLES) {
        let centre = centre(stretch);
        let (steady, noise) = steady_and_noise(stretch, centre);
        if steady < LEAST_POWER / 2.0 * noise {
            continue;
        }
        stretch.iter_mut().for_each(|sample| *sample -= Complex32::new(centre.re as f32, centre.im as f32));
        let lengths = &mut lengths[..stretch.len()];
        lengths.iter_mut().zip(&*stretch).for_each(|(length, sample)| *length = sample.norm_sqr().sqrt());
        let mean = lengths.iter().sum::<f32>() / lengths.len() as f32;
        for (sample, &length) in stretch.iter_mut().zip(&*lengths) {
            *sample *= if length > 0.0 { 1.0 - mean / length } else { 0.0 };
        }
    }
}
