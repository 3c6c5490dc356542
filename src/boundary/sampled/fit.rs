//! The trigonometric polynomial of least degree that the samples of a curve justify.
//!
//! The samples are scaled so that the curve is about 1 across.

use std::f64::consts::TAU;

use super::descent::{Contact, descend};
use super::outline;
use super::series::CurveSeries;
use super::stretch::ShapeStretch;
use crate::numerics::fourier::{Complex, Transform, wavenumber};

/// Limits on the fit to unevenly spaced samples, whose cost grows like samples × degree².
const MAX_SAMPLES: usize = 1000;
const MAX_DEGREE: usize = 100;

/// A higher degree must cut the scatter by this factor to be preferred.
const WORTHWHILE: f64 = 1.3;
/// Errors of truncation have a pattern, and so grow more across a gap than noise does.
const SAFETY: f64 = 5.0;
/// Modes from this share of the number of samples up are taken for noise: the top quarter of the spectrum.
const NOISE_BAND: f64 = 0.375;
/// A fit starts from the parameters of the one before if that was this even and this close. Empirical.
const WARM_EVENNESS: f64 = 0.03;
const WARM_MISFIT: f64 = 0.01;
/// No higher degree is tried once the misfit is this small.
const EXACT_MISFIT: f64 = 1e-13;
/// From this degree on, the search ends if only noise is left and doubling the degree has not helped.
const PATIENT_DEGREE: usize = 24;

/// A curve, and how well it matches the samples.
pub(super) struct CurveFit {
    pub(super) series: CurveSeries,
    /// The distance from each sample to the curve.
    pub(super) distances: Vec<f64>,
    /// The distance to expect for a new sample, by generalised cross-validation. Overfitting raises it.
    scatter: f64,
    /// An estimate of how far the curve may stray between the samples.
    pub(super) doubt: f64,
}

impl CurveFit {
    /// Each sample gave `conditions` equations: two if its parameter was known, else one.
    fn new(series: CurveSeries, distances: Vec<f64>, conditions: usize) -> Self {
        let equations = (conditions * distances.len()) as f64;
        let unknowns = 2.0 * series.coefficients.len() as f64;
        let scatter = (distances.iter().map(|distance| distance * distance).sum::<f64>() / equations).sqrt();
        // Generalised cross-validation divides the root mean square by the share of equations that are to spare.
        let scatter = scatter / (1.0 - unknowns / equations);
        Self { series, distances, scatter, doubt: scatter }
    }

    pub(super) fn misfit(&self) -> f64 {
        crate::numerics::largest(&self.distances)
    }
}

/// Interpolates as if the samples were equally spaced in some parameter, and drops the modes at the noise floor.
pub(super) fn equally_spaced(points: &[Complex], rounding: f64) -> CurveFit {
    let count = points.len();
    let mut spectrum = points.to_vec();
    Transform::new(count).analyse(&mut spectrum);
    let modes = || spectrum.iter().enumerate().map(|(index, value)| (wavenumber(index, count).abs(), value.norm()));
    let noise =
        modes().filter(|(mode, _)| *mode >= NOISE_BAND * count as f64).map(|(_, size)| size).fold(0.0, f64::max);
    let floor = (2.0 * noise).max(0.5 * rounding);
    let degree = modes().filter(|(_, size)| *size > floor).map(|(mode, _)| mode as usize).max().unwrap_or(0).max(1);
    let series =
        CurveSeries { coefficients: (count - degree..=count + degree).map(|index| spectrum[index % count]).collect() };
    let distances = series.on_grid(count, |_| 1.0).iter().zip(points).map(|(on, point)| (on - point).norm()).collect();
    CurveFit::new(series, distances, 2)
}

/// The best of `rival` and the fits of rising degree that find each sample's parameter too.
pub(super) fn freely_spaced(points: &[Complex], rounding: f64, rival: CurveFit) -> CurveFit {
    let count = points.len().min(MAX_SAMPLES);
    let chosen: Vec<usize> = (0..count).map(|index| index * points.len() / count).collect();
    let subset: Vec<Complex> = chosen.iter().map(|&index| points[index]).collect();
    let Some(FreeFit { fit, contact }) = best_degree(&subset, rounding) else { return rival };
    let margin = if fit.series.degree() < rival.series.degree() { WORTHWHILE } else { 1.0 / WORTHWHILE };
    if rival.scatter * margin < fit.scatter {
        return rival;
    }
    let mut distances = Vec::with_capacity(points.len());
    for (slot, &first) in chosen.iter().enumerate() {
        let mut parameter = contact.parameters[slot];
        for &point in &points[first..chosen.get(slot + 1).copied().unwrap_or(points.len())] {
            parameter = fit.series.project(point, parameter);
            distances.push((fit.series.at(parameter).position - point).norm());
        }
    }
    let leverages = contact.leverages();
    let loosest = outline::greatest(&leverages);
    let doubt = fit.scatter * (1.0 + SAFETY * (leverages[loosest] - 1.0).max(0.0));
    CurveFit { distances, doubt, ..fit }
}

/// A fit, with the feet of the samples that it was made from.
struct FreeFit {
    fit: CurveFit,
    contact: Contact,
}

/// Fits ever higher degrees, and keeps each that is clearly better than the best so far.
fn best_degree(points: &[Complex], rounding: f64) -> Option<FreeFit> {
    let by_length = chord_parameters(points);
    let mut start = by_length.clone();
    let mut degree = 1;
    let mut best: Option<FreeFit> = None;
    // A quarter of the samples are kept in hand, so that a small misfit is evidence.
    let most_unknowns = 3 * outline::separate_count(points) / 4;
    while degree <= MAX_DEGREE && 4 * degree + 2 <= most_unknowns {
        let contact = descend(points, &start, degree);
        let evenness = if contact.follows(points) { contact.series.evenness() } else { 0.0 };
        let fit = CurveFit::new(contact.series.clone(), contact.distances(), 1);
        let misfit = fit.misfit();
        let is_warm = evenness > WARM_EVENNESS && misfit < WARM_MISFIT;
        start.clone_from(if is_warm { &contact.parameters } else { &by_length });
        let is_better = best.as_ref().is_none_or(|best| WORTHWHILE * fit.scatter < best.fit.scatter);
        let has_doubled = best.as_ref().is_some_and(|best| 2 * best.fit.series.degree() < degree);
        if evenness > 0.0 && is_better {
            best = Some(FreeFit { fit, contact });
            if misfit <= EXACT_MISFIT.max(4.0 * rounding) {
                break;
            }
        } else if degree >= PATIENT_DEGREE && has_doubled && contact.is_white() {
            break;
        }
        // Degrees grow by 30%, so all the fits cost a few times the last.
        degree = (degree + 1).max(degree * 13 / 10);
    }
    best
}

/// Parameters in proportion to the length along the polygon, once it has been stretched to be as wide as it is long.
fn chord_parameters(points: &[Complex]) -> Vec<f64> {
    let gaps = outline::gaps(&ShapeStretch::of_cloud(points).of_all(points));
    let scale = TAU / gaps.iter().sum::<f64>();
    gaps.iter().scan(0.0, |length, gap| Some(scale * std::mem::replace(length, *length + gap))).collect()
}
