//! A curve as a sum of B-splines on the parameters from 0 to 1, and its least-squares fit.

use super::envelope::EnvelopeMatrix;
use super::series::CurvePoint;
use crate::numerics::fourier::Complex;

pub(super) const QUINTIC: usize = 5;
/// This weight holds an open spline's ends on its first and last sample, to rounding.
const PIN: f64 = 1e24;
/// The most Gauss-Newton steps toward the foot of a point.
const PROJECTION_STEPS: usize = 12;

/// A point that a spline should pass near, at about this parameter.
#[derive(Clone, Copy)]
pub(super) struct SplineSample {
    pub(super) parameter: f64,
    pub(super) point: Complex,
}

#[derive(Clone, Debug)]
pub(super) struct Spline {
    degree: usize,
    is_closed: bool,
    /// The breaks, and `degree` more knots on either side: the ends repeated, or else the periodic images.
    knots: Vec<f64>,
    pub(super) coefficients: Vec<Complex>,
}

/// The B-splines that are not zero at a parameter.
struct LocalBasis {
    first: usize,
    values: [f64; QUINTIC + 1],
    slopes: [f64; QUINTIC + 1],
}

impl Spline {
    /// The spline closest to the `samples`, with `breaks` that rise from 0 to 1. `None` if they do not determine it.
    pub(super) fn fit(samples: &[SplineSample], breaks: &[f64], degree: usize, is_closed: bool) -> Option<Self> {
        let spans = breaks.len() as isize - 1;
        let knot = |index: isize| match is_closed {
            true => breaks[index.rem_euclid(spans) as usize] + index.div_euclid(spans) as f64,
            false => breaks[index.clamp(0, spans) as usize],
        };
        let knots = (-(degree as isize)..=spans + degree as isize).map(knot).collect();
        let spline = Self { degree, is_closed, knots, coefficients: Vec::new() };
        let count = spans as usize + if is_closed { 0 } else { degree };
        let mut matrix = EnvelopeMatrix::zeros(count);
        let mut right = vec![Complex::default(); count];
        for sample in samples {
            let LocalBasis { first, values, .. } = spline.basis(sample.parameter);
            for row in 0..=degree {
                right[(first + row) % count] += sample.point * values[row];
                for column in 0..=degree {
                    matrix.add((first + row) % count, (first + column) % count, values[row] * values[column]);
                }
            }
        }
        if !is_closed {
            for (index, sample) in [(0, samples.first()?), (count - 1, samples.last()?)] {
                matrix.add(index, index, PIN);
                right[index] += sample.point * PIN;
            }
        }
        Some(Self { coefficients: matrix.solve(right)?, ..spline })
    }

    /// Where the polynomials meet, with 0 and 1.
    pub(super) fn breaks(&self) -> &[f64] {
        &self.knots[self.degree..self.knots.len() - self.degree]
    }

    /// The same place of the curve, as a parameter from 0 to 1.
    pub(super) fn confine(&self, parameter: f64) -> f64 {
        if self.is_closed { parameter.rem_euclid(1.0) } else { parameter.clamp(0.0, 1.0) }
    }

    /// The index of the break that begins the span of a confined parameter.
    pub(super) fn span(&self, parameter: f64) -> usize {
        let breaks = self.breaks();
        breaks[1..breaks.len() - 1].partition_point(|&knot| knot <= parameter)
    }

    /// By Cox and de Boor's recurrence, B(i, d) = w(i) B(i, d − 1) + (1 − w(i + 1)) B(i + 1, d − 1), where
    /// w(i) = (t − t_i)/(t_(i+d) − t_i).
    fn basis(&self, parameter: f64) -> LocalBasis {
        let parameter = self.confine(parameter);
        let first = self.span(parameter);
        let mut values = [0.0; QUINTIC + 1];
        let mut slopes = [0.0; QUINTIC + 1];
        values[0] = 1.0;
        for degree in 1..=self.degree {
            let lower = std::mem::take(&mut values);
            slopes.fill(0.0);
            for index in 0..degree {
                let end = self.knots[first + self.degree + index + 1];
                let start = self.knots[first + self.degree + index + 1 - degree];
                let share = lower[index] / (end - start);
                values[index] += (end - parameter) * share;
                values[index + 1] += (parameter - start) * share;
                slopes[index] -= degree as f64 * share;
                slopes[index + 1] += degree as f64 * share;
            }
        }
        LocalBasis { first, values, slopes }
    }

    pub(super) fn at(&self, parameter: f64) -> CurvePoint {
        let LocalBasis { first, values, slopes } = self.basis(parameter);
        let coefficient = |index: usize| self.coefficients[(first + index) % self.coefficients.len()];
        let sum =
            |weights: [f64; QUINTIC + 1]| (0..=self.degree).map(|index| coefficient(index) * weights[index]).sum();
        CurvePoint { position: sum(values), tangent: sum(slopes) }
    }

    /// The parameter of the point nearest to a sample, looked for downhill from its own.
    pub(super) fn foot(&self, sample: SplineSample) -> f64 {
        let mut parameter = sample.parameter;
        let mut here = self.at(parameter);
        let mut damping = 1.0;
        for _ in 0..PROJECTION_STEPS {
            let offset = sample.point - here.position;
            let step = damping * (offset / here.tangent).re;
            if !step.is_finite() || (step * here.tangent).norm_sqr() <= 1e-6 * offset.norm_sqr() {
                break;
            }
            let next = self.at(parameter + step);
            if (sample.point - next.position).norm_sqr() < offset.norm_sqr() {
                parameter = self.confine(parameter + step);
                here = next;
            } else {
                damping *= 0.5;
            }
        }
        parameter
    }

    pub(super) fn distance(&self, sample: SplineSample) -> f64 {
        (self.at(self.foot(sample)).position - sample.point).norm()
    }

    /// `parts` equal steps of the parameter in each span, without the last end.
    pub(super) fn subdivision(&self, parts: usize) -> Vec<f64> {
        let steps = |span: &[f64]| {
            let start = span[0];
            let step = (span[1] - start) / parts as f64;
            (0..parts).map(move |part| start + step * part as f64)
        };
        self.breaks().windows(2).flat_map(steps).collect()
    }
}
