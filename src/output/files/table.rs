//! A table of results, and its forms for people.

use std::fmt;

use super::escape;

/// Columns are padded to this many characters at most, so that one very long cell does not widen every row.
const WIDEST_COLUMN: usize = 200;

/// One entry of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell {
    Empty,
    Text(String),
    Whole(i64),
    Float(f64),
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        if text.is_empty() { Self::Empty } else { Self::Text(text) }
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        i64::try_from(count).map_or(Self::Float(count as f64), Self::Whole)
    }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Float(value)
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

/// Rows under named columns. A cell holds text, a whole number, a float or nothing.
///
/// It displays as aligned plain text. CSV keeps every digit; the other forms keep at least four.
///
/// ```
/// let table = mixpot::Table::from_csv("scheme,error\nfi:2,1.25e-7\n")?;
/// assert_eq!(table.number(0, "error"), Some(1.25e-7));
/// assert_eq!(table.to_string(), "scheme     error\nfi:2    1.250e-7\n");
/// # Ok::<(), mixpot::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    columns: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

impl Table {
    pub(crate) fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Adds a row, which must have a cell for each column.
    pub(crate) fn push(&mut self, row: Vec<Cell>) {
        assert_eq!(row.len(), self.columns.len(), "a row has one cell for each column");
        self.rows.push(row);
    }

    pub(crate) fn rows(&self) -> &[Vec<Cell>] {
        &self.rows
    }

    /// Those of the `columns` that exist, in the order given.
    pub(crate) fn select(&self, columns: &[&str]) -> Self {
        let places: Vec<usize> = columns.iter().filter_map(|column| self.place(column)).collect();
        Self {
            columns: places.iter().map(|&place| self.columns[place].clone()).collect(),
            rows: self.rows.iter().map(|row| places.iter().map(|&place| row[place].clone()).collect()).collect(),
        }
    }

    fn place(&self, column: &str) -> Option<usize> {
        self.columns.iter().position(|name| name == column)
    }

    pub(crate) fn cell(&self, row: usize, column: &str) -> Option<&Cell> {
        Some(&self.rows.get(row)?[self.place(column)?])
    }

    /// The names of the columns.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The number in a cell, if the cell exists and holds one. Rows count from 0.
    pub fn number(&self, row: usize, column: &str) -> Option<f64> {
        match self.cell(row, column)? {
            Cell::Whole(value) => Some(*value as f64),
            Cell::Float(value) => Some(*value),
            Cell::Empty | Cell::Text(_) => None,
        }
    }

    /// The text in a cell, if the cell exists and holds text. Rows count from 0.
    pub fn text(&self, row: usize, column: &str) -> Option<&str> {
        match self.cell(row, column)? {
            Cell::Text(text) => Some(text),
            _ => None,
        }
    }

    /// A Markdown pipe table.
    pub fn to_markdown(&self) -> String {
        let mut lines = self.aligned(escape::markdown, |number| number);
        let rule = lines[0].iter().enumerate().map(|(place, name)| {
            let dashes = "-".repeat(name.chars().count().max(2) - 1);
            if self.is_numeric(place) { format!("{dashes}:") } else { format!(":{dashes}") }
        });
        lines.insert(1, rule.collect());
        lines.iter().map(|line| format!("| {} |\n", line.join(" | "))).collect()
    }

    /// A LaTeX `tabular` that needs no package.
    pub fn to_latex(&self) -> String {
        let lines = self.aligned(escape::latex, |number| match number.split_once('e') {
            Some((digits, exponent)) => format!(r"${digits} \times 10^{{{exponent}}}$"),
            None if number == "NaN" => number,
            None => format!("${}$", number.replace("inf", r"\infty")),
        });
        let lines: Vec<String> = lines.iter().map(|line| format!("{} \\\\\n", line.join(" & "))).collect();
        let sides: String =
            (0..self.columns.len()).map(|place| if self.is_numeric(place) { 'r' } else { 'l' }).collect();
        let header = &lines[0];
        let body = lines[1..].concat();
        format!("\\begin{{tabular}}{{{sides}}}\n\\hline\n{header}\\hline\n{body}\\hline\n\\end{{tabular}}\n")
    }

