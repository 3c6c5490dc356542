//! Weights that join scattered points to the square of nodes round each.

use std::f64::consts::PI;

use super::lattice::FlowLattice;
use crate::numerics::fourier::Complex;
use crate::numerics::simd::vectorised;

/// The lengths that follow from an accuracy of e^(−D), in cells.
///
/// Sources reach the lattice as Gaussians of the lag δ, whose modes fall like e^(−k²δ). A sinc in a window of
/// half-width w errs by e^(−w²(π − k)²/2D) on the mode k. With δ = aD/π² and w² = 2bD²/π², the product stays below
/// e^(−D) if 1/a + 1/b = 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LatticeReach {
    /// D.
    pub(super) digits: f64,
}

/// a. A larger one widens the near field, and a smaller one the sinc.
const SMOOTHING: f64 = 1.3;

impl LatticeReach {
    pub(crate) fn new(accuracy: f64) -> Self {
        Self { digits: -accuracy.ln() }
    }

    /// δ.
    pub(crate) fn smooth_lag(self) -> f64 {
        SMOOTHING * self.digits / (PI * PI)
    }

    /// The distance at which the Gaussian of a `lag` has faded.
    pub(crate) fn of_lag(self, lag: f64) -> f64 {
        (4.0 * self.digits * lag).sqrt()
    }

    /// w.
    pub(crate) fn of_sinc(self) -> f64 {
        (self.digits / PI * (2.0 * SMOOTHING / (SMOOTHING - 1.0)).sqrt()).ceil()
    }
}

pub(super) struct PointStencils {
    /// The nodes in a row of the lattice, and along the side of a square.
    stride: usize,
    width: usize,
    /// For each point, the first node of its square.
    firsts: Vec<usize>,
    /// For each point, the weights along x and then along y.
    weights: Vec<f64>,
}

impl PointStencils {
    /// For `places` that lie `half_width` within the lattice, with a `weight` for each offset along an axis.
    fn new(lattice: &FlowLattice, places: &[Complex], half_width: f64, weight: impl Fn(f64) -> f64) -> Self {
        let width = 2 * half_width as usize;
        let mut stencils = Self { stride: lattice.counts[0], width, firsts: Vec::new(), weights: Vec::new() };
        for place in places {
            let [column, row] = [place.re, place.im].map(|place| {
                let first = place.floor() + 1.0 - half_width;
                stencils.weights.extend((0..width).map(|node| weight(first + node as f64 - place)));
                first as usize
            });
            stencils.firsts.push(row * stencils.stride + column);
        }
        stencils
    }

    /// Those that interpolate: sinc(x) e^(D (√(1 − x²/w²) − 1)).
    pub(super) fn interpolating(lattice: &FlowLattice, places: &[Complex], reach: LatticeReach) -> Self {
        let half_width = reach.of_sinc();
        Self::new(lattice, places, half_width, |offset| {
            let sinc = if offset.abs() < 1e-8 { 1.0 } else { (PI * offset).sin() / (PI * offset) };
            sinc * (reach.digits * ((1.0 - (offset / half_width).powi(2)).max(0.0).sqrt() - 1.0)).exp()
        })
    }

    /// Those that spread by the Gaussian of the lag δ.
    pub(super) fn spreading(lattice: &FlowLattice, places: &[Complex], reach: LatticeReach) -> Self {
        let lag = reach.smooth_lag();
        let scale = 1.0 / ((4.0 * PI * lag).sqrt() * lattice.spacing);
        Self::new(lattice, places, reach.of_lag(lag).ceil(), |offset| scale * (-offset * offset / (4.0 * lag)).exp())
    }

    /// The weighted sum of the `values` round each point.
    pub(super) fn gather(&self, values: &[Complex]) -> Vec<Complex> {
        let mut sums = Vec::with_capacity(self.firsts.len());
        let mut line = vec![Complex::default(); self.width];
        vectorised(
            #[inline(always)]
            || {
                for (&first, weights) in self.firsts.iter().zip(self.weights.chunks_exact(2 * self.width)) {
                    let (along_x, along_y) = weights.split_at(self.width);
                    line.fill(Complex::default());
                    for (rise, weight) in along_y.iter().enumerate() {
                        for (sum, value) in line.iter_mut().zip(&values[first + rise * self.stride..][..self.width]) {
                            *sum += value * weight;
                        }
                    }
                    sums.push(line.iter().zip(along_x).map(|(sum, weight)| sum * weight).sum());
                }
            },
        );
        sums
    }

    /// Adds each of `strengths`, times the weights of its point, to the `values`.
    pub(super) fn spread(&self, strengths: &[Complex], values: &mut [Complex]) {
        let mut line = vec![Complex::default(); self.width];
        vectorised(
            #[inline(always)]
            || {
                for ((&first, weights), strength) in
                    self.firsts.iter().zip(self.weights.chunks_exact(2 * self.width)).zip(strengths)
                {
                    let (along_x, along_y) = weights.split_at(self.width);
                    line.iter_mut().zip(along_x).for_each(|(share, weight)| *share = strength * weight);
                    for (rise, weight) in along_y.iter().enumerate() {
                        for (value, share) in values[first + rise * self.stride..][..self.width].iter_mut().zip(&line) {
                            *value += share * weight;
                        }
                    }
                }
            },
        );
    }
}
