//! The flags that ask for files.

use std::path::PathBuf;

use clap::Args;

use crate::error::{Error, Result};
use crate::output::export::Export;

#[derive(Args)]
#[command(next_help_heading = "Output files")]
pub(super) struct ExportFlags {
    /// Write time series, fields, wall stresses and a picture into this folder
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// The number of times in the series of probes and forces [default: 100]
    #[arg(long, value_name = "N", requires = "out")]
    records: Option<usize>,
    /// The number of times for fields and wall stresses; 0 for the series alone [default: 10, 1 in space, 50 to animate]
    #[arg(long, value_name = "N", requires = "out")]
    frames: Option<usize>,
    /// Add time 0 to the records and the frames
    #[arg(long, requires = "out")]
    from_start: bool,
    /// Write the linear system of the step that holds this time
    #[arg(long, value_name = "T", requires = "out", allow_hyphen_values = true)]
    system_at: Option<f64>,
    /// Grid points along the longest side, or along each axis as in 300,200 [default: 160, or 24 in space]
    #[arg(long, value_name = "N", requires = "out", value_delimiter = ',')]
    grid: Option<Vec<usize>>,
    /// The box that the grid covers; add Z0,Z1 in space [default: round the walls]
    #[arg(long, value_name = "X0,X1,Y0,Y1", requires = "out", value_delimiter = ',', allow_hyphen_values = true)]
    view: Option<Vec<f64>>,
    /// What the picture shows: speed, vorticity or pressure [default: speed]
    #[arg(long, value_name = "NAME", requires = "out")]
    field: Option<String>,
    /// The plane that the picture shows in space, as in y=0.5 [default: the middle along z]
    #[arg(long, value_name = "AXIS=LEVEL", requires = "out")]
    slice: Option<String>,
    /// Write the frames as a GIF too
    #[arg(long, requires = "out")]
    animate: bool,
}

fn parse_slice(text: &str) -> Option<(usize, f64)> {
    let (name, level) = text.split_once('=')?;
    let axis = ["x", "y", "z"].iter().position(|axis| axis.eq_ignore_ascii_case(name.trim()))?;
    Some((axis, level.trim().parse().ok()?))
}

impl ExportFlags {
    /// What was asked for, if anything.
    pub(super) fn export(&self) -> Result<Option<Export>> {
        let Some(folder) = &self.out else { return Ok(None) };
        let mut export = Export::new(folder).from_start(self.from_start).animate(self.animate);
        if let Some(records) = self.records {
            export = export.records(records);
        }
        if let Some(frames) = self.frames {
            export = export.frames(frames);
        }
        if let Some(time) = self.system_at {
            export = export.system_at(time);
        }
        if let Some(counts) = &self.grid {
            export = export.grid(counts);
        }
        if let Some(view) = &self.view {
            let (ranges, []) = view.as_chunks::<2>() else {
                return Err(Error::invalid(format!("the view cannot be {view:?}"), "give two numbers for each axis"));
            };
            export = export.view(ranges);
        }
        if let Some(name) = &self.field {
            export = export.field(name.parse()?);
        }
        if let Some(text) = &self.slice {
            let wrong = || Error::invalid(format!("the slice cannot be `{text}`"), "give a plane such as y=0.5");
            let (axis, level) = parse_slice(text).ok_or_else(wrong)?;
            export = export.slice(axis, level);
        }
        Ok(Some(export))
    }
}
