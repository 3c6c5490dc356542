//! The generalised minimal residual method.

use std::sync::Arc;

use super::{LinearSolver, PreparedSolver};
use crate::error::{Error, Result};
use crate::numerics::{Operator, Real, add_scaled, dense};

const MAX_CYCLES: usize = 4;
const MAX_BASIS: usize = 1500;
const MAX_BASIS_ENTRIES: usize = 100_000_000;

/// `gmres` and `gmres-plain`.
#[derive(Clone, Copy, Debug)]
pub struct Gmres {
    preconditioned: bool,
}

impl Gmres {
    /// `gmres`: reduced systems, preconditioned on the right. The iterations do not depend on the grid.
    pub fn preconditioned() -> Self {
        Self { preconditioned: true }
    }

    /// `gmres-plain`: the paper's systems as they stand.
    pub fn plain() -> Self {
        Self { preconditioned: false }
    }
}

impl<T: Real> LinearSolver<T> for Gmres {
    fn prepare(&self, operator: Arc<dyn Operator<T>>, tolerance: f64) -> Result<Box<dyn PreparedSolver<T>>> {
        Ok(Box::new(Iteration { operator, tolerance, preconditioned: self.preconditioned }))
    }

    fn accepts_reduction(&self) -> bool {
        self.preconditioned
    }

    fn forms_matrix(&self) -> bool {
        false
    }
}

struct Iteration<T> {
    operator: Arc<dyn Operator<T>>,
    tolerance: f64,
    preconditioned: bool,
}

fn norm<T: Real>(vector: &[T]) -> f64 {
    vector.iter().map(|entry| entry.as_f64().powi(2)).sum::<f64>().sqrt()
}

impl<T: Real> Iteration<T> {
    fn precondition(&self, vector: &mut [T]) {
        if self.preconditioned {
            self.operator.precondition(vector);
        }
    }

    /// Builds one Krylov basis until the residual's norm is `target`. Returns the correction and the iterations.
    fn cycle(&self, residual: &[T], target: f64) -> (Vec<T>, usize) {
        let size = residual.len();
        let length = norm(residual);
        let mut basis: Vec<T> = residual.iter().map(|entry| T::of(entry.as_f64() / length)).collect();
        let mut work = vec![T::zero(); size];
        let mut next = vec![T::zero(); size];
        // The Hessenberg matrix is kept triangular by rotations, which also turn the projected right-hand side.
        let mut triangle = Vec::<Vec<f64>>::new();
        let mut rotations = Vec::new();
        let mut projected = vec![length];
        for index in 0..size.min(MAX_BASIS).min(20 + MAX_BASIS_ENTRIES / size) {
            work.copy_from_slice(&basis[index * size..]);
            self.precondition(&mut work);
            self.operator.apply(&work, &mut next);
            let mut column = vec![0.0; index + 1];
            // Classical Gram-Schmidt is two matrix products, and doing it twice makes it stable.
            for _ in 0..2 {
                let overlaps = dense::product(dense::view(&basis, size).transpose(), dense::view(&next, size));
                dense::multiply_add(dense::view_mut(&mut next, size), -1.0, dense::view(&basis, size), overlaps.view());
                column.iter_mut().zip(overlaps.as_slice()).for_each(|(sum, overlap)| *sum += overlap.as_f64());
            }
            for (row, &(cosine, sine)) in rotations.iter().enumerate() {
                let (upper, lower): (f64, f64) = (column[row], column[row + 1]);
                column[row] = cosine * upper + sine * lower;
                column[row + 1] = cosine * lower - sine * upper;
            }
            let rest = norm(&next);
            let diagonal = column[index].hypot(rest);
            if !(diagonal > 0.0 && diagonal.is_finite()) {
                break;
            }
            let cosine = column[index] / diagonal;
            let sine = rest / diagonal;
            column[index] = diagonal;
            triangle.push(column);
            rotations.push((cosine, sine));
            projected.push(-sine * projected[index]);
            projected[index] *= cosine;
            if projected[index + 1].abs() <= target {
                break;
            }
            basis.extend(next.iter().map(|entry| T::of(entry.as_f64() / rest)));
        }
        work.fill(T::zero());
        for (index, column) in triangle.iter().enumerate().rev() {
            let weight = projected[index] / column[index];
            add_scaled(&mut projected, -weight, &column[..index]);
            add_scaled(&mut work, weight, &basis[index * size..]);
        }
        self.precondition(&mut work);
        (work, triangle.len())
    }
}

impl<T: Real> PreparedSolver<T> for Iteration<T> {
    fn solve(&self, right_side: &[T], solution: &mut [T]) -> Result<usize> {
        let scale = norm(right_side);
        let mut residual = right_side.to_vec();
        let mut remaining = scale;
        let mut iterations = 0;
        solution.fill(T::zero());
        for _ in 0..MAX_CYCLES {
            if remaining == 0.0 || !remaining.is_finite() {
                break;
            }
            let (correction, count) = self.cycle(&residual, self.tolerance * scale);
            iterations += count;
            add_scaled(solution, 1.0, &correction);
            self.operator.apply(solution, &mut residual);
            residual.iter_mut().zip(right_side).for_each(|(entry, &right)| *entry = right - *entry);
            remaining = norm(&residual);
            // No method gets below the rounding error of one product with the solution.
            let rounding = (20.0 * T::epsilon().as_f64() * norm(solution)).min(1e-3 * scale);
            if remaining <= 1.5 * self.tolerance * scale + rounding {
                return Ok(iterations);
            }
        }
        if remaining == 0.0 { Ok(0) } else { Err(Error::not_converged(iterations, remaining / scale, self.tolerance)) }
    }
}
