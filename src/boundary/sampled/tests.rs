use std::f64::consts::TAU;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;

type TrueCurve = fn(f64) -> [f64; 2];

pub(super) fn polar(radius: f64, angle: f64) -> [f64; 2] {
    [radius * angle.cos(), radius * angle.sin()]
}

const ELLIPSE: TrueCurve = |s| [3.0 + 0.8 * s.cos(), -1.0 - 0.3 * s.sin()];
pub(super) const STAR: TrueCurve = |s| polar(1.0 + 0.2 * (5.0 * s).cos(), s);
const KITE: TrueCurve = |s| [s.cos() + 0.65 * (2.0 * s).cos(), 1.5 * s.sin()];
pub(super) const BLOB: TrueCurve = |s| polar((0.3 * (3.0 * s).sin() + 0.1 * (2.0 * s).cos()).exp(), s);
const HORSESHOE: TrueCurve = |s| polar(1.0 + 0.3 * s.cos(), 2.3 * s.sin());
const SLENDER: TrueCurve = |s| [s.cos(), 0.03 * s.sin()];
const SQUARE: TrueCurve = |s| polar(1.0 / s.cos().abs().max(s.sin().abs()), s);

pub(super) fn uniform(seed: u8, count: usize) -> Vec<f64> {
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
    (0..count).map(|_| random.next_u64() as f64 / u64::MAX as f64).collect()
}

pub(super) fn evenly(curve: TrueCurve, count: usize) -> Vec<[f64; 2]> {
    (0..count).map(|index| curve(TAU * index as f64 / count as f64)).collect()
}

fn randomly(curve: TrueCurve, count: usize, seed: u8) -> Vec<[f64; 2]> {
    let mut fractions = uniform(seed, count);
    fractions.sort_by(f64::total_cmp);
    fractions.iter().map(|fraction| curve(TAU * fraction)).collect()
}

pub(super) fn rounded(points: &[[f64; 2]], decimals: i32) -> Vec<[f64; 2]> {
    points
        .iter()
        .map(|point| point.map(|value| (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals)))
        .collect()
}

/// The greatest distance from the fitted curve to the true one, by a search that shares no code with the fit.
fn error<T: Real>(fitted: &Sampled<T>, truth: TrueCurve) -> f64 {
    let step = TAU / 2000.0;
    let table = evenly(truth, 2000);
    let nearest = |index: usize| {
        let position = fitted.position(T::of(0.063 * index as f64));
        let anchor = fitted.anchor();
        let square = |on: [f64; 2]| {
            (0..2).map(|axis| (position[axis].as_f64() + anchor[axis].as_f64() - on[axis]).powi(2)).sum::<f64>()
        };
        let middle = step * outline::greatest(&table.iter().map(|&on| -square(on)).collect::<Vec<_>>()) as f64;
        let mut low = middle - step;
        let mut high = middle + step;
        for _ in 0..80 {
            let left = low + (high - low) / 3.0;
            let right = high - (high - low) / 3.0;
            if square(truth(left)) < square(truth(right)) { high = right } else { low = left }
        }
        square(truth(low)).sqrt()
    };
    (0..100).map(nearest).fold(0.0, f64::max)
}

fn degree_of<T>(sampled: &Sampled<T>) -> usize {
    let FittedCurve::Smooth(series) = &sampled.fitted.curve else { panic!("the curve has corners") };
    series.degree()
}

pub(super) fn refusal(points: &[[f64; 2]]) -> String {
    Sampled::new(points).map(|fitted| fitted.misfit()).unwrap_err().to_string()
}

#[test]
fn equally_spaced_samples_give_the_curve_to_rounding() {
    for (curve, count, degree) in [(ELLIPSE, 8, 1), (STAR, 17, 6), (STAR, 5000, 6), (BLOB, 128, 40), (SLENDER, 20, 1)] {
        let mut points = evenly(curve, count);
        points.push(curve(TAU));
        let fitted = Sampled::new(&points).unwrap();
        assert!(error(&fitted, curve) < 1e-14 && fitted.misfit() < 1e-14, "{count}: {:e}", error(&fitted, curve));
        assert!(degree_of(&fitted) <= degree, "{count}: {}", degree_of(&fitted));
    }
}

