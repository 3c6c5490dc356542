//! From a closed spline to a short trigonometric polynomial, which costs the solver far less.

use std::f64::consts::TAU;

use super::outline::greatest;
use super::series::CurveSeries;
use super::spline::{Spline, SplineSample};
use crate::numerics::fourier::{Complex, Transform, wavenumber};

const MAX_DEGREE: usize = 1000;
const GRID: usize = 4096;
/// The places in each span at which the curvature is taken.
const PARTS: usize = 16;

/// A series, and the spline's parameter at each of [`GRID`] equal steps of its own.
pub(super) struct ShortSeries {
    pub(super) series: CurveSeries,
    /// The greatest distance from the spline.
    pub(super) deviation: f64,
    parameters: Vec<f64>,
}

impl ShortSeries {
    /// The series of least degree within `distance` of the spline, in the spline's parameter or a graded one.
    pub(super) fn new(spline: &Spline, distance: f64) -> Self {
        let own = Self::truncated(spline, (0..GRID).map(|index| index as f64 / GRID as f64).collect(), distance);
        let graded = Self::truncated(spline, graded_parameters(spline), distance);
        // The graded parameter also puts the solver's nodes where they are needed, which is worth some modes.
        if 2 * own.series.degree() <= graded.series.degree() { own } else { graded }
    }

    fn truncated(spline: &Spline, parameters: Vec<f64>, distance: f64) -> Self {
        let mut spectrum: Vec<Complex> = parameters.iter().map(|&parameter| spline.at(parameter).position).collect();
        Transform::new(GRID).analyse(&mut spectrum);
        let mut degree = 1;
        loop {
            let coefficients = (GRID - degree..=GRID + degree).map(|index| spectrum[index % GRID]).collect();
            let series = CurveSeries { coefficients };
            let places = series.on_grid(GRID, |_| 1.0).into_iter().zip(&parameters);
            let mut distances = places.map(|(point, &parameter)| spline.distance(SplineSample { parameter, point }));
            let is_last = degree >= MAX_DEGREE;
            let within = |most: f64, next: f64| (is_last || next <= distance).then_some(most.max(next));
            if let Some(deviation) = distances.try_fold(0.0, within)
                && (is_last || series.evenness() > 0.0)
            {
                return Self { series, deviation, parameters };
            }
            degree = (degree + 1).max(degree * 11 / 10).min(MAX_DEGREE);
        }
    }

    /// The greatest distance from any of the `points` to the series.
    pub(super) fn farthest(&self, points: &[Complex]) -> f64 {
        let grid = self.series.on_grid(GRID, |_| 1.0);
        let distance = |&point: &Complex| {
            let closeness: Vec<f64> = grid.iter().map(|node| -(node - point).norm_sqr()).collect();
            self.distance_near(point, greatest(&closeness))
        };
        points.iter().map(distance).fold(0.0, f64::max)
    }

    /// The distance from a sample of the spline to the series.
    pub(super) fn distance(&self, sample: SplineSample) -> f64 {
        let first = self.parameters[0];
        let parameter = first + (sample.parameter - first).rem_euclid(1.0);
        self.distance_near(sample.point, self.parameters.partition_point(|&other| other < parameter))
    }

    fn distance_near(&self, point: Complex, node: usize) -> f64 {
        let guess = TAU * node as f64 / GRID as f64;
        let distance = |parameter: f64| (self.series.at(parameter).position - point).norm();
        distance(self.series.project(point, guess)).min(distance(guess))
    }
}

/// The spline's parameter t at equal steps of u = ∫ ds/h, with t(u) smoothed by a Gaussian.
///
/// The local size h is the radius of curvature, at most that of a circle as long as the curve, with its slope along
/// the curve limited to 1.
fn graded_parameters(spline: &Spline) -> Vec<f64> {
    let mut places = spline.subdivision(PARTS.max(GRID / 4 / spline.breaks().len()));
    let count = places.len();
    places.push(1.0);
    let points: Vec<_> = places.iter().map(|&place| spline.at(place)).collect();
    let lengths: Vec<f64> = points.windows(2).map(|pair| (pair[1].position - pair[0].position).norm()).collect();
    let radius = lengths.iter().sum::<f64>() / TAU;
    let size =
        |index: usize| radius.min(lengths[index] / (points[index + 1].tangent / points[index].tangent).arg().abs());
    let mut sizes: Vec<f64> = (0..count).map(size).collect();
    // Going twice round each way carries the limit across the seam.
    for step in [1, count - 1] {
        for index in (0..2 * count).map(|visit| visit * step % count) {
            let next = (index + step) % count;
            sizes[next] = sizes[next].min(sizes[index] + 0.5 * (lengths[index] + lengths[next]));
        }
    }
    let steps: Vec<f64> =
        lengths.iter().zip(&sizes).map(|(length, size)| length / size.max(f64::MIN_POSITIVE)).collect();
    let period: f64 = steps.iter().sum();
    let mut index = 0;
    let mut start = 0.0;
    let lead = |node: usize| {
        let share = node as f64 / GRID as f64;
        while index + 1 < count && start + steps[index] <= share * period {
            start += steps[index];
            index += 1;
        }
        places[index] + (places[index + 1] - places[index]) * (share * period - start) / steps[index] - share
    };
    let transform = Transform::new(GRID);
    let mut leads = transform.spectrum((0..GRID).map(lead));
    for (index, lead) in leads.iter_mut().enumerate() {
        *lead *= (-0.5 * (TAU * wavenumber(index, GRID) / period).powi(2)).exp();
    }
    transform.synthesise(&mut leads);
    leads.iter().enumerate().map(|(node, lead)| node as f64 / GRID as f64 + lead.re).collect()
}
