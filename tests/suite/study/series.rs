//! A convergence series keeps its parts and its points.

use std::path::Path;

use mixpot::study::Study;
use mixpot::{Case, Registry, Settings};

use super::{numbers, texts, vortex};

fn unset() -> Case {
    let mut case = vortex(1.0);
    case.settings = Settings::new().tolerance(1e-6);
    case
}

#[test]
fn shards_of_a_series_in_steps_make_the_same_choices() {
    let case = unset();
    let alone =
        |steps| case.problem.solve(&case.settings.clone().steps(steps)).unwrap().report().settings.history.clone();
    assert_ne!(alone(4), alone(40), "the driver itself would change the history");

    let registry = Registry::new();
    let root = tempfile::tempdir().unwrap();
    let study = |name: &str| Study::new(&case, &registry).vary("steps", [4, 40]).folder(root.path().join(name));
    study("coarse").run_shard(1, 2).unwrap();
    study("fine").run_shard(2, 2).unwrap();
    let merged = study("fine").merge([root.path().join("coarse")]).unwrap();
    assert_eq!(texts(&merged, "history"), ["soe"; 2]);
    assert_eq!(numbers(&merged, "total_points")[0], numbers(&merged, "total_points")[1]);
    assert_eq!(numbers(&merged, "error"), numbers(&study("whole").run().unwrap(), "error"));
}

#[test]
fn a_series_in_points_keeps_the_scheme_of_its_finest_row() {
    let mut case = unset();
    case.settings = Settings::new().tolerance(1e-9).steps(2);
    let alone =
        |points| case.problem.solve(&case.settings.clone().points(points)).unwrap().report().settings.scheme.clone();
    let finest = alone(104).unwrap();
    assert_ne!(alone(24).unwrap(), finest, "the driver itself would change the scheme");
    let findings = Study::new(&case, &Registry::new()).vary("points", [24, 104]).run().unwrap();
    assert_eq!(texts(&findings, "scheme"), [finest.as_str(); 2]);
}

/// Leaves a run of 4 steps in `folder`, from a study that is no series and so takes the history `direct`.
fn store_lone_run(registry: &Registry, folder: &Path) {
    let mut case = vortex(1.0);
    case.settings.steps = Some(4);
    let lone = Study::new(&case, registry).vary("scheme", ["fi:2"]).folder(folder).run().unwrap();
    assert_eq!(texts(&lone, "history"), ["direct"]);
}

#[test]
fn a_stored_run_with_other_choices_is_done_again_or_named() {
    let case = vortex(1.0);
    let registry = Registry::new();
    let folder = tempfile::tempdir().unwrap();
    store_lone_run(&registry, folder.path());
    let study = || Study::new(&case, &registry).vary("steps", [4, 40]).folder(folder.path());
    for kept in [study().reuse_other_builds().run().unwrap(), study().merge([""; 0]).unwrap()] {
        assert_eq!(texts(&kept, "history"), ["direct", "soe"]);
        assert!(kept.to_string().contains("one series differ in: history."), "{kept}");
    }
    let again = study().run().unwrap();
    assert_eq!(texts(&again, "history"), ["soe"; 2]);
    assert!(!again.to_string().contains("one series differ"), "{again}");
}

#[test]
fn a_series_in_space_grows_without_doing_its_rows_again() {
    let text = "end_time = 1\n[[boundary]]\nshape = 'sphere'\nradius = 1\nvelocity = ['-y*t^3', 'x*t^3', '0']\n\
                [method]\nscheme = 'fi:2'\npoints = 30\ntolerance = 1e-4";
    let case = Case::parse(text, ".").unwrap();
    let registry = Registry::new();
    let folder = tempfile::tempdir().unwrap();
    let seconds = |steps: &[usize]| {
        let shard = Study::new(&case, &registry).vary("steps", steps).folder(folder.path()).run_shard(1, 1).unwrap();
        shard.table("results-1-of-1").unwrap().number(0, "seconds").unwrap()
    };
    assert_eq!(seconds(&[4]), seconds(&[4, 8]));
}
