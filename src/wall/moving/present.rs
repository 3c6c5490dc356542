//! The traces that depend on the present value of the vortex source, and not on what it has shed.

use std::sync::Arc;

use super::WallFrame;
use crate::numerics::{Matrix, add_scaled};
use crate::wall::grid::Geometry;
use crate::wall::grid::plane::PlaneGrid;

/// The source that is 1 at one `node` of so many.
pub(super) fn unit_source(count: usize, node: usize) -> Vec<f64> {
    (0..count).map(|other| f64::from(u8::from(other == node))).collect()
}

pub(super) struct PresentTerms {
    plane: Arc<PlaneGrid>,
    /// The filter F; zero if it is off.
    filter: Matrix<f64>,
}

impl PresentTerms {
    pub(super) fn new(plane: Arc<PlaneGrid>, is_filtered: bool) -> Self {
        let count = plane.points();
        let mut filter = Matrix::zeros(count, count);
        for node in (0..count).filter(|_| is_filtered) {
            filter[(node, node)] = 1.0;
            plane.filter(filter.column_mut(node));
        }
        Self { plane, filter }
    }

    /// The sheet that stays bound to the walls: the mean of a `source` on each body.
    pub(super) fn bound_sheet(&self, source: &[f64]) -> Vec<f64> {
        let mut rest = source.to_vec();
        self.plane.keep_gradient_part(&mut rest);
        source.iter().zip(rest).map(|(value, rest)| value - rest).collect()
    }

    fn add_damped(frame: &WallFrame, damped: &[f64], traces: &mut [f64]) {
        let terms = damped.iter().zip(&frame.geometry.dilutions);
        traces[damped.len()..].iter_mut().zip(terms).for_each(|(trace, (value, dilution))| *trace += dilution * value);
    }

    /// Adds to the `traces` those of the bound sheet of a `source`, and of the filter.
    pub(super) fn add(&self, frame: &WallFrame, source: &[f64], traces: &mut [f64]) {
        frame.add_bound(&self.bound_sheet(source), traces);
        let damped = self.filter.times(&Matrix::from_columns(source.len(), source.to_vec()));
        Self::add_damped(frame, damped.as_slice(), traces);
    }

    /// Adds the matrix of [`add`](Self::add) to the `columns`. The bound sheets of one wall differ only in strength.
    pub(super) fn add_matrix(&self, frame: &WallFrame, columns: &mut [f64]) {
        let count = self.plane.points();
        for grid in &self.plane.grids {
            let mut of_first = vec![0.0; 2 * count];
            frame.add_bound(&self.bound_sheet(&unit_source(count, grid.range.start)), &mut of_first);
            for (node, measure) in grid.range.clone().zip(&grid.measures) {
                let traces = &mut columns[2 * count * node..][..2 * count];
                add_scaled(traces, measure / grid.measures[0], &of_first);
                Self::add_damped(frame, self.filter.column(node), traces);
            }
        }
    }

    /// Adds the traces of the gradient that the rest of the `source` would have as a bound sheet.
    ///
    /// They change only what the pressure source means. With them, the two equations part as they do on a fixed wall.
    pub(super) fn add_gradient(&self, frame: &WallFrame, source: &[f64], traces: &mut [f64]) {
        let mut rest = source.to_vec();
        self.plane.keep_gradient_part(&mut rest);
        let mut of_sheet = Matrix::zeros(2 * source.len(), 1);
        frame.add_bound(&rest, of_sheet.as_mut_slice());
        add_scaled(traces, 1.0, &frame.of_pressure(frame.pressure_sources(&of_sheet).as_slice()));
    }
}
