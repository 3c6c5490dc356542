//! Studies over settings: errors, orders, divergence, resuming and shards.

mod comparing;
mod merging;
mod references;
mod series;
mod spectra;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mixpot::boundary::Circle;
use mixpot::marcher::{FullyImplicit, Step};
use mixpot::study::{Findings, Study};
use mixpot::{Case, Problem, Real, Registry, Result, Settings, Slab, Table, TimeMarcher, VectorField, Wall};

const STIRRED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/disk-stir.toml");
/// From Bessel series and an inverse Laplace transform.
const STIRRED_TRUTH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/disk-stir.json");

fn stirred(settings: Settings) -> Case {
    let mut case = Case::read(STIRRED).unwrap();
    case.settings = settings;
    case
}

fn numbers(findings: &Findings, column: &str) -> Vec<Option<f64>> {
    let table = findings.table("results").unwrap();
    (0..table.len()).map(|row| table.number(row, column)).collect()
}

fn texts<'a>(findings: &'a Findings, column: &str) -> Vec<&'a str> {
    let table = findings.table("results").unwrap();
    (0..table.len()).map(|row| table.text(row, column).unwrap()).collect()
}

fn statuses(table: &Table) -> Vec<&str> {
    (0..table.len()).map(|row| table.text(row, "status").unwrap()).collect()
}

/// A vortex that is switched on outside the disk.
fn vortex(strength: f64) -> Case {
    let field = VectorField::new(move |[x, y]: [f64; 2], time| {
        let square = (x - 1.5).powi(2) + y * y;
        let swirl = strength * (-0.25 * square / time).exp() / square;
        [swirl * y, swirl * (1.5 - x)]
    });
    let wall = Wall::curve(Circle::new([0.0; 2], 0.5).unwrap()).velocity_field(field.clone());
    let mut case = Case::new(Problem::interior().wall(wall).end_time(0.5)).with_exact_velocity(field);
    case.settings = Settings::new().scheme("fi:2").points(16).tolerance(1e-6);
    case
}

/// `fi:2`, which panics in runs of 7 steps. It counts the runs by their second step, which no pilot takes.
#[derive(Clone)]
struct Counted(Arc<AtomicUsize>);

impl<T: Real> TimeMarcher<T> for Counted {
    fn order(&self) -> usize {
        2
    }

    fn advance(&self, step: &mut Step<'_, T>) -> Result<Slab<T>> {
        self.0.fetch_add(usize::from(step.start() == step.length()), Relaxed);
        assert!((7.0 * step.length() - 0.5).abs() > 1e-9, "seven is unlucky");
        FullyImplicit::new(2)?.advance(step)
    }
}

/// A registry with the scheme `counted`, and a call that gives the runs since the call before.
fn counting() -> (Registry, impl Fn() -> usize) {
    let mut registry = Registry::new();
    let marcher = Counted(Arc::default());
    let count = Arc::clone(&marcher.0);
    registry.add_marcher("counted", move |()| Ok(marcher.clone()));
    (registry, move || count.swap(0, Relaxed))
}

fn counted<'a>(case: &'a Case, registry: &'a Registry, steps: &[usize], folder: &Path) -> Study<'a> {
    Study::new(case, registry).vary("scheme", ["counted"]).vary("steps", steps).folder(folder)
}

#[test]
fn every_stable_multistep_scheme_shows_its_order() {
    let case = stirred(Settings::new().points(32).tolerance(1e-12));
    let registry = Registry::new();
    for (scheme, order) in [("fi:2", 2), ("fi:3", 3), ("fi:4", 4), ("fi:5", 5), ("fi:6", 6), ("pc:2", 2), ("pc:3", 3)] {
        let study = Study::new(&case, &registry).reference(STIRRED_TRUTH);
        let findings = study.vary("scheme", [scheme]).vary("steps", [80, 160]).run().unwrap();
        assert!(numbers(&findings, "order")[1].unwrap() > f64::from(order) - 0.5, "{findings}");
    }
}

#[test]
fn diverged_rows_are_marked_and_the_rest_go_on() {
    let case = stirred(Settings::new().points(96));
    let registry = Registry::new();
    let study = Study::new(&case, &registry).reference(STIRRED_TRUTH);
    let findings = study.vary("scheme", ["pc:4", "pc:3"]).vary("steps", [40, 640]).run().unwrap();
    let table = findings.table("results").unwrap();
    assert_eq!(statuses(table), ["ok", "diverged", "ok", "ok"]);
    assert_eq!((table.number(1, "order"), table.text(1, "solver")), (None, Some("dense")));
    assert!(table.number(3, "error").unwrap() < 1e-6);
}

