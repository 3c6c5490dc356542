//! The measurements of one scheme, as tables and a picture.

use crate::output::files::{Cell, Table};
use crate::study::Findings;

/// The printed growth is rounded to one over this. Further digits are below the accuracy of the measurement.
const PRINTED_RESOLUTION: f64 = 1e3;

pub(super) struct GrowthMap<'a> {
    pub(super) scheme: &'a str,
    pub(super) modes: &'a [usize],
    pub(super) step_sizes: &'a [f64],
    /// Growth above this is unstable.
    pub(super) threshold: f64,
    /// A cell for each step size and, within that, each mode. It is empty if a solve did not converge.
    pub(super) growths: Vec<Option<f64>>,
}

impl GrowthMap<'_> {
    pub(super) const CELL_COLUMNS: [&'static str; 5] = ["scheme", "step_size", "mode", "growth", "status"];
    pub(super) const VERDICT_COLUMNS: [&'static str; 6] =
        ["scheme", "verdict", "unstable_cells", "largest_growth", "at_step_size", "at_mode"];

    pub(super) fn step_size(&self, cell: usize) -> f64 {
        self.step_sizes[cell / self.modes.len()]
    }

    pub(super) fn mode(&self, cell: usize) -> usize {
        self.modes[cell % self.modes.len()]
    }

    fn status(&self, cell: usize) -> &'static str {
        match self.growths[cell] {
            None => "failed",
            Some(growth) if growth <= self.threshold => "stable",
            Some(_) => "unstable",
        }
    }

    fn count(&self, status: &str) -> usize {
        (0..self.growths.len()).filter(|&cell| self.status(cell) == status).count()
    }

    pub(super) fn verdict(&self) -> &'static str {
        ["unstable", "failed"].into_iter().find(|status| self.count(status) > 0).unwrap_or("stable")
    }

    pub(super) fn cell_rows(&self) -> impl Iterator<Item = Vec<Cell>> {
        (0..self.growths.len()).map(|cell| {
            vec![
                self.scheme.into(),
                self.step_size(cell).into(),
                self.mode(cell).into(),
                self.growths[cell].into(),
                self.status(cell).into(),
            ]
        })
    }

    pub(super) fn verdict_row(&self) -> Vec<Cell> {
        let growth = |cell: usize| self.growths[cell].unwrap_or(0.0);
        let worst = (0..self.growths.len()).max_by(|&a, &b| growth(a).total_cmp(&growth(b))).unwrap_or(0);
        vec![
            self.scheme.into(),
            self.verdict().into(),
            self.count("unstable").into(),
            self.growths[worst].into(),
            self.step_size(worst).into(),
            self.mode(worst).into(),
        ]
    }

    /// A row for each step size and a column for each mode.
    fn table(&self) -> Table {
        let modes = self.modes.iter().map(|mode| format!("k={mode}"));
        let mut table = Table::new(["step_size".to_owned()].into_iter().chain(modes));
        let rounded = |growth: f64| (PRINTED_RESOLUTION * growth).round() / PRINTED_RESOLUTION;
        for (&size, growths) in self.step_sizes.iter().zip(self.growths.chunks(self.modes.len())) {
            let cells = growths.iter().map(|growth| growth.map(rounded).into());
            table.push([size.into()].into_iter().chain(cells).collect());
        }
        table
    }

    /// Adds the table and the picture of this scheme.
    pub(super) fn add_to(&self, findings: &mut Findings) {
        let name = format!("stability-{}", self.scheme.replace(|letter: char| !letter.is_ascii_alphanumeric(), "-"));
        let title = format!("{} is {}", self.scheme, self.verdict().replace("failed", "undecided"));
        let caption = format!("{title}. Growth per step, by step size νΔt/r² and Fourier mode k:");
        findings.add(&name, Some(caption), self.table());
        #[cfg(feature = "plots")]
        findings.add_figure(
            &name,
            crate::study::figures::of_stability(title, self.modes, self.step_sizes, &self.growths, self.threshold),
        );
    }
}
