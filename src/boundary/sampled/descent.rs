//! The curve of one degree that lies closest to samples whose parameters are unknown.

use std::f64::consts::{PI, TAU};

use super::outline::gaps;
use super::reflections::least_squares;
use super::series::{CurvePoint, CurveSeries};
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, largest};

// These are empirical.
const MAX_ITERATIONS: usize = 60;
/// An iteration stalls if it leaves this share of the error or more.
const STALL: f64 = 0.97;
/// The descent ends after so many stalls in a row.
const MAX_STALLS: usize = 4;
/// The damping falls by the first factor after a good step, and rises by the second after a bad one.
const DAMPING_FALL: f64 = 3.0;
const DAMPING_RISE: f64 = 8.0;
/// Dampings that only keep the problem regular: for the first curve, and for the highest mode of the leverages.
const FIRST_DAMPING: f64 = 1e-9;
const LEVERAGE_DAMPING: f64 = 1e-8;
/// The most turns that the feet may travel, to and fro, in going once round.
const MAX_TRAVEL: f64 = 1.05;
/// An arc between two feet is a detour if it is this many times the widest gap between samples.
const DETOUR: f64 = 2.0;
/// Residuals are noise if each is correlated with the next by less than this.
const WHITE_CORRELATION: f64 = 0.2;

/// A curve with the foot of each sample on it.
pub(super) struct Contact {
    pub(super) series: CurveSeries,
    pub(super) parameters: Vec<f64>,
    /// From the foot to the sample.
    offsets: Vec<Complex>,
    /// The conjugate of the unit normal: the real part of its product with a vector is the normal component.
    normals: Vec<Complex>,
    /// The 2-norm of the offsets.
    error: f64,
}

/// The parameters from one foot to the next.
#[derive(Clone, Copy)]
struct FootInterval {
    start: f64,
    /// Between −π and π.
    step: f64,
}

impl FootInterval {
    fn at(self, share: f64) -> f64 {
        self.start + self.step * share
    }
}

/// The equation Re(`direction` × z(`parameter`)) = `value` for a curve z.
struct CurveCondition {
    parameter: f64,
    direction: Complex,
    value: f64,
}

impl Contact {
    fn new(series: CurveSeries, points: &[Complex], guesses: &[f64]) -> Self {
        let parameters: Vec<f64> =
            points.iter().zip(guesses).map(|(&point, &guess)| series.project(point, guess)).collect();
        let mut offsets = Vec::with_capacity(points.len());
        let mut normals = Vec::with_capacity(points.len());
        for (point, &parameter) in points.iter().zip(&parameters) {
            let CurvePoint { position, tangent } = series.at(parameter);
            offsets.push(point - position);
            normals.push((Complex::I * tangent).conj() / tangent.norm().max(f64::MIN_POSITIVE));
        }
        let error = offsets.iter().map(Complex::norm_sqr).sum::<f64>().sqrt();
        Self { series, parameters, offsets, normals, error }
    }

    /// From each sample to the curve.
    pub(super) fn distances(&self) -> Vec<f64> {
        self.offsets.iter().map(|offset| offset.norm()).collect()
    }

    /// The normal component of one offset.
    fn residual(&self, index: usize) -> f64 {
        (self.normals[index] * self.offsets[index]).re
    }

    /// The conditions that a change of the curve moves each foot along its normal by `distance(index)`.
    fn normal_moves(&self, distance: impl Fn(usize) -> f64) -> Vec<CurveCondition> {
        let condition = |index: usize| CurveCondition {
            parameter: self.parameters[index],
            direction: self.normals[index],
            value: distance(index),
        };
        (0..self.normals.len()).map(condition).collect()
    }

    fn intervals(&self) -> impl Iterator<Item = FootInterval> {
        let pairs = self.parameters.iter().zip(self.parameters.iter().cycle().skip(1));
        pairs.map(|(&start, next)| FootInterval { start, step: (next - start + PI).rem_euclid(TAU) - PI })
    }

    /// The length of an arc, by the midpoint rule on four parts.
    fn length(&self, interval: FootInterval) -> f64 {
        let speeds = [0.125, 0.375, 0.625, 0.875].map(|share| self.series.at(interval.at(share)).tangent.norm());
        speeds.iter().sum::<f64>() * interval.step / 4.0
    }

