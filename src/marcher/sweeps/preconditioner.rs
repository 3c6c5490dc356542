//! The matrices QΔ of spectral deferred correction.

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::marcher::Nodes;
use crate::marcher::nodes::numbers;
use crate::numerics::dense::Factors;
use crate::numerics::polynomial::{gauss_on, lagrange};
use crate::numerics::{Matrix, largest};

/// Newton's method for MIN-SR-S: its most iterations, its longest move in ln d, and the defect at which it stops.
const NEWTON_ITERATIONS: usize = 200;
const LONGEST_MOVE: f64 = 0.1;
const NEWTON_DEFECT: f64 = 1e-13;
/// The half width in ln d of the central differences for its Jacobian.
const DIFFERENCE: f64 = 1e-5;

/// The lower triangular matrix QΔ that stands in for the collocation matrix Q in a sweep.
///
/// As text: `ie`, `lu`, `min-sr-s`, `picard`, or numbers such as `0.3/0.4/0.25` for [`Entries`](Self::Entries).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum SweepPreconditioner {
    /// Implicit Euler from node to node.
    ImplicitEuler,
    /// Uᵀ, where Qᵀ = LU.
    Lu,
    /// MIN-SR-S: the rising diagonal that makes I − QΔ⁻¹Q nilpotent.
    MinSrS,
    /// Zero: the fixed-point iteration of the integral equation, with no solve for μ.
    Picard,
    /// The diagonal, or the lower triangle row by row. The diagonal must lie in (0, 1].
    Entries(Vec<f64>),
}

impl SweepPreconditioner {
    /// QΔ, with a row and a column for each stage of `nodes`.
    pub fn matrix(&self, nodes: &Nodes) -> Result<Matrix<f64>> {
        let stages = nodes.stages();
        let size = stages.len();
        let lower = |entry: &dyn Fn(usize, usize) -> f64| {
            Matrix::from_fn(size, size, |row, column| if column <= row { entry(row, column) } else { 0.0 })
        };
        let diagonal = |entries: &[f64]| lower(&|row, column| if row == column { entries[row] } else { 0.0 });
        let triangle = size * (size + 1) / 2;
        let matrix = match self {
            Self::Picard => return Ok(Matrix::zeros(size, size)),
            Self::ImplicitEuler => lower(&|_, column| stages[column] - nodes.stencil().nodes()[column]),
            Self::Lu => lower_factor(integration_matrix(stages)),
            Self::MinSrS => diagonal(&nilpotent_diagonal(stages)?),
            Self::Entries(entries) if entries.len() == size => diagonal(entries),
            Self::Entries(entries) if entries.len() == triangle => {
                lower(&|row, column| entries[row * (row + 1) / 2 + column])
            }
            Self::Entries(entries) => {
                return Err(Error::invalid(
                    format!("the preconditioner has {} entries for {size} stages", entries.len()),
                    format!("give {size} for a diagonal, or {triangle} for a lower triangle"),
                ));
            }
        };
        let is_substep = |stage: usize| matrix[(stage, stage)] > 0.0 && matrix[(stage, stage)] <= 1.0;
        if !(0..size).all(is_substep) || !largest(matrix.as_slice()).is_finite() {
            return Err(Error::invalid(
                format!("the preconditioner {self:?} does not make implicit substeps"),
                "give finite entries with a diagonal in (0, 1]; the only explicit sweep is `picard`",
            ));
        }
        Ok(matrix)
    }
}

impl FromStr for SweepPreconditioner {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "ie" => Ok(Self::ImplicitEuler),
            "lu" => Ok(Self::Lu),
            "min-sr-s" => Ok(Self::MinSrS),
            "picard" | "pic" => Ok(Self::Picard),
            _ => numbers(text).map(Self::Entries).ok_or_else(|| {
                Error::invalid(
                    format!("the preconditioner cannot be `{text}`"),
                    "write `ie`, `lu`, `min-sr-s`, `picard`, or entries such as `0.3/0.4/0.25`",
                )
            }),
        }
    }
}

