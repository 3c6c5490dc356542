//! Fields sampled on a regular grid.

use ndarray::{Array2, ArrayView2};

use crate::error::{Error, Result};

/// The most points in one grid.
const MAX_GRID_POINTS: usize = 50_000_000;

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
    /// `counts` points along each axis from the corner `lower` to `upper`, both included.
    /// `in_fluid` is asked about each point in turn; z is 0 in two dimensions.
    pub(crate) fn new(
        lower: &[f64],
        upper: &[f64],
        counts: &[usize],
        mut in_fluid: impl FnMut([f64; 3]) -> bool,
    ) -> Result<Self> {
        if !(2..=3).contains(&counts.len()) || lower.len() != counts.len() || upper.len() != counts.len() {
            return Err(Error::invalid(
                format!("a grid cannot have {counts:?} points from {lower:?} to {upper:?}"),
                "give two numbers for each in a plane, or three in space",
            ));
        }
        let total = counts.iter().fold(1_usize, |total, &count| total.saturating_mul(count));
        if total > MAX_GRID_POINTS || counts.iter().any(|&count| count < 2) {
            return Err(Error::invalid(
                format!("a grid cannot have {counts:?} points"),
                format!("give at least 2 along each axis and at most {MAX_GRID_POINTS} in all"),
            ));
        }
        let (mut origin, mut spacing) = ([0.0; 3], [1.0; 3]);
        for (axis, &count) in counts.iter().enumerate() {
            let step = (upper[axis] - lower[axis]) / (count - 1) as f64;
            if !(step.is_finite() && lower[axis] + step > lower[axis] && upper[axis] - step < upper[axis]) {
                return Err(Error::invalid(
                    format!("a grid from {lower:?} to {upper:?} has no room for its points"),
                    "give finite corners, the second above the first along every axis",
                ));
            }
            (origin[axis], spacing[axis]) = (lower[axis], step);
        }
        let mut grid = Self { counts: counts.to_vec(), origin, spacing, fluid: Vec::new(), fields: Vec::new() };
        grid.fluid = (0..total).map(|index| in_fluid(grid.point(index))).collect();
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
        let (row, layer) = (self.counts[0], self.counts[0] * self.counts[1]);
        let place = [index % row, index % layer / row, index / layer];
        [0, 1, 2].map(|axis| self.origin[axis] + place[axis] as f64 * self.spacing[axis])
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
        let mut grid = FieldGrid::new(&[1.0, 0.0, -1.0], &[3.0, 1.0, 1.0], &[3, 2, 2], |[x, ..]| x < 2.5).unwrap();
        grid.set("place", 3, &grid.fluid_points().flatten().collect::<Vec<_>>());
        let place = grid.field("place").unwrap();
        assert_eq!(place.row(10).to_vec(), [2.0, 1.0, 1.0]);
        assert!(place.row(11).iter().all(|value| value.is_nan()));
        assert!(grid.field("plaice").unwrap_err().to_string().contains("did you mean `place`"));
    }

    #[test]
    fn impossible_grids_are_refused() {
        let refused = |upper: &[f64], counts: &[usize]| FieldGrid::new(&[0.0, 0.0], upper, counts, |_| true).is_err();
        assert!(refused(&[1.0, 1.0], &[1, 5]) && refused(&[1.0, 1.0], &[usize::MAX, 5]) && refused(&[1.0], &[5, 5]));
        assert!([0.0, -1.0, f64::NAN, f64::INFINITY].iter().all(|&top| refused(&[1.0, top], &[5, 5])));
    }
}
