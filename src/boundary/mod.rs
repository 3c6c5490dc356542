//! Closed curves and surfaces.

mod moving;
mod polygon;
mod sampled;
mod shapes;
mod surface;

pub use moving::{MovingBoundary, Pose};
pub(crate) use polygon::PlaceOnSide;
pub use polygon::Polygon;
pub use sampled::Sampled;
pub(crate) use sampled::{FitOptions, recover_order};
pub use shapes::{Circle, Ellipse, Star};
pub use surface::{Ellipsoid, Sphere, Surface, Topology, Torus};

use crate::numerics::Real;

/// A closed curve in the plane, walked in either direction. It is smooth except at the [`corners`](Self::corners)
/// that it names.
///
/// Derivatives are taken spectrally. Any closure from the parameter to a point is a boundary:
///
/// ```
/// let egg = |s: f64| [s.cos(), 0.6 * s.sin() + 0.1 * (2.0 * s).sin()];
/// let wall = mixpot::Wall::curve(egg);
/// ```
pub trait Boundary<T: Real = f64>: Send + Sync {
    /// The point at `parameter`, which runs over [0, 2π), measured from the [`anchor`](Self::anchor).
    fn position(&self, parameter: T) -> [T; 2];

    /// The point that positions are measured from. Giving one keeps the digits of a small, distant curve.
    fn anchor(&self) -> [T; 2] {
        [T::zero(); 2]
    }

    /// The parameters in [0, 2π), in rising order, at which the map is continuous but not smooth: a corner, or a
    /// joint where only the curvature or the speed jumps.
    ///
    /// From each to the next, ends included, the map must be smooth. It may come to rest at an end.
    fn corners(&self) -> Vec<T> {
        Vec::new()
    }
}

impl<T: Real, F: Fn(T) -> [T; 2] + Send + Sync> Boundary<T> for F {
    fn position(&self, parameter: T) -> [T; 2] {
        self(parameter)
    }
}
