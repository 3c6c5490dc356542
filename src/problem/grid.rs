//! A plane field that is given at the nodes of a regular grid, of which some may be missing.

use std::sync::Arc;

use super::{BoundedInTime, FeatureAim, Problem, TimeFeatures, VectorField};
use crate::error::{Error, Result};
use crate::numerics::extension::{Extension, ExtensionRule, LatticeRegion, difference_weights};
use crate::numerics::polynomial::lagrange;
use crate::numerics::{Matrix, add_scaled, largest};

/// The orders of interpolation, from which the values choose.
const ORDERS: [usize; 4] = [2, 4, 6, 8];
const MAX_ORDER: usize = 8;
/// Values reach this many cells beyond the last node that is given.
const REACH: usize = 2;
/// Empty cells round the nodes: room for the stencils of points within that reach.
const PADDING: usize = REACH + MAX_ORDER / 2;
/// Coordinates that differ by less than this share of their span are the same.
const SAME_LINE: f64 = 1e-5;
/// A node may be off its place by this share of a cell, as coordinates with few digits are.
const MISPLACEMENT: f64 = 0.05;
/// Points that fill less than one in so many nodes of their grid are scattered.
const SPARSEST: usize = 50;
/// An order needs at least this share of as many differences as there are nodes, or it would overlook narrow parts.
const LEAST_COVER: f64 = 0.2;

/// Evenly spaced coordinates.
#[derive(Clone, Copy)]
struct EvenLine {
    first: f64,
    spacing: f64,
    count: usize,
}

impl EvenLine {
    /// The line on which `coordinates` lie, with its padding.
    fn through(mut coordinates: Vec<f64>) -> Option<Self> {
        coordinates.sort_by(f64::total_cmp);
        let span = coordinates.last()? - coordinates[0];
        let mut gaps: Vec<f64> = coordinates.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.retain(|gap| *gap > SAME_LINE * span);
        gaps.sort_by(f64::total_cmp);
        let usual = gaps.get(gaps.len() / 2)?;
        let cells: f64 = gaps.iter().map(|gap| (gap / usual).round()).sum();
        let spacing = span / cells;
        Some(Self {
            first: coordinates[0] - PADDING as f64 * spacing,
            spacing,
            count: cells as usize + 1 + 2 * PADDING,
        })
    }

    fn place(&self, coordinate: f64) -> f64 {
        (coordinate - self.first) / self.spacing
    }

    fn coordinate(&self, node: usize) -> f64 {
        self.first + node as f64 * self.spacing
    }
}

pub(crate) struct GridValues {
    lines: [EvenLine; 2],
    /// At each node, with x running fastest; `None` where none was given.
    given: Vec<Option<[f64; 2]>>,
    /// The same, continued to the missing nodes nearby, and not finite at the others.
    values: Vec<[f64; 2]>,
    /// For each node, the rings of cells between it and the nearest that was given, up to the padding.
    rings: Vec<usize>,
    /// The greatest distance of a point from its node, in cells.
    misplacement: f64,
    /// The nodes of a stencil along each axis.
    pub(crate) order: usize,
    /// About the greatest error of the interpolant: the largest difference of that order.
    pub(crate) error: f64,
    /// The value far from the grid: the mean of those on its rim.
    far: [f64; 2],
}

impl GridValues {
    fn new(points: &[[f64; 2]], values: &[[f64; 2]]) -> Result<Self> {
        if points.len() != values.len() {
            let cause = format!("the grid has {} points and {} values", points.len(), values.len());
            return Err(Error::invalid(cause, "give one value for each point"));
        }
        if !largest(points.as_flattened()).is_finite() || values.as_flattened().iter().any(|part| part.is_infinite()) {
            let cause = "a point of the grid is not finite, or a value is infinite";
            return Err(Error::invalid(cause, "mark a missing value by NaN, or leave its point out"));
        }
        let irregular = |cause: String| {
            Error::invalid(cause, "interpolate the values to a grid with an even spacing along x and along y")
        };
        let [Some(across), Some(up)] = [0, 1].map(|axis| EvenLine::through(points.iter().map(|at| at[axis]).collect()))
        else {
            return Err(irregular("the points of the grid do not span a rectangle".into()));
        };
        let lines = [across, up];
        if (across.count - 2 * PADDING).saturating_mul(up.count - 2 * PADDING) > SPARSEST * points.len() {
            return Err(irregular("the points are scattered, and form no grid".into()));
        }
        let mut given = vec![None; across.count * up.count];
        let mut misplacement = 0.0_f64;
        for (point, value) in points.iter().zip(values) {
            let places = [0, 1].map(|axis| lines[axis].place(point[axis]));
            misplacement = misplacement.max(largest(&places.map(|place| place - place.round())));
            if misplacement > MISPLACEMENT {
                return Err(irregular(format!("the point {point:?} is off the even spacing of the grid")));
            }
            let node = &mut given[places[1].round() as usize * across.count + places[0].round() as usize];
            if largest(value).is_finite() && node.replace(*value).is_some_and(|earlier| earlier != *value) {
                let cause = format!("the point {point:?} of the grid has two different values");
                return Err(Error::invalid(cause, "give one plane at one time"));
            }
        }
        Self::continued(lines, given, misplacement)
            .ok_or_else(|| Error::invalid("the grid has too few values to interpolate", "give a finer grid"))
    }

