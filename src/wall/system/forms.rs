//! The system of a step's stages, in the forms that solvers are given. `steady` defines N, H, C, P and F.

use std::sync::Arc;

use super::steady::{Steady, in_double_precision};
use crate::error::Result;
use crate::numerics::RaceCell;
use crate::numerics::{Matrix, Operator, Real, add_scaled, image};
use crate::wall::grid::{StageMap, WallGrid};
use crate::wall::lag::HeatKernels;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// Both equations in ρ and μ, as in the paper.
    Whole,
    /// In μ alone, with ρ eliminated.
    Reduced,
    /// Both equations in μ and in what is left of ρ once it has cancelled μ's steady flow. That subtracts C without an
    /// inner solve, and leaves nothing to cancel on fine modes, so a flat wall's inverse preconditions it well.
    Deficit,
    /// The tangential equation in μ, at fixed ρ.
    Tangential,
}

pub(super) struct StageSystem<T> {
    steady: Arc<Steady<T>>,
    heat: Arc<dyn Operator<T>>,
    kernels: HeatKernels,
    form: Form,
    /// That of a flat wall.
    inverse: RaceCell<StageMap>,
    /// A better one, which in the deficit form acts on both traces.
    given_inverse: Option<StageMap>,
}

impl<T: Real> StageSystem<T> {
    pub(super) fn new(steady: Arc<Steady<T>>, heat: Arc<dyn Operator<T>>, kernels: HeatKernels, form: Form) -> Self {
        Self { steady, heat, kernels, form, inverse: RaceCell::new(), given_inverse: None }
    }

    /// The same system with another preconditioner, if an `inverse` is given.
    pub(super) fn preconditioned_by(self, inverse: Option<StageMap>) -> Self {
        Self { given_inverse: inverse, ..self }
    }

    fn grid(&self) -> &WallGrid {
        &self.steady.harmonic.grid
    }

    /// The block factors of the whole system, with the flat wall's inverse R in the place of the reduced system's. For
    /// traces (f, g), μ = R(g − H N⁻¹ f) and ρ = N⁻¹(f − the normal trace of μ's heat layer).
    fn precondition_whole(&self, traces: &[T]) -> Result<Matrix<T>> {
        let mut rest = Matrix::from_columns(self.grid().trace_length(), traces.to_vec());
        let reduced = self.steady.eliminate(&rest)?;
        let vortex = in_double_precision(reduced.as_slice(), reduced.as_slice().len(), self.stage_inverse())
            .reshaped(reduced.rows());
        rest.add_scaled(-1.0, &image(self.heat.as_ref(), vortex.as_slice(), rest.rows()));
        let pressure = self.steady.pressure_sources(&rest)?;
        let stages = (0..rest.columns()).flat_map(|stage| [pressure.column(stage), vortex.column(stage)]);
        Ok(Matrix::from_columns(rest.rows(), stages.flatten().copied().collect()))
    }

    fn holds_both(&self) -> bool {
        matches!(self.form, Form::Whole | Form::Deficit)
    }

    fn tangential_part(&self, traces: &Matrix<T>) -> Result<Matrix<T>> {
        if self.form == Form::Reduced {
            self.steady.eliminate(traces)
        } else {
            Ok(traces.row_block(self.grid().pressure_unknowns()..traces.rows()))
        }
    }

    /// The system times each vector in `input`.
    fn image(&self, input: &[T]) -> Result<Matrix<T>> {
        match self.form {
            Form::Whole => self.whole_image(input),
            // The difference form already lacks the steady flow.
            Form::Deficit if self.grid().has_corners() => self.whole_image(input),
            Form::Deficit => Ok(self.deficit_image(input)),
            Form::Reduced | Form::Tangential => self.vortex_image(input),
        }
    }

    fn heat_traces(&self, vortex: &[T]) -> Matrix<T> {
        image(self.heat.as_ref(), vortex, self.grid().trace_length())
    }

    /// The tangential part of heat(μ), plus (½ + F − CP) μ.
    fn vortex_image(&self, vortex: &[T]) -> Result<Matrix<T>> {
        let mut result = self.tangential_part(&self.heat_traces(vortex))?;
        result.add_scaled(1.0, &self.steady.diagonal(vortex)?);
        Ok(result)
    }

    /// heat(μ) + (0, (½ + F − CP) μ) + (Nρ, Hρ).
    fn whole_image(&self, input: &[T]) -> Result<Matrix<T>> {
        let normal = self.grid().pressure_unknowns();
        let sources = Matrix::from_columns(self.grid().trace_length(), input.to_vec());
        let vortex = sources.row_block(normal..sources.rows());
        let mut traces = self.heat_traces(vortex.as_slice());
        self.steady.add_diagonal(vortex.as_slice(), &mut traces)?;
        traces.add_scaled(1.0, &self.steady.harmonic.of_pressure(sources.row_block(0..normal).as_slice()));
        Ok(traces)
    }

