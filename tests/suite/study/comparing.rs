//! Comparisons of histories, ablations, repeats and figures on request.

use std::sync::Arc;

use mixpot::history::{Direct, Request};
use mixpot::marcher::{FullyImplicit, Step};
use mixpot::study::Study;
use mixpot::{HistoryEvaluator, LayerPotential, Matrix, Real, Registry, Result, Slab, TimeMarcher, Usage};

use super::{counted, counting, numbers, statuses, texts, vortex};

/// The direct sum, too large by a share. It claims 100 bytes for each slab.
struct Inflated<T: Real> {
    direct: Direct<T>,
    share: f64,
    slabs: usize,
}

impl<T: Real> Inflated<T> {
    fn new(potential: Arc<dyn LayerPotential<T>>, share: f64) -> Result<Self> {
        Ok(Self { direct: Direct::new(potential)?, share, slabs: 0 })
    }

    fn faithful(potential: Arc<dyn LayerPotential<T>>, (): ()) -> Result<Self> {
        Self::new(potential, 0.0)
    }
}

impl<T: Real> HistoryEvaluator<T> for Inflated<T> {
    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.slabs += 1;
        self.direct.push(slab)
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        let mut traces = self.direct.evaluate(request)?;
        traces.add_scaled(self.share, &traces.clone());
        Ok(traces)
    }

    fn usage(&self) -> Usage {
        Usage::new().bytes(100 * self.slabs).count("slabs", self.slabs as f64).count("broken", f64::NAN)
    }
}

fn with_histories() -> Registry {
    let mut registry = Registry::new();
    registry.add_history("inflated", Inflated::new, Inflated::new);
    registry.add_history("faithful", Inflated::faithful, Inflated::faithful);
    registry
}

#[test]
fn all_histories_are_audited_and_a_lossy_one_is_marked() {
    let registry = with_histories();
    for precision in ["f64", "f32"] {
        let mut case = vortex(1.0);
        case.settings = case.settings.tolerance(1e-4).steps(10);
        let folder = tempfile::tempdir().unwrap();
        let study = || {
            let study = Study::new(&case, &registry).folder(folder.path()).vary("precision", [precision]);
            study.vary("history", ["all", "inflated:0.01", "inflated:0.02"])
        };
        let findings = study().run().unwrap();
        let names = ["direct", "fourier", "soe", "faithful", "inflated:0.01", "inflated:0.02"];
        assert_eq!(texts(&findings, "history"), names);
        assert_eq!(statuses(findings.table("results").unwrap()), ["ok", "ok", "ok", "ok", "inexact", "inexact"]);
        let errors: Vec<f64> = numbers(&findings, "history_error").into_iter().map(Option::unwrap).collect();
        assert!(errors[..4].iter().all(|error| *error < 1e-4), "{findings}");
        assert!((1.9..2.1).contains(&(errors[5] / errors[4])), "{findings}");
        assert_eq!(numbers(&findings, "history_bytes")[3..], [Some(1000.0); 3]);
        assert_eq!(numbers(&findings, "history.slabs")[3..], [Some(10.0); 3]);
        assert!(findings.to_string().contains("The history `inflated:0.01` misses the tolerance"), "{findings}");
        assert_eq!(study().merge([""; 0]).unwrap().table("results").unwrap(), findings.table("results").unwrap());
        assert_eq!(folder.path().join("histories.svg").exists(), cfg!(feature = "plots"));
    }
}

#[test]
fn all_says_what_it_leaves_out() {
    let findings = Study::new(&vortex(1.0), &with_histories()).vary("steps", [4]).vary("history", ["all"]).run();
    assert!(findings.unwrap().to_string().contains("needs arguments: inflated:X"));
}

