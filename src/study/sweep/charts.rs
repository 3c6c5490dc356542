//! The figures of a study: those that suit what was varied, and those that were asked for.

use super::PlotRequest;
use super::columns::column_of;
use super::design::{END_TIME, SWITCH_KEYS};
use super::outcome::SweepOutcome;
use super::results::{RowStatus, SweepResults};
use crate::output::files::{Cell, Table};
use crate::output::plot::{AxisScale, Chart, Panels, Style};
use crate::study::figures::{Figure, LabelledRows, NamedFigure, groups};

/// An observed order this near to a whole number is taken for it. The value is a matter of taste.
const WHOLE_ORDER_SLACK: f64 = 0.3;
/// Values that differ by less than this factor go on a linear axis from zero, which does not magnify their noise.
const LOGARITHMIC_RANGE: f64 = 4.0;
/// The first of these that is varied runs along x.
const SIZE_KEYS: [&str; 4] = ["steps", "points", "tolerance", END_TIME];
/// In the place of a column: all that was varied in a run, as its name.
const RUN: &str = "";

/// A figure with a panel for each of `columns`, drawn if any of `keys` is varied.
struct Comparison {
    name: &'static str,
    title: &'static str,
    keys: &'static [&'static str],
    columns: &'static [&'static str],
}

const COMPARISONS: [Comparison; 4] = [
    Comparison {
        name: "histories",
        title: "Histories by error, time and memory",
        keys: &["history"],
        columns: &["error", "history_error", "history_seconds", "history_bytes"],
    },
    Comparison {
        name: "solvers",
        title: "Solvers by iterations and time",
        keys: &["solver"],
        columns: &["iterations", "solves_seconds"],
    },
    Comparison {
        name: "potentials",
        title: "Potentials by error, time and memory",
        keys: &["potential"],
        columns: &["error", "potential_error", "marching_seconds", "memory_bytes"],
    },
    Comparison {
        name: "ablation",
        title: "The method with parts left out",
        keys: &SWITCH_KEYS,
        columns: &["error", "iterations"],
    },
];

fn title_of(column: &str) -> String {
    match column {
        "error" => "relative error of the velocity",
        "history_error" => "difference from the direct sum",
        "potential_error" => "difference from the built-in potential",
        "iterations" => "iterations for each solve",
        "history_seconds" => "seconds in the history",
        "solves_seconds" => "seconds in solves",
        "marching_seconds" => "seconds, without evaluation",
        "history_bytes" => "bytes held by the history",
        "memory_bytes" => "peak bytes of the run",
        other => return other.replace(['_', '.'], " "),
    }
    .to_owned()
}

/// The last whole order that two successive `orders` agree on, or that of a single one. A floor may follow it.
fn settled_order(orders: &[f64]) -> Option<f64> {
    let whole = |pair: &[f64]| {
        let order = pair[0].round();
        let agrees = pair.iter().all(|other| other.round() == order);
        (order >= 1.0 && agrees && pair.iter().any(|other| (other - order).abs() < WHOLE_ORDER_SLACK)).then_some(order)
    };
    orders.windows(orders.len().clamp(1, 2)).rev().find_map(whole)
}

/// A column as coordinates.
struct PlottedColumn {
    title: String,
    scale: AxisScale,
    /// Whether it is one of `SIZE_KEYS`.
    is_size: bool,
    /// For each row; NaN where there is none to show.
    values: Vec<f64>,
    /// In a column of text, what the values 0, 1, … stand for.
    names: Vec<String>,
}

impl PlottedColumn {
    fn of_texts(title: String, texts: &[String]) -> Self {
        let mut column =
            Self { title, scale: AxisScale::Linear, is_size: false, values: vec![0.0; texts.len()], names: Vec::new() };
        for (place, LabelledRows { label, rows }) in groups(texts).into_iter().enumerate() {
            rows.into_iter().for_each(|row| column.values[row] = place as f64);
            column.names.push(label.to_owned());
        }
        column
    }