#[test]
fn an_error_that_outgrows_the_data_is_divergence() {
    // The wall moves at about 0.4, so a truth that is far off stands in for a run that is.
    let status = |truth: f64| {
        let case = vortex(1.0).with_exact_velocity(VectorField::new(move |_: [f64; 2], _| [0.0, truth]));
        let findings = Study::new(&case, &Registry::new()).vary("steps", [8]).run().unwrap();
        statuses(findings.table("results").unwrap()).concat()
    };
    assert_eq!([status(0.2), status(-5.0)], ["ok", "diverged"]);
}

#[test]
fn a_finer_run_gives_the_errors_that_the_truth_gives() {
    let mut case = stirred(Settings::new().points(24).scheme("fi:5"));
    let registry = Registry::new();
    case.settings.tolerance = Some(1e-10);
    let study = || Study::new(&case, &registry).vary("steps", [40, 160]);
    let finer = study().run().unwrap();
    let true_ones = study().reference(STIRRED_TRUTH).run().unwrap();
    for (found, truth) in numbers(&finer, "error").into_iter().zip(numbers(&true_ones, "error")) {
        approx::assert_relative_eq!(found.unwrap(), truth.unwrap(), max_relative = 0.02);
    }
    assert!(finer.to_string().contains("against a finer run") && true_ones.to_string().contains("disk-stir.json"));
}

#[test]
fn an_order_follows_its_own_setting_in_any_arrangement() {
    let case = vortex(1.0);
    let registry = Registry::new();
    let study = Study::new(&case, &registry).vary("steps", [90, 20, 40]).vary("precision", ["f64", "f32"]);
    let findings = study.vary("tolerance", [1e-4]).vary("points", [40, 32]).run().unwrap();
    let errors = numbers(&findings, "error");
    let orders = numbers(&findings, "order");
    for row in 0..4 {
        let expected = (errors[row + 8].unwrap() / errors[row].unwrap()).ln() / 2.25_f64.ln();
        assert_eq!((orders[row], orders[row + 4]), (Some(expected), None));
        assert!((1.5..2.5).contains(&expected), "{findings}");
    }
    let in_points = numbers(&findings, "order_of_points");
    assert!(in_points[4].unwrap().abs() < 0.1 && in_points[5].is_none(), "{findings}");
    assert_eq!(findings.table("results").unwrap().text(0, "reference"), Some("the exact solution"));
}

#[test]
fn each_end_time_has_its_own_truth() {
    let mut case = vortex(1.0);
    case.settings = Settings::new().tolerance(1e-6);
    let findings = Study::new(&case, &Registry::new()).vary("end-time", [0.3, 0.9]).run().unwrap();
    assert!(numbers(&findings, "error").iter().all(|error| error.unwrap() < 2e-6), "{findings}");
}

#[test]
fn a_case_in_space_needs_no_probes() {
    let text = "end_time = 1\n[[boundary]]\nshape = 'sphere'\nradius = 1\nvelocity = ['-y*t^3', 'x*t^3', '0']\n\
                [method]\nscheme = 'fi:2'\npoints = 32\ntolerance = 1e-4";
    let findings = Study::new(&Case::parse(text, ".").unwrap(), &Registry::new()).vary("steps", [8, 16]).run().unwrap();
    assert!((1.3..2.5).contains(&numbers(&findings, "order")[1].unwrap()), "{findings}");
}

#[test]
fn only_runs_of_the_same_problem_and_settings_are_reused() {
    let (registry, runs) = counting();
    let folder = tempfile::tempdir().unwrap();
    let study = |case: &Case, steps: &[usize]| counted(case, &registry, steps, folder.path()).run().unwrap();
    let first = study(&vortex(1.0), &[8, 16]);
    assert_eq!(runs(), 2);
    let second = study(&vortex(1.0), &[8, 16, 32]);
    assert_eq!((runs(), &numbers(&second, "seconds")[..2]), (1, &numbers(&first, "seconds")[..]));
    let written = Table::from_csv(&std::fs::read_to_string(folder.path().join("results.csv")).unwrap()).unwrap();
    assert_eq!(&written, second.table("results").unwrap());

    let stored = || std::fs::read_dir(folder.path().join("runs")).unwrap().map(|entry| entry.unwrap().path());
    std::fs::write(stored().next().unwrap(), "{\"build\":").unwrap();
    study(&vortex(1.0), &[8, 16, 32]);
    assert_eq!(runs(), 1, "a damaged run is done again");
    for path in stored().collect::<Vec<_>>() {
        let mut entry: serde_json::Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        entry["build"] = 1.into();
        std::fs::write(path, entry.to_string()).unwrap();
    }
    let trusted = counted(&vortex(1.0), &registry, &[8], folder.path()).reuse_other_builds().run().unwrap();
    assert!(runs() == 0 && trusted.to_string().contains("another build"));
    study(&vortex(1.0), &[8]);
    assert_eq!(runs(), 1, "the scheme may have been edited");

    let changes: [fn(&mut Case); 5] = [
        |case| case.settings.points = Some(20),
        |case| case.problem = case.problem.clone().end_time(0.4),
        |case| case.problem = case.problem.clone().probes([[0.1, 0.1]]),
        |case| case.problem = case.problem.clone().viscosity(1.01),
        |case| *case = vortex(1.001),
    ];
    for change in changes {
        let mut case = vortex(1.0);
        study(&case, &[8]);
        runs();
        change(&mut case);
        study(&case, &[8]);
        assert_eq!(runs(), 1);
    }
}