    /// Chooses the order whose differences are least, and continues the `given` values with it.
    fn continued(lines: [EvenLine; 2], given: Vec<Option<[f64; 2]>>, misplacement: f64) -> Option<Self> {
        let counts = lines.map(|line| line.count);
        let errors = ORDERS.into_iter().filter_map(|order| Some((order, largest_difference(counts, &given, order)?)));
        let (order, error) = errors.min_by(|left, right| left.1.total_cmp(&right.1))?;
        let error = error + misplacement * largest_difference(counts, &given, 1)?;
        let rings = rings(counts, &given);
        let depths: Vec<f64> = rings.iter().map(|&ring| if ring == 0 { -1.0 } else { ring as f64 }).collect();
        let region = LatticeRegion { counts, depths: &depths, ties: &[], rough_points: &[] };
        let extension = Extension::guided(&region, ExtensionRule { order, width: (REACH + order / 2) as f64 + 0.5 });
        let mut values: Vec<[f64; 2]> = given.iter().map(|value| value.unwrap_or([f64::NAN; 2])).collect();
        let sources = extension.sources();
        let band = extension.continued(&Matrix::from_fn(sources.len(), 2, |row, axis| values[sources[row]][axis]));
        extension.band().iter().enumerate().for_each(|(row, &node)| values[node] = [band[(row, 0)], band[(row, 1)]]);
        let is_rim = |line: usize, count: usize| line == PADDING || line + PADDING + 1 == count;
        let rim =
            (0..given.len()).filter(|node| is_rim(node % counts[0], counts[0]) || is_rim(node / counts[0], counts[1]));
        let rim: Vec<[f64; 2]> = rim.filter_map(|node| given[node]).collect();
        let far = [0, 1].map(|axis| rim.iter().map(|value| value[axis]).sum::<f64>() / rim.len().max(1) as f64);
        Some(Self { lines, given, values, rings, misplacement, order, error, far })
    }

    /// The coordinates of the nodes along each axis.
    pub(crate) fn lattice(&self) -> [Vec<f64>; 2] {
        self.lines.map(|line| (0..line.count).map(|node| line.coordinate(node)).collect())
    }

    /// The lowest and the highest corner of the grid as it was given.
    pub(crate) fn corners(&self) -> [[f64; 2]; 2] {
        [
            self.lines.map(|line| line.coordinate(PADDING)),
            self.lines.map(|line| line.coordinate(line.count - PADDING - 1)),
        ]
    }

    /// The larger of the two spacings.
    pub(crate) fn spacing(&self) -> f64 {
        self.lines[0].spacing.max(self.lines[1].spacing)
    }

    /// The same without the nodes of the [`lattice`](Self::lattice) that are not `kept`; `None` if too few are left.
    pub(crate) fn restricted(&self, kept: &[bool]) -> Option<Self> {
        let given = self.given.iter().zip(kept).map(|(value, kept)| value.filter(|_| *kept)).collect();
        Self::continued(self.lines, given, self.misplacement)
    }

    /// The value at a `point`, by the polynomial through the nodes round it. It is not finite far from every given node.
    fn at(&self, point: [f64; 3]) -> [f64; 2] {
        let places = [0, 1].map(|axis| self.lines[axis].place(point[axis]));
        let edge = (PADDING - REACH) as f64;
        let across = self.lines[0].count;
        if !(0..2).all(|axis| (edge..(self.lines[axis].count - 1) as f64 - edge).contains(&places[axis]))
            || self.rings[places[1].round() as usize * across + places[0].round() as usize] > REACH
        {
            return [f64::NAN; 2];
        }
        let nodes: [f64; MAX_ORDER] = std::array::from_fn(|node| node as f64);
        let first = places.map(|place| place as usize + 1 - self.order / 2);
        let [along_x, along_y] = [0, 1].map(|axis| {
            let mut weights = [0.0; MAX_ORDER];
            lagrange(&nodes[..self.order], places[axis] - first[axis] as f64, &mut weights[..self.order]);
            weights
        });
        let mut sum = [0.0; 2];
        for (row, share) in along_y[..self.order].iter().enumerate() {
            let values = &self.values[(first[1] + row) * across + first[0]..][..self.order];
            values.iter().zip(along_x).for_each(|(value, weight)| add_scaled(&mut sum, share * weight, value));
        }
        sum
    }

