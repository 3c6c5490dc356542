//! Finished runs on disk. Each has a file of its own, so that any number of processes can share a folder.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::design::{RESOURCE_KEYS, SettingTexts, SweepDesign, SweepJob, setting_texts};
use super::outcome::SweepOutcome;
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::output::files::{prepare_folder, write_bytes};
use crate::settings::Settings;
use crate::simulation::Signature;

const RUNS: &str = "runs";

/// A scheme that was edited keeps its name, so only the program itself shows that it is another.
static BUILD: LazyLock<u32> =
    LazyLock::new(|| std::env::current_exe().and_then(fs::read).map_or(0, |program| crc32fast::hash(&program)));

/// The content of a file.
#[derive(Serialize, Deserialize)]
struct StoredRun {
    build: u32,
    problem: Signature,
    /// The settings that were asked for, without those that the run chose. Older files lack them.
    given: Option<SettingTexts>,
    outcome: SweepOutcome,
}

impl StoredRun {
    /// A damaged file counts as none.
    fn read(path: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(path).ok()?).ok()
    }

    fn is_of(&self, job: &SweepJob) -> bool {
        let length = job.problem.probes.len() * job.problem.dimension();
        let is_whole = self.outcome.measured().is_none_or(|measured| measured.velocity.len() == length);
        is_whole && self.problem.difference(&Signature::of(&job.problem)).is_none()
    }
}

/// A stored run that is not the one that was wanted.
pub(super) struct NearMiss {
    /// Whether it differs in the problem or in a varied setting, as any other run in the folder may.
    pub(super) is_unrelated: bool,
    /// A clause for each difference.
    pub(super) differences: Vec<String>,
}

pub(super) struct RunStore {
    /// Runs are written to this folder.
    own: Option<PathBuf>,
    /// They are also looked for in these.
    others: Vec<PathBuf>,
    fingerprint: u64,
    /// A hash of the code outside the program; 0 if there is none.
    revision: u32,
    accepts_other_builds: bool,
    /// The keys in which a stored run may differ from its job, each with the values that stored runs have.
    free_settings: Vec<(&'static str, BTreeSet<Option<String>>)>,
    /// How many of the runs that were looked for came from another build.
    pub(super) from_other_builds: usize,
}

impl RunStore {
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
        if let Some(folder) = own {
            prepare_folder(folder)?;
            prepare_folder(&folder.join(RUNS))?;
            // The program may be rebuilt while the first run lasts.
            LazyLock::force(&BUILD);
        }
        Ok(Self {
            own: own.map(Path::to_owned),
            others: others.to_vec(),
            fingerprint,
            revision: 0,
            accepts_other_builds,
            free_settings: Vec::new(),
            from_other_builds: 0,
        })
    }

    /// Counts the `revision` of the code outside the program as part of the build.
    pub(super) fn of_revision(self, revision: &str) -> Self {
        Self { revision: crc32fast::hash(revision.as_bytes()), ..self }
    }

    fn build(&self) -> u32 {
        *BUILD ^ self.revision
    }

    /// From now on, finds runs whatever their threads and memory, unless `design` varies those.
    pub(super) fn accept_any_resources(&mut self, design: &SweepDesign) {
        let stored: Vec<SettingTexts> = self.all_runs().map(|(_, run)| run.outcome.settings).collect();
        for key in RESOURCE_KEYS.into_iter().filter(|key| design.axis(key).is_none()) {
            let values = stored.iter().map(|settings| settings.get(key).cloned()).chain([None]);
            self.free_settings.push((key, values.collect()));
        }
    }

    /// The folders of a merge come first: the own one may hold what an earlier merge copied.
    fn folders(&self) -> impl Iterator<Item = &PathBuf> {
        self.others.iter().chain(&self.own)
    }

    /// Every run in the folders, with the name of its file.
    fn all_runs(&self) -> impl Iterator<Item = (String, StoredRun)> {
        let entries = self.folders().flat_map(|folder| fs::read_dir(folder.join(RUNS))).flatten().flatten();
        entries.filter_map(|entry| Some((entry.file_name().into_string().ok()?, StoredRun::read(&entry.path())?)))
    }

    /// The name comes from all that can be hashed. The closures are told apart by the signature inside.
    fn file_name(&self, job: &SweepJob, given: &SettingTexts) -> String {
        let mut digest = Digest::of("run").word(self.fingerprint).numbers(&[job.problem.end_time]);
        digest = digest.numbers(&job.problem.probes.concat());
        for key in Settings::KEYS {
            if let Some(value) = given.get(*key) {
                digest = digest.text(key).text(value);
            }
        }
        format!("{:016x}.json", digest.finish())
    }

