//! One call from Python: its parts by name, its case, and the run.

mod experiments;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use mixpot::{Error, Parts, Problem, Progress, Registry, Settings, Simulation, conformance};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::OrRaise;
use crate::findings::{self, Findings};
use crate::parts::{self, MarcherKeys, Part, SolverKeys};
use crate::problem::{self, ProblemKeys, with};
use crate::solution::Solution;
use crate::supervisor::{Supervisor, Terms};
use crate::threads::briefly;

/// mixpot refuses more threads than this, with a message of its own.
const MOST_THREADS: usize = 1024;

/// Keys and values for `Settings::set`.
type SettingTexts = Vec<(String, String)>;

/// A problem with its settings.
#[pyclass(module = "mixpot._native", frozen)]
pub(crate) struct Case(mixpot::Case);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Changes {
    settings: SettingTexts,
    end_time: Option<f64>,
    probes: Vec<Vec<f64>>,
}

#[pymethods]
impl Case {
    /// The time at which it ends.
    #[getter]
    fn end_time(&self) -> f64 {
        self.0.end_time()
    }

    /// The same case with other settings, another end or more probes.
    fn changed(&self, py: Python<'_>, changes: Changes) -> PyResult<Self> {
        let mut case = self.0.clone();
        case.settings = settings(&changes.settings).or_raise(py)?.or(&case.settings);
        case.problem = with(case.problem, changes.end_time, Problem::end_time).probes(changes.probes);
        Ok(Self(case))
    }
}

fn settings(texts: &SettingTexts) -> mixpot::Result<Settings> {
    let mut settings = Settings::new();
    texts.iter().try_for_each(|(key, value)| settings.set(key, value)).map(|()| settings)
}

