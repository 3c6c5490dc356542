//! A closed curve as a trigonometric polynomial, with points as complex numbers.

use crate::numerics::fourier::{Complex, Transform};

/// Speeds are compared at this many points for each degree, and at no fewer than the next.
const SPEEDS_PER_DEGREE: usize = 16;
const LEAST_SPEEDS: usize = 4096;
/// The most Gauss-Newton steps toward the foot of a point.
const PROJECTION_STEPS: usize = 6;

/// The curve Σ c_k e^(iks), with the coefficients c_k from k = −degree to degree.
#[derive(Clone, Debug)]
pub(super) struct CurveSeries {
    pub(super) coefficients: Vec<Complex>,
}

/// A point of a curve.
#[derive(Clone, Copy)]
pub(super) struct CurvePoint {
    pub(super) position: Complex,
    /// The derivative with respect to the parameter.
    pub(super) tangent: Complex,
}

impl CurveSeries {
    pub(super) fn degree(&self) -> usize {
        self.coefficients.len() / 2
    }

    pub(super) fn at(&self, parameter: f64) -> CurvePoint {
        let degree = self.degree();
        let turn = Complex::cis(parameter);
        // Σ c_k e^(iks) and Σ |k| c_k e^(iks), over the positive and over the negative k.
        let [mut forward, mut backward, mut forward_rate, mut backward_rate] = [Complex::default(); 4];
        // Horner's rule on each half starts from the small high modes, which keeps rounding low.
        for mode in (1..=degree).rev() {
            let positive = self.coefficients[degree + mode];
            let negative = self.coefficients[degree - mode];
            forward = (forward + positive) * turn;
            backward = (backward + negative) * turn.conj();
            forward_rate = (forward_rate + positive * mode as f64) * turn;
            backward_rate = (backward_rate + negative * mode as f64) * turn.conj();
        }
        CurvePoint {
            position: self.coefficients[degree] + forward + backward,
            tangent: Complex::I * (forward_rate - backward_rate),
        }
    }

    /// The values at `count` equally spaced parameters, each mode k multiplied by `factor(k)`.
    pub(super) fn on_grid(&self, count: usize, factor: impl Fn(f64) -> f64) -> Vec<Complex> {
        let mut values = vec![Complex::default(); count];
        for (index, coefficient) in self.coefficients.iter().enumerate() {
            values[(index + count - self.degree()) % count] +=
                coefficient * factor(index as f64 - self.degree() as f64);
        }
        Transform::new(count).synthesise(&mut values);
        values
    }

    /// The least speed over the greatest; zero if the curve turns back on itself at a cusp.
    pub(super) fn evenness(&self) -> f64 {
        let tangents =
            self.on_grid((SPEEDS_PER_DEGREE * self.degree()).next_power_of_two().max(LEAST_SPEEDS), |mode| mode);
        let mut pairs = tangents.iter().zip(tangents.iter().cycle().skip(1));
        if !pairs.all(|(tangent, next)| (tangent * next.conj()).re > 0.0) {
            return 0.0;
        }
        let squares = || tangents.iter().map(Complex::norm_sqr);
        (squares().fold(f64::INFINITY, f64::min) / squares().fold(0.0, f64::max)).sqrt()
    }

    /// The parameter of the point nearest to `point`, from a guess that is close to it.
    pub(super) fn project(&self, point: Complex, mut parameter: f64) -> f64 {
        let reach = 0.5 / self.degree() as f64;
        for _ in 0..PROJECTION_STEPS {
            let CurvePoint { position, tangent } = self.at(parameter);
            let step = ((point - position) / tangent).re;
            if !step.is_finite() || step.abs() < 1e-16 {
                break;
            }
            parameter += step.clamp(-reach, reach);
        }
        parameter
    }
}
