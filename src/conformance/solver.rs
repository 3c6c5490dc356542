//! The checks of a linear solver.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Verdict, by_precision, exact, scatter};
use crate::error::Result;
use crate::numerics::{Matrix, Operator, Real, largest};
use crate::simulation::registry::Parts;
use crate::solver::LinearSolver;

/// Checks a linear solver.
///
/// | Check | What must hold |
/// |---|---|
/// | `residual` | Unsymmetric systems of 1 to 50 unknowns are solved to the tolerance, for one right-hand side after another. |
/// | `scale` | So they are for right-hand sides that are tiny, huge or zero. |
/// | `conditioning` | So is a system whose columns differ a thousandfold in size, and which offers a preconditioner. |
/// | `failure` | A system that has no solution, or is not finite, gives an error. |
/// | `memory` | It does not ask for a matrix if [`forms_matrix`](LinearSolver::forms_matrix) says so. |
/// | `flow` | A whole run meets an exact flow. |
pub fn solver<T: Real>(solver: impl LinearSolver<T> + 'static) -> Verdict {
    check(Arc::new(solver))
}

fn check<T: Real>(shared: Arc<dyn LinearSolver<T>>) -> Verdict {
    let mut verdict = Verdict::new::<T>("solver");
    let solver = shared.as_ref();
    let what = "the relative residual";
    let tolerance = by_precision::<T>(1e-5, 1e-11);
    let mut add = |name, sizes: &[usize], spread: f64, scales: &[f64], advice| {
        let each = sizes.iter().map(|&size| residual(solver, &TestSystem::new(size, spread), scales, tolerance));
        let most = each.collect::<Result<Vec<_>>>().map(|residuals| largest(&residuals));
        verdict.add_bound(name, what, most, 3.0 * tolerance, advice);
    };
    add("residual", &[1, 2, 7, 50], 1.0, &[1.0; 3], "matrices are stored by columns, and `solution` holds no guess");
    add("scale", &[12], 1.0, &[1e-12, 0.0, 1e12], "the tolerance is relative to the right-hand side");
    add("conditioning", &[30], 1e3, &[1.0], "use the operator's `precondition`, or iterate for longer");

    add_failure(&mut verdict, solver, tolerance);
    add_memory(&mut verdict, solver, tolerance);
    exact::add_accurate_flow(&mut verdict, Parts::new().solver(shared));
    verdict
}

/// Adds the check `failure`, on systems in which a whole row is zero or NaN.
fn add_failure<T: Real>(verdict: &mut Verdict, solver: &dyn LinearSolver<T>, tolerance: f64) {
    let is_solved = |entry: T| {
        let mut system = TestSystem::new(6, 1.0);
        (0..6).for_each(|column| system.matrix[(3, column)] = entry);
        let prepared = solver.prepare(Arc::new(system), tolerance);
        prepared.and_then(|prepared| prepared.solve(&[T::one(); 6], &mut [T::zero(); 6])).is_ok()
    };
    let accepted = [(T::zero(), "a system with no solution was solved"), (T::nan(), "a system with NaN was solved")];
    let accepted = accepted.into_iter().find(|(entry, _)| is_solved(*entry)).map(|(_, finding)| finding);
    let finding = accepted.unwrap_or("systems that cannot be solved give errors").into();
    verdict.add("failure", accepted.is_none(), None, finding, "check the residual and return `Error::not_converged`");
}

fn add_memory<T: Real>(verdict: &mut Verdict, solver: &dyn LinearSolver<T>, tolerance: f64) {
    let system = TestSystem::new(7, 1.0);
    // Whether it solves the system has been judged above.
    let _ = residual(solver, &system, &[1.0], tolerance);
    let is_formed = system.is_formed.load(Ordering::Relaxed);
    let finding = if is_formed { "it asks for the matrix" } else { "it does not ask for the matrix" }.into();
    verdict.add("memory", solver.forms_matrix() || !is_formed, None, finding, "let `forms_matrix` be true");
}

/// Half the identity plus a random part, as in an equation of the second kind, with its columns scaled.
#[derive(Clone)]
struct TestSystem<T> {
    matrix: Matrix<T>,
    scales: Vec<f64>,
    is_formed: Arc<AtomicBool>,
}

impl<T: Real> TestSystem<T> {
    fn new(size: usize, spread: f64) -> Self {
        let scales: Vec<f64> = (0..size).map(|column| spread.powf(-(column as f64) / size as f64)).collect();
        let entry = |row: usize, column: usize| {
            let random = 0.3 * scatter([row, column, size]) / (size as f64).sqrt();
            T::of((0.5 * f64::from(row == column) + random) * scales[column])
        };
        Self { matrix: Matrix::from_fn(size, size, entry), scales, is_formed: Arc::default() }
    }
}

impl<T: Real> Operator<T> for TestSystem<T> {
    fn shape(&self) -> (usize, usize) {
        self.matrix.shape()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        self.matrix.apply(input, output);
    }

    fn matrix(&self) -> Matrix<T> {
        self.is_formed.store(true, Ordering::Relaxed);
        self.matrix.clone()
    }

    fn precondition(&self, vector: &mut [T]) {
        vector.iter_mut().zip(&self.scales).for_each(|(entry, scale)| *entry *= T::of(2.0 / scale));
    }
}

/// The largest relative residual over right-hand sides of the given `scales`, after one preparation.
fn residual<T: Real>(
    solver: &dyn LinearSolver<T>,
    system: &TestSystem<T>,
    scales: &[f64],
    tolerance: f64,
) -> Result<f64> {
    let prepared = solver.prepare(Arc::new(system.clone()), tolerance)?;
    let size = system.scales.len();
    let norm = |vector: &Matrix<f64>| vector.as_slice().iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    let mut residuals = Vec::new();
    for (index, scale) in scales.iter().enumerate() {
        // The solution is of the same size, so rounding allows the tolerance however the columns are scaled.
        let right_side =
            system.matrix.times(&Matrix::from_fn(size, 1, |row, _| T::of(scale * scatter([row, index, 0]))));
        let mut solution = Matrix::from_columns(size, vec![T::nan(); size]);
        prepared.solve(right_side.as_slice(), solution.as_mut_slice())?;
        let mut residual = system.matrix.cast::<f64>().times(&solution.cast());
        residual.add_scaled(-1.0, &right_side.cast());
        residuals.push(norm(&residual) / norm(&right_side.cast()).max(f64::MIN_POSITIVE));
    }
    Ok(largest(&residuals))
}