    fn is_numeric(&self, place: usize) -> bool {
        self.rows.iter().any(|row| matches!(row[place], Cell::Whole(_) | Cell::Float(_)))
    }

    /// The header and the rows, each cell marked up and padded to the width of its column.
    fn aligned(&self, text: fn(&str) -> String, number: fn(String) -> String) -> Vec<Vec<String>> {
        let mut lines = vec![Vec::new(); self.rows.len() + 1];
        for (place, name) in self.columns.iter().enumerate() {
            let cells = self.rows.iter().map(|row| &row[place]);
            let decimals = shared_decimals(cells.clone());
            let body = cells.map(|cell| match (cell, decimals) {
                (Cell::Empty, _) => String::new(),
                (Cell::Text(content), _) => text(content),
                (Cell::Whole(value), _) => number(value.to_string()),
                (Cell::Float(value), Some(decimals)) => number(format!("{value:.decimals$}")),
                (Cell::Float(value), None) if *value == 0.0 => number("0".into()),
                (Cell::Float(value), None) => number(format!("{value:.3e}")),
            });
            let entries: Vec<String> = std::iter::once(text(name)).chain(body).collect();
            let width = entries.iter().map(|entry| entry.chars().count()).max().unwrap_or(0).min(WIDEST_COLUMN);
            let numeric = self.is_numeric(place);
            for (line, entry) in lines.iter_mut().zip(entries) {
                line.push(if numeric { format!("{entry:>width$}") } else { format!("{entry:<width$}") });
            }
        }
        lines
    }
}

/// The decimals that show four digits of every float in a column, or `None` if it needs exponents.
fn shared_decimals<'a>(cells: impl Iterator<Item = &'a Cell>) -> Option<usize> {
    let mut most = 0;
    for cell in cells {
        if let Cell::Float(value) = cell
            && value.is_finite()
            && *value != 0.0
        {
            if !(1e-3..1e6).contains(&value.abs()) {
                return None;
            }
            let decimals = (3.0 - value.abs().log10().floor()).max(0.0) as usize;
            // Zeros at the end are dropped only from exact values: 4.000 is not 4.
            let exact = value.to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len());
            most = most.max(decimals.min(exact));
        }
    }
    Some(most)
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.aligned(escape::one_line, |number| number);
        lines.iter().try_for_each(|line| writeln!(out, "{}", line.join("  ").trim_end()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn study() -> Table {
        let mut table = Table::new(["name", "steps", "error", "order"]);
        table.push(vec!["a|b_c".into(), 40.into(), 0.012_345_6.into(), Cell::Empty]);
        table.push(vec!["x\ny".into(), 160.into(), 9.9999e-9.into(), 3.999_99.into()]);
        table.push(vec![Cell::Empty, 640.into(), f64::INFINITY.into(), (-0.5).into()]);
        table
    }

    #[test]
    fn plain_text_is_aligned_and_short() {
        let expected = [
            "name   steps     error   order",
            "a|b_c     40  1.235e-2",
            "x y      160  1.000e-8   4.000",
            "         640       inf  -0.500",
        ];
        assert_eq!(study().to_string().lines().collect::<Vec<_>>(), expected);
    }

    #[test]
    fn markdown_keeps_its_columns() {
        let markdown = study().select(&["name", "absent", "steps"]).to_markdown();
        let expected = ["| name    | steps |", "| :------ | ----: |", r"| a\|b\_c |    40 |", "| x y     |   160 |"];
        assert_eq!(markdown.lines().take(4).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn latex_sets_numbers_as_mathematics() {
        let latex = study().to_latex();
        for part in [r"\begin{tabular}{lrrr}", r"a\textbar{}b\_c", r"$1.235 \times 10^{-2}$", r"$\infty$", "$-0.500$"] {
            assert!(latex.contains(part), "{part} in {latex}");
        }
    }

    #[test]
    fn cells_are_found_by_name() {
        let table = study();
        assert_eq!((table.number(1, "steps"), table.text(0, "name")), (Some(160.0), Some("a|b_c")));
        assert_eq!([table.number(0, "order"), table.number(3, "steps"), table.number(0, "absent")], [None; 3]);
    }
}
