//! The parts of the equations that do not depend on the step.
//!
//! N = ½ + S_Ln is the normal trace of the pressure source and H = −S_Lτ its tangential trace. *Eliminating* ρ from a vector
//! of traces (f, g) leaves g − H N⁻¹ f. The steady limit of the heat layer, so eliminated, is an operator C that vanishes in
//! the continuum on sources without circulation. On a grid it does not, and each negative eigenvalue would be a growing
//! mode. The stabiliser is therefore F − CP, where P removes the circulation and F damps the highest modes.
//!
//! With corners the heat operators come in their difference form, which already lacks the steady flow of Pμ and its
//! jump. The pressure source is then the part that does not merely cancel that flow, and F alone is added.

use std::sync::Arc;

use super::Switches;
use super::harmonic::{HarmonicWithJumps, NormalSystem};
use crate::error::Result;
use crate::numerics::dense::{self, Factors};
use crate::numerics::{Matrix, Operator, Real, add_scaled, image};
use crate::potential::LayerPotential;
use crate::usage::Sealed;
use crate::wall::grid::{Reservation, StageMap};

/// Predictions are drawn back by the share χ = (2F) to this power. It is a little below ½, so that χ² exceeds 2F.
const TEMPER_POWER: f64 = 0.44;
/// So many pressure sources are iterated on together, which reads the operators once for all.
const JOINT_SOURCES: usize = 4;
/// Up to so many points, factoring N costs less than iterating on it, and it halves the iterations of a step.
const STORED_POINTS: usize = 1400;
/// While the harmonic operator is assembled, about this many matrices of its size are alive.
const HARMONIC_COPIES: f64 = 4.0;

/// How N is inverted.
enum NormalInverse<T> {
    Stored {
        factors: Factors<T>,
        /// H N⁻¹.
        elimination: Matrix<T>,
        /// ½ plus the stabiliser.
        diagonal: Matrix<T>,
        _reservation: Reservation,
    },
    Iterative {
        tolerance: f64,
        preconditioner: Option<Arc<StageMap>>,
    },
}

pub(crate) struct Steady<T> {
    pub(crate) harmonic: Arc<HarmonicWithJumps<T>>,
    inverse: NormalInverse<T>,
    pub(crate) switches: Switches,
    /// The multiple of μ that the heat operators leave out of the tangential trace.
    pub(crate) jump: f64,
}

/// Applies `map` in double precision to each vector of `length` in `vectors`.
pub(super) fn in_double_precision<T: Real>(vectors: &[T], length: usize, map: impl Fn(&mut [f64])) -> Matrix<T> {
    let mut values: Vec<f64> = vectors.iter().map(|value| value.as_f64()).collect();
    values.chunks_exact_mut(length).for_each(map);
    Matrix::from_columns(length, values.into_iter().map(T::of).collect())
}

/// `target −= left · right`, without the rows of zeros above and below each few columns of `right`.
fn subtract_banded_product<T: Real>(target: &mut Matrix<T>, left: &Matrix<T>, right: &Matrix<T>) {
    const COLUMNS: usize = 48;
    for first in (0..right.columns()).step_by(COLUMNS) {
        let count = COLUMNS.min(right.columns() - first);
        let is_used = |row: &usize| (first..first + count).any(|column| right[(*row, column)] != T::zero());
        let start = (0..right.rows()).find(is_used).unwrap_or(0);
        let terms = (start..right.rows()).rfind(is_used).unwrap_or(start) + 1 - start;
        let band = right.view().submatrix(start, first, terms, count);
        dense::multiply_add(target.view_mut().subcols_mut(first, count), -1.0, left.view().subcols(start, terms), band);
    }
}

/// Whether to store the harmonic operator. On few points that pays, however the heat layer is applied.
fn is_worth_storing<T: Real>(potential: &dyn LayerPotential<T>) -> bool {
    let grid = potential.grid();
    let entries = HARMONIC_COPIES * (grid.trace_length() as f64).powi(2);
    potential.is_dense()
        || (potential.wall_shapes(Sealed).is_some()
            && grid.pressure_unknowns() <= STORED_POINTS
            && grid.budget.reserve::<T>("the harmonic operators", entries).is_ok())
}