    /// Whether the curve goes once round the samples, in their order but for noise, and makes no detour between two.
    pub(super) fn follows(&self, points: &[Complex]) -> bool {
        let net: f64 = self.intervals().map(|interval| interval.step).sum();
        let gross: f64 = self.intervals().map(|interval| interval.step.abs()).sum();
        let widest = largest(&gaps(points));
        net > PI && gross < MAX_TRAVEL * TAU && self.intervals().all(|interval| self.length(interval) < DETOUR * widest)
    }

    /// How far the curve moves in each gap when the samples move across it by about 1 without pattern.
    pub(super) fn leverages(&self) -> Vec<f64> {
        let shaken = self.normal_moves(|index| (index.pow(2) as f64).sin());
        let degree = self.series.degree();
        let change = solve(&shaken, degree, LEVERAGE_DAMPING / degree.pow(2) as f64);
        let across = |interval: FootInterval| {
            let tangent = self.series.at(interval.at(0.5)).tangent;
            (change.at(interval.at(0.5)).position / tangent).im.abs() * tangent.norm()
        };
        self.intervals().map(across).collect()
    }

    /// Whether neighbouring residuals are unrelated, as those of noise are.
    pub(super) fn is_white(&self) -> bool {
        let correlation: f64 =
            (1..self.offsets.len()).map(|index| self.residual(index - 1) * self.residual(index)).sum();
        correlation < WHITE_CORRELATION * self.error * self.error
    }
}

/// The curve that best meets the `conditions` in least squares, with a penalty of `damping` · k² on mode k.
fn solve(conditions: &[CurveCondition], degree: usize, damping: f64) -> CurveSeries {
    let unknowns = 4 * degree + 2;
    let mut matrix = Matrix::zeros(conditions.len() + unknowns, unknowns);
    let mut wanted = Matrix::zeros(matrix.rows(), 1);
    for (row, &CurveCondition { parameter, direction, value }) in conditions.iter().enumerate() {
        let turn = Complex::cis(parameter);
        let mut entry = direction * Complex::cis(-(degree as f64) * parameter);
        for mode in 0..=2 * degree {
            matrix[(row, 2 * mode)] = entry.re;
            matrix[(row, 2 * mode + 1)] = -entry.im;
            entry *= turn;
        }
        wanted[(row, 0)] = value;
    }
    for column in 0..unknowns {
        matrix[(conditions.len() + column, column)] = damping * (column / 2).abs_diff(degree).max(1).pow(2) as f64;
    }
    let solution = least_squares(&matrix, &wanted);
    CurveSeries {
        coefficients: solution.as_slice().chunks_exact(2).map(|pair| Complex::new(pair[0], pair[1])).collect(),
    }
}

/// Minimises the distances to a curve of one degree, by Levenberg and Marquardt's method.
///
/// Sliding the curve along itself changes no distance, so the damping decides the parametrisation. It falls
/// hardest on the high modes, which steers towards the parametrisation that needs the fewest.
pub(super) fn descend(points: &[Complex], start: &[f64], degree: usize) -> Contact {
    let passes_through = |(point, &parameter): (&Complex, &f64)| {
        [
            CurveCondition { parameter, direction: Complex::ONE, value: point.re },
            CurveCondition { parameter, direction: -Complex::I, value: point.im },
        ]
    };
    let conditions: Vec<_> = points.iter().zip(start).flat_map(passes_through).collect();
    let mut contact = Contact::new(solve(&conditions, degree, FIRST_DAMPING), points, start);
    let mut damping = 1.0;
    let mut stalls = 0;
    for _ in 0..MAX_ITERATIONS {
        let is_exact = contact.error < 1e-16 * (points.len() as f64).sqrt();
        if stalls == MAX_STALLS || is_exact {
            break;
        }
        let conditions = contact.normal_moves(|index| contact.residual(index));
        let mut series = solve(&conditions, degree, damping * contact.error / degree.pow(2) as f64);
        series.coefficients.iter_mut().zip(&contact.series.coefficients).for_each(|(change, old)| *change += old);
        let trial = Contact::new(series, points, &contact.parameters);
        stalls = if trial.error < STALL * contact.error { 0 } else { stalls + 1 };
        if trial.error < contact.error {
            contact = trial;
            damping /= DAMPING_FALL;
        } else {
            damping *= DAMPING_RISE;
        }
    }
    contact
}
