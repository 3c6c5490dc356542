//! `mixpot run`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::export::ExportFlags;
use super::flags::Flags;
use super::{progress, summary};
use crate::error::Result;
use crate::output::write_bytes;
use crate::registry::Registry;
use crate::simulation::Simulation;

#[derive(Args)]
pub(super) struct Run {
    /// The case file
    case: PathBuf,
    /// Print one JSON object instead of the summary
    #[arg(long)]
    json: bool,
    /// Keep a checkpoint in this file. Without it, one is written on Ctrl-C only
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The seconds between checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 300, requires = "checkpoint")]
    checkpoint_every: u64,
    /// Continue from a checkpoint of the same case
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags,
    #[command(flatten)]
    files: ExportFlags,
}

/// A name in the working folder that no file has.
fn free_checkpoint_name(case: &Path) -> PathBuf {
    let stem = case.file_stem().unwrap_or_default().to_string_lossy();
    let name = |copy: usize| {
        PathBuf::from(if copy == 1 { format!("{stem}.checkpoint") } else { format!("{stem}-{copy}.checkpoint") })
    };
    (1..).map(name).find(|path| path.symlink_metadata().is_err()).unwrap_or_default()
}

impl Run {
    pub(super) fn execute(self, registry: &Registry) -> Result<()> {
        progress::catch_interrupts();
        let (export, mut case) = (self.files.export()?, self.flags.read_case(&self.case, registry)?);
        if let Some(export) = &export {
            case.problem = export.prepare(&case.problem, &case.settings)?;
        }
        let mut simulation =
            Simulation::new(&case.problem, &case.settings).registry(registry).observer(progress::observer("step"));
        simulation = match self.checkpoint {
            Some(path) => simulation.checkpoint(path).checkpoint_every(Duration::from_secs(self.checkpoint_every)),
            None => simulation.checkpoint(free_checkpoint_name(&self.case)),
        };
        if let Some(path) = self.resume {
            simulation = simulation.resume(path);
        }
        let solution = simulation.run()?;
        super::print(&if self.json { summary::json(&solution) } else { summary::text(&solution) })?;
        solution.report().warnings.iter().for_each(|warning| super::tell(&format!("warning: {warning}")));
        if let (Some(export), Some(folder)) = (export, &self.files.out) {
            write_bytes(&folder.join("summary.json"), summary::json(&solution))?;
            let names = export.write_observed(&solution, progress::observer("frame")).inspect_err(|_| {
                super::tell(&format!(
                    "The run itself finished, but the files in {} are not complete.",
                    folder.display()
                ));
            })?;
            if !self.json {
                super::print(&format!("\nIn {}: summary.json {}\n", folder.display(), names.join(" ")))?;
            }
        }
        Ok(())
    }
}
