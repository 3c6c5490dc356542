//! The inside of a run: its steps, the sources on the wall, and the system of a step.

use super::folder::Folder;
use crate::error::Result;
use crate::field::flow::Flow;
use crate::output::files::{Cell, Table, write_atomically, write_bytes, write_npy};
use crate::simulation::StepRecord;
use crate::wall::system::{SourceKind, StepSystem};

const STEP_COLUMNS: [&str; 8] =
    ["step", "start", "length", "accepted", "residual", "allowed", "linear_solves", "iterations"];

/// A row for each attempt, with a column for each name that the marcher logged.
pub(super) fn steps(records: &[StepRecord]) -> Table {
    let mut names: Vec<&str> = Vec::new();
    for (name, _) in records.iter().flat_map(|record| &record.logged) {
        if !names.contains(&name.as_str()) {
            names.push(name);
        }
    }
    let logged_columns = names.iter().map(|name| format!("scheme_{name}"));
    let mut table = Table::new(STEP_COLUMNS.map(str::to_owned).into_iter().chain(logged_columns));
    let mut step = 1usize;
    for record in records {
        let logged = |name: &&str| record.logged.iter().find(|(known, _)| known == name).map(|(_, value)| *value);
        let own: [Cell; STEP_COLUMNS.len()] = [
            step.into(),
            record.start.into(),
            record.length.into(),
            usize::from(record.is_accepted).into(),
            record.residual.into(),
            record.allowed.into(),
            record.linear_solves.into(),
            record.iterations.into(),
        ];
        table.push(own.into_iter().chain(names.iter().map(logged).map(Cell::from)).collect());
        step += usize::from(record.is_accepted);
    }
    table
}

/// A row for each unknown. In space the vortex source has twice as many as the pressure source.
fn sources_at(flow: &Flow) -> Table {
    let sources = flow.sources();
    let mut table = Table::new(["time", "index", "pressure_source", "vortex_source"]);
    for (index, &vortex) in sources.vortex.iter().enumerate() {
        table.push(vec![flow.time().into(), index.into(), sources.pressure.get(index).copied().into(), vortex.into()]);
    }
    table
}

/// They are written one time at a time, since all may be millions of rows.
pub(super) fn write_sources(folder: &mut Folder<'_>, flows: &[Flow]) -> Result<()> {
    folder.write("sources.csv", |path| {
        write_atomically(path, |out| {
            flows.iter().enumerate().try_for_each(|(index, flow)| {
                let repeated_headings = usize::from(index > 0);
                sources_at(flow).to_csv().lines().skip(repeated_headings).try_for_each(|line| writeln!(out, "{line}"))
            })
        })
    })
}

/// The matrix, and a row of labels for each of its columns.
pub(super) fn write_system(folder: &mut Folder<'_>, system: &StepSystem) -> Result<()> {
    let matrix = system.matrix()?;
    let by_rows = (0..matrix.rows()).flat_map(|row| (0..matrix.columns()).map(move |column| (row, column)));
    folder.write("system.npy", |path| {
        write_npy(path, &[matrix.rows(), matrix.columns()], by_rows.map(|at| matrix[at]))
    })?;
    let mut table = Table::new(["unknown", "stage", "fraction", "step_length", "source", "index"]);
    for (unknown, label) in system.labels().into_iter().enumerate() {
        let source = match label.source {
            SourceKind::Pressure => "pressure",
            SourceKind::Vortex => "vortex",
        };
        let length = system.step_length();
        table.push(vec![
            unknown.into(),
            label.stage.into(),
            label.fraction.into(),
            length.into(),
            source.into(),
            label.index.into(),
        ]);
    }
    folder.write("system.csv", |path| write_bytes(path, table.to_csv()))
}
