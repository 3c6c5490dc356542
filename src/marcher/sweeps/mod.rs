//! Spectral deferred correction with a choice of nodes and of the matrix QΔ.
//!
//! With ρ eliminated, the equations of a step are about a(Q⁻¹/Δt) μ = f, where a(s) is the Laplace transform of the
//! wall's operator and Q⁻¹ differentiates at the stages. A sweep corrects μ by the inverse of a(QΔ⁻¹/Δt), which is lower
//! triangular. For A(q), the operator of a linear substep of length qΔt, and q_m the diagonal of QΔ, its blocks are taken
//! as A(q_m) on the diagonal and (QΔ⁻¹)_mj q_j (A(q_j/2) − A(q_j)) below. That is exact wherever a is linear in s,
//! as it is on fine modes and in the limit of short steps.

mod preconditioner;

pub use preconditioner::SweepPreconditioner;

use super::{Nodes, Stencil, Step, TimeMarcher, Traces, check_range};
use crate::error::Result;
use crate::numerics::dense::Factors;
use crate::numerics::{Matrix, Real, largest};
use crate::wall::lag::Slab;

const MOST_SWEEPS: usize = 100;
/// A residual has noise of about this many rounding errors in μ.
const ROUNDING_ERRORS: f64 = 4.0;

/// The part of a sweep that belongs to one stage j.
#[derive(Clone, Debug)]
struct Substep {
    /// The stencils of A(q_j) and A(q_j/2).
    whole: Stencil,
    half: Stencil,
    /// (QΔ⁻¹)_mj q_j for the later stages m.
    couplings: Vec<f64>,
}

/// `sdc:nodes=…:preconditioner=…:sweeps=…`: sweeps toward [`Collocation`](super::Collocation), from a constant μ.
///
/// Unlike [`DeferredCorrection`](super::DeferredCorrection), each substep solves both equations together. It logs
/// `sweeps`, and `sweep_residual`: the residual that is left, over that of the constant μ.
///
/// ```
/// use mixpot::marcher::{Nodes, SweepPreconditioner, Sweeps};
///
/// let scheme = Sweeps::new(Nodes::radau(3)?, &SweepPreconditioner::Lu)?.sweeps(4)?;
/// let parts = mixpot::Parts::<f64>::new().marcher(scheme);
/// # Ok::<(), mixpot::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sweeps {
    nodes: Nodes,
    /// Picard's iteration has none.
    substeps: Vec<Substep>,
    fixed_sweeps: Option<usize>,
}

impl Sweeps {
    /// The scheme that sweeps until the residual meets the step's tolerance, or 100 times.
    pub fn new(nodes: Nodes, preconditioner: &SweepPreconditioner) -> Result<Self> {
        let matrix = preconditioner.matrix(&nodes)?;
        let mut substeps = Vec::new();
        if *preconditioner != SweepPreconditioner::Picard {
            let inverse = Factors::new(matrix.clone()).inverse();
            for stage in 0..matrix.rows() {
                let length = matrix[(stage, stage)];
                substeps.push(Substep {
                    whole: Stencil::polynomial(&[0.0, length], 1)?,
                    half: Stencil::polynomial(&[0.0, 0.5 * length], 1)?,
                    couplings: inverse.column(stage)[stage + 1..].iter().map(|entry| entry * length).collect(),
                });
            }
        }
        Ok(Self { nodes, substeps, fixed_sweeps: None })
    }

    /// Takes exactly `count` sweeps, from 1 to 100, in every step.
    pub fn sweeps(self, count: usize) -> Result<Self> {
        check_range("the sweeps of `sdc`", count, 1, MOST_SWEEPS)?;
        Ok(Self { fixed_sweeps: Some(count), ..self })
    }

    /// The correction of μ at the stages for a `residual`, by forward substitution.
    fn sweep<T: Real>(&self, step: &mut Step<'_, T>, residual: &Traces<T>) -> Result<Matrix<T>> {
        let mut sides: Vec<Traces<T>> = (0..self.substeps.len()).map(|stage| residual.column(stage)).collect();
        let mut corrections = Matrix::zeros(residual.tangential.rows(), 0);
        for (stage, substep) in self.substeps.iter().enumerate() {
            let correction = step.solve(&substep.whole, &sides[stage])?;
            if substep.couplings.iter().any(|coupling| *coupling != 0.0) {
                let ramp = Matrix::zeros(correction.rows(), 1).joined(&correction);
                let mut heat = |stencil| step.heat(stencil, &ramp).and_then(|traces| step.timeless(stencil, traces));
                let mut difference = heat(&substep.half)?;
                difference.subtract(&heat(&substep.whole)?);
                for (side, coupling) in sides[stage + 1..].iter_mut().zip(&substep.couplings) {
                    side.normal.add_scaled(-coupling, &difference.normal);
                    side.tangential.add_scaled(-coupling, &difference.tangential);
                }
            }
            corrections = corrections.joined(&correction);
        }
        Ok(corrections)
    }
}

impl<T: Real> TimeMarcher<T> for Sweeps {
    /// A constant μ has order 1, and a sweep gains a factor √Δt, since the heat kernel is singular like 1/√t.
    fn order(&self) -> usize {
        self.fixed_sweeps.map_or(usize::MAX, |sweeps| 1 + sweeps / 2).min(self.nodes.order())
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        step.stepper.system.grid().require_velocities("the scheme `sdc`")?;
        let stencil = self.nodes.stencil();
        let initial = step.initial();
        let forcing = step.forcing(stencil.stage_nodes())?;
        let mut stages = Matrix::from_fn(initial.rows(), stencil.stages(), |row, _| initial[(row, 0)]);
        let mut first_size = None;
        for sweeps in 0.. {
            let mut residual = forcing.clone();
            residual.subtract(&step.heat(stencil, &initial.joined(&stages))?);
            let residual = step.timeless(stencil, residual)?;
            let reduced = step.stepper.system.steady.eliminate(&residual.stacked())?;
            let size = largest(reduced.as_slice());
            let first_size = *first_size.get_or_insert(size);
            let noise = ROUNDING_ERRORS * T::epsilon().as_f64() * largest(stages.as_slice());
            let is_converged = size <= step.tolerance() * first_size + noise;
            // The driver's check of the step sees what an unfinished iteration leaves.
            if self.fixed_sweeps.map_or(is_converged || sweeps == MOST_SWEEPS, |fixed| sweeps == fixed)
                || !size.is_finite()
            {
                step.log("sweeps", sweeps as f64);
                step.log("sweep_residual", size / first_size.max(f64::MIN_POSITIVE));
                break;
            }
            if self.substeps.is_empty() {
                // QΔ = 0 leaves a(∞) = ½.
                stages.add_scaled(2.0, &reduced);
            } else {
                stages.add_scaled(1.0, &self.sweep(step, &residual)?);
            }
        }
        step.slab(stencil, &initial.joined(&stages))
    }

    fn can_change_step(&self) -> bool {
        true
    }
}
