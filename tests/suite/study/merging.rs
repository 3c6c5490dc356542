//! Merging shards that were run with other settings, or by version 0.1.0.

use std::path::Path;

use mixpot::study::Study;
use mixpot::{Case, Registry, Settings};

use super::{numbers, statuses, vortex};

/// A case, and the runs that version 0.1.0 left of its study with `--vary steps=20,40 --scheme fi:2 --tolerance 1e-6`.
/// One shard had `--threads 1`, and the other `--threads 2 --memory 1`.
const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/release-study");
const NO_OTHERS: [&str; 0] = [];

fn with(change: impl FnOnce(Settings) -> Settings) -> Case {
    let mut case = vortex(1.0);
    case.settings = change(case.settings);
    case
}

fn study<'a>(case: &'a Case, registry: &'a Registry, folder: &Path) -> Study<'a> {
    Study::new(case, registry).vary("steps", [8, 16]).folder(folder)
}

#[test]
fn shards_merge_whatever_their_threads_and_memory() {
    let registry = Registry::new();
    let folder = tempfile::tempdir().unwrap();
    let shard = |case: Case, index| study(&case, &registry, folder.path()).run_shard(index, 2).unwrap();
    shard(with(|settings| settings.threads(1)), 1);
    let starved = shard(with(|settings| settings.memory(1e-9)), 2);
    assert_eq!(statuses(starved.table("results-2-of-2").unwrap()), ["failed"]);
    shard(with(|settings| settings.threads(2).memory(1.0)), 2);
    for case in [vortex(1.0), with(|settings| settings.threads(3).memory(2.0))] {
        let merged = study(&case, &registry, folder.path()).merge(NO_OTHERS).unwrap();
        assert_eq!(statuses(merged.table("results").unwrap()), ["ok", "ok"]);
        assert_eq!(numbers(&merged, "threads"), [Some(1.0), Some(2.0)]);
    }
    let varied = study(&vortex(1.0), &registry, folder.path()).vary("threads", [1]).merge(NO_OTHERS).unwrap();
    assert_eq!(statuses(varied.table("results").unwrap()), ["ok", "missing"]);
}

#[test]
fn a_merge_names_what_keeps_it_from_a_run() {
    let registry = Registry::new();
    let folder = tempfile::tempdir().unwrap();
    let merge = |case: Case| study(&case, &registry, folder.path()).merge(NO_OTHERS);
    study(&with(|settings| settings.threads(1)), &registry, folder.path()).run_shard(1, 2).unwrap();
    for (case, words) in [
        (with(|settings| settings.tolerance(1e-5)), "run, `tolerance` is 1e-6 there and 1e-5 here)"),
        (with(|settings| settings.solver("dense")), "run, `solver` is unset there and dense here)"),
        (vortex(2.0), "the velocity of boundary 1 differs"),
    ] {
        let error = merge(case).unwrap_err();
        assert!(error.is_input() && error.to_string().contains(words), "{error}");
    }
    assert!(!merge(vortex(1.0)).unwrap().to_string().contains("would serve"));
    study(&with(|settings| settings.points(20)), &registry, folder.path()).run_shard(2, 2).unwrap();
    let partial = merge(vortex(1.0)).unwrap().to_string();
    assert!(partial.contains("for steps 16, but `points` is 20 there and 16 here"), "{partial}");
}

#[test]
fn the_runs_of_the_first_release_are_found() {
    let registry = Registry::new();
    let folder = tempfile::tempdir().unwrap();
    let mut case = Case::read(format!("{RELEASED}/case.toml")).unwrap();
    let stored_seconds = [Some(0.013758148), Some(0.011119972)];

    case.settings = Settings::new().scheme("fi:2");
    let error = Study::new(&case, &registry).vary("steps", [20, 40]).merge([RELEASED]).unwrap_err().to_string();
    assert!(error.contains("run, `tolerance` is 1e-6 there and unset here)"), "{error}");

    case.settings.tolerance = Some(1e-6);
    let merged = Study::new(&case, &registry).vary("steps", [20, 40]).folder(folder.path()).merge([RELEASED]).unwrap();
    assert_eq!(numbers(&merged, "seconds"), stored_seconds);

    case.settings.threads = Some(1);
    let resumed = Study::new(&case, &registry).vary("steps", [20]).folder(folder.path()).reuse_other_builds();
    assert_eq!(numbers(&resumed.run().unwrap(), "seconds"), stored_seconds[..1]);
}
