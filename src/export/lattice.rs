//! Where a flow is sampled: a box in the plane or in space, or a plane slice of one.

use crate::error::{Error, Result};
use crate::flow::{Flow, Sample};
use crate::grid::Outline;
use crate::output::FieldGrid;

/// The most grid points in all frames together, which are held in memory.
const MAX_SAMPLES: usize = 50_000_000;
/// A short side gets at least so many points, unless the longest has fewer.
const FEWEST: usize = 16;

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

/// A box round the walls. Unbounded fluid is shown to a distance that grows with the size of one of its `bodies`.
pub(super) fn default_view([lower, upper]: [[f64; 3]; 2], dimension: usize, bodies: Option<usize>) -> Vec<[f64; 2]> {
    let extents = (0..dimension).map(|axis| upper[axis] - lower[axis]);
    let margin = match bodies {
        Some(bodies) => 0.75 * extents.fold(0.0, f64::max) / (bodies as f64).powf(1.0 / dimension as f64),
        None => 0.02 * extents.fold(f64::INFINITY, f64::min),
    };
    (0..dimension).map(|axis| [lower[axis] - margin, upper[axis] + margin]).collect()
}

#[derive(Clone)]
pub(super) struct Lattice {
    /// The range and the number of points along each axis of the grid.
    pub(super) view: Vec<[f64; 2]>,
    pub(super) counts: Vec<usize>,
    /// The axis of the flow that each axis of the grid runs along. For a plane grid, the last is its normal.
    pub(super) axes: [usize; 3],
    /// The place of a plane grid along its normal.
    pub(super) level: f64,
}

impl Lattice {
    /// `counts` are for each axis, or for the longest alone.
    pub(super) fn new(dimension: usize, view: Vec<[f64; 2]>, counts: &[usize]) -> Result<Self> {
        if view.len() != dimension || !view.iter().all(|[low, high]| low < high && low.abs().max(high.abs()) < 1e100) {
            return Err(Error::invalid(
                format!("the view cannot be {view:?}"),
                format!("give a lower and then a higher coordinate for each of {}", AXES[..dimension].join(", ")),
            ));
        }
        let counts = match counts {
            &[longest] => {
                let side = view.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
                let count = |[low, high]: &[f64; 2]| ((high - low) / side * (longest as f64 - 1.0) + 1.5) as usize;
                view.iter().map(|range| count(range).max(FEWEST).min(longest)).collect()
            }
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

    /// A point of the grid in the coordinates of the flow.
    pub(super) fn place(&self, mut point: [f64; 3]) -> [f64; 3] {
        if self.counts.len() == 2 {
            point[2] = self.level;
        }
        let mut placed = [0.0; 3];
        self.axes.iter().zip(point).for_each(|(&axis, coordinate)| placed[axis] = coordinate);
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

    /// The fields of each of `flows`, which share their walls. Vectors have their components along the grid's axes.
    pub(super) fn sample(
        &self,
        flows: &[Flow],
        after_frame: &mut dyn FnMut(usize) -> Result<()>,
    ) -> Result<Vec<FieldGrid>> {
        let empty = FieldGrid::new(&self.view, &self.counts, |point| flows[0].contains(self.place(point)))?;
        let points: Vec<[f64; 3]> = empty.fluid_points().map(|point| self.place(point)).collect();
        let frame = |(index, flow): (usize, &Flow)| {
            let grid = self.filled(empty.clone(), &flow.sample(&points)?, flow.grid().dimension());
            after_frame(index).map(|()| grid)
        };
        flows.iter().enumerate().map(frame).collect()
    }

    fn filled(&self, mut grid: FieldGrid, samples: &[Sample], dimension: usize) -> FieldGrid {
        let turning = if self.counts.len() == 2 { &self.axes[2..] } else { &self.axes };
        let components = |vector: fn(&Sample) -> [f64; 3], axes: &[usize]| -> Vec<f64> {
            samples.iter().flat_map(|sample| axes.iter().map(move |&axis| vector(sample)[axis])).collect()
        };
        grid.set("velocity", dimension, &components(|sample| sample.velocity, &self.axes[..dimension]));
        grid.set("pressure", 1, &samples.iter().map(|sample| sample.pressure).collect::<Vec<_>>());
        grid.set("vorticity", turning.len(), &components(|sample| sample.vorticity, turning));
        if dimension == 2 {
            let values: Vec<f64> = samples.iter().map(|sample| sample.stream_function.unwrap_or(f64::NAN)).collect();
            grid.set("stream_function", 1, &values);
        }
        grid
    }
}
