//! What is known of the spectrum on a circle.

use std::f64::consts::TAU;

use crate::numerics::Matrix;
use crate::numerics::fourier::Complex;
use crate::wall::grid::WallGrid;

/// A wall whose radii and weights are equal to this share is a circle. It leaves ample room for rounding.
const ROUNDNESS: f64 = 1e-9;
/// The law is shown only below this, where the pair of eigenvalues that it predicts would meet.
const LAW_LIMIT: f64 = 0.5;

/// The paper's law: mode k on a circle of radius r has the eigenvalues ε and 1 − ε, with ε ≈ r²/(8νΔt k²).
pub(super) struct AsymptoticLaw {
    radius: f64,
    /// νΔt.
    lag: f64,
    /// The highest mode of which the grid holds both the cosine and the sine.
    pub(super) top_mode: usize,
}

impl AsymptoticLaw {
    /// The law for a step as long as the run of `grid`, if its wall is one circle with evenly spaced nodes.
    pub(super) fn of(grid: &WallGrid) -> Option<Self> {
        let nodes = grid.positions();
        let weights = grid.weights();
        let radius = weights.iter().sum::<f64>() / TAU;
        let center = [0, 1].map(|axis| nodes.iter().map(|node| node[axis]).sum::<f64>() / nodes.len() as f64);
        let is_near = |a: f64, b: f64| (a - b).abs() <= ROUNDNESS * b;
        let is_round = nodes.iter().all(|[x, y, _]| is_near((x - center[0]).hypot(y - center[1]), radius));
        let is_even = weights.iter().all(|weight| is_near(*weight, weights[0]));
        let is_circle = grid.dimension() == 2 && grid.walls().len() == 1 && is_round && is_even;
        is_circle.then(|| Self { radius, lag: grid.viscosity() * grid.end_time(), top_mode: (nodes.len() - 1) / 2 })
    }

    /// ε = r²/(8νΔt k²).
    pub(super) fn small_eigenvalue(&self, mode: usize) -> f64 {
        self.radius.powi(2) / (8.0 * self.lag * (mode * mode) as f64)
    }

    /// The ε at place `rank` from the smallest, counted from 0. Each mode takes two places, for its cosine and its sine.
    fn ranked(&self, rank: usize) -> Option<f64> {
        let mode = self.top_mode.checked_sub(rank / 2)?;
        Some(self.small_eigenvalue(mode)).filter(|small| *small < LAW_LIMIT)
    }

    /// The magnitude at place `index` from the largest, among `size` eigenvalues of which `nullity` are zero.
    pub(super) fn magnitude(&self, index: usize, size: usize, nullity: usize) -> Option<f64> {
        if 2 * index < size {
            Some(1.0 - self.ranked(index)?)
        } else {
            self.ranked((size - 1 - index).checked_sub(nullity)?)
        }
    }

    /// (1 − ε)/ε for the top mode.
    pub(super) fn condition_number(&self) -> Option<f64> {
        self.ranked(0).map(|small| (1.0 - small) / small)
    }
}

/// The magnitudes of the two eigenvalues of one Fourier mode.
pub(super) struct ModeEigenvalues {
    pub(super) small: f64,
    pub(super) large: f64,
}

impl ModeEigenvalues {
    /// On a circle each of the four blocks of `matrix` is circulant, so a mode has a 2 × 2 system of their symbols.
    /// Its eigenvalues are m ± √(m² − determinant), where m is half the trace.
    pub(super) fn of(matrix: &Matrix<f64>, mode: usize) -> Self {
        let points = matrix.rows() / 2;
        let symbol = |row: usize, column: usize| -> Complex {
            let wave = |node: usize| Complex::cis(TAU * (mode * node % points) as f64 / points as f64);
            (0..points).map(|node| matrix[(row * points, column * points + node)] * wave(node)).sum()
        };
        let mean = 0.5 * (symbol(0, 0) + symbol(1, 1));
        let spread = (mean * mean - symbol(0, 0) * symbol(1, 1) + symbol(0, 1) * symbol(1, 0)).sqrt();
        Self { small: (mean - spread).norm(), large: (mean + spread).norm() }
    }
}
