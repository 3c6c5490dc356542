//! A closed curve as a trigonometric polynomial, with points as complex numbers.

use crate::numerics::fourier::{Complex, Transform};

/// The curve Σ c_k e^(iks), with the coefficients c_k from k = −degree to degree.
#[derive(Clone, Debug)]
pub(super) struct Series(pub(super) Vec<Complex>);

impl Series {
    pub(super) fn degree(&self) -> usize {
        self.0.len() / 2
    }

    /// The point and its derivative.
    pub(super) fn at(&self, parameter: f64) -> (Complex, Complex) {
        let degree = self.degree();
        let turn = Complex::cis(parameter);
        let mut sums = [Complex::default(); 4];
        // Horner's rule on each half starts from the small high modes, which keeps rounding low.
        for mode in (1..=degree).rev() {
            let forward = self.0[degree + mode];
            let backward = self.0[degree - mode];
            sums[0] = (sums[0] + forward) * turn;
            sums[1] = (sums[1] + backward) * turn.conj();
            sums[2] = (sums[2] + forward * mode as f64) * turn;
            sums[3] = (sums[3] + backward * mode as f64) * turn.conj();
        }
        (self.0[degree] + sums[0] + sums[1], Complex::I * (sums[2] - sums[3]))
    }

    /// The values at `count` equally spaced parameters, each mode k multiplied by `factor(k)`.
    pub(super) fn on_grid(&self, count: usize, factor: impl Fn(f64) -> f64) -> Vec<Complex> {
        let mut values = vec![Complex::default(); count];
        for (index, coefficient) in self.0.iter().enumerate() {
            values[(index + count - self.degree()) % count] +=
                coefficient * factor(index as f64 - self.degree() as f64);
        }
        Transform::new(count).synthesise(&mut values);
        values
    }

    /// The least speed over the greatest; zero if the curve turns back on itself at a cusp.
    pub(super) fn evenness(&self) -> f64 {
        let tangents = self.on_grid((16 * self.degree()).next_power_of_two().max(4096), |mode| mode);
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
        for _ in 0..6 {
            let (position, tangent) = self.at(parameter);
            let step = ((point - position) / tangent).re;
            if !step.is_finite() || step.abs() < 1e-16 {
                break;
            }
            parameter += step.clamp(-reach, reach);
        }
        parameter
    }
}
