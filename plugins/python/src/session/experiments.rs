//! Studies, stability maps and spectra, from the dictionaries of `mixpot.studies`.

use std::path::PathBuf;

use mixpot::study::{Findings, Spectrum, Stability, Study};
use mixpot::{Case, Registry, Result};
use pyo3::prelude::*;

use super::{SettingTexts, settings};
use crate::problem::with;
use crate::supervisor::Supervisor;

/// Passes each line on to `log`. Its exception stops the supervisor, and so the experiment.
fn logger(log: Option<Py<PyAny>>, supervisor: &Supervisor) -> impl FnMut(&str) + Send {
    move |line| log.iter().for_each(|log| drop(supervisor.call(|py| log.call1(py, (line,)).map(drop))))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct StudyKeys {
    vary: Vec<(String, Vec<String>)>,
    plots: Vec<(String, String)>,
    repeats: usize,
    ablation: bool,
    reuse: bool,
    reference: Option<PathBuf>,
    folder: Option<PathBuf>,
    log: Option<Py<PyAny>>,
}

impl StudyKeys {
    pub(super) fn run(self, case: &Case, registry: &Registry, supervisor: &Supervisor) -> Result<Findings> {
        let should_stop = || supervisor.is_stopped();
        let mut study = Study::new(case, registry).repeats(self.repeats);
        study = self.vary.iter().fold(study, |study, (key, values)| study.vary(key, values));
        study = self.plots.iter().fold(study, |study, (y, x)| study.plot(y, x));
        study = if self.ablation { study.ablation() } else { study };
        study = if self.reuse { study.reuse_other_builds() } else { study };
        study = with(with(study, self.reference, Study::reference), self.folder, Study::folder);
        study.log(logger(self.log, supervisor)).stop_when(&should_stop).run()
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct StabilityKeys {
    schemes: Vec<String>,
    settings: SettingTexts,
    modes: Option<Vec<usize>>,
    step_sizes: Option<Vec<f64>>,
    exterior: bool,
    log: Option<Py<PyAny>>,
}

impl StabilityKeys {
    pub(super) fn run(self, registry: &Registry, supervisor: &Supervisor) -> Result<Findings> {
        let should_stop = || supervisor.is_stopped();
        let mut stability = Stability::new(self.schemes, registry).settings(&settings(&self.settings)?);
        stability = with(with(stability, self.modes, Stability::modes), self.step_sizes, Stability::step_sizes);
        stability = if self.exterior { stability.exterior() } else { stability };
        stability.log(logger(self.log, supervisor)).stop_when(&should_stop).run()
    }
}

pub(super) fn spectrum(case: &Case, registry: &Registry, scheme: Option<String>, sizes: Vec<f64>) -> Result<Findings> {
    let spectrum = Spectrum::new(&case.problem, registry).settings(&case.settings).step_sizes(sizes);
    with(spectrum, scheme.as_deref(), Spectrum::scheme).run()
}