    /// The names that a run of `job` may have, beginning with that for its very settings.
    fn file_names(&self, job: &SweepJob) -> Vec<String> {
        let mut variants = vec![setting_texts(&job.settings)];
        for (key, values) in &self.free_settings {
            for original in variants.clone() {
                for value in values.iter().filter(|value| value.as_ref() != original.get(*key)) {
                    let mut variant = original.clone();
                    variant.remove(*key);
                    variant.extend(value.clone().map(|value| (key.to_string(), value)));
                    variants.push(variant);
                }
            }
        }
        variants.iter().map(|given| self.file_name(job, given)).collect()
    }

    /// The outcome of `job`, if it is stored. A run from another folder is copied to the own one.
    pub(super) fn load(&mut self, job: &SweepJob) -> Result<Option<SweepOutcome>> {
        let names = self.file_names(job);
        let mut found = Vec::new();
        for folder in self.folders() {
            for name in &names {
                let run = StoredRun::read(&folder.join(RUNS).join(name)).filter(|run| run.is_of(job));
                found.extend(run.map(|run| (folder, name, run)));
            }
        }
        // A run that failed for want of memory gives way to one that had enough.
        let rank = |run: &StoredRun| (run.build != self.build(), run.outcome.measured().is_none());
        let Some((folder, name, run)) = found.into_iter().min_by_key(|(_, _, run)| rank(run)) else { return Ok(None) };
        if Some(folder) != self.own.as_ref() {
            self.write(name, &run)?;
        }
        self.from_other_builds += usize::from(run.build != self.build());
        Ok((run.build == self.build() || self.accepts_other_builds).then_some(run.outcome))
    }

    pub(super) fn save(&self, job: &SweepJob, outcome: &SweepOutcome) -> Result<()> {
        if self.own.is_none() {
            return Ok(());
        }
        let given = setting_texts(&job.settings);
        let name = self.file_name(job, &given);
        let problem = Signature::of(&job.problem);
        self.write(&name, &StoredRun { build: self.build(), problem, given: Some(given), outcome: outcome.clone() })
    }

    fn write(&self, name: &str, run: &StoredRun) -> Result<()> {
        let Some(folder) = &self.own else { return Ok(()) };
        let path = folder.join(RUNS).join(name);
        write_bytes(&path, serde_json::to_vec(run).map_err(|error| Error::write(&path, error.into()))?)
    }

    /// The settings that were asked of the `run` in the file `name`, if it has the case, end time and probes of `job`.
    fn given_settings(&self, job: &SweepJob, name: &str, run: &StoredRun) -> Option<SettingTexts> {
        let gives_name = |given: &SettingTexts| self.file_name(job, given) == name;
        if run.given.is_some() {
            return run.given.clone().filter(gives_name);
        }
        // They are some of those that the run ended with, and the name tells which.
        let keys = Settings::KEYS.iter().filter_map(|key| run.outcome.settings.get_key_value(*key));
        let all: Vec<(String, String)> = keys.map(|(key, value)| (key.clone(), value.clone())).collect();
        let subset =
            |mask: usize| (0..all.len()).filter(|bit| mask >> bit & 1 == 1).map(|bit| all[bit].clone()).collect();
        (0..1 << all.len()).map(subset).find(gives_name)
    }

    /// Of all stored runs, the one that comes nearest to `job`, which is in `design` and was not found.
    pub(super) fn nearest(&self, job: &SweepJob, design: &SweepDesign) -> Option<NearMiss> {
        let signature = Signature::of(&job.problem);
        let wanted = setting_texts(&job.settings);
        let shown = |value: Option<&String>| value.map_or("unset".to_owned(), String::clone);
        let is_free = |key: &str| self.free_settings.iter().any(|(free, _)| *free == key);
        let compare = |(name, run): (String, StoredRun)| {
            if let Some(part) = signature.difference(&run.problem) {
                return NearMiss { is_unrelated: true, differences: vec![format!("{part} differs")] };
            }
            let Some(given) = self.given_settings(job, &name, &run) else {
                return NearMiss { is_unrelated: true, differences: vec!["the case file or its probes differ".into()] };
            };
            let mut miss = NearMiss { is_unrelated: false, differences: Vec::new() };
            for &key in Settings::KEYS.iter().filter(|&&key| !is_free(key) && given.get(key) != wanted.get(key)) {
                miss.is_unrelated |= design.axis(key).is_some();
                let [there, here] = [&given, &wanted].map(|settings| shown(settings.get(key)));
                miss.differences.push(format!("`{key}` is {there} there and {here} here"));
            }
            miss
        };
        let misses = self.all_runs().map(compare).filter(|miss| !miss.differences.is_empty());
        misses.min_by_key(|miss| (miss.is_unrelated, miss.differences.len(), miss.differences.clone()))
    }
}