    /// As a field. Beyond the grid it is the mean on the rim if the fluid `is_unbounded`, and otherwise not finite.
    pub(crate) fn field(self: Arc<Self>, is_unbounded: bool) -> VectorField {
        let grid = Arc::clone(&self);
        let [low, high] = self.corners();
        let mut field = VectorField::batched(2, move |points| {
            let value = |point: &[f64; 3]| {
                let is_beyond = (0..2).any(|axis| !(low[axis]..=high[axis]).contains(&point[axis]));
                let [x, y] = if is_unbounded && is_beyond { grid.far } else { grid.at(*point) };
                [x, y, 0.0]
            };
            let known: Vec<[f64; 3]> = points.iter().map(value).collect();
            Box::new(move |_, values| values.iter_mut().zip(&known).for_each(|(value, known)| *value = *known))
        });
        field.grid = Some(Arc::clone(&self));
        field.with_bounds(self)
    }
}

impl BoundedInTime for GridValues {
    fn features(&self, _points: &[[f64; 3]], _aim: &FeatureAim) -> Result<TimeFeatures> {
        Ok(TimeFeatures::default())
    }
}

/// The largest difference of this `order` along the lines of a grid; `None` if too few have all their nodes `given`.
fn largest_difference([across, up]: [usize; 2], given: &[Option<[f64; 2]>], order: usize) -> Option<f64> {
    let weights = difference_weights(order);
    let nodes = given.iter().flatten().count();
    // The padding keeps a difference from running on into the next row.
    let along = |stride: usize| {
        let difference = |first: usize| {
            let mut sum = [0.0; 2];
            for (step, weight) in weights.iter().enumerate() {
                add_scaled(&mut sum, *weight, &given[first + step * stride]?);
            }
            Some(largest(&sum))
        };
        let differences: Vec<f64> = (0..across * up - order * stride).filter_map(difference).collect();
        (differences.len() as f64 > LEAST_COVER * nodes as f64).then(|| largest(&differences))
    };
    Some(along(1)?.max(along(across)?))
}

/// For each node, the steps along lines and diagonals to the nearest that is `given`; beyond the padding, one more.
fn rings([across, up]: [usize; 2], given: &[Option<[f64; 2]>]) -> Vec<usize> {
    let mut rings: Vec<usize> = given.iter().map(|value| if value.is_some() { 0 } else { PADDING + 1 }).collect();
    let around = |line: usize, count: usize| line.saturating_sub(1)..count.min(line + 2);
    for ring in 0..PADDING {
        for node in 0..rings.len() {
            for row in around(node / across, up).take(if rings[node] == ring { 3 } else { 0 }) {
                let neighbours = &mut rings[row * across..][around(node % across, across)];
                neighbours.iter_mut().for_each(|neighbour| *neighbour = (ring + 1).min(*neighbour));
            }
        }
    }
    rings
}

impl VectorField {
    /// A steady field in the plane, from its `values` at the `points` of a grid with an even spacing along each axis.
    ///
    /// The points may come in any order. Outside the fluid they may be left out, or have the value NaN. As a
    /// [force](Problem::force_field) or an [initial velocity](Problem::initial_field), the field is held only to the
    /// accuracy that its grid allows, and the run warns if that is worse than the tolerance.
    ///
    /// ```
    /// use mixpot::{Problem, VectorField, Wall};
    ///
    /// let nodes = (0..21 * 21).map(|node| [node % 21, node / 21].map(|line| 0.1 * f64::from(line) - 1.0));
    /// let points: Vec<[f64; 2]> = nodes.filter(|[x, y]| x.hypot(*y) < 1.0).collect();
    /// let values: Vec<[f64; 2]> = points.iter().map(|&[x, y]| [-y, x]).collect();
    /// let disk = Problem::interior().wall(Wall::curve(|s: f64| [s.cos(), s.sin()]));
    /// let spinning = disk.initial_field(VectorField::from_grid(&points, &values)?);
    /// # Ok::<(), mixpot::Error>(())
    /// ```
    pub fn from_grid(points: &[[f64; 2]], values: &[[f64; 2]]) -> Result<Self> {
        Ok(Arc::new(GridValues::new(points, values)?).field(false))
    }
}

impl Problem {
    /// As [`initial`](Self::initial), from a field at time 0, such as [one on a grid](VectorField::from_grid).
    #[must_use]
    pub fn initial_field(mut self, velocity: VectorField) -> Self {
        self.initial = Some(velocity);
        self
    }

    /// As [`force`](Self::force), from a field such as [one on a grid](VectorField::from_grid).
    #[must_use]
    pub fn force_field(mut self, force: VectorField) -> Self {
        self.force = Some(force);
        self
    }
}
