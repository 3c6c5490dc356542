//! The Fourier modes of the data along a wall, which its points must carry.

use super::PlaneOutline;
use crate::error::Result;
use crate::numerics::fourier::{Complex, Transform};
use crate::wall::grid::{DataSamples, Nodes};

/// The grids on which data is sampled in turn. Neighbours share few nodes, so they alias differently.
const DATA_GRIDS: [usize; 9] = [30, 48, 81, 128, 225, 384, 625, 1024, 2025];
/// Two grids agree on a large mode of the data if they differ by this share of it.
const AGREEMENT: f64 = 1e-3;

impl PlaneOutline {
    /// The size of each mode of the data on a wall, found when two unrelated grids agree on them to `threshold`.
    pub(super) fn data_spectrum(&self, wall: usize, threshold: f64, data: &DataSamples<'_>) -> Result<Vec<f64>> {
        let mut coarser = self.mode_sizes(wall, DATA_GRIDS[0], data)?;
        for &count in &DATA_GRIDS[1..] {
            let sizes = self.mode_sizes(wall, count, data)?;
            let agrees = |(mode, size): (usize, &f64)| {
                (size - coarser.get(mode).unwrap_or(&0.0)).abs() <= threshold.max(AGREEMENT * size)
            };
            if sizes.iter().enumerate().all(agrees) {
                return Ok(sizes);
            }
            coarser = sizes;
        }
        Ok(coarser)
    }

    /// For each |k|, the largest coefficient over time of (n·g + i τ·g) × speed/mean speed, from `count` nodes.
    fn mode_sizes(&self, wall: usize, count: usize, data: &DataSamples<'_>) -> Result<Vec<f64>> {
        let mut nodes = Nodes::default();
        self.add_nodes(wall, count, &mut nodes);
        let transform = Transform::new(count);
        let length = nodes.weights.iter().sum::<f64>();
        let mut sizes = vec![0.0f64; count / 2 + 1];
        for velocity in data(wall, &nodes)? {
            let trace = |node: usize| {
                let [u, v, _] = velocity[node];
                let [x, y, _] = nodes.normals[node];
                Complex::new(u, v) * Complex::new(x, -y) * (nodes.weights[node] * count as f64 / length)
            };
            let mut spectrum: Vec<Complex> = (0..count).map(trace).collect();
            transform.analyse(&mut spectrum);
            for (index, coefficient) in spectrum.iter().enumerate() {
                let size = &mut sizes[index.min(count - index)];
                *size = size.max(coefficient.norm_sqr().sqrt());
            }
        }
        Ok(sizes)
    }
}