    /// heat(μ) + (0, (½ + F) μ) + harmonic(ρ, −Pμ).
    fn deficit_image(&self, input: &[T]) -> Matrix<T> {
        let normal = self.grid().pressure_unknowns();
        let rows = self.grid().trace_length();
        let mut sources = Matrix::from_columns(rows, input.to_vec());
        let vortex = sources.row_block(normal..rows);
        let mut traces = self.heat_traces(vortex.as_slice());
        let projected = self.steady.projected(vortex.as_slice());
        let mut diagonal = self.steady.filtered(vortex.as_slice());
        diagonal.add_scaled(0.5, &vortex);
        for column in 0..sources.columns() {
            for (source, &value) in sources.column_mut(column)[normal..].iter_mut().zip(projected.column(column)) {
                *source = -value;
            }
            add_scaled(&mut traces.column_mut(column)[normal..], 1.0, diagonal.column(column));
        }
        traces.add_scaled(1.0, &image(self.steady.harmonic.as_ref(), sources.as_slice(), rows));
        traces
    }

    /// The matrix of [`vortex_image`](Self::vortex_image).
    fn vortex_matrix(&self) -> Result<Matrix<T>> {
        // Each column of the heat matrix is a vector of traces for each stage.
        let mut matrix =
            self.tangential_part(&self.heat.matrix().reshaped(self.grid().trace_length()))?.reshaped(self.shape().0);
        let diagonal = self.steady.diagonal_matrix()?;
        for column in 0..matrix.columns() {
            let within = column % diagonal.rows();
            add_scaled(&mut matrix.column_mut(column)[column - within..], 1.0, diagonal.column(within));
        }
        Ok(matrix)
    }

    fn stage_inverse(&self) -> &StageMap {
        let flat = || self.grid().geometry.stage_inverse(&self.kernels, self.steady.switches.filter);
        self.given_inverse.as_ref().unwrap_or_else(|| self.inverse.get_or_compute(flat))
    }
}

impl<T: Real> Operator<T> for StageSystem<T> {
    fn shape(&self) -> (usize, usize) {
        let (traces, vortex) = self.heat.shape();
        let size = if self.holds_both() { traces } else { vortex };
        (size, size)
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        match self.image(input) {
            Ok(image) => output.copy_from_slice(image.as_slice()),
            // An inner solve failed; the outer one then reports that it did not converge.
            Err(_) => output.fill(T::nan()),
        }
    }

    fn matrix(&self) -> Matrix<T> {
        let size = self.shape().0;
        let matrix =
            if self.holds_both() { self.image(Matrix::identity(size).as_slice()) } else { self.vortex_matrix() };
        matrix.map_or_else(|_| Matrix::from_fn(size, size, |_, _| T::nan()), |matrix| matrix.reshaped(size))
    }

    fn precondition(&self, vector: &mut [T]) {
        let result = match self.form {
            _ if !self.steady.switches.preconditioner => return,
            Form::Reduced => in_double_precision(vector, vector.len(), self.stage_inverse()),
            Form::Deficit if self.given_inverse.is_some() => {
                in_double_precision(vector, vector.len(), self.stage_inverse())
            }
            Form::Deficit => in_double_precision(vector, vector.len(), |traces| {
                self.grid().geometry.precondition_deficit(self.stage_inverse(), traces)
            }),
            // Should an inner solve fail, the iteration goes on without.
            Form::Whole => match self.precondition_whole(vector) {
                Ok(result) => result,
                Err(_) => return,
            },
            Form::Tangential => return,
        };
        vector.copy_from_slice(result.as_slice());
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;
    use crate::boundary::Circle;
    use crate::potential::{EwaldPotential, LayerPotential};
    use crate::wall::system::Stencil;
    use crate::{Problem, Settings, Wall};

    #[test]
    fn a_system_can_be_preconditioned_from_parallel_jobs() {
        // There are enough walls, points and stages for the preconditioner itself to be built on the pool.
        let body = |index: i32| Wall::curve(Circle::new([3.0 * f64::from(index), 0.0], 1.0).unwrap()).points(128);
        let problem = (0..8).map(body).fold(Problem::exterior(), Problem::wall);
        let grid = WallGrid::new(&problem, &Settings::new().tolerance(1e-4)).unwrap();
        let potential: &dyn LayerPotential<f64> = &EwaldPotential::new(grid).unwrap();
        let steady = Arc::new(Steady::new(potential, 1e-6, crate::wall::system::Switches::stabilised(true)).unwrap());
        let kernels = Stencil::polynomial(&[0.0, 0.25, 0.5, 0.75, 1.0], 4).unwrap().kernels(0.01, 1..5);
        let heat = potential.heat(&kernels).unwrap();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
        for form in [Form::Reduced, Form::Deficit] {
            let system = || StageSystem::new(Arc::clone(&steady), Arc::clone(&heat), kernels.clone(), form);
            let shared = system();
            let given: Vec<f64> = (0..shared.shape().0).map(|index| (index as f64).sin()).collect();
            let preconditioned = |system: &StageSystem<f64>| {
                let mut vector = given.clone();
                system.precondition(&mut vector);
                vector
            };
            let expected = preconditioned(&system());
            assert!(expected != given);
            let jobs = (0..16).into_par_iter().with_max_len(1);
            assert!(pool.install(|| jobs.all(|_| preconditioned(&shared) == expected)));
        }
    }
}
