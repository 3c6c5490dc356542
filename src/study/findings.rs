//! What an experiment gives back.

use std::fmt;
use std::path::Path;

#[cfg(feature = "plots")]
use super::figures::Figure;
use crate::error::{Error, Result};
use crate::output::{Table, prepare_folder, write_bytes};

#[derive(Clone, Debug)]
struct Sheet {
    name: String,
    /// Tables with a caption are for people, and are printed. The others are data.
    caption: Option<String>,
    table: Table,
}

/// Named tables, notes on how to read them, and figures. It displays as the tables for people and the notes.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    sheets: Vec<Sheet>,
    pub(super) notes: Vec<String>,
    #[cfg(feature = "plots")]
    pub(super) figures: Vec<(String, Figure)>,
}

impl Findings {
    pub(super) fn add(&mut self, name: &str, caption: Option<String>, table: Table) {
        self.sheets.push(Sheet { name: name.to_owned(), caption, table });
    }

    /// Adds the figures that `draw` makes of the tables.
    #[cfg(feature = "plots")]
    pub(super) fn with_figures(mut self, draw: impl FnOnce(&Self) -> Result<Vec<(String, Figure)>>) -> Result<Self> {
        self.figures = draw(&self)?;
        Ok(self)
    }

    /// The table that [`write`](Self::write) puts in `name`.csv. Each experiment lists its names.
    pub fn table(&self, name: &str) -> Result<&Table> {
        let sheet = self.sheets.iter().find(|sheet| sheet.name == name);
        let names = || self.sheets.iter().map(|sheet| &sheet.name).collect::<Vec<_>>();
        sheet.map(|sheet| &sheet.table).ok_or_else(|| Error::unknown("table", name, &names()))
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

    fn page(&self, form: fn(&Table) -> String, prefix: &str) -> String {
        let prose = |text: &str| text.lines().map(|line| format!("{prefix}{line}\n")).collect::<String>();
        let shown = |sheet: &Sheet| Some(format!("{}\n{}", prose(sheet.caption.as_ref()?), form(&sheet.table)));
        let blocks = self.sheets.iter().filter_map(shown).chain(self.notes.iter().map(|note| prose(note)));
        blocks.collect::<Vec<_>>().join("\n")
    }

    /// Writes each table as CSV, and each figure as PNG and SVG, into `folder`, which is made if need be.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        prepare_folder(folder)?;
        for Sheet { name, table, .. } in &self.sheets {
            write_bytes(&folder.join(format!("{name}.csv")), table.to_csv())?;
        }
        #[cfg(feature = "plots")]
        for (name, figure) in &self.figures {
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
