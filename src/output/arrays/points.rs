//! Lists of points, from the arrays of other crates.

use std::borrow::Cow;

use nalgebra::{Dim, Point, RawStorage, SVector};
use ndarray::ArrayRef2;

use crate::error::{Error, Result};
use crate::numerics::{Matrix, Real};

/// A matrix with a row for each point, or a list of nalgebra's points or vectors.
///
/// [`to_points`](Self::to_points) gives what [`Problem::probes`](crate::Problem::probes),
/// [`Flow::sample`](crate::Flow::sample) and [`Sampled::new`](crate::boundary::Sampled::new) take.
///
/// ```
/// use mixpot::{Problem, ToPoints, ndarray::array};
///
/// let probes = array![[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]];
/// let problem = Problem::interior().probes(probes.to_points::<2>()?.iter());
/// # Ok::<(), mixpot::Error>(())
/// ```
pub trait ToPoints<T: Real> {
    /// The points, which must have `D` coordinates. An ndarray in standard order is borrowed, and all else is copied.
    fn to_points<const D: usize>(&self) -> Result<Cow<'_, [[T; D]]>>;
}

/// Copies `count` points of `dimension` coordinates, each of which is `coordinate(point, axis)`.
fn gather<T: Real, const D: usize>(
    count: usize,
    dimension: usize,
    coordinate: impl Fn(usize, usize) -> T,
) -> Result<Cow<'static, [[T; D]]>> {
    if dimension != D {
        return Err(Error::invalid(
            format!("the array holds {count} points of {dimension} coordinates, where {D} coordinates are needed"),
            "give a row for each point; transpose a matrix that has a column for each",
        ));
    }
    Ok((0..count).map(|point| std::array::from_fn(|axis| coordinate(point, axis))).collect())
}

/// Every two-dimensional array and view dereferences to this type.
impl<T: Real> ToPoints<T> for ArrayRef2<T> {
    fn to_points<const D: usize>(&self) -> Result<Cow<'_, [[T; D]]>> {
        match self.as_slice() {
            Some(values) if self.ncols() == D && D > 0 => Ok(Cow::Borrowed(values.as_chunks().0)),
            _ => gather(self.nrows(), self.ncols(), |point, axis| self[(point, axis)]),
        }
    }
}

impl<T: Real, R: Dim, C: Dim, S: RawStorage<T, R, C>> ToPoints<T> for nalgebra::Matrix<T, R, C, S> {
    fn to_points<const D: usize>(&self) -> Result<Cow<'_, [[T; D]]>> {
        gather(self.nrows(), self.ncols(), |point, axis| self[(point, axis)])
    }
}

impl<T: Real, const N: usize> ToPoints<T> for [Point<T, N>] {
    fn to_points<const D: usize>(&self) -> Result<Cow<'_, [[T; D]]>> {
        gather(self.len(), N, |point, axis| self[point][axis])
    }
}

impl<T: Real, const N: usize> ToPoints<T> for [SVector<T, N>] {
    fn to_points<const D: usize>(&self) -> Result<Cow<'_, [[T; D]]>> {
        gather(self.len(), N, |point, axis| self[point][axis])
    }
}

impl<T: Real> ToPoints<T> for faer::Mat<T> {
    fn to_points<const D: usize>(&self) -> Result<Cow<'_, [[T; D]]>> {
        gather(self.nrows(), self.ncols(), |point, axis| self[(point, axis)])
    }
}

impl<T: Real> ToPoints<T> for faer::MatRef<'_, T> {
    fn to_points<const D: usize>(&self) -> Result<Cow<'_, [[T; D]]>> {
        gather(self.nrows(), self.ncols(), |point, axis| self[(point, axis)])
    }
}

impl<T: Real> ToPoints<T> for Matrix<T> {
    fn to_points<const D: usize>(&self) -> Result<Cow<'_, [[T; D]]>> {
        gather(self.rows(), self.columns(), |point, axis| self[(point, axis)])
    }
}
