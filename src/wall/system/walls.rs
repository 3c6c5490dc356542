//! Preconditioners that solve on each wall as if it were alone.
//!
//! What is left to iterate on is the flow that each wall causes at the others. That is smooth, so the iterations depend
//! neither on the points nor on how they are graded.

use std::sync::Arc;

use super::Switches;
use super::forms::{Form, StageSystem};
use super::steady::Steady;
use crate::error::Result;
use crate::numerics::dense::Factors;
use crate::numerics::{Matrix, Operator, Real, image};
use crate::potential::{LayerPotential, ShapeClass, ValueCounts, WallShapes};
use crate::usage::Sealed;
use crate::wall::grid::plane::PlaneGrid;
use crate::wall::grid::{Reservation, StageMap};
use crate::wall::lag::HeatKernels;

pub(super) struct SeparateWalls {
    shapes: Arc<WallShapes>,
    /// For each class of shapes that has dense matrices.
    steadies: Vec<Option<Arc<Steady<f64>>>>,
    switches: Switches,
}

/// The inverse of one shape's stage system.
enum ShapeInverse {
    Factored(FactoredShape),
    /// That of a flat wall, for a long curve.
    Flat(StageMap),
}

struct FactoredShape {
    steady: Arc<Steady<f64>>,
    heat: Arc<dyn Operator<f64>>,
    /// Those of the reduced system.
    factors: Factors<f64>,
    _reservation: Reservation,
}

impl FactoredShape {
    fn solve_reduced(&self, reduced: &[f64]) -> Vec<f64> {
        let mut vortex = vec![0.0; reduced.len()];
        self.factors.solve(reduced, &mut vortex);
        vortex
    }

    /// For traces (f, g), μ solves the reduced system with g − H N⁻¹ f, and Nρ is f less the normal trace of μ's heat
    /// layer, which lacks the steady flow of Pμ.
    fn solve_deficit(&self, traces: &[f64]) -> Result<Vec<f64>> {
        let steady = self.steady.as_ref();
        let points = steady.harmonic.grid.vortex_unknowns();
        let mut rest = Matrix::from_columns(2 * points, traces.to_vec());
        let vortex = self.solve_reduced(steady.eliminate(&rest)?.as_slice());
        rest.add_scaled(-1.0, &image(self.heat.as_ref(), &vortex, 2 * points));
        if steady.switches.subtraction {
            rest.add_scaled(1.0, &steady.harmonic.of_vortex(steady.projected(&vortex).as_slice()));
        }
        let pressure = steady.pressure_sources(&rest)?;
        let stages = pressure.as_slice().chunks_exact(points).zip(vortex.chunks_exact(points));
        Ok(stages.flat_map(|(pressure, vortex)| [pressure, vortex]).collect::<Vec<_>>().concat())
    }
}

/// Replaces the vectors in `values`, which have so many `parts`, by their images under a `map` for each class.
fn replace(shapes: &WallShapes, parts: usize, values: &mut [f64], map: &(dyn Fn(usize, &[f64]) -> Vec<f64> + Sync)) {
    let input = values.to_vec();
    values.fill(0.0);
    shapes.add_mapped(ValueCounts { inputs: parts, outputs: parts }, &input, values, map);
}

impl SeparateWalls {
    /// Those of a `potential` that keeps its walls apart, or whose nodes are too uneven for a flat wall's inverse.
    pub(super) fn suiting<T: Real>(
        potential: &dyn LayerPotential<T>,
        tolerance: f64,
        switches: Switches,
    ) -> Result<Option<Self>> {
        let grid = potential.grid();
        let is_graded = |plane: &&Arc<PlaneGrid>| plane.curves().any(|(curve, _)| curve.grading.is_some());
        let shapes = match (potential.wall_shapes(Sealed), grid.plane_with_corners("").ok().filter(is_graded)) {
            (Some(shapes), _) => shapes,
            (None, Some(plane)) => Arc::new(WallShapes::new(grid, plane)?),
            (None, None) => return Ok(None),
        };
        let steady = |_, class: &ShapeClass| {
            class.dense.as_ref().map(|dense| Steady::new(dense, tolerance, switches).map(Arc::new)).transpose()
        };
        Ok(Some(Self { steadies: shapes.each(steady)?, shapes, switches }))
    }

    /// An approximate inverse of N, on any number of normal traces. On a long curve it is a flat wall's, which is 2.
    pub(super) fn normal_inverse(self: Arc<Self>) -> StageMap {
        Box::new(move |values| {
            replace(&self.shapes, 1, values, &|class, normal| {
                let traces = Matrix::from_columns(self.shapes.classes[class].grid.pressure_unknowns(), normal.to_vec());
                match self.steadies[class].as_ref().and_then(|steady| steady.pressure_sources(&traces).ok()) {
                    Some(sources) => sources.into_values(),
                    None => normal.iter().map(|trace| 2.0 * trace).collect(),
                }
            })
        })
    }

    fn shape_inverse(&self, index: usize, class: &ShapeClass, kernels: &HeatKernels) -> Result<ShapeInverse> {
        let (Some(steady), Some(dense)) = (&self.steadies[index], &class.dense) else {
            return Ok(ShapeInverse::Flat(class.grid.geometry.stage_inverse(kernels, self.switches.filter)));
        };
        let entries = ((kernels.inputs() * class.grid.vortex_unknowns()) as f64).powi(2);
        class.grid.budget.reserve::<f64>("the matrix of a step", super::STEP_MATRIX_COPIES * entries)?;
        let reservation = class.grid.budget.reserve::<f64>("the matrix of a step", entries)?;
        let heat = class.heat(dense, kernels)?;
        let system = StageSystem::new(Arc::clone(steady), Arc::clone(&heat), kernels.clone(), Form::Reduced);
        let factors = Factors::new(system.matrix());
        Ok(ShapeInverse::Factored(FactoredShape {
            steady: Arc::clone(steady),
            heat,
            factors,
            _reservation: reservation,
        }))
    }

    /// An approximate inverse of the stage system with these `kernels`: of its deficit form if that is the `form`, and
    /// otherwise of the reduced one.
    pub(super) fn stage_inverse(&self, kernels: &HeatKernels, form: Form) -> Result<StageMap> {
        let inverses = self.shapes.each(|index, class| self.shape_inverse(index, class, kernels))?;
        let shapes = Arc::clone(&self.shapes);
        let is_deficit = form == Form::Deficit;
        let parts = if is_deficit { 2 * kernels.outputs() } else { kernels.outputs() };
        Ok(Box::new(move |values| {
            replace(&shapes, parts, values, &|class, traces| match &inverses[class] {
                // With stored matrices no solve can fail.
                ShapeInverse::Factored(shape) if is_deficit => shape.solve_deficit(traces).unwrap_or_default(),
                ShapeInverse::Factored(shape) => shape.solve_reduced(traces),
                ShapeInverse::Flat(inverse) => {
                    let grid = &shapes.classes[class].grid;
                    let mut values = traces.to_vec();
                    for wall in values.chunks_exact_mut(parts * grid.vortex_unknowns()) {
                        if is_deficit { grid.geometry.precondition_deficit(inverse, wall) } else { inverse(wall) }
                    }
                    values
                }
            })
        }))
    }
}
