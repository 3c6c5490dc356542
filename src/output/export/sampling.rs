//! Where a flow is sampled: a box in the plane or in space, or a plane slice of one.

use crate::error::{Error, Result};
use crate::field::flow::{Flow, Sample};
use crate::output::files::FieldGrid;
use crate::wall::grid::Outline;

/// The most grid points in all frames together, which are held in memory.
const MAX_SAMPLES: usize = 50_000_000;
/// A short side gets at least so many points, unless the longest has fewer.
const MIN_SIDE_POINTS: usize = 16;
/// The squares of larger coordinates come near to overflow.
pub(super) const MAX_COORDINATE: f64 = 1e100;
/// The margin round bodies, in sizes of one body, and that round a vessel, in its least width. Both are chosen by eye.
const BODY_MARGIN: f64 = 0.75;
const VESSEL_MARGIN: f64 = 0.02;

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

/// A box round the walls, whose corners are `lower` and `upper`. `bodies` is their number if the fluid is unbounded.
pub(super) fn default_view([lower, upper]: [[f64; 3]; 2], dimension: usize, bodies: Option<usize>) -> Vec<[f64; 2]> {
    let extents = (0..dimension).map(|axis| upper[axis] - lower[axis]);
    let margin = match bodies {
        Some(bodies) => {
            let bodies_in_a_row = (bodies as f64).powf(1.0 / dimension as f64);
            BODY_MARGIN * extents.fold(0.0, f64::max) / bodies_in_a_row
        }
        None => VESSEL_MARGIN * extents.fold(f64::INFINITY, f64::min),
    };
    (0..dimension).map(|axis| [lower[axis] - margin, upper[axis] + margin]).collect()
}

/// The points along each side of `view` that give about square cells, with `longest` points on the longest side.
fn proportional_counts(view: &[[f64; 2]], longest: usize) -> Vec<usize> {
    let longest_side = view.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    let count = |[low, high]: &[f64; 2]| {
        let cells = (high - low) / longest_side * (longest as f64 - 1.0);
        (cells.round() as usize).saturating_add(1)
    };
    view.iter().map(|range| count(range).max(MIN_SIDE_POINTS).min(longest)).collect()
}

/// Equally spaced points in a box.
#[derive(Clone)]
pub(super) struct SamplingGrid {
    /// The lowest and the highest coordinate along each axis of the grid.
    pub(super) view: Vec<[f64; 2]>,
    /// The number of points along each.
    pub(super) counts: Vec<usize>,
    /// The axis of the flow that each axis of the grid runs along. For a plane grid, the last is its normal.
    pub(super) axes: [usize; 3],
    /// The place of a plane grid along its normal.
    pub(super) level: f64,
}

impl SamplingGrid {
    /// `counts` are for each axis, or for the longest alone.
    pub(super) fn new(dimension: usize, view: Vec<[f64; 2]>, counts: &[usize]) -> Result<Self> {
        let is_range = |[low, high]: &[f64; 2]| low < high && low.abs().max(high.abs()) < MAX_COORDINATE;
        if view.len() != dimension || !view.iter().all(is_range) {
            return Err(Error::invalid(
                format!("the view cannot be {view:?}"),
                format!("give a lower and then a higher coordinate for each of {}", AXES[..dimension].join(", ")),
            ));
        }
        let counts = match counts {
            &[longest] => proportional_counts(&view, longest),
            _ if counts.len() == dimension => counts.to_vec(),
            _ => {
                return Err(Error::invalid(
                    format!("a grid in {dimension} dimensions cannot have {counts:?} points"),
                    "give one number for the longest side, or one for each axis",
                ));
            }
        };
        Ok(Self { view, counts, axes: [0, 1, 2], level: 0.0 })
    }

    pub(super) fn is_plane(&self) -> bool {
        self.counts.len() == 2
    }

    /// The name of the axis across a plane grid.
    #[cfg(feature = "plots")]
    pub(super) fn normal_name(&self) -> &'static str {
        AXES[self.axes[2]]
    }

    /// A point of the grid in the coordinates of the flow.
    pub(super) fn place(&self, mut point: [f64; 3]) -> [f64; 3] {
        if self.is_plane() {
            point[2] = self.level;
        }
        let mut placed = [0.0; 3];
        for (&axis, coordinate) in self.axes.iter().zip(point) {
            placed[axis] = coordinate;
        }
        placed
    }

    /// Refuses a grid that is impossible, is too large for so many `frames`, or misses the fluid.
    pub(super) fn check(&self, outline: &dyn Outline, frames: usize) -> Result<()> {
        let grid = FieldGrid::new(&self.view, &self.counts, |_| true)?;
        if grid.fluid().len().saturating_mul(frames) > MAX_SAMPLES {
            return Err(Error::invalid(
                format!("{frames} frames of {:?} points are more than the {MAX_SAMPLES} allowed in all", self.counts),
                "ask for a coarser grid or fewer frames",
            ));
        }
        if grid.fluid_points().all(|point| outline.distance_outside(self.place(point)).is_some()) {
            return Err(Error::invalid(
                format!("none of the {:?} points of the grid on {:?} lies in the fluid", self.counts, self.view),
                "move the view or the slice, or ask for a finer grid",
            ));
        }
        Ok(())
    }

    /// The fields of each of `flows`. Vectors have their components along the grid's axes.
    pub(super) fn sample(
        &self,
        flows: &[Flow],
        after_frame: &mut dyn FnMut(usize) -> Result<()>,
    ) -> Result<Vec<FieldGrid>> {
        let mask = |flow: &Flow| FieldGrid::new(&self.view, &self.counts, |point| flow.contains(self.place(point)));
        let mut empty = mask(&flows[0])?;
        let mut frames = Vec::with_capacity(flows.len());
        for (index, flow) in flows.iter().enumerate() {
            if index > 0 && !std::ptr::eq(flow.grid(), flows[index - 1].grid()) {
                empty = mask(flow)?;
            }
            let points: Vec<[f64; 3]> = empty.fluid_points().map(|point| self.place(point)).collect();
            frames.push(self.filled(empty.clone(), &flow.sample_located(&points)?, flow.grid().dimension()));
            after_frame(index)?;
        }
        Ok(frames)
    }

    fn filled(&self, mut grid: FieldGrid, samples: &[Sample], dimension: usize) -> FieldGrid {
        let components = |vector: fn(&Sample) -> [f64; 3], axes: &[usize]| -> Vec<f64> {
            samples.iter().flat_map(|sample| axes.iter().map(move |&axis| vector(sample)[axis])).collect()
        };
        // A plane grid keeps only the vorticity across it.
        let vorticity_axes = if self.is_plane() { &self.axes[2..] } else { &self.axes };
        grid.set("velocity", dimension, &components(|sample| sample.velocity, &self.axes[..dimension]));
        grid.set("pressure", 1, &samples.iter().map(|sample| sample.pressure).collect::<Vec<_>>());
        grid.set("vorticity", vorticity_axes.len(), &components(|sample| sample.vorticity, vorticity_axes));
        if dimension == 2 {
            let values: Vec<f64> = samples.iter().map(|sample| sample.stream_function.unwrap_or(f64::NAN)).collect();
            grid.set("stream_function", 1, &values);
        }
        grid
    }
}
