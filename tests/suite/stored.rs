//! A checkpoint of each kind that a release wrote. Each was stopped after half its run, and must go on resuming.
//!
//! The first line of each case names the release. Never write a released one again.

use std::ops::ControlFlow;
use std::path::Path;

use mixpot::{Case, Progress, Result, Settings, Simulation, Solution};

use crate::truth::{relative, velocities};

/// Resumes a fixture, and compares it with an unbroken run.
fn check_resumes(name: &str) -> Result<()> {
    let stem = Path::new("tests/fixtures/checkpoints").join(name);
    let case = Case::read(stem.with_extension("toml"))?;
    let mut earliest = f64::INFINITY;
    let observer = |progress: &Progress| {
        earliest = earliest.min(progress.time);
        ControlFlow::Continue(())
    };
    let simulation = Simulation::new(&case.problem, &Settings::new()).resume(stem.with_extension("checkpoint"));
    let resumed = simulation.observer(observer).run()?;
    assert!((0.5..=1.0).contains(&(earliest / case.end_time())), "the stored steps were taken again");

    let whole = case.problem.solve(&case.settings)?;
    let tolerance = case.settings.tolerance.unwrap();
    let forces = |solution: &Solution| solution.loads().iter().flat_map(|load| load.force).collect::<Vec<_>>();
    let in_flow = relative(&velocities(resumed.probes()), &velocities(whole.probes()));
    let in_forces = relative(&forces(&resumed), &forces(&whole));
    assert!(in_flow < tolerance && in_forces < 10.0 * tolerance, "{in_flow:e} {in_forces:e}");
    Ok(())
}

#[test]
fn a_wall_from_uneven_points_resumes() -> Result<()> {
    // The fit magnifies roundings, and the fixture has those of AVX2 and the GNU C library.
    #[cfg(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu"))]
    if is_x86_feature_detected!("avx2") && !is_x86_feature_detected!("avx512f") {
        return check_resumes("outline");
    }
    if let Err(error) = check_resumes("outline") {
        assert!(error.to_string().contains("the shape of boundary 1 differs"), "{error}");
    }
    Ok(())
}

#[test]
fn a_force_and_initial_data_resume() -> Result<()> {
    check_resumes("forced")
}

#[test]
fn a_surface_in_single_precision_resumes() -> Result<()> {
    check_resumes("sphere")
}

#[test]
fn corners_resume() -> Result<()> {
    check_resumes("corners")
}

#[test]
fn open_walls_resume() -> Result<()> {
    check_resumes("open")
}

#[test]
fn a_moving_wall_resumes() -> Result<()> {
    check_resumes("moving")
}

#[test]
fn a_free_body_resumes() -> Result<()> {
    check_resumes("free")
}

#[test]
fn advection_resumes() -> Result<()> {
    check_resumes("navier-stokes")
}
