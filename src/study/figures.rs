//! The figures of each experiment, made from its tables.

use std::path::Path;

use ndarray::Array2;

use super::Findings;
use crate::error::Result;
use crate::output::files::Table;
use crate::output::plot::{AxisScale, Chart, HeatMap, Style};

/// A point that breaks a line.
const GAP: [f64; 2] = [f64::NAN; 2];
/// An observed order this near to a whole number is taken for it. The value is a matter of taste.
const WHOLE_ORDER_SLACK: f64 = 0.3;

#[derive(Clone, Debug)]
pub(super) enum Figure {
    Chart(Chart),
    Map(HeatMap),
}

/// A figure, and the name of its files without their extension.
#[derive(Clone, Debug)]
pub(super) struct NamedFigure {
    pub(super) name: String,
    pub(super) figure: Figure,
}

impl Figure {
    pub(super) fn named(self, name: &str) -> NamedFigure {
        NamedFigure { name: name.to_owned(), figure: self }
    }

    pub(super) fn write(&self, path: &Path) -> Result<()> {
        match self {
            Self::Chart(chart) => chart.write(path),
            Self::Map(map) => map.write(path),
        }
    }
}

/// The rows of a table that make one curve.
struct LabelledRows<'a> {
    label: &'a str,
    rows: Vec<usize>,
}

/// The rows that share each of their `labels`, in the order in which these first appear.
fn groups(labels: &[String]) -> Vec<LabelledRows<'_>> {
    let mut groups: Vec<LabelledRows<'_>> = Vec::new();
    for (row, label) in labels.iter().enumerate() {
        match groups.iter_mut().find(|group| group.label == label) {
            Some(group) => group.rows.push(row),
            None => groups.push(LabelledRows { label, rows: vec![row] }),
        }
    }
    groups
}

/// Two columns of some rows. An empty cell leaves a gap.
fn points(table: &Table, rows: impl IntoIterator<Item = usize>, columns: [&str; 2]) -> Vec<[f64; 2]> {
    rows.into_iter().map(|row| columns.map(|column| table.number(row, column).unwrap_or(f64::NAN))).collect()
}

/// The error against the setting `along` and against the time taken, with a curve for the rows of each label.
pub(super) fn of_study(results: &Table, along: &str, labels: &[String]) -> Vec<NamedFigure> {
    let error = ("relative error of the velocity", AxisScale::Log);
    let mut convergence = Chart::new("Convergence", (&along.replace('_', " "), AxisScale::Log), error);
    let mut work = Chart::new("Work and precision", ("seconds", AxisScale::Log), error);
    for LabelledRows { label, mut rows } in groups(labels) {
        let size = |row: usize| results.number(row, along).unwrap_or(0.0);
        rows.sort_by(|&a, &b| size(a).total_cmp(&size(b)));
        let is_ok = |row: usize| results.text(row, "status") == Some("ok");
        let diverged = rows.iter().filter(|&&row| results.text(row, "status") == Some("diverged")).count();
        let label = if diverged > 0 { format!("{label} ({diverged} diverged)") } else { label.to_owned() };
        for (chart, column) in [(&mut convergence, along), (&mut work, "seconds")] {
            let curve = points(results, rows.iter().copied(), [column, "error"]).into_iter().zip(&rows);
            let curve = curve.map(|(point, &row)| if is_ok(row) { point } else { GAP });
            chart.add(label.trim(), Style::LineAndMarkers, curve);
        }
        // A guide is drawn where a curve has settled on a whole order.
        let last = rows.iter().rev().find_map(|&row| results.number(row, "order")).filter(|_| along == "steps");
        if let Some(order) =
            last.filter(|order| order.round() >= 1.0 && (order - order.round()).abs() < WHOLE_ORDER_SLACK)
        {
            convergence.add_slope(-order.round());
        }
    }
    vec![Figure::Chart(convergence).named("convergence"), Figure::Chart(work).named("work-precision")]
}

/// The magnitudes of the eigenvalues of each system, labelled by the column `by`. Zero eigenvalues are left out.
pub(super) fn eigenvalue_chart(title: &str, spectra: &[Findings], by: &str) -> Result<Figure> {
    let mut chart =
        Chart::new(title, ("index, by falling magnitude", AxisScale::Linear), ("magnitude", AxisScale::Log));
    let mut laws = Vec::new();
    for spectrum in spectra {
        let condition = spectrum.table("condition")?;
        let eigenvalues = spectrum.table("eigenvalues")?;
        let mut first = 0;
        for system in 0..condition.len() {
            let number = |column: &str| condition.number(system, column).unwrap_or(0.0);
            let rows = first..first + (number("unknowns") - number("zero_eigenvalues")) as usize;
            let label = format!("{} {}", by.replace('_', " "), number(by));
            chart.add(&label, Style::Markers, points(eigenvalues, rows.clone(), ["index", "magnitude"]));
            laws.extend(points(eigenvalues, rows, ["index", "asymptotic"]).into_iter().chain([GAP]));
            first += number("unknowns") as usize;
        }
    }
    if laws.iter().any(|[_, law]| law.is_finite()) {
        chart.add("asymptotic", Style::Line, laws);
    }
    Ok(Figure::Chart(chart))
}

pub(super) fn condition_chart(title: &str, condition: &Table) -> Figure {
    let mut chart = Chart::new(title, ("step size Δt", AxisScale::Log), ("condition number", AxisScale::Log));
    chart.add("computed", Style::LineAndMarkers, points(condition, 0..condition.len(), ["step_size", "condition"]));
    let law = points(condition, 0..condition.len(), ["step_size", "asymptotic"]);
    if law.iter().any(|[_, law]| law.is_finite()) {
        chart.add("asymptotic", Style::Line, law);
    }
    Figure::Chart(chart)
}

pub(super) fn of_spectrum(spectrum: &Findings) -> Result<Vec<NamedFigure>> {
    let title = "Nonzero eigenvalues of the implicit system";
    Ok(vec![
        eigenvalue_chart(title, std::slice::from_ref(spectrum), "step_size")?.named("eigenvalues"),
        condition_chart("Conditioning of the implicit system", spectrum.table("condition")?).named("condition"),
    ])
}

pub(super) fn of_stability(
    title: String,
    modes: &[usize],
    step_sizes: &[f64],
    growths: &[Option<f64>],
    threshold: f64,
) -> Figure {
    let cell = |(row, column): (usize, usize)| growths[row * modes.len() + column].unwrap_or(f64::NAN);
    let growth = Array2::from_shape_fn((step_sizes.len(), modes.len()), cell);
    Figure::Map(HeatMap { title, modes: modes.to_vec(), step_sizes: step_sizes.to_vec(), growth, threshold })
}

/// Closed curves, from the columns `curve`, `x` and `y`.
pub(super) fn curve_chart(title: &str, curves: &Table) -> Figure {
    let mut chart = Chart::new(title, ("x", AxisScale::Linear), ("y", AxisScale::Linear));
    let labels: Vec<String> = (0..curves.len()).map(|row| curves.text(row, "curve").unwrap_or("").into()).collect();
    for LabelledRows { label, rows } in groups(&labels) {
        chart.add(label, Style::LineAndMarkers, points(curves, rows.iter().chain(&rows[..1]).copied(), ["x", "y"]));
    }
    chart.set_equal_aspect();
    Figure::Chart(chart)
}