impl<T: Real> Steady<T> {
    pub(super) fn new(potential: &dyn LayerPotential<T>, tolerance: f64, switches: Switches) -> Result<Self> {
        let grid = potential.grid();
        if !(switches.subtraction && switches.filter) {
            grid.require_smooth("a run without the whole stabiliser")?;
        }
        let switches = Switches { subtraction: switches.subtraction && !grid.has_corners(), ..switches };
        let jump = if grid.has_corners() { 0.0 } else { 0.5 };
        let harmonic = Arc::new(HarmonicWithJumps::new(potential)?);
        if !is_worth_storing(potential) {
            let inverse = NormalInverse::Iterative { tolerance, preconditioner: None };
            return Ok(Self { harmonic, inverse, switches, jump });
        }
        let normal = grid.pressure_unknowns();
        let vortex = grid.vortex_unknowns();
        let reservation = grid.budget.reserve::<T>("the harmonic operators", ((normal + vortex) as f64).powi(2))?;
        let matrix = harmonic.matrix();
        let factors = Factors::new(Matrix::from_fn(normal, normal, |row, column| matrix[(row, column)]));
        let (left, right) = matrix.view().split_at_col(normal);
        let elimination = factors.divide(left.subrows(normal, vortex));
        let mut diagonal = Matrix::zeros(vortex, vortex);
        let identity = Matrix::<T>::identity(vortex);
        if switches.filter {
            diagonal = in_double_precision(identity.as_slice(), vortex, |source| grid.geometry.filter(source));
        }
        if switches.subtraction {
            // C is the tangential trace of the steady vortex layer, less H N⁻¹ times its normal trace.
            let mut residue = Matrix::from_fn(vortex, vortex, |row, column| matrix[(normal + row, normal + column)]);
            dense::multiply_add(residue.view_mut(), -1.0, elimination.view(), right.subrows(0, normal));
            let projection =
                in_double_precision(identity.as_slice(), vortex, |source| grid.geometry.keep_gradient_part(source));
            subtract_banded_product(&mut diagonal, &residue, &projection);
        }
        (0..vortex).for_each(|index| diagonal[(index, index)] += T::of(jump));
        Ok(Self {
            harmonic,
            inverse: NormalInverse::Stored { factors, elimination, diagonal, _reservation: reservation },
            switches,
            jump,
        })
    }

    /// Whether ρ is eliminated by stored matrices, and not by iterating.
    pub(crate) fn is_stored(&self) -> bool {
        matches!(self.inverse, NormalInverse::Stored { .. })
    }

    /// Gives any iteration on N this approximate `inverse`.
    pub(super) fn precondition_by(&mut self, inverse: StageMap) {
        if let NormalInverse::Iterative { preconditioner, .. } = &mut self.inverse {
            *preconditioner = Some(Arc::new(inverse));
        }
    }

    /// The pressure sources whose normal traces are the normal part of `traces`.
    pub(crate) fn pressure_sources(&self, traces: &Matrix<T>) -> Result<Matrix<T>> {
        let normal = traces.row_block(0..self.harmonic.grid.pressure_unknowns());
        let mut sources = Matrix::zeros(normal.rows(), normal.columns());
        match &self.inverse {
            NormalInverse::Stored { factors, .. } => factors.solve(normal.as_slice(), sources.as_mut_slice()),
            NormalInverse::Iterative { tolerance, preconditioner } => {
                let length = JOINT_SOURCES * normal.rows();
                for (traces, sources) in normal.as_slice().chunks(length).zip(sources.as_mut_slice().chunks_mut(length))
                {
                    let harmonic = Arc::clone(&self.harmonic);
                    let system = NormalSystem {
                        harmonic,
                        sources: traces.len() / normal.rows(),
                        inverse: preconditioner.clone(),
                    };
                    system.solve(traces, sources, *tolerance)?;
                }
            }
        }
        Ok(sources)
    }

    /// Eliminates ρ from each column of `traces`.
    pub(crate) fn eliminate(&self, traces: &Matrix<T>) -> Result<Matrix<T>> {
        let normal = self.harmonic.grid.pressure_unknowns();
        let rows = traces.rows();
        let mut reduced = traces.row_block(normal..rows);
        match &self.inverse {
            NormalInverse::Stored { elimination, .. } => {
                dense::multiply_add(reduced.view_mut(), -1.0, elimination.view(), traces.view().subrows(0, normal))
            }
            NormalInverse::Iterative { .. } => {
                let pressure = self.harmonic.of_pressure(self.pressure_sources(traces)?.as_slice());
                reduced.add_scaled(-1.0, &pressure.row_block(normal..rows));
            }
        }
        Ok(reduced)
    }

