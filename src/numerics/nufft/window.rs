//! The "exponential of a semicircle" of Barnett, Magland and af Klinteberg (SIAM J. Sci. Comput. 41, 2019).

use std::f64::consts::TAU;

use crate::numerics::polynomial::gauss_on;
use crate::numerics::simd::{decay, vectorised};

/// β over the width. A little under 3π/4, it ends the window's transform at three quarters of the sampling frequency.
const STEEPNESS: f64 = 2.3;

/// A bump a few cells wide, whose transform is negligible beyond three quarters of the sampling frequency.
#[derive(Clone, Copy)]
pub(crate) struct SpreadingWindow {
    pub(crate) width: usize,
}

impl SpreadingWindow {
    /// Each cell of width gains about a digit.
    pub(crate) fn new(accuracy: f64) -> Self {
        Self { width: (-accuracy.log10()).ceil() as usize + 2 }
    }

    /// φ = e^(−β (1 − √(1 − z²))), where z runs from −1 to 1 across the width.
    #[inline(always)]
    fn value(self, cells: f64) -> f64 {
        let scaled = 2.0 * cells / self.width as f64;
        decay(STEEPNESS * self.width as f64 * (1.0 - (1.0 - scaled * scaled).max(0.0).sqrt()))
    }

    /// The first cell that the window at `position` covers; `values` get its values from there on.
    pub(crate) fn place(self, position: f64, values: &mut [f64]) -> isize {
        let first = (position - 0.5 * self.width as f64).ceil();
        vectorised(
            #[inline(always)]
            || {
                values
                    .iter_mut()
                    .enumerate()
                    .for_each(|(cell, value)| *value = self.value(first + cell as f64 - position))
            },
        );
        first as isize
    }

    /// One over the window's transform at the modes from 0 to `highest` of a grid of `cells`:
    /// φ̂(k) = 2 ∫ φ(x) cos(2πkx / cells) dx over half the width.
    pub(crate) fn corrections(self, highest: usize, cells: usize) -> Vec<f64> {
        let nodes = gauss_on(3 * self.width, 0.0, 0.5 * self.width as f64);
        let terms: Vec<(f64, f64)> =
            nodes.map(|(node, weight)| (TAU * node / cells as f64, 2.0 * weight * self.value(node))).collect();
        (0..=highest)
            .map(|mode| 1.0 / terms.iter().map(|(angle, weight)| weight * (angle * mode as f64).cos()).sum::<f64>())
            .collect()
    }
}
