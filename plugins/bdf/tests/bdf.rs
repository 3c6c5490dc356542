use mixpot::boundary::Ellipse;
use mixpot::{Precision, Problem, Registry, Result, Settings, Simulation, Wall, conformance};
use mixpot_bdf::Bdf4;

#[test]
fn it_conforms_and_has_order_four_on_unequal_steps() -> Result<()> {
    conformance::marcher::<f32>(Bdf4::new()?).assert_passed();
    let verdict = conformance::marcher::<f64>(Bdf4::new()?);
    println!("{verdict}");
    verdict.assert_passed();
    let unequal = verdict.checks().iter().find(|check| check.name == "unequal steps");
    assert!(unequal.and_then(|check| check.value).is_some_and(|order| order >= 4.0), "{verdict}");
    Ok(())
}

/// An exact flow for ν = 1: the curl of a heat kernel that is released outside the wall.
fn vortex([x, y]: [f64; 2], time: f64) -> [f64; 2] {
    let offset = [x - 1.3, y - 0.4];
    let square = offset[0].powi(2) + offset[1].powi(2);
    let size = if time > 1e-9 { (-square / (4.0 * time)).exp() / (time * time) } else { 0.0 };
    [-offset[1] * size, offset[0] * size]
}

#[test]
fn with_free_steps_it_meets_the_tolerance() -> Result<()> {
    let mut registry = Registry::new();
    mixpot_bdf::register(&mut registry);
    let probes = [[0.7, 0.1], [-0.3, 0.2]];
    let wall = Wall::curve(Ellipse::new([0.0; 2], [0.8, 0.5])?).velocity(vortex);
    let problem = Problem::interior().wall(wall).end_time(0.5).probes(probes);
    for (precision, tolerance) in [(Precision::F32, 1e-3), (Precision::F64, 1e-5), (Precision::F64, 1e-8)] {
        let settings = Settings::new().scheme("bdf4").tolerance(tolerance).precision(precision);
        let solution = Simulation::new(&problem, &settings).registry(&registry).run()?;
        let report = solution.report();
        assert!(report.warnings.is_empty(), "{:?}", report.warnings);
        for (sample, probe) in solution.probes().iter().zip(probes) {
            let exact = vortex(probe, 0.5);
            let error = (sample.velocity[0] - exact[0]).hypot(sample.velocity[1] - exact[1]);
            assert!(error < tolerance * report.speed, "{error:e} at the tolerance {tolerance:e}");
        }
        let steps = solution.steps();
        let starts = steps.iter().filter(|step| step.logged[0].1 == 1.0).count();
        println!("{} attempts, {starts} starts, {} factorisations", steps.len(), report.costs.preparations);
        assert!(steps.iter().any(|step| step.length != steps[steps.len() - 1].length));
        if tolerance < 1e-6 {
            // Without the cache, every attempt would be factored.
            assert!(4 * starts < steps.len() && 2 * report.costs.preparations < steps.len(), "{report:?}");
        }
    }
    Ok(())
}
