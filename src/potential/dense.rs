//! Layer potentials as stored matrices.

use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

use super::LayerPotential;
use super::assembly::{Radial, assemble};
use super::combination::{Combination, Stored};
use super::rule::{self, Rules};
use crate::error::{Error, Result};
use crate::grid::WallGrid;
use crate::grid::plane::{Curve, CurveGrid, PlaneGrid};
use crate::lag::HeatKernels;
use crate::numerics::{Matrix, Operator, Real};

type Rule = dyn Fn(usize) -> Vec<(f64, f64)> + Send + Sync;

/// `graded` and `alpert`: dense matrices on plane curves, for up to about a thousand points.
pub struct DensePotential<T> {
    grid: Arc<WallGrid>,
    /// The user's rule for singular kernels, on a curve with so many points.
    rule: Option<Box<Rule>>,
    /// The operators of the lag basis, assembled when first needed.
    gaussians: Mutex<Option<Arc<Stored<T>>>>,
}

impl<T: Real> DensePotential<T> {
    /// `graded`: nodes crowd toward each target, so the accuracy does not depend on the step.
    pub fn graded(grid: Arc<WallGrid>) -> Result<Self> {
        grid.plane("the dense potential")?;
        Ok(Self { grid, rule: None, gaussians: Mutex::new(None) })
    }

    /// `alpert`: the paper's 16th-order rule. It needs √(viscosity × step) to be above the spacing of the points.
    pub fn alpert(grid: Arc<WallGrid>) -> Result<Self> {
        Self::with_rule(grid, rule::alpert)
    }

    /// Integrates singular kernels by your own rule, and smooth ones by the graded rule.
    ///
    /// For a curve with a given number of points, `rule` returns offsets in (0, π] from the target's parameter, each with
    /// its weight. Every offset is used on both sides, on the trigonometric interpolant of source × speed.
    pub fn with_rule(
        grid: Arc<WallGrid>,
        rule: impl Fn(usize) -> Vec<(f64, f64)> + Send + Sync + 'static,
    ) -> Result<Self> {
        for nodes in grid.walls().iter().map(|wall| rule(wall.len())) {
            let is_valid =
                |(offset, weight): &(f64, f64)| *offset > 0.0 && *offset <= PI * (1.0 + 1e-12) && weight.is_finite();
            if nodes.is_empty() || !nodes.iter().all(is_valid) {
                return Err(Error::invalid(
                    "the quadrature rule is empty or has a bad node",
                    "give offsets in (0, π] with finite weights",
                ));
            }
        }
        Ok(Self { rule: Some(Box::new(rule)), ..Self::graded(grid)? })
    }

    /// The matrices of `radials` side by side, by the given rule or else by rules that suit them.
    fn matrices(&self, radials: &[Radial], count: usize, own_rule: Option<&Rule>) -> Result<Stored<T>> {
        let (plane, size, accuracy) =
            (self.grid.plane("the dense potential")?, self.grid.vortex_unknowns(), self.grid.accuracy());
        let reservation =
            self.grid.budget.reserve::<T>("the dense operators", 2.0 * (size as f64).powi(2) * count as f64)?;
        let widest = plane.grids.iter().map(|grid| grid.own_nodes.max(grid.cross_nodes)).max().unwrap_or(0);
        self.grid.budget.reserve::<f64>("the quadrature tables", 10.0 * size as f64 * widest as f64)?;
        let lag = |radial: &Radial| if let Radial::Gaussian { lag, .. } = radial { Some(*lag) } else { None };
        let lags: Option<Vec<f64>> = radials.iter().map(lag).collect();
        let rule = |curve: &Curve, grid: &CurveGrid| match (own_rule, &lags) {
            (Some(rule), _) => Rules::shared(rule(grid.points()), radials.len()),
            (None, Some(lags)) => Rules::for_gaussians(curve, grid, lags, accuracy),
            (None, None) => Rules::shared(rule::midpoint(grid.own_nodes + 4, PI), radials.len()),
        };
        let mut matrices = Matrix::zeros(2 * size, count * size);
        assemble(plane, radials, &rule, accuracy, &mut matrices);
        Ok(Stored(matrices, reservation))
    }

    fn gaussians(&self) -> Result<Arc<Stored<T>>> {
        let mut gaussians = self.gaussians.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(gaussians) = gaussians.as_ref() {
            return Ok(Arc::clone(gaussians));
        }
        let basis = self.grid.lag_basis().gaussians().into_iter();
        let radials: Vec<Radial> = basis.map(|(lag, factor)| Radial::Gaussian { lag, factor }).collect();
        Ok(Arc::clone(gaussians.insert(Arc::new(self.matrices(&radials, radials.len(), None)?))))
    }

    /// The user's rule cannot see narrow Gaussians one by one, so it is given the kernels integrated in time.
    fn heat_by_rule(&self, kernels: &HeatKernels, rule: &Rule) -> Result<Arc<dyn Operator<T>>> {
        let plane = self.grid.plane("the dense potential")?;
        let nearest = |grid: &CurveGrid| {
            rule(grid.points()).iter().map(|node| node.0).fold(PI, f64::min)
                * grid.speeds.iter().copied().fold(f64::MAX, f64::min)
        };
        let smallest = 0.5 * plane.grids.iter().map(nearest).fold(f64::MAX, f64::min);
        let radials: Vec<Radial> =
            (0..kernels.outputs()).map(|output| Radial::Mixtures(kernels.rule(output, smallest))).collect();
        let Stored(wide, reservation) = self.matrices(&radials, kernels.outputs() * kernels.inputs(), Some(rule))?;
        let width = wide.columns() / kernels.outputs();
        let columns = (0..width).flat_map(|column| (0..kernels.outputs()).map(move |output| output * width + column));
        let stacked = columns.map(|column| wide.column(column)).collect::<Vec<_>>().concat();
        Ok(Arc::new(Stored(Matrix::from_columns(kernels.outputs() * wide.rows(), stacked), reservation)))
    }
}

impl<T: Real> LayerPotential<T> for DensePotential<T> {
    fn grid(&self) -> &Arc<WallGrid> {
        &self.grid
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        let Stored(mut matrix, reservation) = self.matrices(&[Radial::Harmonic], 2, self.rule.as_deref())?;
        let size = matrix.rows() / 2;
        // ∇⊥ is ∇ turned a quarter, so the two sources share their blocks.
        let (pressure, vortex) = matrix.as_mut_slice().split_at_mut(2 * size * size);
        vortex.copy_from_slice(pressure);
        for column in pressure.chunks_exact_mut(2 * size) {
            column.rotate_left(size);
            column[size..].iter_mut().for_each(|entry| *entry = -*entry);
        }
        Ok(Arc::new(Stored(matrix, reservation)))
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        super::combination::check_kernels(&self.grid, kernels)?;
        match self.rule.as_deref().filter(|_| kernels.is_singular()) {
            Some(rule) => self.heat_by_rule(kernels, rule),
            None => Combination::operator(&self.grid, self.gaussians()?, kernels),
        }
    }

    fn shortest_lag(&self) -> f64 {
        let (Some(rule), Some(plane)) = (&self.rule, self.grid.downcast::<PlaneGrid>()) else { return 0.0 };
        let lag = |(curve, grid): (&Curve, &CurveGrid)| {
            (0.5 * curve.top_speed * super::reach::narrowest(&rule(grid.points()), self.grid.accuracy())).powi(2)
        };
        plane.curves().map(lag).fold(0.0, f64::max)
    }
}
