//! The harmonic layers as the fluid sees them.

use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;
use crate::numerics::{Matrix, Operator, Real, add_scaled, image, largest};
use crate::potential::LayerPotential;
use crate::solver::{Gmres, LinearSolver};
use crate::wall::grid::{Gauge, StageMap, WallGrid};

/// The harmonic operator seen from the fluid: with its jumps, and the term that removes an interior problem's null vector.
pub(crate) struct HarmonicWithJumps<T> {
    pub(super) grid: Arc<WallGrid>,
    principal: Arc<dyn Operator<T>>,
    gauge: Option<Gauge<T>>,
}

impl<T: Real> HarmonicWithJumps<T> {
    pub(super) fn new(potential: &dyn LayerPotential<T>) -> Result<Self> {
        let grid = potential.grid();
        let round = |vector: Vec<f64>| vector.into_iter().map(T::of).collect();
        let gauge = (!grid.exterior).then(|| grid.geometry.gauge());
        let gauge = gauge.map(|Gauge { column, row }| Gauge { column: round(column), row: round(row) });
        Ok(Self { grid: Arc::clone(grid), principal: potential.harmonic()?, gauge })
    }

    /// The traces of sources that are `given` on one `part` of a vector, and zero on the rest.
    fn traces(&self, given: &[T], part: Range<usize>) -> Matrix<T> {
        let rows = self.grid.trace_length();
        let mut sources = Matrix::zeros(rows, given.len() / part.len());
        for (column, given) in given.chunks_exact(part.len()).enumerate() {
            sources.column_mut(column)[part.clone()].copy_from_slice(given);
        }
        image(self, sources.as_slice(), rows)
    }

    /// The traces of pressure sources.
    pub(crate) fn of_pressure(&self, sources: &[T]) -> Matrix<T> {
        self.traces(sources, 0..self.grid.pressure_unknowns())
    }

    /// The traces of the steady flow of vortex sources.
    pub(crate) fn of_vortex(&self, sources: &[T]) -> Matrix<T> {
        self.traces(sources, self.grid.pressure_unknowns()..self.grid.trace_length())
    }
}

impl<T: Real> Operator<T> for HarmonicWithJumps<T> {
    fn shape(&self) -> (usize, usize) {
        self.principal.shape()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        self.principal.apply(input, output);
        add_scaled(output, 0.5, input);
        let Some(Gauge { column, row }) = &self.gauge else { return };
        let rows = self.grid.trace_length();
        for (sources, traces) in input.chunks_exact(rows).zip(output.chunks_exact_mut(rows)) {
            let overlap: T = row.iter().zip(sources).map(|(&weight, &source)| weight * source).sum();
            add_scaled(traces, overlap.as_f64(), column);
        }
    }

    fn matrix(&self) -> Matrix<T> {
        let mut matrix = self.principal.matrix();
        (0..matrix.rows()).for_each(|index| matrix[(index, index)] += T::of(0.5));
        if let Some(Gauge { column, row }) = &self.gauge {
            row.iter()
                .enumerate()
                .for_each(|(index, weight)| add_scaled(matrix.column_mut(index), weight.as_f64(), column));
        }
        matrix
    }
}

/// N = ½ + S_Ln, the normal trace of the pressure source, on several sources as one vector.
pub(super) struct NormalSystem<T> {
    pub(super) harmonic: Arc<HarmonicWithJumps<T>>,
    pub(super) sources: usize,
    /// An approximate inverse.
    pub(super) inverse: Option<Arc<StageMap>>,
}

impl<T: Real> NormalSystem<T> {
    /// Iterates on the `sources` of some normal `traces`, each of which is scaled so as to keep its own digits.
    pub(super) fn solve(self, traces: &[T], sources: &mut [T], tolerance: f64) -> Result<()> {
        let length = traces.len() / self.sources;
        let sizes: Vec<f64> =
            traces.chunks_exact(length).map(|traces| largest(traces).max(f64::MIN_POSITIVE)).collect();
        let scaled: Vec<T> =
            traces.iter().enumerate().map(|(index, trace)| T::of(trace.as_f64() / sizes[index / length])).collect();
        Gmres::preconditioned().prepare(Arc::new(self), tolerance)?.solve(&scaled, sources)?;
        sources
            .iter_mut()
            .enumerate()
            .for_each(|(index, source)| *source = T::of(source.as_f64() * sizes[index / length]));
        Ok(())
    }
}

impl<T: Real> Operator<T> for NormalSystem<T> {
    fn shape(&self) -> (usize, usize) {
        let size = self.sources * self.harmonic.grid.pressure_unknowns();
        (size, size)
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        let normal = 0..self.harmonic.grid.pressure_unknowns();
        output.copy_from_slice(self.harmonic.of_pressure(input).row_block(normal).as_slice());
    }

    fn precondition(&self, vector: &mut [T]) {
        let Some(inverse) = &self.inverse else { return };
        let mut values: Vec<f64> = vector.iter().map(|value| value.as_f64()).collect();
        inverse(&mut values);
        vector.iter_mut().zip(values).for_each(|(entry, value)| *entry = T::of(value));
    }
}