#[test]
fn an_audit_does_not_change_the_name_of_a_stored_run() {
    let registry = Registry::new();
    let folder = tempfile::tempdir().unwrap();
    let mut case = vortex(1.0);
    case.settings.history = Some("soe".into());
    let study = || Study::new(&case, &registry).vary("steps", [8]).folder(folder.path());
    assert_eq!(numbers(&study().run().unwrap(), "history_error"), [None]);
    assert!(numbers(&study().vary("history", ["soe"]).run().unwrap(), "history_error")[0].is_some());
    assert_eq!(std::fs::read_dir(folder.path().join("runs")).unwrap().count(), 1);
}

/// `fi:2`, which logs the time at which each step starts.
struct Logging;

impl<T: Real> TimeMarcher<T> for Logging {
    fn order(&self) -> usize {
        2
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        step.log("start", step.start());
        FullyImplicit::new(2)?.advance(step)
    }
}

#[test]
fn what_a_marcher_logs_is_averaged() {
    let mut registry = Registry::new();
    registry.add_marcher("logging", |()| Ok(Logging));
    let case = vortex(1.0);
    let findings = Study::new(&case, &registry).vary("scheme", ["fi:2", "logging"]).vary("steps", [4]).run().unwrap();
    assert_eq!(numbers(&findings, "scheme.start"), [None, Some((0.125 + 0.25 + 0.375) / 4.0)]);
}

#[test]
fn an_ablation_crosses_the_four_switches() {
    let mut case = vortex(1.0);
    case.settings = case.settings.steps(8).points(32);
    let registry = Registry::new();
    let findings = Study::new(&case, &registry).ablation().run().unwrap();
    let summary = findings.table("summary").unwrap();
    assert_eq!(summary.columns()[..6], ["subtraction", "filter", "elimination", "preconditioner", "status", "error"]);
    assert_eq!(statuses(summary), ["ok"; 16]);
    // The last two switches change how the system is solved, and not its solution.
    for row in 0..16 {
        let error = |row: usize| summary.number(row, "error").unwrap();
        assert!((error(row) - error(row / 4 * 4)).abs() < 1e-5, "{findings}");
    }
    assert!(summary.number(1, "iterations") > summary.number(0, "iterations"), "{findings}");

    case.settings.filter = Some(false);
    let rest = Study::new(&case, &registry).vary("elimination", [true]).ablation().run().unwrap();
    assert_eq!(rest.table("results").unwrap().len(), 4);
}

#[test]
fn repeats_are_done_once_and_kept() {
    let (registry, runs) = counting();
    let folder = tempfile::tempdir().unwrap();
    let case = vortex(1.0);
    let study = |repeats| counted(&case, &registry, &[8], folder.path()).repeats(repeats).run();
    assert_eq!((numbers(&study(1).unwrap(), "seconds_spread"), runs()), (vec![None], 1));
    assert!(numbers(&study(3).unwrap(), "seconds_spread")[0] >= Some(0.0) && runs() == 3);
    assert_eq!((numbers(&study(2).unwrap(), "repeats"), runs()), (vec![Some(3.0)], 0));
    assert!(study(0).unwrap_err().is_input());
}

#[cfg(feature = "plots")]
#[test]
fn any_column_is_drawn_against_any_other() {
    let (registry, runs) = counting();
    let folder = tempfile::tempdir().unwrap();
    let case = vortex(1.0);
    let study = || counted(&case, &registry, &[7, 8, 16], folder.path());
    let error = study().plot("eror", "steps").run().unwrap_err().to_string();
    assert!(error.contains("did you mean `error`") && runs() == 0, "{error}");
    let findings = study().plot("error", "linear-solves").plot("seconds", "scheme").plot("scheme.x", "steps").run();
    assert!(findings.unwrap().to_string().contains("`scheme.x` is not drawn"));
    let svg = |name: &str| std::fs::read_to_string(folder.path().join(format!("{name}.svg"))).unwrap();
    let work = svg("error-against-linear_solves");
    assert!(work.contains(">linear solves<") && work.contains("status failed: counted, steps 7."), "{work}");
    assert!(svg("seconds-against-scheme").contains(">counted<"));
}