    /// Draws a `prediction` of the vortex source back to the `last` value on the modes that F damps.
    ///
    /// On a fine mode, extrapolation of order p makes the scheme (1 − χ)Δᵖμ + χΔμ + 2Fμ = 0, where Δ is the change in a
    /// step and χ the share drawn back. For p = 3, or unequal substeps, that grows unless χ² exceeds 2F.
    pub(crate) fn temper(&self, prediction: &mut [T], last: &[T]) {
        if self.switches.filter {
            let leap: Vec<T> = prediction.iter().zip(last).map(|(&next, &last)| next - last).collect();
            let geometry = &self.harmonic.grid.geometry;
            let excess = in_double_precision(&leap, leap.len(), |leap| {
                geometry.filter_by(|symbol| (2.0 * symbol).powf(TEMPER_POWER), leap)
            });
            add_scaled(prediction, -1.0, excess.as_slice());
        }
    }

    /// P on vortex sources.
    pub(crate) fn projected(&self, sources: &[T]) -> Matrix<T> {
        let grid = &self.harmonic.grid;
        in_double_precision(sources, grid.vortex_unknowns(), |source| grid.geometry.keep_gradient_part(source))
    }

    /// F on vortex sources, which is zero if the filter is off.
    pub(super) fn filtered(&self, sources: &[T]) -> Matrix<T> {
        let grid = &self.harmonic.grid;
        if !self.switches.filter {
            return Matrix::zeros(grid.vortex_unknowns(), sources.len() / grid.vortex_unknowns());
        }
        in_double_precision(sources, grid.vortex_unknowns(), |source| grid.geometry.filter(source))
    }

    /// The `residual` of the equations without the stabiliser, at vortex `sources`, to that with it and with ρ eliminated.
    pub(crate) fn reduce_residual(&self, residual: &Matrix<T>, sources: &Matrix<T>) -> Result<Matrix<T>> {
        let mut traces = residual.clone();
        if self.switches.subtraction {
            traces.add_scaled(1.0, &self.harmonic.of_vortex(self.projected(sources.as_slice()).as_slice()));
        }
        let mut reduced = self.eliminate(&traces)?;
        reduced.add_scaled(-1.0, &self.filtered(sources.as_slice()));
        Ok(reduced)
    }

    /// (½ + F − CP) μ: the jump and the stabiliser of vortex sources, which are tangential traces.
    pub(super) fn diagonal(&self, sources: &[T]) -> Result<Matrix<T>> {
        let length = self.harmonic.grid.vortex_unknowns();
        if let NormalInverse::Stored { diagonal, .. } = &self.inverse {
            return Ok(image(diagonal, sources, length));
        }
        let mut diagonal = self.filtered(sources);
        if self.switches.subtraction {
            let steady_traces = self.harmonic.of_vortex(self.projected(sources).as_slice());
            diagonal.add_scaled(-1.0, &self.eliminate(&steady_traces)?);
        }
        add_scaled(diagonal.as_mut_slice(), self.jump, sources);
        Ok(diagonal)
    }

    /// Adds [`diagonal`](Self::diagonal) to the tangential part of `traces`.
    pub(crate) fn add_diagonal(&self, sources: &[T], traces: &mut Matrix<T>) -> Result<()> {
        let diagonal = self.diagonal(sources)?;
        let normal = self.harmonic.grid.pressure_unknowns();
        (0..traces.columns())
            .for_each(|column| add_scaled(&mut traces.column_mut(column)[normal..], 1.0, diagonal.column(column)));
        Ok(())
    }

    pub(super) fn diagonal_matrix(&self) -> Result<Matrix<T>> {
        match &self.inverse {
            NormalInverse::Stored { diagonal, .. } => Ok(diagonal.clone()),
            NormalInverse::Iterative { .. } => {
                self.diagonal(Matrix::identity(self.harmonic.grid.vortex_unknowns()).as_slice())
            }
        }
    }
}
