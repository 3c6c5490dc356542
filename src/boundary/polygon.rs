//! A curve of straight sides.

use std::f64::consts::TAU;

use super::Boundary;
use crate::error::{Error, Result};
use crate::numerics::Real;

/// The closed curve of straight sides through some vertices, with a sharp corner at each.
///
/// Side i runs from vertex i to the next, and all sides have equal shares of the parameter.
///
/// ```
/// use mixpot::boundary::Polygon;
/// use mixpot::{VectorField, Wall};
///
/// let square = Polygon::new(&[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])?;
/// let cavity = Wall::curve(square).side_velocity(2, VectorField::new(|[_, _], time| [time, 0.0]));
/// # Ok::<(), mixpot::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Polygon<T = f64> {
    vertices: Vec<[T; 2]>,
}

impl<T: Real> Polygon<T> {
    /// From three or more `vertices`, in either direction. The first is not repeated at the end.
    pub fn new(vertices: &[[T; 2]]) -> Result<Self> {
        if vertices.len() < 3 || !vertices.as_flattened().iter().all(|coordinate| coordinate.is_finite()) {
            return Err(Error::invalid("`vertices` do not make a polygon", "give three or more finite points"));
        }
        Ok(Self { vertices: vertices.to_vec() })
    }
}

/// A place on a curve whose sides have equal shares of the parameter.
pub(crate) struct PlaceOnSide {
    pub(crate) side: usize,
    /// From 0 at the side's start to 1 at its end.
    pub(crate) share: f64,
}

impl PlaceOnSide {
    pub(crate) fn new(parameter: f64, sides: usize) -> Self {
        let position = (parameter / TAU).rem_euclid(1.0) * sides as f64;
        let side = (position as usize).min(sides - 1);
        Self { side, share: position - side as f64 }
    }

    /// The parameters at which the sides start.
    pub(crate) fn starts(sides: usize) -> impl Iterator<Item = f64> {
        (0..sides).map(move |side| TAU * side as f64 / sides as f64)
    }
}

impl<T: Real> Boundary<T> for Polygon<T> {
    fn position(&self, parameter: T) -> [T; 2] {
        let PlaceOnSide { side, share } = PlaceOnSide::new(parameter.as_f64(), self.vertices.len());
        let start = self.vertices[side];
        let end = self.vertices[(side + 1) % self.vertices.len()];
        [0, 1].map(|axis| (start[axis] - self.vertices[0][axis]) + T::of(share) * (end[axis] - start[axis]))
    }

    fn anchor(&self) -> [T; 2] {
        self.vertices[0]
    }

    fn corners(&self) -> Vec<T> {
        PlaceOnSide::starts(self.vertices.len()).map(T::of).collect()
    }
}
