//! A lossy history for mixpot: it forgets each slab that ended more than a given age ago.
//!
//! The heat kernel fades only like a power of the age, so this is a poor method. It shows how a run measures and reports
//! the error of a history, and how a history reports its memory and its counts.

use std::collections::VecDeque;
use std::sync::Arc;

use mixpot::history::Request;
use mixpot::{
    Error, HistoryEvaluator, LayerPotential, Matrix, Operator, Real, Registry, Result, Slab, Usage, WallGrid,
};

/// Adds the history `forgetful:AGE`.
pub fn register(registry: &mut Registry) {
    registry.add_history("forgetful", Forgetful::new, Forgetful::new);
}

/// `forgetful:AGE`: see the crate's description.
pub struct Forgetful<T> {
    grid: Arc<WallGrid>,
    /// From moments in the grid's lag basis to traces.
    operator: Arc<dyn Operator<T>>,
    greatest_age: f64,
    /// Newest first.
    slabs: VecDeque<Slab<T>>,
    forgotten: usize,
}

impl<T: Real> Forgetful<T> {
    /// An empty history, which will keep a slab until the latest one ends more than `greatest_age` after it.
    pub fn new(potential: Arc<dyn LayerPotential<T>>, greatest_age: f64) -> Result<Self> {
        if greatest_age.is_nan() || greatest_age < 0.0 {
            let cause = format!("the history `forgetful` cannot forget at the age {greatest_age}");
            return Err(Error::invalid(cause, "give a time of zero or more, as in forgetful:0.1"));
        }
        let grid = Arc::clone(potential.grid());
        let operator = potential.heat(&grid.lag_basis().kernels())?;
        Ok(Self { grid, operator, greatest_age, slabs: VecDeque::new(), forgotten: 0 })
    }

    /// The moments ∫ a_q(s) μ ds at `offset` after the last slab: a column for each function a_q of the lag basis.
    fn moments(&self, offset: f64) -> Matrix<T> {
        let basis = self.grid.lag_basis();
        let mut moments = Matrix::zeros(self.grid.vortex_unknowns(), basis.size());
        let mut age = offset;
        for slab in &self.slabs {
            let weights = basis.slab_weights(slab, age, self.grid.viscosity());
            moments.add_scaled(1.0, &slab.coefficients().times(&weights.transposed().cast()));
            age += slab.length();
        }
        moments
    }
}

impl<T: Real> HistoryEvaluator<T> for Forgetful<T> {
    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.slabs.push_front(slab.clone());
        let mut age = 0.0;
        let mut kept = 0;
        while kept < self.slabs.len() && age <= self.greatest_age {
            age += self.slabs[kept].length();
            kept += 1;
        }
        self.forgotten += self.slabs.len() - kept;
        self.slabs.truncate(kept);
        Ok(())
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        let mut traces = Matrix::zeros(self.grid.trace_length(), request.offsets.len());
        for (column, &offset) in request.offsets.iter().enumerate() {
            self.operator.apply(self.moments(offset).as_slice(), traces.column_mut(column));
        }
        Ok(traces)
    }

    fn usage(&self) -> Usage {
        let bytes = self.slabs.iter().map(|slab| size_of_val(slab.coefficients().as_slice())).sum();
        Usage::new().bytes(bytes).count("forgotten_slabs", self.forgotten as f64)
    }
}