    /// What its axis holds besides the values, so that small differences look small: zero, or a whole decade.
    fn included(&self) -> Vec<f64> {
        let positive = self.values.iter().copied().filter(|value| *value > 0.0);
        match self.scale {
            _ if !self.names.is_empty() => Vec::new(),
            AxisScale::Linear => vec![0.0],
            AxisScale::Log if self.is_size => Vec::new(),
            AxisScale::Log => {
                let middle =
                    positive.clone().fold(f64::NAN, f64::min).sqrt() * positive.fold(f64::NAN, f64::max).sqrt();
                vec![middle / 10_f64.sqrt(), middle * 10_f64.sqrt()]
            }
        }
    }
}

struct StudyCharts<'a> {
    results: &'a SweepResults,
    table: &'a Table,
    /// The varied key that is a size, if there is one.
    along: Option<&'static str>,
}

impl StudyCharts<'_> {
    fn labels(&self, except: &str) -> Vec<String> {
        (0..self.table.len()).map(|row| self.results.design.label(row, except)).collect()
    }

    fn column(&self, name: &str) -> PlottedColumn {
        let rows = 0..self.table.len();
        if name == RUN {
            let name_of = |row: usize| match self.results.status(row) {
                RowStatus::Ok => self.results.design.label(row, RUN),
                other => format!("{} ({})", self.results.design.label(row, RUN), other.name()),
            };
            return PlottedColumn::of_texts(String::new(), &rows.map(name_of).collect::<Vec<_>>());
        }
        if rows.clone().any(|row| matches!(self.table.cell(row, name), Some(Cell::Text(_)))) {
            let texts: Vec<String> = rows.map(|row| self.table.text(row, name).unwrap_or("none").to_owned()).collect();
            return PlottedColumn::of_texts(title_of(name), &texts);
        }
        let value = |row: usize| self.table.number(row, name).filter(|_| self.results.status(row).has_result());
        let values: Vec<f64> = rows.map(|row| value(row).unwrap_or(f64::NAN)).collect();
        let least = values.iter().copied().filter(|value| *value > 0.0).fold(f64::INFINITY, f64::min);
        let is_wide = values.iter().any(|value| *value >= LOGARITHMIC_RANGE * least);
        let is_linear = name.starts_with("order") || name == "iterations" || values.iter().any(|value| *value < 0.0);
        let is_size = SIZE_KEYS.contains(&name);
        let is_logarithmic = !is_linear && (is_wide || is_size || name.contains("error"));
        let scale = if is_logarithmic { AxisScale::Log } else { AxisScale::Linear };
        PlottedColumn { title: title_of(name), scale, is_size, values, names: Vec::new() }
    }

    /// The column `y` against `x`. A curve joins the rows that differ only in `x`, or else only in size.
    fn chart(&self, title: &str, y: &str, x: &str) -> Chart {
        let design = &self.results.design;
        let varied = design.axes.iter().map(|axis| axis.key.as_str()).find(|key| column_of(key) == x);
        let joined = varied.or(self.along).unwrap_or(RUN);
        let labels = if x == RUN { vec![String::new(); self.table.len()] } else { self.labels(joined) };
        let mut columns = [x, y].map(|name| self.column(name));
        // Names are legible only along y.
        if columns[1].names.is_empty() && !columns[0].names.is_empty() {
            columns.reverse();
        }
        let [across, up] = &columns;
        let mut chart = Chart::new(title, (&across.title, across.scale), (&up.title, up.scale));
        let has_names = columns.iter().any(|column| !column.names.is_empty());
        let point = |row: usize| [across.values[row], up.values[row]];
        for LabelledRows { label, mut rows } in groups(&labels) {
            let size = |row: usize| self.table.number(row, column_of(joined)).unwrap_or(0.0);
            rows.sort_by(|&a, &b| size(a).total_cmp(&size(b)));
            let style = if has_names || rows.len() == 1 { Style::Markers } else { Style::LineAndMarkers };
            chart.add(label, style, rows.into_iter().map(point));
        }
        if across.is_size {
            chart.set_marks(&across.values);
        }
        for (axis, column) in columns.iter().enumerate() {
            chart.set_names(axis, column.names.clone());
            for value in column.included() {
                chart.include((0..labels.len()).map(point).map(|mut beside| {
                    beside[axis] = value;
                    beside
                }));
            }
            let lacks_value = |row: usize| column.values[row].is_nan() && self.results.status(row).has_result();
            self.remark_on(&mut chart, &format!("No value for “{}”", column.title), joined, lacks_value);
            if column.scale == AxisScale::Log {
                let remark = format!("Not shown, as “{}” is zero", column.title);
                self.remark_on(&mut chart, &remark, joined, |row| column.values[row] == 0.0);
            }
        }
        // The names of runs hold their status.
        for status in [RowStatus::Diverged, RowStatus::Failed, RowStatus::Missing].into_iter().filter(|_| x != RUN) {
            let remark = format!("Not shown, with the status {}", status.name());
            self.remark_on(&mut chart, &remark, joined, |row| self.results.status(row) == status);
        }
        if x.ends_with("seconds") || y.ends_with("seconds") {
            chart.add_remark(
                match self
                    .results
                    .outcomes
                    .iter()
                    .flatten()
                    .filter(|run| run.measured().is_some())
                    .map(SweepOutcome::repeats)
                    .min()
                {
                    Some(repeats @ 2..) => format!("Each time is that of the fastest of {repeats} runs."),
                    _ => "Each time is that of a single run.".to_owned(),
                },
            );
        }
        chart
    }

    /// Names under the chart the runs that `applies` to, a whole curve at a time where that is possible.
    fn remark_on(&self, chart: &mut Chart, remark: &str, joined: &str, applies: impl Fn(usize) -> bool) {
        /// More names than this are only counted.
        const MOST_NAMES: usize = 6;
        let mut names = Vec::new();
        for LabelledRows { label, rows } in groups(&self.labels(joined)) {
            if !label.is_empty() && rows.iter().all(|&row| applies(row)) {
                names.push(label.to_owned());
            } else {
                names.extend(
                    rows.into_iter().filter(|&row| applies(row)).map(|row| self.results.design.label(row, RUN)),
                );
            }
        }
        let count = (0..self.table.len()).filter(|&row| applies(row)).count();
        match names.len() {
            0 => {}
            1..=MOST_NAMES => chart.add_remark(format!("{remark}: {}.", names.join("; "))),
            _ => chart.add_remark(format!("{remark}: {count} runs.")),
        }
    }

    /// The error against the size, with a guide where a curve has settled on a whole order in the steps.
    fn convergence(&self) -> Chart {
        let mut chart = self.chart("Convergence", "error", self.along.unwrap_or(RUN));
        for LabelledRows { mut rows, .. } in groups(&self.labels("steps")) {
            rows.sort_by_key(|&row| self.results.design.jobs[row].settings.steps);
            let orders: Vec<f64> = rows.iter().filter_map(|&row| self.table.number(row, "order")).collect();
            if let Some(order) = settled_order(&orders).filter(|_| self.along == Some("steps")) {
                chart.add_slope(-order);
            }
        }
        chart
    }

    fn comparison(&self, Comparison { name, title, columns, .. }: &Comparison) -> Option<NamedFigure> {
        let has_data = |column: &&&str| self.column(column).values.iter().any(|value| *value > 0.0);
        let panel = |column: &&str| self.chart("", column, self.along.unwrap_or(RUN));
        let charts: Vec<Chart> = columns.iter().filter(has_data).map(panel).collect();
        (!charts.is_empty()).then(|| Figure::Panels(Panels { title: (*title).to_owned(), charts }).named(name))
    }
}

/// The figures of `results`, whose every row is in `table`.
pub(super) fn of(results: &SweepResults, table: &Table, requests: &[PlotRequest]) -> Vec<NamedFigure> {
    let is_varied = |key: &&str| results.design.axis(key).is_some();
    let charts = StudyCharts { results, table, along: SIZE_KEYS.into_iter().find(is_varied) };
    let mut figures = vec![
        Figure::Chart(charts.convergence()).named("convergence"),
        Figure::Chart(charts.chart("Work and precision", "error", results.time_column())).named("work-precision"),
    ];
    let fitting = COMPARISONS.iter().filter(|comparison| comparison.keys.iter().any(is_varied));
    figures.extend(fitting.filter_map(|comparison| charts.comparison(comparison)));
    for PlotRequest { y, x } in requests {
        // A counter's name comes from a plug-in, and must not lead out of the folder.
        let name = format!("{y}-against-{x}").replace(|letter: char| !letter.is_alphanumeric() && letter != '_', "-");
        figures.push(Figure::Chart(charts.chart("", y, x)).named(&name));
    }
    figures
}
