//! The heat layer of a set of kernels.

use std::sync::Arc;

use super::far::FarPart;
use super::multipole::Multipole;
use super::pairs::PairOperator;
use super::walls::SplitWalls;
use crate::error::Result;
use crate::numerics::{Matrix, Operator, add_scaled, dense, largest};
use crate::potential::shapes::{ShapeOperator, ValueCounts};
use crate::wall::grid::Geometry;
use crate::wall::lag::{HeatKernels, LagRule};

pub(super) struct EwaldHeat {
    walls: Arc<SplitWalls>,
    inputs: usize,
    outputs: usize,
    /// Each wall's effect on itself, less what the far part adds.
    own: Vec<ShapeOperator>,
    pairs: PairOperator,
    far: Option<FarPart>,
    steady: Option<SteadyLimit>,
}

/// What the difference form subtracts: the steady flow of Pμ at the time of each output. Dense matrices already lack
/// their own wall's.
struct SteadyLimit {
    /// The weight of each input (rows) in μ at the time of each output (columns).
    present: Matrix<f64>,
    multipole: Arc<Multipole>,
}

impl EwaldHeat {
    pub(super) fn new(walls: &Arc<SplitWalls>, given: &HeatKernels) -> Result<Self> {
        let SplitWalls { grid, plane, shapes, split, .. } = walls.as_ref();
        let kernels = &grid.lag_basis().spelled_out(given);
        let inputs = kernels.inputs();
        let outputs = kernels.outputs();
        let rules: Vec<LagRule> =
            (0..outputs).map(|output| kernels.rule_within(output, *split, *split..f64::INFINITY)).collect();
        let is_split = rules.iter().any(|rule| !rule.lags.is_empty()) && !walls.is_one_block();
        let short_lags = is_split.then(|| kernels.less(&rules));
        let own = shapes.each(|index, class| match &class.dense {
            Some(dense) => class.heat(dense, short_lags.as_ref().unwrap_or(given)).map(Some),
            None => walls.along_curve(index, kernels).map(Some),
        })?;
        let present = (0..outputs).flat_map(|output| kernels.present(output).into_values()).collect();
        let present = Matrix::from_columns(inputs, present);
        let multipole = if grid.has_corners() && largest(present.as_slice()) > 0.0 { walls.multipole()? } else { None };
        Ok(Self {
            walls: Arc::clone(walls),
            inputs,
            outputs,
            own,
            pairs: walls.between_walls(kernels)?,
            far: is_split.then(|| FarPart::new(grid, plane, *split, &rules)).transpose()?,
            steady: multipole.map(|multipole| SteadyLimit { present, multipole }),
        })
    }

    /// Subtracts the steady flow of Pμ. On a long curve it also adds the jump of the rest, ½(1 − P)μ.
    fn subtract_steady(&self, steady: &SteadyLimit, input: &[f64], output: &mut [f64]) {
        let plane = self.walls.plane.as_ref();
        let size = plane.points();
        let now = |vector: &[f64]| dense::product(dense::view(vector, size), steady.present.view()).into_values();
        let sources: Vec<f64> = input.chunks_exact(self.inputs * size).flat_map(now).collect();
        if largest(&sources) == 0.0 {
            return;
        }
        let mut opposite: Vec<f64> = sources.iter().map(|source| -source).collect();
        opposite.chunks_exact_mut(size).for_each(|source| plane.keep_gradient_part(source));
        let no_pressure = vec![0.0; size];
        let both: Vec<&[f64]> = opposite.chunks_exact(size).flat_map(|vortex| [&no_pressure, vortex]).collect();
        steady.multipole.add_traces(plane, &both.concat(), output);
        let long = self.walls.shapes.classes.iter().filter(|class| class.dense.is_none());
        for nodes in long.flat_map(|class| &class.members) {
            for (column, traces) in output.chunks_exact_mut(2 * size).enumerate() {
                for part in [&sources, &opposite] {
                    add_scaled(&mut traces[size..][nodes.clone()], 0.5, &part[column * size..][nodes.clone()]);
                }
            }
        }
    }
}

impl Operator<f64> for EwaldHeat {
    fn shape(&self) -> (usize, usize) {
        (self.outputs * 2 * self.walls.plane.points(), self.inputs * self.walls.plane.points())
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) {
        let plane = self.walls.plane.as_ref();
        output.fill(0.0);
        if input.iter().all(|value| *value == 0.0) {
            return;
        }
        let counts = ValueCounts { inputs: self.inputs, outputs: 2 * self.outputs };
        self.walls.shapes.add_images(&self.own, counts, input, output);
        self.pairs.add_traces(plane, input, output);
        if let Some(far) = &self.far {
            far.add_traces(plane, input, output);
        }
        if let Some(steady) = &self.steady {
            self.subtract_steady(steady, input, output);
        }
    }
}