#[test]
fn an_interrupted_study_keeps_its_finished_rows() {
    let (registry, runs) = counting();
    let folder = tempfile::tempdir().unwrap();
    let case = vortex(1.0);
    let study = || counted(&case, &registry, &[8, 16, 32], folder.path());
    let stopped = || study().log(|line| assert!(!line.starts_with("[2/3]"), "interrupted")).run();
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(stopped)).is_err());
    let written = Table::from_csv(&std::fs::read_to_string(folder.path().join("results.csv")).unwrap()).unwrap();
    assert_eq!((statuses(&written), runs()), (vec!["ok", "ok", "missing"], 2));
    study().run().unwrap();
    assert_eq!(runs(), 1);
}

#[test]
fn shards_share_the_runs_and_merge_to_the_whole() {
    let (registry, runs) = counting();
    let root = tempfile::tempdir().unwrap();
    let case = vortex(1.0);
    let study = |name: &str| counted(&case, &registry, &[4, 8, 12, 16, 20], &root.path().join(name));
    let whole = study("whole").run().unwrap();
    runs();
    study("here").run_shard(1, 3).unwrap();
    study("here").run_shard(3, 3).unwrap();
    let partial = study("here").merge([""; 0]).unwrap();
    assert_eq!(statuses(partial.table("results").unwrap()), ["ok", "missing", "ok", "ok", "missing"]);
    study("there").run_shard(2, 3).unwrap();
    let merged = study("here").merge([root.path().join("there")]).unwrap();
    assert_eq!((runs(), numbers(&merged, "order")), (5, numbers(&whole, "order")));
    assert!(study("here").run_shard(0, 3).is_err() && study("empty").merge([""; 0]).is_err());
}

#[test]
fn a_failure_or_a_panic_spoils_one_row() {
    let (registry, _) = counting();
    let case = vortex(1.0);
    let study = Study::new(&case, &registry).vary("scheme", ["counted"]).vary("precision", ["f32", "f64"]);
    let findings = study.vary("steps", [7, 8]).run().unwrap();
    assert_eq!(statuses(findings.table("results").unwrap()), ["failed", "failed", "failed", "ok"]);
    assert!(["seven is unlucky", "below what f32 allows"].iter().all(|cause| findings.to_string().contains(cause)));
}

#[test]
fn wrong_input_is_refused_before_any_run() {
    let (registry, runs) = counting();
    let mut case = vortex(1.0);
    case.settings.scheme = Some("counted".into());
    let study = || Study::new(&case, &registry).vary("steps", [8]);
    for (study, cause) in [
        (study().vary("point", [8]), "did you mean `points`"),
        (study().vary("steps", [16]), "varied twice"),
        (study().vary("points", ["16", "1.6e1"]), "16 twice"),
        (study().vary("points", [16, 2]), "cannot be 2"),
        (study().vary("points", [0; 0]), "0 runs"),
        (study().vary("solver", ["dense", "magic"]), "unknown solver"),
        (study().vary("end_time", [1.0, -1.0]), "cannot be -1"),
        (study().reference(STIRRED_TRUTH), "at t = 1"),
        (study().reference(STIRRED), "is no reference"),
        (study().vary("precision", ["f32"]), "every run was refused"),
    ] {
        let error = study.run().unwrap_err();
        assert!(error.is_input() && error.to_string().contains(cause), "{error}");
    }
    assert_eq!(runs(), 0);
}

#[cfg(feature = "cli")]
#[test]
fn the_command_prints_draws_and_merges() {
    let folder = tempfile::tempdir().unwrap();
    let study = |flags: &str| {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_mixpot"));
        command.args(["study", STIRRED, "--vary", "scheme=fi:2,pc:4", "--vary", "steps=20,640", "--points", "64"]);
        let output = command.arg("--out").arg(folder.path()).args(flags.split_whitespace()).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
    };
    assert_eq!([study("--shard 2/2").0, study("--merge").0, study("--shard 1/2").0], [0, 2, 0]);
    let (status, text) = study("--merge --format markdown");
    assert!(status == 0 && text.contains("| diverged |") && text.contains("a finer run"), "{text}");
    assert!(study("--format latex").1.contains(r"\begin{tabular}"));
    assert_eq!([study("--steps 5").0, study("--shard 3").0, study("--vary points").0], [2; 3]);
    for name in ["results.csv", "convergence.png", "convergence.svg", "work-precision.png"] {
        assert!(folder.path().join(name).metadata().unwrap().len() > 500, "{name}");
    }
}
