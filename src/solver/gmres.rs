//! The generalised minimal residual method, restarted and preconditioned on the right.
//!
//! For the residual r and the preconditioner M⁻¹, Arnoldi's process builds orthonormal columns V_k, the first along r,
//! with A M⁻¹ V_k = V_(k+1) H. The correction is M⁻¹ V_k y, where y minimises | |r| e₁ − H y |.

use std::sync::Arc;

use super::{LinearSolver, PreparedSolver};
use crate::error::{Error, Result};
use crate::numerics::{Operator, Real, add_scaled, dense};

/// A cycle nearly always converges. The later ones remove what rounding hid from the first.
const MAX_CYCLES: usize = 4;
/// The most vectors in a basis: orthogonalising them costs the square of their number.
const MAX_BASIS: usize = 1500;
/// Bounds the memory of a basis, beyond its first [`LEAST_BASIS`] vectors, to 800 MB in `f64`.
const MAX_BASIS_ENTRIES: usize = 100_000_000;
const LEAST_BASIS: usize = 20;
/// The true residual may exceed by this factor the tolerance that the rotations' estimate of it has met.
const RESIDUAL_SLACK: f64 = 1.5;
/// No method gets below the error of one product with the solution, taken to be so many roundings of its norm.
const PRODUCT_ROUNDINGS: f64 = 20.0;
/// The most of the right side that is put down to rounding. A singular system's huge solution would excuse anything.
const MAX_ROUNDING_SHARE: f64 = 1e-3;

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
        Ok(Box::new(PreparedGmres { operator, tolerance, preconditioned: self.preconditioned }))
    }

    fn accepts_reduction(&self) -> bool {
        self.preconditioned
    }

    fn forms_matrix(&self) -> bool {
        false
    }
}

struct PreparedGmres<T> {
    operator: Arc<dyn Operator<T>>,
    tolerance: f64,
    preconditioned: bool,
}

fn norm<T: Real>(vector: &[T]) -> f64 {
    vector.iter().map(|entry| entry.as_f64().powi(2)).sum::<f64>().sqrt()
}

/// A step of Arnoldi's process: makes `vector` orthogonal to `basis`, and returns its components along it.
///
/// Classical Gram-Schmidt is two matrix products, and doing it twice makes it stable.
fn orthogonalise<T: Real>(basis: &[T], vector: &mut [T]) -> Vec<f64> {
    let size = vector.len();
    let basis = dense::view(basis, size);
    let mut components = vec![0.0; basis.ncols()];
    for _ in 0..2 {
        let overlaps = dense::product(basis.transpose(), dense::view(vector, size));
        dense::multiply_add(dense::view_mut(vector, size), -1.0, basis, overlaps.view());
        components.iter_mut().zip(overlaps.as_slice()).for_each(|(sum, overlap)| *sum += overlap.as_f64());
    }
    components
}

struct GivensRotation {
    cosine: f64,
    sine: f64,
}

/// The problem min | |r| e₁ − H y |, which rotations keep triangular as H gains columns.
struct HessenbergProblem {
    /// The columns of the rotated H, down to the diagonal.
    triangle: Vec<Vec<f64>>,
    rotations: Vec<GivensRotation>,
    /// The rotated |r| e₁.
    right_side: Vec<f64>,
}

impl HessenbergProblem {
    fn new(residual_norm: f64) -> Self {
        Self { triangle: Vec::new(), rotations: Vec::new(), right_side: vec![residual_norm] }
    }

    /// Adds a `column` of H and the entry `below` its diagonal, and returns the norm of the least residual.
    /// A column that is dependent or not finite is left out, with `None`.
    fn push(&mut self, mut column: Vec<f64>, below: f64) -> Option<f64> {
        let index = self.triangle.len();
        for (row, GivensRotation { cosine, sine }) in self.rotations.iter().enumerate() {
            let upper = column[row];
            let lower = column[row + 1];
            column[row] = cosine * upper + sine * lower;
            column[row + 1] = cosine * lower - sine * upper;
        }
        let diagonal = column[index].hypot(below);
        if !(diagonal > 0.0 && diagonal.is_finite()) {
            return None;
        }
        let cosine = column[index] / diagonal;
        let sine = below / diagonal;
        column[index] = diagonal;
        self.triangle.push(column);
        self.rotations.push(GivensRotation { cosine, sine });
        self.right_side.push(-sine * self.right_side[index]);
        self.right_side[index] *= cosine;
        Some(self.right_side[index + 1].abs())
    }

    /// y, by back substitution.
    fn solve(self) -> Vec<f64> {
        let mut weights = self.right_side;
        weights.truncate(self.triangle.len());
        for (index, column) in self.triangle.iter().enumerate().rev() {
            let weight = weights[index] / column[index];
            weights[index] = weight;
            add_scaled(&mut weights, -weight, &column[..index]);
        }
        weights
    }
}

impl<T: Real> PreparedGmres<T> {
    fn precondition(&self, vector: &mut [T]) {
        if self.preconditioned {
            self.operator.precondition(vector);
        }
    }

    /// Builds one Krylov basis until the residual's norm is `target`, and corrects `solution`. Returns the iterations.
    fn cycle(&self, residual: &[T], target: f64, solution: &mut [T]) -> usize {
        let size = residual.len();
        let length = norm(residual);
        let mut basis: Vec<T> = residual.iter().map(|entry| T::of(entry.as_f64() / length)).collect();
        let mut direction = vec![T::zero(); size];
        let mut next = vec![T::zero(); size];
        let mut projected = HessenbergProblem::new(length);
        for index in 0..size.min(MAX_BASIS).min(LEAST_BASIS + MAX_BASIS_ENTRIES / size) {
            direction.copy_from_slice(&basis[index * size..]);
            self.precondition(&mut direction);
            self.operator.apply(&direction, &mut next);
            let column = orthogonalise(&basis, &mut next);
            let rest = norm(&next);
            if projected.push(column, rest).is_none_or(|remaining| remaining <= target) {
                break;
            }
            basis.extend(next.iter().map(|entry| T::of(entry.as_f64() / rest)));
        }
        let weights = projected.solve();
        let mut correction = vec![T::zero(); size];
        for (vector, &weight) in basis.chunks_exact(size).zip(&weights).rev() {
            add_scaled(&mut correction, weight, vector);
        }
        self.precondition(&mut correction);
        add_scaled(solution, 1.0, &correction);
        weights.len()
    }
}

impl<T: Real> PreparedSolver<T> for PreparedGmres<T> {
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
            iterations += self.cycle(&residual, self.tolerance * scale, solution);
            self.operator.apply(solution, &mut residual);
            residual.iter_mut().zip(right_side).for_each(|(entry, &right)| *entry = right - *entry);
            remaining = norm(&residual);
            let rounding = (PRODUCT_ROUNDINGS * T::epsilon().as_f64() * norm(solution)).min(MAX_ROUNDING_SHARE * scale);
            if remaining <= RESIDUAL_SLACK * self.tolerance * scale + rounding {
                return Ok(iterations);
            }
        }
        if remaining == 0.0 { Ok(0) } else { Err(Error::not_converged(iterations, remaining / scale, self.tolerance)) }
    }
}
