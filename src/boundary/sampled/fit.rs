//! The trigonometric polynomial of least degree that the samples of a curve justify.
//!
//! The samples are scaled so that the curve is about 1 across.

use std::f64::consts::{PI, TAU};

use super::series::Series;
use crate::numerics::Matrix;
use crate::numerics::dense::least_squares;
use crate::numerics::fourier::{Complex, Transform, wavenumber};

/// Limits on the fit to unevenly spaced samples, whose cost grows like samples × degree².
const MAX_SAMPLES: usize = 1000;
const MAX_DEGREE: usize = 100;
const MAX_ITERATIONS: usize = 60;
/// A higher degree must cut the scatter by this factor to be preferred.
const WORTHWHILE: f64 = 1.3;
/// Errors of truncation have a pattern, and so grow more across a gap than noise does.
const SAFETY: f64 = 5.0;

/// A curve, and how well it matches the samples.
pub(super) struct Fit {
    pub(super) series: Series,
    /// The distance from each sample to the curve.
    pub(super) distances: Vec<f64>,
    /// The distance to expect for a new sample, by generalised cross-validation. Overfitting raises it.
    scatter: f64,
    /// An estimate of how far the curve may stray between the samples.
    pub(super) doubt: f64,
    /// The sample after which it may stray furthest.
    pub(super) loosest: usize,
}

impl Fit {
    /// Each sample gave `conditions` equations: two if its parameter was known, else one.
    fn new(series: Series, distances: Vec<f64>, conditions: usize) -> Self {
        let equations = (conditions * distances.len()) as f64;
        let unknowns = 2.0 * series.0.len() as f64;
        let scatter = (distances.iter().map(|distance| distance * distance).sum::<f64>() / equations).sqrt();
        let scatter = scatter / (1.0 - unknowns / equations);
        Self { series, distances, scatter, doubt: scatter, loosest: 0 }
    }

    pub(super) fn misfit(&self) -> f64 {
        crate::numerics::largest(&self.distances)
    }
}

/// Interpolates as if the samples were equally spaced in some parameter, and drops the modes at the noise floor.
pub(super) fn equally_spaced(points: &[Complex], rounding: f64) -> Fit {
    let count = points.len();
    let mut spectrum = points.to_vec();
    Transform::new(count).analyse(&mut spectrum);
    let modes = || spectrum.iter().enumerate().map(|(index, value)| (wavenumber(index, count).abs(), value.norm()));
    let noise = modes().filter(|(mode, _)| 8.0 * mode >= 3.0 * count as f64).map(|(_, size)| size).fold(0.0, f64::max);
    let floor = (2.0 * noise).max(0.5 * rounding);
    let degree = modes().filter(|(_, size)| *size > floor).map(|(mode, _)| mode as usize).max().unwrap_or(0).max(1);
    let series = Series((count - degree..=count + degree).map(|index| spectrum[index % count]).collect());
    let distances = series.on_grid(count, |_| 1.0).iter().zip(points).map(|(on, point)| (on - point).norm()).collect();
    Fit::new(series, distances, 2)
}

