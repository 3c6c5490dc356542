//! The eigenvalues of the systems, as tables.

use super::circle::{AsymptoticLaw, ModeEigenvalues};
use crate::error::{Error, Result};
use crate::numerics::{Matrix, dense};
use crate::output::files::Table;
use crate::study::Findings;
use crate::wall::grid::WallGrid;

/// The columns of `condition`. On a circle, `asymptotic` follows.
const CONDITION_COLUMNS: [&str; 7] =
    ["step_size", "unknowns", "zero_eigenvalues", "smallest", "next", "largest", "condition"];

/// An eigenvalue below this is zero, if the operators have this `accuracy`.
///
/// The numbers are empirical. The lower bound stands for rounding, and the upper keeps the small eigenvalues of high
/// modes from counting when the operators are rough.
fn zero_threshold(accuracy: f64) -> f64 {
    const SAFETY: f64 = 30.0;
    const LEAST_ERROR: f64 = 1e-13;
    const MOST_ERROR: f64 = 1e-7;
    SAFETY * accuracy.clamp(LEAST_ERROR, MOST_ERROR)
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum SystemOrigin {
    /// The paper's system, whose null space and asymptotic law are known.
    Paper,
    Scheme,
}

pub(super) struct SpectrumTables {
    condition: Table,
    eigenvalues: Table,
    /// Empty unless the wall is a circle.
    modes: Table,
    omits_null_vector: bool,
}

impl SpectrumTables {
    pub(super) fn new() -> Self {
        Self {
            condition: Table::new(CONDITION_COLUMNS.into_iter().chain(["asymptotic"])),
            eigenvalues: Table::new(["step_size", "index", "real", "imaginary", "magnitude", "asymptotic"]),
            modes: Table::new(["step_size", "mode", "large", "small", "asymptotic", "ratio"]),
            omits_null_vector: false,
        }
    }

    /// Adds the rows for `matrix`, the system of a step as long as the run of `grid`.
    pub(super) fn add(&mut self, grid: &WallGrid, matrix: &Matrix<f64>, origin: SystemOrigin) -> Result<()> {
        let step = grid.end_time();
        let size = matrix.rows();
        let is_finite = matrix.as_slice().iter().all(|entry| entry.is_finite());
        let Some((mut eigenvalues, singular_values)) = is_finite.then(|| dense::spectrum(matrix)).flatten() else {
            let cause = format!("the eigenvalues for the step size {step} were not found");
            return Err(Error::invalid(cause, "try another potential"));
        };
        eigenvalues.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
        let law = AsymptoticLaw::of(grid).filter(|_| origin == SystemOrigin::Paper);
        let zeros = eigenvalues.iter().filter(|value| value.norm() < zero_threshold(grid.accuracy())).count();
        // In the paper's system an enclosed fluid has one null vector. A solver gets all of a scheme's.
        let nullity = usize::from(origin == SystemOrigin::Paper && !grid.exterior);

        for (index, value) in eigenvalues.iter().enumerate() {
            self.eigenvalues.push(vec![
                step.into(),
                (index + 1).into(),
                value.re.into(),
                value.im.into(),
                value.norm().into(),
                law.as_ref().and_then(|law| law.magnitude(index, size, nullity)).into(),
            ]);
        }
        self.omits_null_vector = origin == SystemOrigin::Paper;
        if let Some(law) = &law {
            self.add_modes(step, matrix, law);
        }
        self.condition.push(vec![
            step.into(),
            size.into(),
            zeros.into(),
            eigenvalues[size - 1].norm().into(),
            eigenvalues[size - 2].norm().into(),
            eigenvalues[0].norm().into(),
            (singular_values[0] / singular_values[size - 1 - nullity]).into(),
            law.and_then(|law| law.condition_number()).into(),
        ]);
        Ok(())
    }

    fn add_modes(&mut self, step: f64, matrix: &Matrix<f64>, law: &AsymptoticLaw) {
        for mode in 0..=law.top_mode {
            let ModeEigenvalues { small, large } = ModeEigenvalues::of(matrix, mode);
            let predicted = (mode > 0).then(|| law.small_eigenvalue(mode));
            let ratio = predicted.map(|predicted| small / predicted);
            self.modes.push(vec![step.into(), mode.into(), large.into(), small.into(), predicted.into(), ratio.into()]);
        }
    }

    /// The rows of `modes` that are printed: for each step size, mode 0, the powers of two and the top mode.
    fn some_modes(&self) -> Table {
        let mode = |row: usize| self.modes.number(row, "mode").unwrap_or(0.0) as usize;
        let mut some = Table::new(self.modes.columns());
        for (row, cells) in self.modes.rows().iter().enumerate() {
            let is_top = mode(row + 1) == 0;
            if mode(row) == 0 || mode(row).is_power_of_two() || is_top {
                some.push(cells.clone());
            }
        }
        some
    }

    /// The tables of a `system` that is named as in a sentence.
    pub(super) fn findings(self, system: &str) -> Findings {
        let some_modes = self.some_modes();
        let is_circle = !self.modes.is_empty();
        let condition = if is_circle { self.condition } else { self.condition.select(&CONDITION_COLUMNS) };
        let proviso = if self.omits_null_vector { " without the null vector of an enclosed fluid" } else { "" };
        let caption = format!("The magnitudes of the eigenvalues of {system}, and its condition number{proviso}.");
        let mut findings = Findings::default();
        findings.add("condition", Some(caption), condition);
        findings.add("eigenvalues", None, self.eigenvalues);
        if is_circle {
            let caption = "The two eigenvalues of some modes k, and the small one's ratio to r²/(8νΔt k²).";
            findings.add("some-modes", Some(caption.into()), some_modes);
            findings.add("modes", None, self.modes);
        }
        findings
    }
}
