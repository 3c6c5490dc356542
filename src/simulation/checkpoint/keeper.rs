//! When a checkpoint is written, and what becomes of the one that was there.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::write::Journal;
use super::{Checkpoint, Header};
use crate::error::{Error, Result};
use crate::numerics::Real;
use crate::simulation::listeners::Listeners;
use crate::simulation::march::TimedSlab;

pub(in crate::simulation) struct CheckpointKeeper {
    path: PathBuf,
    interval: Option<Duration>,
    last_saved: Instant,
    /// Whether the file, if there is one, is that of this very run.
    is_own: bool,
    journal: Journal,
}

impl CheckpointKeeper {
    /// Regular checkpoints are tried at once, since they will be needed. `resumed` is where the run comes from.
    pub(in crate::simulation) fn new(
        path: &Path,
        interval: Option<Duration>,
        resumed: Option<&Checkpoint>,
    ) -> Result<Self> {
        if interval.is_some() {
            Journal::prepare(path)?;
        }
        let is_own = resumed.is_some_and(|resumed| resumed.path.canonicalize().ok() == path.canonicalize().ok());
        Ok(Self { path: path.to_owned(), interval, last_saved: Instant::now(), is_own, journal: Journal::new(path) })
    }

    pub(in crate::simulation) fn begin_pass(&mut self) {
        self.journal = Journal::new(&self.path);
    }

    pub(in crate::simulation) fn push<T: Real>(&mut self, timed: &TimedSlab<T>) {
        self.journal.push(timed);
    }

    pub(in crate::simulation) fn is_due(&self) -> bool {
        self.interval.is_some_and(|wait| self.last_saved.elapsed() >= wait)
    }

    pub(in crate::simulation) fn save(&mut self, header: &Header, listeners: &mut Listeners<'_>) -> Result<()> {
        if let Err(error) = self.keep_further_checkpoint(header, listeners) {
            return Err(self.journal.save_instead_of(error, header));
        }
        self.journal.save(header)?;
        self.last_saved = Instant::now();
        Ok(())
    }

    /// Saves a run that is about to end, if need be in the temporary folder. Returns the file.
    pub(in crate::simulation) fn rescue(&mut self, header: &Header, listeners: &mut Listeners<'_>) -> Result<PathBuf> {
        let saved =
            self.keep_further_checkpoint(header, listeners).and_then(|()| self.journal.save_as(&self.path, header));
        saved.map(|()| self.path.clone()).or_else(|error| self.journal.save_spare(header).ok_or(error))
    }

    /// Before the first save, copies another run's checkpoint to a free name if it has come further than this one.
    fn keep_further_checkpoint(&mut self, header: &Header, listeners: &mut Listeners<'_>) -> Result<()> {
        if self.is_own || !self.path.metadata().is_ok_and(|details| details.is_file() && details.len() > 0) {
            self.is_own = true;
            return Ok(());
        }
        let reason = match Checkpoint::open(&self.path).map(|other| other.header) {
            Ok(other) if other.time() > header.time() => Some(format!("had come further, to t = {}", other.time())),
            Ok(other) if other.plan.restarts > header.plan.restarts => Some("had come to a later pass".to_owned()),
            Ok(_) => None,
            Err(_) => Some("could not be read".to_owned()),
        };
        if let Some(reason) = reason {
            let numbered = |copy: usize| self.path.with_added_extension(copy.to_string());
            let spare = (1..).map(numbered).find(|path| path.symlink_metadata().is_err()).unwrap_or_default();
            std::fs::copy(&self.path, &spare).map_err(|error| Error::write(&spare, error))?;
            listeners.note(format!(
                "the checkpoint {} {reason}, and is kept as {}",
                self.path.display(),
                spare.display()
            ));
        }
        self.is_own = true;
        Ok(())
    }
}
