//! Finished runs on disk. Each has a file of its own, so that any number of processes can share a folder.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::design::Job;
use super::outcome::Outcome;
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::output::{prepare_folder, write_bytes};
use crate::settings::Settings;
use crate::simulation::Signature;

const RUNS: &str = "runs";

/// A scheme that was edited keeps its name, so only the program itself shows that it is another.
static BUILD: LazyLock<u32> =
    LazyLock::new(|| std::env::current_exe().and_then(std::fs::read).map_or(0, |program| crc32fast::hash(&program)));

#[derive(Serialize, Deserialize)]
struct Entry {
    build: u32,
    problem: Signature,
    outcome: Outcome,
}

pub(super) struct Store {
    /// Runs are written to this folder.
    own: Option<PathBuf>,
    /// They are also looked for in these.
    others: Vec<PathBuf>,
    fingerprint: u64,
    accepts_other_builds: bool,
    /// How many of the runs that were looked for came from another build.
    pub(super) from_other_builds: usize,
}

impl Store {
    pub(super) fn open(
        own: Option<&Path>,
        others: &[PathBuf],
        fingerprint: u64,
        accepts_other_builds: bool,
    ) -> Result<Self> {
        if let Some(folder) = others.iter().find(|folder| !folder.join(RUNS).is_dir()) {
            let cause = format!("{} holds no study", folder.display());
            return Err(Error::invalid(cause, "give the folders that the shards wrote to"));
        }
        own.iter().try_for_each(|folder| prepare_folder(folder).and_then(|()| prepare_folder(&folder.join(RUNS))))?;
        if own.is_some() {
            // The program may be rebuilt while the first run lasts.
            LazyLock::force(&BUILD);
        }
        let (own, others) = (own.map(Path::to_owned), others.to_vec());
        Ok(Self { own, others, fingerprint, accepts_other_builds, from_other_builds: 0 })
    }

    /// The name comes from all that can be hashed. The closures are told apart by the signature inside.
    fn path(&self, folder: &Path, job: &Job) -> PathBuf {
        let digest = Digest::of("run").word(self.fingerprint).numbers(&[job.problem.end_time]);
        let digest = digest.numbers(&job.problem.probes.concat());
        let setting = |digest: Digest, key: &&str| match job.settings.get(key) {
            Some(value) => digest.text(key).text(&value),
            None => digest,
        };
        folder.join(RUNS).join(format!("{:016x}.json", Settings::KEYS.iter().fold(digest, setting).finish()))
    }

    /// The outcome of this very job, if it is stored. A damaged file counts as none.
    pub(super) fn load(&mut self, job: &Job) -> Result<Option<Outcome>> {
        let read = |(index, folder): (usize, &PathBuf)| {
            let entry: Entry = serde_json::from_slice(&std::fs::read(self.path(folder, job)).ok()?).ok()?;
            let length = job.problem.probes.len() * job.problem.dimension();
            let is_whole = entry.outcome.measured().is_none_or(|measured| measured.velocity.len() == length);
            (is_whole && entry.problem.difference(&Signature::of(&job.problem)).is_none()).then_some((index, entry))
        };
        // The folders of a merge come first: the own one may hold what an earlier merge copied.
        let found = self.others.iter().chain(&self.own).enumerate().filter_map(read);
        let Some((index, entry)) = found.min_by_key(|(_, entry)| entry.build != *BUILD) else { return Ok(None) };
        self.from_other_builds += usize::from(entry.build != *BUILD);
        if index < self.others.len() {
            self.write(job, &entry)?;
        }
        Ok((entry.build == *BUILD || self.accepts_other_builds).then_some(entry.outcome))
    }

    pub(super) fn save(&self, job: &Job, outcome: &Outcome) -> Result<()> {
        match self.own {
            Some(_) => self
                .write(job, &Entry { build: *BUILD, problem: Signature::of(&job.problem), outcome: outcome.clone() }),
            None => Ok(()),
        }
    }

    fn write(&self, job: &Job, entry: &Entry) -> Result<()> {
        let Some(path) = self.own.as_ref().map(|folder| self.path(folder, job)) else { return Ok(()) };
        write_bytes(&path, serde_json::to_vec(entry).map_err(|error| Error::write(&path, error.into()))?)
    }
}
