//! `mixpot run`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::export::ExportFlags;
use super::flags::Flags;
use super::progress::Monitor;
use super::{print, summary, tell};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::export::Export;
use crate::output::files::write_bytes;
use crate::simulation::registry::Registry;
use crate::simulation::{Simulation, Solution};

#[derive(Args)]
pub(super) struct Run {
    /// The case file
    case: PathBuf,
    /// Print one JSON object instead of the summary
    #[arg(long)]
    json: bool,
    /// Keep a checkpoint in this file. Without it, one is written only if a signal or a limit stops the run
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// The seconds between checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 300, requires = "checkpoint")]
    checkpoint_every: u64,
    /// Continue from a checkpoint of the same case; a later --end-time extends the run
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
    /// Continue from the --checkpoint if it exists: one command line for a job's first start and every requeue
    #[arg(long, requires = "checkpoint", conflicts_with = "resume")]
    resume_if_present: bool,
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
        Monitor::follow(|monitor| {
            let export = self.files.export()?;
            let mut case = self.flags.read_case(&self.case, registry)?;
            if let Some(export) = &export {
                case.problem = export.prepare(&case.problem, &case.settings)?;
            }
            let solution = self.simulation(&case, monitor).registry(registry).run()?;
            monitor.rest();
            let json = summary::json(&solution, &case.problem);
            print(&if self.json { json.clone() } else { summary::text(&solution) })?;
            // A contact is told last, as the reason why the run fell short.
            let contact = solution.report().contact;
            let of_contact = contact.map(|contact| contact.to_string());
            let warnings = solution.report().warnings.iter().filter(|warning| Some(*warning) != of_contact.as_ref());
            warnings.for_each(|warning| tell(&format!("warning: {warning}")));
            if let (Some(export), Some(folder)) = (export, &self.files.out) {
                write_bytes(&folder.join("summary.json"), json)?;
                self.write_files(&export, folder, &solution, monitor)?;
            }
            contact.map_or(Ok(()), |contact| Err(Error::Contact(contact)))
        })
    }

    fn simulation<'a>(&self, case: &'a Case, monitor: &'a Monitor) -> Simulation<'a> {
        let simulation = Simulation::new(&case.problem, &case.settings)
            .observer(|progress| monitor.observe(progress))
            .on_points(|points| monitor.begin_pass(points))
            .on_pass(|settings| monitor.name_parts(settings))
            .on_note(|note| tell(&format!("note: {note}")));
        let simulation = match &self.checkpoint {
            Some(path) => simulation.checkpoint(path).checkpoint_every(Duration::from_secs(self.checkpoint_every)),
            None => simulation.checkpoint(free_checkpoint_name(&self.case)),
        };
        // A job script may have made an empty file.
        let is_present = |path: &&PathBuf| self.resume_if_present && path.metadata().is_ok_and(|file| file.len() > 0);
        match self.resume.as_ref().or(self.checkpoint.as_ref().filter(is_present)) {
            Some(path) => simulation.resume(path),
            None => simulation,
        }
    }

    fn write_files(&self, export: &Export, folder: &Path, solution: &Solution, monitor: &Monitor) -> Result<()> {
        monitor.begin_files();
        let written = export.write_observed(solution, |progress| monitor.observe(progress));
        monitor.rest();
        let folder = folder.display();
        let names = written
            .inspect_err(|_| tell(&format!("The run itself finished, but the files in {folder} are not complete.")))?;
        if self.json { Ok(()) } else { print(&format!("\nIn {folder}: summary.json {}\n", names.join(" "))) }
    }
}