/// The best of `rival` and the fits of rising degree that find each sample's parameter too.
pub(super) fn freely_spaced(points: &[Complex], rounding: f64, rival: Fit) -> Fit {
    let count = points.len().min(MAX_SAMPLES);
    let chosen: Vec<usize> = (0..count).map(|index| index * points.len() / count).collect();
    let subset: Vec<Complex> = chosen.iter().map(|&index| points[index]).collect();
    let by_length = chord_parameters(&subset);
    let mut start = by_length.clone();
    let mut degree = 1;
    let mut best: Option<(Fit, Contact)> = None;
    // A quarter of the samples are kept in hand, so that a small misfit is evidence.
    let most_unknowns = 3 * super::outline::separate(&subset) / 4;
    while degree <= MAX_DEGREE && 4 * degree + 2 <= most_unknowns {
        let contact = descend(&subset, &start, degree);
        let evenness = if contact.follows(&subset) { contact.series.evenness() } else { 0.0 };
        let white = contact.is_white();
        let fit = Fit::new(contact.series.clone(), contact.offsets.iter().map(|offset| offset.norm()).collect(), 1);
        let misfit = fit.misfit();
        start.clone_from(if evenness > 0.03 && misfit < 0.01 { &contact.parameters } else { &by_length });
        if evenness > 0.0 && best.as_ref().is_none_or(|(best, _)| WORTHWHILE * fit.scatter < best.scatter) {
            best = Some((fit, contact));
            if misfit <= 1e-13_f64.max(4.0 * rounding) {
                break;
            }
        } else if white && degree >= 24 && best.as_ref().is_some_and(|(best, _)| 2 * best.series.degree() < degree) {
            break;
        }
        degree = (degree + 1).max(degree * 13 / 10);
    }
    let Some((fit, contact)) = best else { return rival };
    let margin = if fit.series.degree() < rival.series.degree() { WORTHWHILE } else { 1.0 / WORTHWHILE };
    if rival.scatter * margin < fit.scatter {
        return rival;
    }
    let mut distances = Vec::with_capacity(points.len());
    for (slot, &first) in chosen.iter().enumerate() {
        let mut parameter = contact.parameters[slot];
        for &point in &points[first..chosen.get(slot + 1).copied().unwrap_or(points.len())] {
            parameter = fit.series.project(point, parameter);
            distances.push((fit.series.at(parameter).0 - point).norm());
        }
    }
    let leverages = contact.leverages();
    let loosest = super::outline::greatest(&leverages);
    let doubt = fit.scatter * (1.0 + SAFETY * (leverages[loosest] - 1.0).max(0.0));
    Fit { distances, doubt, loosest: chosen[loosest], ..fit }
}

/// Parameters in proportion to the length along the polygon, once it has been stretched to be as wide as it is long.
fn chord_parameters(points: &[Complex]) -> Vec<f64> {
    let mean = points.iter().sum::<Complex>() / points.len() as f64;
    let spread: f64 = points.iter().map(|point| (point - mean).norm_sqr()).sum();
    let bias = points.iter().map(|point| (point - mean).powi(2)).sum::<Complex>() / spread;
    // The map z − shear · conj(z) makes the second moments the same in every direction.
    let shear = bias / (1.0 + (1.0 - bias.norm_sqr()).max(1e-12).sqrt());
    let gaps = super::outline::gaps(&points.iter().map(|point| point - shear * point.conj()).collect::<Vec<_>>());
    let scale = TAU / gaps.iter().sum::<f64>();
    gaps.iter().scan(0.0, |length, gap| Some(scale * std::mem::replace(length, *length + gap))).collect()
}

/// A curve with the foot of each sample on it.
struct Contact {
    series: Series,
    parameters: Vec<f64>,
    /// From the foot to the sample.
    offsets: Vec<Complex>,
    /// The conjugate of the unit normal: the real part of its product with a vector is the normal component.
    normals: Vec<Complex>,
    /// The 2-norm of the offsets.
    error: f64,
}

impl Contact {
    fn new(series: Series, points: &[Complex], guesses: &[f64]) -> Self {
        let parameters: Vec<f64> =
            points.iter().zip(guesses).map(|(&point, &guess)| series.project(point, guess)).collect();
        let foot = |(point, &parameter): (&Complex, &f64)| {
            let (position, tangent) = series.at(parameter);
            (point - position, (Complex::I * tangent).conj() / tangent.norm().max(f64::MIN_POSITIVE))
        };
        let (offsets, normals): (Vec<_>, Vec<_>) = points.iter().zip(&parameters).map(foot).unzip();
        let error = offsets.iter().map(Complex::norm_sqr).sum::<f64>().sqrt();
        Self { series, parameters, offsets, normals, error }
    }

    fn residual(&self, index: usize) -> f64 {
        (self.normals[index] * self.offsets[index]).re
    }

    /// Each foot's parameter, and the step to the next.
    fn steps(&self) -> impl Iterator<Item = (f64, f64)> {
        let pairs = self.parameters.iter().zip(self.parameters.iter().cycle().skip(1));
        pairs.map(|(&this, next)| (this, (next - this + PI).rem_euclid(TAU) - PI))
    }

