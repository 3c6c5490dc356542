//! The figures of each experiment, made from its tables.

use std::ops::Range;
use std::path::Path;

use ndarray::Array2;

use super::Findings;
use crate::error::Result;
use crate::output::files::Table;
use crate::output::plot::{AxisScale, Chart, HeatMap, Panels, Style};

/// A point that breaks a line.
const GAP: [f64; 2] = [f64::NAN; 2];
/// More panels than this would be too small on a page.
const MOST_PANELS: usize = 6;

#[derive(Clone, Debug)]
pub(super) enum Figure {
    Chart(Chart),
    Panels(Panels),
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
            Self::Panels(panels) => panels.write(path),
            Self::Map(map) => map.write(path),
        }
    }
}

/// The rows of a table that make one curve.
pub(super) struct LabelledRows<'a> {
    pub(super) label: &'a str,
    pub(super) rows: Vec<usize>,
}

/// The rows that share each of their `labels`, in the order in which these first appear.
pub(super) fn groups(labels: &[String]) -> Vec<LabelledRows<'_>> {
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

/// The magnitudes of the eigenvalues of each system, labelled by the column `by`. Zero eigenvalues are left out.
///
/// A few systems get a panel each, since their largest eigenvalues would cover each other.
pub(super) fn eigenvalue_chart(title: &str, spectra: &[Findings], by: &str) -> Result<Figure> {
    let empty = |title: &str| {
        Chart::new(title, ("index, by falling magnitude", AxisScale::Linear), ("magnitude", AxisScale::Log))
    };
    let mut systems = Vec::new();
    for spectrum in spectra {
        systems.extend(systems_of(spectrum, by)?);
    }
    let magnitudes = |system: &SystemRows<'_>| system.points(["index", "magnitude"]);
    if systems.len() > MOST_PANELS {
        let mut chart = empty(title);
        systems.iter().for_each(|system| chart.add(&system.label, Style::Markers, magnitudes(system)));
        let laws = systems.iter().flat_map(|system| [system.points(["index", "asymptotic"]), vec![GAP]].concat());
        if laws.clone().any(|[_, law]| law.is_finite()) {
            chart.add("asymptotic", Style::Band, laws);
        }
        return Ok(Figure::Chart(chart));
    }
    let panel = |system: &SystemRows<'_>| {
        let mut chart = empty(&system.label);
        let law = system.points(["index", "asymptotic"]);
        let has_law = law.iter().any(|[_, law]| law.is_finite());
        chart.add(if has_law { "computed" } else { "" }, Style::Markers, magnitudes(system));
        if has_law {
            chart.add("asymptotic", Style::Band, law);
        }
        // All panels have the same range of magnitudes.
        chart.include(systems.iter().flat_map(magnitudes).map(|[_, magnitude]| [1.0, magnitude]));
        chart
    };
    Ok(Figure::Panels(Panels { title: title.to_owned(), charts: systems.iter().map(panel).collect() }))
}

/// The nonzero eigenvalues of one system.
struct SystemRows<'a> {
    label: String,
    eigenvalues: &'a Table,
    rows: Range<usize>,
}

impl SystemRows<'_> {
    fn points(&self, columns: [&str; 2]) -> Vec<[f64; 2]> {
        points(self.eigenvalues, self.rows.clone(), columns)
    }
}

/// The systems of a `spectrum`, labelled by the column `by`.
fn systems_of<'a>(spectrum: &'a Findings, by: &str) -> Result<Vec<SystemRows<'a>>> {
    let condition = spectrum.table("condition")?;
    let eigenvalues = spectrum.table("eigenvalues")?;
    let mut systems = Vec::new();
    let mut first = 0;
    for system in 0..condition.len() {
        let number = |column: &str| condition.number(system, column).unwrap_or(0.0);
        let rows = first..first + (number("unknowns") - number("zero_eigenvalues")) as usize;
        systems.push(SystemRows { label: format!("{} {}", by.replace('_', " "), number(by)), eigenvalues, rows });
        first += number("unknowns") as usize;
    }
    Ok(systems)
}

pub(super) fn condition_chart(title: &str, condition: &Table) -> Figure {
    let mut chart = Chart::new(title, ("step size Δt", AxisScale::Log), ("condition number", AxisScale::Log));
    chart.add("computed", Style::LineAndMarkers, points(condition, 0..condition.len(), ["step_size", "condition"]));
    let law = points(condition, 0..condition.len(), ["step_size", "asymptotic"]);
    if law.iter().any(|[_, law]| law.is_finite()) {
        chart.add("asymptotic", Style::Band, law);
    }
    Figure::Chart(chart)
}

/// The figures of a `spectrum`, whose `system` is named as in a sentence.
pub(super) fn of_spectrum(spectrum: &Findings, system: &str) -> Result<Vec<NamedFigure>> {
    let title = format!("Nonzero eigenvalues of {system}");
    let mut plane = Chart::new(&title, ("real part", AxisScale::Linear), ("imaginary part", AxisScale::Linear));
    for system in systems_of(spectrum, "step_size")? {
        plane.add(&system.label, Style::Markers, system.points(["real", "imaginary"]));
    }
    // The distance from the origin is what matters to an iterative solver.
    plane.include([[0.0; 2]]);
    plane.set_equal_aspect();
    Ok(vec![
        eigenvalue_chart(&title, std::slice::from_ref(spectrum), "step_size")?.named("eigenvalues"),
        Figure::Chart(plane).named("complex-plane"),
        condition_chart(&format!("Conditioning of {system}"), spectrum.table("condition")?).named("condition"),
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

/// Closed curves, from the columns `curve`, `x` and `y`, in a panel each and at one scale.
pub(super) fn curve_chart(title: &str, curves: &Table) -> Figure {
    let labels: Vec<String> = (0..curves.len()).map(|row| curves.text(row, "curve").unwrap_or("").into()).collect();
    let panel = |LabelledRows { label, rows }| {
        let title = format!("{label}, {} points", rows.len());
        let mut chart = Chart::new(&title, ("x", AxisScale::Linear), ("y", AxisScale::Linear));
        chart.add("", Style::LineAndMarkers, points(curves, rows.iter().chain(&rows[..1]).copied(), ["x", "y"]));
        chart.include(points(curves, 0..curves.len(), ["x", "y"]));
        chart.set_equal_aspect();
        chart
    };
    Figure::Panels(Panels { title: title.to_owned(), charts: groups(&labels).into_iter().map(panel).collect() })
}
