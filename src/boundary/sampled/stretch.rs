//! The linear map that makes a slender outline as wide as it is long.
//!
//! It opens up a tight bend, such as the nose of an airfoil, but a corner stays a corner.

use super::outline::gaps;
use crate::numerics::fourier::Complex;

/// The points at which an outline is weighed.
const WEIGHED_POINTS: usize = 256;

/// The map z − shear · conj(z).
#[derive(Clone, Copy, Default)]
pub(super) struct ShapeStretch {
    shear: Complex,
}

impl ShapeStretch {
    /// Makes the second moments of the points the same in every direction.
    pub(super) fn of_cloud(points: &[Complex]) -> Self {
        let mean = points.iter().sum::<Complex>() / points.len() as f64;
        let spread: f64 = points.iter().map(|point| (point - mean).norm_sqr()).sum();
        let bias = points.iter().map(|point| (point - mean).powi(2)).sum::<Complex>() / spread;
        Self { shear: bias / (1.0 + (1.0 - bias.norm_sqr()).max(1e-12).sqrt()) }
    }

    /// The same for a closed polygon, however its points are spaced.
    pub(super) fn of_polygon(points: &[Complex]) -> Self {
        let gaps = gaps(points);
        let spacing = gaps.iter().sum::<f64>() / WEIGHED_POINTS as f64;
        let mut even = Vec::new();
        let mut ahead = 0.0;
        for (index, gap) in gaps.iter().enumerate() {
            while ahead < *gap {
                even.push(points[index] + (points[(index + 1) % points.len()] - points[index]) * (ahead / gap));
                ahead += spacing;
            }
            ahead -= gap;
        }
        Self::of_cloud(&even)
    }

    /// The stretch by the square root of this one's ratio.
    pub(super) fn halved(self) -> Self {
        Self { shear: self.shear / (1.0 + (1.0 - self.shear.norm_sqr()).sqrt()) }
    }

    pub(super) fn of(self, point: Complex) -> Complex {
        point - self.shear * point.conj()
    }

    pub(super) fn of_all(self, points: &[Complex]) -> Vec<Complex> {
        points.iter().map(|&point| self.of(point)).collect()
    }
}