    /// Whether the curve goes once round the samples, in their order but for noise, and makes no detour between two.
    fn follows(&self, points: &[Complex]) -> bool {
        let (net, gross) = self.steps().fold((0.0, 0.0), |(net, gross), (_, step)| (net + step, gross + step.abs()));
        let widest = crate::numerics::largest(&super::outline::gaps(points));
        let length = |(start, step): (f64, f64)| {
            (0..4).map(|part| self.series.at(start + step * (0.125 + 0.25 * f64::from(part))).1.norm()).sum::<f64>()
                * step
                / 4.0
        };
        net > PI && gross < 1.05 * TAU && self.steps().all(|gap| length(gap) < 2.0 * widest)
    }

    /// How far the curve moves in each gap when the samples move across it by about 1 without pattern.
    fn leverages(&self) -> Vec<f64> {
        let shake = |index: usize| (self.parameters[index], self.normals[index], (index.pow(2) as f64).sin());
        let degree = self.series.degree();
        let change =
            Series(solve(&(0..self.normals.len()).map(shake).collect::<Vec<_>>(), degree, 1e-8 / degree.pow(2) as f64));
        let across = |(start, step): (f64, f64)| {
            let tangent = self.series.at(start + 0.5 * step).1;
            (change.at(start + 0.5 * step).0 / tangent).im.abs() * tangent.norm()
        };
        self.steps().map(across).collect()
    }

    /// Whether neighbouring residuals are unrelated, as those of noise are.
    fn is_white(&self) -> bool {
        let correlation: f64 =
            (1..self.offsets.len()).map(|index| self.residual(index - 1) * self.residual(index)).sum();
        correlation < 0.2 * self.error * self.error
    }
}

/// The change of coefficients that best meets `wanted`, with a penalty of `damping` · k² on mode k.
///
/// Each equation is a parameter, a number w and the wanted real part of w times the curve there.
fn solve(equations: &[(f64, Complex, f64)], degree: usize, damping: f64) -> Vec<Complex> {
    let unknowns = 4 * degree + 2;
    let mut matrix = Matrix::zeros(equations.len() + unknowns, unknowns);
    let mut wanted = Matrix::zeros(matrix.rows(), 1);
    for (row, &(parameter, direction, value)) in equations.iter().enumerate() {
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
        matrix[(equations.len() + column, column)] = damping * (column / 2).abs_diff(degree).max(1).pow(2) as f64;
    }
    least_squares(&matrix, &wanted).as_slice().chunks_exact(2).map(|pair| Complex::new(pair[0], pair[1])).collect()
}

/// Minimises the distances to a curve of one degree, by Levenberg and Marquardt's method.
///
/// Sliding the curve along itself changes no distance, so the damping decides the parametrisation. It falls
/// hardest on the high modes, which steers towards the parametrisation that needs the fewest.
fn descend(points: &[Complex], start: &[f64], degree: usize) -> Contact {
    let both = |(point, &parameter): (&Complex, &f64)| {
        [(parameter, Complex::ONE, point.re), (parameter, -Complex::I, point.im)]
    };
    let equations: Vec<_> = points.iter().zip(start).flat_map(both).collect();
    let mut contact = Contact::new(Series(solve(&equations, degree, 1e-9)), points, start);
    let mut caution = 1.0;
    let mut stalls = 0;
    for _ in 0..MAX_ITERATIONS {
        if stalls == 4 || contact.error < 1e-16 * (points.len() as f64).sqrt() {
            break;
        }
        let equation = |index| (contact.parameters[index], contact.normals[index], contact.residual(index));
        let equations: Vec<_> = (0..points.len()).map(equation).collect();
        let change = solve(&equations, degree, caution * contact.error / degree.pow(2) as f64);
        let series = Series(contact.series.0.iter().zip(change).map(|(old, change)| old + change).collect());
        let trial = Contact::new(series, points, &contact.parameters);
        stalls = if trial.error < 0.97 * contact.error { 0 } else { stalls + 1 };
        if trial.error < contact.error {
            contact = trial;
            caution = caution / 3.0;
        } else {
            caution *= 8.0;
        }
    }
    contact
}