#[test]
fn randomly_spaced_samples_give_the_curve_to_nine_digits() {
    for (index, curve) in [ELLIPSE, STAR, KITE, BLOB, HORSESHOE, SLENDER].into_iter().enumerate() {
        for (count, seed) in [(100, 1), (150, 2), (200, 3), (3000, 4)] {
            let fitted = Sampled::new(&randomly(curve, count, seed)).unwrap();
            let error = error(&fitted, curve);
            assert!(error < 1e-9 && fitted.misfit() < 1e-9, "curve {index}, {count}: {error:e}");
        }
    }
}

#[test]
fn rounded_samples_are_smoothed_and_the_misfit_says_so() {
    for (curve, degree) in [(ELLIPSE, 1), (STAR, 6), (KITE, 2), (SLENDER, 1)] {
        for decimals in [4, 6] {
            for points in [evenly(curve, 120), randomly(curve, 150, 5)] {
                let fitted = Sampled::new(&rounded(&points, decimals)).unwrap();
                let unit = 10f64.powi(-decimals);
                assert_eq!(degree_of(&fitted), degree);
                assert!(error(&fitted, curve) < unit, "{:e}", error(&fitted, curve));
                assert!((0.05 * unit..unit).contains(&fitted.misfit()), "{:e}", fitted.misfit());
            }
        }
    }
}

#[test]
fn single_precision_samples_give_single_precision() {
    for points in [evenly(STAR, 64), randomly(STAR, 150, 6)] {
        let fitted =
            Sampled::new(&points.iter().map(|point| point.map(|value| value as f32)).collect::<Vec<_>>()).unwrap();
        assert!(error(&fitted, STAR) < 5e-7 && degree_of(&fitted) == 6);
    }
}

#[test]
fn corners_are_found_and_kept() {
    let half_disk: TrueCurve = |s| [s.cos(), s.sin().max(0.0)];
    let teardrop: TrueCurve = |s| [2.0 * (s / 2.0).sin(), -s.sin()];
    let dodecagon: TrueCurve = |s| polar(1.0 / (s.rem_euclid(TAU / 12.0) - TAU / 24.0).cos(), s);
    for (curve, corners) in [(SQUARE, 4), (half_disk, 2), (teardrop, 1), (dodecagon, 12)] {
        for (points, bound) in [(evenly(curve, 96), 1e-6), (rounded(&evenly(curve, 144), 4), 2e-4)] {
            let fitted = Sampled::new(&points).unwrap();
            assert_eq!(fitted.corners().len(), corners);
            assert!(error(&fitted, curve) < bound, "{corners}: {:e}", error(&fitted, curve));
        }
        // A corner between two samples is cut off by their chord.
        for points in [evenly(curve, 201), randomly(curve, 200, 7)] {
            let fitted = Sampled::new(&points).unwrap();
            assert!((corners..=2 * corners).contains(&fitted.corners().len()), "{corners}: {:?}", fitted.corners());
        }
    }
    assert_eq!(Sampled::new(&evenly(SQUARE, 8)).unwrap().corners().len(), 4);
}

#[test]
fn what_is_no_closed_curve_is_refused() {
    let points = evenly(STAR, 100);
    assert!(refusal(&points[..85]).contains("open: the gap between point 85 and point 1"));
    assert!(refusal(&points[..7]).contains("7 distinct points"));
    assert!(refusal(&evenly(|s| [s.cos(), 0.0], 64)).contains("no area"));
    assert!(refusal(&[]).contains("0 distinct points"));
    assert!(refusal(&[[1.0, 2.0]; 20]).contains("1 distinct points"));
    assert!(refusal(&[&points[..], &[[f64::NAN, 0.0]]].concat()).contains("point 101 is not finite"));
    assert!(
        refusal(&uniform(8, 100).iter().map(|value| STAR(TAU * value)).collect::<Vec<_>>()).contains("out of order")
    );
    let mut sorted = points.clone();
    sorted.sort_by(|left, right| left[0].total_cmp(&right[0]));
    assert!(refusal(&sorted).contains("out of order"));
    let noisy: Vec<_> = points.iter().zip(uniform(9, 100)).map(|([x, y], noise)| [x + 0.25 * noise, *y]).collect();
    assert!(refusal(&noisy).contains("noise"), "{}", refusal(&noisy));
    assert!(refusal(&[&points[..], &[[3e13, 0.0], [0.0, 5e14]]].concat()).contains("bunched"));
    let mut stray = points;
    stray[41][1] += 0.05;
    assert!((40..44).any(|near| refusal(&stray).contains(&format!("near point {near};"))), "{}", refusal(&stray));
}