/// Q_mj = ∫ ℓ_j from 0 to c_m, where ℓ_j are the Lagrange polynomials of the `stages` c.
fn integration_matrix(stages: &[f64]) -> Matrix<f64> {
    let mut matrix = Matrix::zeros(stages.len(), stages.len());
    let mut values = vec![0.0; stages.len()];
    for (row, &stage) in stages.iter().enumerate() {
        for (time, weight) in gauss_on(stages.len(), 0.0, stage) {
            lagrange(stages, time, &mut values);
            values.iter().enumerate().for_each(|(column, value)| matrix[(row, column)] += weight * value);
        }
    }
    matrix
}

/// L in `matrix` = LU, where U has a unit diagonal. There is no pivoting.
fn lower_factor(mut matrix: Matrix<f64>) -> Matrix<f64> {
    let size = matrix.rows();
    for pivot in 0..size {
        for column in pivot + 1..size {
            let factor = std::mem::take(&mut matrix[(pivot, column)]) / matrix[(pivot, pivot)];
            for row in pivot + 1..size {
                matrix[(row, column)] -= factor * matrix[(row, pivot)];
            }
        }
    }
    matrix
}

/// The rising d with det((1 − t) I + t D⁻¹Q) = 1 for all t, so that every eigenvalue of D⁻¹Q is 1.
///
/// There are many solutions. The rising one is followed from d = c at one stage, adding a stage at a time.
fn nilpotent_diagonal(stages: &[f64]) -> Result<Vec<f64>> {
    let mut diagonal = vec![stages[0]];
    for count in 2..=stages.len() {
        // Each entry is near c/count.
        let shrinkage = (count - 1) as f64 / count as f64;
        diagonal.push(diagonal[count - 2] * stages[count - 1] / stages[count - 2]);
        let guess = diagonal.iter().map(|entry| (shrinkage * entry).ln()).collect();
        diagonal = solve_for_diagonal(&stages[..count], guess).ok_or_else(|| {
            Error::invalid(
                format!("no MIN-SR-S diagonal was found for the nodes {stages:?}"),
                "use `lu` or fewer nodes, or give the diagonal's entries",
            )
        })?;
    }
    Ok(diagonal)
}

/// Newton's method in the `logarithms` of d, for the determinants at equally spaced t.
fn solve_for_diagonal(stages: &[f64], mut logarithms: Vec<f64>) -> Option<Vec<f64>> {
    let size = stages.len();
    let integration = integration_matrix(stages);
    let defect = |logarithms: &[f64], equation: usize| {
        let share = (equation + 1) as f64 / size as f64;
        let blend = Matrix::from_fn(size, size, |row, column| {
            (1.0 - share) * f64::from(row == column) + share * integration[(row, column)] / logarithms[row].exp()
        });
        blend.view().determinant() - 1.0
    };
    for _ in 0..NEWTON_ITERATIONS {
        let defects: Vec<f64> = (0..size).map(|equation| defect(&logarithms, equation)).collect();
        if largest(&defects) < NEWTON_DEFECT {
            return logarithms.is_sorted().then(|| logarithms.iter().map(|entry| entry.exp()).collect());
        }
        let jacobian = Matrix::from_fn(size, size, |equation, unknown| {
            let shifted = |shift: f64| {
                let mut moved = logarithms.clone();
                moved[unknown] += shift;
                defect(&moved, equation)
            };
            (shifted(DIFFERENCE) - shifted(-DIFFERENCE)) / (2.0 * DIFFERENCE)
        });
        let mut change = vec![0.0; size];
        Factors::new(jacobian).solve(&defects, &mut change);
        crate::numerics::add_scaled(&mut logarithms, -(LONGEST_MOVE / largest(&change)).min(1.0), &change);
    }
    None
}
