//! Fields sampled on a regular grid.

use ndarray::{Array2, ArrayView2};

use crate::error::{Error, Result};
use crate::numerics::dense::map_each;

/// The most points in one grid.
const MAX_GRID_POINTS: usize = 10_000_000;
/// A rough cost of asking whether a point is in the fluid, for the choice of threads.
const OPERATIONS_PER_POINT: usize = 10_000;

/// Named fields on a regular grid in two or three dimensions.
///
/// Points are numbered with x running fastest, then y, then z. Every field is NaN outside the fluid.
#[derive(Clone, Debug)]
pub(crate) struct FieldGrid {
    counts: Vec<usize>,
    origin: [f64; 3],
    spacing: [f64; 3],
    fluid: Vec<bool>,
    /// A row for each point and a column for each component.
    fields: Vec<(String, Array2<f64>)>,
}

impl FieldGrid {
    /// `counts` points along each of two or three axes, over `ranges` with both ends included.
    /// `in_fluid` is asked about each point; z is 0 in two dimensions.
    pub(crate) fn new(
        ranges: &[[f64; 2]],
        counts: &[usize],
        in_fluid: impl Fn([f64; 3]) -> bool + Sync,
    ) -> Result<Self> {
        assert!((2..=3).contains(&counts.len()) && ranges.len() == counts.len(), "each axis has a range and a count");
        let total = counts.iter().fold(1_usize, |total, &count| total.saturating_mul(count));
        if total > MAX_GRID_POINTS || counts.iter().any(|&count| count < 2) {
            return Err(Error::invalid(
                format!("a grid cannot have {counts:?} points"),
                format!("give at least 2 along each axis and at most {MAX_GRID_POINTS} in all"),
            ));
        }
        let mut origin = [0.0; 3];
        let mut spacing = [1.0; 3];
        for (axis, (&count, &[low, high])) in counts.iter().zip(ranges).enumerate() {
            let step = (high - low) / (count - 1) as f64;
            if !(step.is_finite() && low + step > low && high - step < high) {
                return Err(Error::invalid(
                    format!("a grid on {ranges:?} has no room for its points"),
                    "give a wider view, with a lower and then a higher coordinate for each axis",
                ));
            }
            origin[axis] = low;
            spacing[axis] = step;
        }
        let mut grid = Self { counts: counts.to_vec(), origin, spacing, fluid: Vec::new(), fields: Vec::new() };
        let row =
            |start: usize| (start..start + counts[0]).map(|index| in_fluid(grid.point(index))).collect::<Vec<_>>();
        grid.fluid = map_each((0..total).step_by(counts[0]).collect(), OPERATIONS_PER_POINT * total, row).concat();
        Ok(grid)
    }

    /// The number of points along each of the two or three axes.
    pub(crate) fn counts(&self) -> &[usize] {
        &self.counts
    }

    pub(crate) fn spacing(&self) -> [f64; 3] {
        self.spacing
    }

    /// Whether each point is in the fluid.
    pub(crate) fn fluid(&self) -> &[bool] {
        &self.fluid
    }

    pub(crate) fn point(&self, index: usize) -> [f64; 3] {
        let row = self.counts[0];
        let layer = self.counts[0] * self.counts[1];
        let place = [index % row, index % layer / row, index / layer];
        [0, 1, 2].map(|axis| self.coordinate(axis, place[axis]))
    }

    /// The coordinate of point number `index` along one `axis`.
    pub(crate) fn coordinate(&self, axis: usize, index: usize) -> f64 {
        self.origin[axis] + index as f64 * self.spacing[axis]
    }

    /// The points in the fluid, in the order in which [`set`](Self::set) takes their values.
    pub(crate) fn fluid_points(&self) -> impl Iterator<Item = [f64; 3]> {
        (0..self.fluid.len()).filter(|&index| self.fluid[index]).map(|index| self.point(index))
    }

    /// Adds or replaces a field. `values` has `components` numbers for each of the fluid points.
    pub(crate) fn set(&mut self, name: &str, components: usize, values: &[f64]) {
        let inside = (0..self.fluid.len()).filter(|&index| self.fluid[index]);
        assert_eq!(values.len(), components * inside.clone().count(), "`{name}` has a value at each fluid point");
        let mut field = Array2::from_elem((self.fluid.len(), components), f64::NAN);
        for (index, value) in inside.zip(values.chunks(components)) {
            field.row_mut(index).assign(&ndarray::aview1(value));
        }
        self.fields.retain(|(known, _)| known != name);
        self.fields.push((name.to_owned(), field));
    }

    /// Shifts a field so that its mean over the points that have a value is zero.
    #[cfg(feature = "plots")]
    pub(crate) fn subtract_mean(&mut self, name: &str) {
        for (_, field) in self.fields.iter_mut().filter(|(known, _)| known == name) {
            let values = || field.iter().filter(|value| value.is_finite());
            let mean = values().sum::<f64>() / values().count().max(1) as f64;
            *field -= mean;
        }
    }

    /// Each field's name and values, with a row for each point and a column for each component.
    pub(crate) fn fields(&self) -> impl Iterator<Item = (&str, ArrayView2<'_, f64>)> {
        self.fields.iter().map(|(name, values)| (name.as_str(), values.view()))
    }

    pub(crate) fn field(&self, name: &str) -> Result<ArrayView2<'_, f64>> {
        let found = self.fields().find(|(known, _)| *known == name).map(|(_, values)| values);
        found.ok_or_else(|| Error::unknown("field", name, &self.fields().map(|(known, _)| known).collect::<Vec<_>>()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_land_on_their_points() {
        let mut grid = FieldGrid::new(&[[1.0, 3.0], [0.0, 1.0], [-1.0, 1.0]], &[3, 2, 2], |[x, ..]| x < 2.5).unwrap();
        grid.set("place", 3, &grid.fluid_points().flatten().collect::<Vec<_>>());
        let place = grid.field("place").unwrap();
        assert_eq!(place.row(10).to_vec(), [2.0, 1.0, 1.0]);
        assert!(place.row(11).iter().all(|value| value.is_nan()));
        assert!(grid.field("plaice").unwrap_err().to_string().contains("did you mean `place`"));
    }

    #[test]
    fn impossible_grids_are_refused() {
        let refused = |top: f64, counts: &[usize]| FieldGrid::new(&[[0.0, 1.0], [0.0, top]], counts, |_| true).is_err();
        assert!(refused(1.0, &[1, 5]) && refused(1.0, &[usize::MAX, 5]) && !refused(1.0, &[5, 5]));
        assert!([0.0, -1.0, f64::NAN, f64::INFINITY].iter().all(|&top| refused(top, &[5, 5])));
    }
}
