//! Periodic functions on equally spaced points.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rustfft::{Fft, FftDirection, FftPlanner};

pub(crate) type Complex = rustfft::num_complex::Complex<f64>;

static PLANNER: LazyLock<Mutex<FftPlanner<f64>>> = LazyLock::new(|| Mutex::new(FftPlanner::new()));

fn plan(size: usize, direction: FftDirection) -> Arc<dyn Fft<f64>> {
    PLANNER.lock().unwrap_or_else(PoisonError::into_inner).plan_fft(size, direction)
}

/// The signed wavenumber of bin `index`; the Nyquist bin counts as positive.
pub(crate) fn wavenumber(index: usize, size: usize) -> f64 {
    if 2 * index <= size { index as f64 } else { index as f64 - size as f64 }
}

/// The least size from `least` up that has no prime factor above 5.
pub(crate) fn fast_size(least: usize) -> usize {
    let is_smooth = |size: usize| {
        [2, 3, 5].iter().fold(size, |mut rest, prime| {
            while rest.is_multiple_of(*prime) {
                rest /= prime;
            }
            rest
        }) == 1
    };
    (least.max(1)..).find(|&size| is_smooth(size)).unwrap_or(least)
}

/// Transforms of one length. Each takes any number of vectors, one after another.
#[derive(Clone)]
pub(crate) struct Transform {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl Transform {
    pub(crate) fn new(size: usize) -> Self {
        Self { forward: plan(size, FftDirection::Forward), inverse: plan(size, FftDirection::Inverse) }
    }

    /// Values f_j to the coefficients of e^(iks): c_k = (1/n) Σ f_j e^(−2πijk/n).
    pub(crate) fn analyse(&self, values: &mut [Complex]) {
        self.forward.process(values);
        let scale = 1.0 / self.forward.len() as f64;
        values.iter_mut().for_each(|value| *value *= scale);
    }

    /// As [`analyse`](Self::analyse), without dividing by the length.
    pub(crate) fn sum(&self, values: &mut [Complex]) {
        self.forward.process(values);
    }

    /// Coefficients to values: f_j = Σ c_k e^(2πijk/n).
    pub(crate) fn synthesise(&self, coefficients: &mut [Complex]) {
        self.inverse.process(coefficients);
    }

    /// The coefficients of real `values`.
    pub(crate) fn spectrum(&self, values: impl IntoIterator<Item = f64>) -> Vec<Complex> {
        let mut spectrum: Vec<Complex> = values.into_iter().map(Complex::from).collect();
        self.analyse(&mut spectrum);
        spectrum
    }

    /// The trigonometric interpolant with these `coefficients`, on this transform's finer grid.
    pub(crate) fn refine(&self, coefficients: &[Complex]) -> Vec<Complex> {
        let coarse = coefficients.len();
        let fine = self.inverse.len();
        let mut values = vec![Complex::default(); fine];
        for (index, &coefficient) in coefficients.iter().enumerate() {
            if 2 * index == coarse {
                // Sharing the Nyquist mode between its two signs keeps real functions real.
                values[index] += 0.5 * coefficient;
                values[fine - index] += 0.5 * coefficient;
            } else {
                values[if 2 * index < coarse { index } else { fine + index - coarse }] = coefficient;
            }
        }
        self.synthesise(&mut values);
        values
    }
}
