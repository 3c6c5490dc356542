//! What an experiment gives back.

use std::fmt;
use std::path::Path;

#[cfg(feature = "plots")]
use super::figures::{Figure, NamedFigure};
use crate::error::{Error, Result};
use crate::output::files::{Table, prepare_folder, write_bytes};

#[derive(Clone, Debug)]
struct NamedTable {
    name: String,
    /// Tables with a caption are for people, and are printed. The others are data.
    caption: Option<String>,
    table: Table,
}

/// Named tables, notes on how to read them, and figures. It displays as the tables for people and the notes.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    tables: Vec<NamedTable>,
    pub(super) notes: Vec<String>,
    #[cfg(feature = "plots")]
    pub(super) figures: Vec<NamedFigure>,
}

impl Findings {
    pub(super) fn add(&mut self, name: &str, caption: Option<String>, table: Table) {
        self.tables.push(NamedTable { name: name.to_owned(), caption, table });
    }

    #[cfg(feature = "plots")]
    pub(super) fn add_figure(&mut self, name: &str, figure: Figure) {
        self.figures.push(figure.named(name));
    }

    /// Adds the figures that `draw` makes of the tables.
    #[cfg(feature = "plots")]
    pub(super) fn with_figures(mut self, draw: impl FnOnce(&Self) -> Result<Vec<NamedFigure>>) -> Result<Self> {
        self.figures = draw(&self)?;
        Ok(self)
    }

    /// The table that [`write`](Self::write) puts in `name`.csv. Each experiment lists its names.
    pub fn table(&self, name: &str) -> Result<&Table> {
        let found = self.tables.iter().find(|named| named.name == name);
        let names = || self.tables.iter().map(|named| &named.name).collect::<Vec<_>>();
        found.map(|named| &named.table).ok_or_else(|| Error::unknown("table", name, &names()))
    }

    /// The names that [`table`](Self::table) takes, each with its caption if the table is one for people.
    pub fn captions(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.tables.iter().map(|named| (named.name.as_str(), named.caption.as_deref()))
    }

    /// What a reader of the tables should know.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The tables for people and the notes, as Markdown.
    pub fn to_markdown(&self) -> String {
        self.page(Table::to_markdown, "")
    }

    /// The tables for people as LaTeX, with their captions and the notes as comments.
    pub fn to_latex(&self) -> String {
        self.page(Table::to_latex, "% ")
    }

    /// Sets the tables in `form`, and puts `prefix` before each line of prose.
    fn page(&self, form: fn(&Table) -> String, prefix: &str) -> String {
        let prose = |text: &str| text.lines().map(|line| format!("{prefix}{line}\n")).collect::<String>();
        let mut blocks = Vec::new();
        for NamedTable { caption, table, .. } in &self.tables {
            if let Some(caption) = caption {
                blocks.push(format!("{}\n{}", prose(caption), form(table)));
            }
        }
        blocks.extend(self.notes.iter().map(|note| prose(note)));
        blocks.join("\n")
    }

    /// Writes each table as CSV, and each figure as PNG and SVG, into `folder`, which is made if need be.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        prepare_folder(folder)?;
        for NamedTable { name, table, .. } in &self.tables {
            write_bytes(&folder.join(format!("{name}.csv")), table.to_csv())?;
        }
        #[cfg(feature = "plots")]
        for NamedFigure { name, figure } in &self.figures {
            ["png", "svg"].iter().try_for_each(|format| figure.write(&folder.join(format!("{name}.{format}"))))?;
        }
        Ok(())
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.page(Table::to_string, ""))
    }
}
