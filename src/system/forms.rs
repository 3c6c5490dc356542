//! The system of a step's stages, in the forms that solvers are given.

use std::sync::Arc;

use super::steady::{Steady, mapped};
use crate::error::Result;
use crate::grid::plane::PlaneGrid;
use crate::grid::{RaceCell, StageMap};
use crate::lag::HeatKernels;
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, Operator, Real, add_scaled, image};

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
    inverse: RaceCell<StageMap>,
}

impl<T: Real> StageSystem<T> {
    pub(super) fn new(steady: Arc<Steady<T>>, heat: Arc<dyn Operator<T>>, kernels: HeatKernels, form: Form) -> Self {
        Self { steady, heat, kernels, form, inverse: RaceCell::new() }
    }

    /// The lengths of the normal part and of a whole vector of traces.
    fn lengths(&self) -> (usize, usize) {
        (self.steady.harmonic.grid.pressure_unknowns(), self.steady.harmonic.grid.trace_length())
    }

    fn holds_both(&self) -> bool {
        matches!(self.form, Form::Whole | Form::Deficit)
    }

    fn tangential_part(&self, traces: &Matrix<T>) -> Result<Matrix<T>> {
        if self.form == Form::Reduced {
            self.steady.eliminate(traces)
        } else {
            Ok(traces.row_block(self.lengths().0..traces.rows()))
        }
    }

    fn image(&self, input: &[T]) -> Result<Matrix<T>> {
        let (normal, rows) = self.lengths();
        if !self.holds_both() {
            let mut result = self.tangential_part(&image(self.heat.as_ref(), input, rows))?;
            result.add_scaled(1.0, &self.steady.diagonal(input)?);
            return Ok(result);
        }
        let mut sources = Matrix::from_columns(rows, input.to_vec());
        let vortex = sources.row_block(normal..rows);
        let mut traces = image(self.heat.as_ref(), vortex.as_slice(), rows);
        if self.form == Form::Whole {
            self.steady.add_diagonal(vortex.as_slice(), &mut traces)?;
            traces.add_scaled(1.0, &self.steady.harmonic.of_pressure(sources.row_block(0..normal).as_slice()));
            return Ok(traces);
        }
        let [projected, mut diagonal] = self.steady.projected_and_filtered(vortex.as_slice());
        diagonal.add_scaled(0.5, &vortex);
        for column in 0..sources.columns() {
            sources.column_mut(column)[normal..]
                .iter_mut()
                .zip(projected.column(column))
                .for_each(|(source, &value)| *source = -value);
            add_scaled(&mut traces.column_mut(column)[normal..], 1.0, diagonal.column(column));
        }
        traces.add_scaled(1.0, &image(self.steady.harmonic.as_ref(), sources.as_slice(), rows));
        Ok(traces)
    }

    fn vortex_matrix(&self) -> Result<Matrix<T>> {
        // Each column of the heat matrix is a vector of traces for each stage.
        let mut matrix = self.tangential_part(&self.heat.matrix().reshaped(self.lengths().1))?.reshaped(self.shape().0);
        let diagonal = self.steady.diagonal_matrix()?;
        for column in 0..matrix.columns() {
            let within = column % diagonal.rows();
            add_scaled(&mut matrix.column_mut(column)[column - within..], 1.0, diagonal.column(within));
        }
        Ok(matrix)
    }

    /// On a flat wall H = −J/2, where J is the Hilbert transform, and the heat layer less its steady limit has the
    /// traces (−J S, 0), where S is the reduced system.
    fn precondition_deficit(&self, plane: &PlaneGrid, inverse: &StageMap, vector: &mut [f64]) {
        let (size, rows) = self.lengths();
        let conjugate = |values: &[f64]| {
            let mut values = values.to_vec();
            let sign = |wavenumber: f64| if wavenumber == 0.0 { 0.0 } else { wavenumber.signum() };
            plane.convolve(&mut values, |_, wavenumber| Complex::new(0.0, sign(wavenumber)));
            values
        };
        let mut vortex = Vec::with_capacity(vector.len() / 2);
        for stage in vector.chunks_exact(rows) {
            vortex.extend(
                conjugate(&stage[..size]).iter().zip(&stage[size..]).map(|(turned, tangential)| turned + tangential),
            );
        }
        let mut reduced = vortex.clone();
        inverse(&mut vortex);
        for ((stage, vortex), reduced) in
            vector.chunks_exact_mut(rows).zip(vortex.chunks_exact(size)).zip(reduced.chunks_exact_mut(size))
        {
            let mut filtered = vortex.to_vec();
            self.steady.harmonic.grid.geometry.filter(&mut filtered);
            add_scaled(reduced, -1.0, &filtered);
            stage.iter_mut().zip(conjugate(reduced)).for_each(|(normal, turned)| *normal = 2.0 * (*normal + turned));
            stage[size..].copy_from_slice(vortex);
        }
    }
}

impl<T: Real> Operator<T> for StageSystem<T> {
    fn shape(&self) -> (usize, usize) {
        let size = if self.holds_both() { self.heat.shape().0 } else { self.heat.shape().1 };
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
        let grid = &self.steady.harmonic.grid;
        let inverse =
            || self.inverse.get_or_compute(|| grid.geometry.stage_inverse(&self.kernels, self.steady.is_stabilised()));
        let result = match (self.form, grid.downcast::<PlaneGrid>()) {
            (Form::Reduced, _) => mapped(vector, vector.len(), inverse()),
            (Form::Deficit, Some(plane)) => {
                mapped(vector, vector.len(), |vector| self.precondition_deficit(plane, inverse(), vector))
            }
            _ => return,
        };
        vector.copy_from_slice(result.as_slice());
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;
    use crate::boundary::Circle;
    use crate::grid::WallGrid;
    use crate::potential::{EwaldPotential, LayerPotential};
    use crate::system::Stencil;
    use crate::{Problem, Settings, Wall};

    #[test]
    fn a_system_can_be_preconditioned_from_parallel_jobs() {
        // There are enough walls, points and stages for the preconditioner itself to be built on the pool.
        let body = |index: i32| Wall::curve(Circle::new([3.0 * f64::from(index), 0.0], 1.0).unwrap()).points(128);
        let problem = (0..8).map(body).fold(Problem::exterior(), Problem::wall);
        let grid = WallGrid::new(&problem, &Settings::new().tolerance(1e-4)).unwrap();
        let potential: &dyn LayerPotential<f64> = &EwaldPotential::new(grid).unwrap();
        let steady = Arc::new(Steady::new(potential, 1e-6, true).unwrap());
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