fn terms(settings: &Settings) -> Terms {
    Terms { threads: settings.threads.filter(|threads| *threads <= MOST_THREADS), saves: false }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct RunKeys {
    records: Vec<f64>,
    snapshots: Vec<f64>,
    systems: Vec<f64>,
    progress: Option<Py<PyAny>>,
    checkpoint: Option<PathBuf>,
    checkpoint_every: Option<f64>,
    resume: Option<PathBuf>,
}

/// The parts and the callbacks of one call.
#[pyclass(module = "mixpot._native")]
pub(crate) struct Session {
    registry: Registry,
    supervisor: Supervisor,
}

impl Session {
    fn part<'py, K: FromPyObjectOwned<'py>>(&self, keys: &Bound<'py, PyAny>) -> PyResult<Part<K>> {
        Ok(Part { keys: keys.extract().map_err(Into::into)?, supervisor: self.supervisor.clone() })
    }

    /// Does `work` with this session's parts.
    fn run<R: Send + 'static>(
        &self,
        py: Python<'_>,
        terms: Terms,
        work: impl FnOnce(&Registry, &Supervisor) -> mixpot::Result<R> + Send + 'static,
    ) -> PyResult<R> {
        let registry = self.registry.clone();
        let supervisor = self.supervisor.clone();
        self.supervisor.run(py, terms, move || work(&registry, &supervisor))
    }

    fn case(&self, py: Python<'_>, read: impl FnOnce() -> mixpot::Result<mixpot::Case> + Send) -> PyResult<Case> {
        self.supervisor.conclude(py, briefly(py, read)?).map(Case)
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new() -> Self {
        Self { registry: Registry::new(), supervisor: Supervisor::default() }
    }

    /// For each kind of part, the names with their arguments.
    fn names(&self) -> Vec<(&'static str, Vec<String>)> {
        self.registry.names()
    }

    /// Names the state of the code, for stored studies.
    fn set_revision(&mut self, revision: &str) {
        self.registry.set_revision(revision);
    }

    /// Gives a `name` to a part for the setting `kind`.
    fn add(&mut self, kind: &str, name: &str, part: &Bound<'_, PyAny>) -> PyResult<()> {
        let parts = match kind {
            "scheme" => Parts::new().marcher(self.part::<MarcherKeys>(part)?),
            "solver" => Parts::new().solver(self.part::<SolverKeys>(part)?),
            _ => Parts::new().history(parts::histories(part.clone().unbind(), self.supervisor.clone())),
        };
        self.registry.add_parts(name, parts);
        Ok(())
    }

    /// Reads a case file.
    fn read(&self, py: Python<'_>, path: PathBuf) -> PyResult<Case> {
        self.case(py, || mixpot::Case::read(path))
    }

    /// Reads the text of a case, whose paths are relative to the working folder.
    fn parse(&self, py: Python<'_>, text: &str) -> PyResult<Case> {
        self.case(py, || mixpot::Case::parse(text, "."))
    }

    /// The case of a problem that was built in code.
    fn build(&self, py: Python<'_>, keys: ProblemKeys) -> PyResult<Case> {
        self.case(py, || problem::build(keys, &self.supervisor))
    }

    /// Computes a flow.
    fn solve(&self, py: Python<'_>, case: &Case, keys: RunKeys) -> PyResult<Solution> {
        let settings = case.0.settings.clone();
        let problem = case.0.problem.clone().record_at(keys.records).snapshot_at(keys.snapshots);
        let problem = problem.keep_system_at(keys.systems);
        let interval = keys.checkpoint_every.map(|seconds| {
            let wrong = |_| Error::invalid(format!("`checkpoint_every` cannot be {seconds}"), "give 0 or more seconds");
            Duration::try_from_secs_f64(seconds).map_err(wrong)
        });
        let interval = interval.transpose().or_raise(py)?;
        let terms = Terms { saves: keys.checkpoint.is_some(), ..terms(&settings) };
        let solution = self.run(py, terms, move |registry, supervisor| {
            let observer = |&Progress { time, end_time, steps, restarts, .. }: &Progress| {
                if let Some(progress) = &keys.progress {
                    // An exception stops the supervisor, and so the run.
                    drop(supervisor.call(|py| progress.call1(py, (time, end_time, steps, restarts)).map(drop)));
                }
                supervisor.verdict()
            };
            let mut simulation = Simulation::new(&problem, &settings).registry(registry).observer(observer);
            simulation = with(simulation, keys.checkpoint, Simulation::checkpoint);
            simulation = with(simulation, interval, Simulation::checkpoint_every);
            with(simulation, keys.resume, Simulation::resume).run()
        })?;
        Ok(Solution { solution: Arc::new(solution), supervisor: self.supervisor.clone() })
    }

    /// Runs a case with every combination of some settings.
    fn study(&self, py: Python<'_>, case: &Case, keys: experiments::StudyKeys) -> PyResult<Findings> {
        let case = case.0.clone();
        let terms = terms(&case.settings);
        self.run(py, terms, move |registry, supervisor| keys.run(&case, registry, supervisor)).map(Findings)
    }

    /// Measures the growth per step of some schemes.
    fn stability(&self, py: Python<'_>, keys: experiments::StabilityKeys) -> PyResult<Findings> {
        self.run(py, Terms::default(), |registry, supervisor| keys.run(registry, supervisor)).map(Findings)
    }

    /// Finds the eigenvalues of a step's system.
    fn spectrum(&self, py: Python<'_>, case: &Case, scheme: Option<String>, sizes: Vec<f64>) -> PyResult<Findings> {
        let case = case.0.clone();
        let terms = terms(&case.settings);
        self.run(py, terms, move |registry, _| experiments::spectrum(&case, registry, scheme, sizes)).map(Findings)
    }

    /// Checks the part that the setting `kind` calls `name`. A history takes a `tolerance`, or is checked `in_space`.
    fn check<'py>(
        &self,
        py: Python<'py>,
        kind: String,
        name: String,
        tolerance: Option<f64>,
        in_space: bool,
    ) -> PyResult<(String, Bound<'py, PyDict>)> {
        let verdict = self.run(py, Terms::default(), move |registry, _| {
            let owned = registry.clone();
            let called = name.clone();
            let history = move |potential| owned.history::<f64>(&called, potential);
            Ok(match (kind.as_str(), tolerance) {
                ("scheme", _) => conformance::marcher(registry.marcher::<f64>(&name)?),
                ("solver", _) => conformance::solver(registry.solver::<f64>(&name)?),
                _ if in_space => conformance::history_in_space(history),
                (_, Some(tolerance)) => conformance::history_within(tolerance, history),
                _ => conformance::history(history),
            })
        })?;
        findings::verdict(py, &verdict)
    }
}
