//! Schemes for advection, the released parts beside them, and checkpoints.

use std::ops::ControlFlow;

use mixpot::advection::{Advection, AdvectionStep, AdvectionTerm};
use mixpot::{Error, Registry, Result, Settings, Simulation};

use super::{assert_cells, cells, ellipse, errors};

/// The explicit midpoint rule, with the term at the middle taken as the mean of those at the ends.
struct Midpoint;

impl Advection for Midpoint {
    fn order(&self) -> usize {
        2
    }

    fn advance(&self, step: &mut AdvectionStep<'_>) -> Result<()> {
        let start = step.earlier(1);
        step.solve(&start)?;
        let end = step.evaluate(&[1.0])?.remove(0);
        let middle = AdvectionTerm::combine(0.5, &[(0.5, start.first().unwrap_or(&end)), (0.5, &end)])?;
        step.solve(&[middle])
    }
}

#[test]
fn each_scheme_shows_its_order() {
    let mut registry = Registry::new();
    registry.add_advection("midpoint", |()| Ok(Midpoint));
    for (name, order) in
        [("extrapolation:1", 1.0), ("extrapolation:2", 2.0), ("pc:3", 3.0), ("collocation:2:2", 3.0), ("midpoint", 2.0)]
    {
        // Collocation would reach the error of the grid.
        let counts = if name.starts_with("collocation") { [4, 8] } else { [8, 16] };
        let [coarse, fine] = counts.map(|steps| {
            let settings =
                Settings::new().tolerance(1e-7).spacing(0.06).points(48).scheme("radau:3").advection(name).steps(steps);
            let solution = Simulation::new(&ellipse(), &settings).registry(&registry).run().unwrap();
            errors(solution.probes(), |point| cells(point, 0.25), false)[0]
        });
        assert!((coarse / fine).log2() > order - 0.4, "{name}: {coarse:e} {fine:e}");
    }
}

#[test]
fn the_released_parts_serve_unchanged() {
    let rough = || Settings::new().tolerance(1e-3);
    for settings in [
        rough().scheme("fi:3").history("soe"),
        rough().scheme("sdc:3:2").history("fourier"),
        rough().solver("gmres").potential("ewald").audit(true),
    ] {
        assert_cells(&ellipse().solve(&settings).unwrap(), 1e-3, false);
    }
}

#[test]
fn a_resumed_run_is_the_unbroken_run() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.checkpoint");
    let problem = ellipse().record_at([0.02, 0.2]).snapshot_at([0.04]);
    let settings = Settings::new().tolerance(1e-3).threads(1);
    let whole = problem.solve(&settings).unwrap();
    let stop = |progress: &mixpot::Progress| {
        if progress.time > 0.1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let stopped = Simulation::new(&problem, &settings).observer(stop).checkpoint(&path).run();
    assert!(matches!(stopped, Err(Error::Interrupted { .. })), "{stopped:?}");
    let resume = |problem| Simulation::new(problem, &Settings::new().threads(1)).resume(&path).run();
    let resumed = resume(&problem).unwrap();
    assert_eq!(resumed.records(), whole.records());
    assert_eq!(resumed.snapshots()[0].at([0.0, 0.1]).unwrap(), whole.snapshots()[0].at([0.0, 0.1]).unwrap());
    let longer = problem.clone().end_time(0.35);
    assert_cells(&resume(&longer).unwrap(), 1e-3, false);
    let other_probes = problem.clone().probes([[0.0, 0.0]]);
    assert!(resume(&other_probes).unwrap_err().to_string().contains("these probes"));
}
