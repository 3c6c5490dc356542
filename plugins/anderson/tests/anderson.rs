use std::process::Command;

use mixpot::boundary::Ellipse;
use mixpot::{Error, Problem, Registry, Result, Settings, Simulation, Wall, conformance};
use mixpot_anderson::Anderson;

#[test]
fn it_conforms() -> Result<()> {
    for order in [2, 4] {
        conformance::marcher::<f64>(Anderson::new(order)?).assert_passed();
        conformance::marcher::<f32>(Anderson::new(order)?).assert_passed();
    }
    Ok(())
}

#[test]
fn it_gives_the_implicit_result_where_the_plain_corrector_diverges() -> Result<()> {
    let mut registry = Registry::new();
    mixpot_anderson::register(&mut registry);
    let wall = Wall::curve(Ellipse::new([0.0; 2], [1.0, 0.7])?).velocity(|[_, y], time| [y * time.sin().powi(4), 0.0]);
    let problem = Problem::interior().wall(wall).end_time(8.0).probes([[0.3, 0.2]]);
    let velocity = |scheme: &str| {
        let settings = Settings::new().scheme(scheme).steps(300).points(32).tolerance(1e-10);
        Simulation::new(&problem, &settings).registry(&registry).run().map(|solution| solution.probes()[0].velocity[0])
    };
    assert!(matches!(velocity("pc:4"), Err(Error::Diverged { .. })));
    let difference = velocity("anderson:4")? - velocity("fi:4")?;
    assert!(difference.abs() < 1e-8, "{difference:e}");
    assert!(velocity("anderson:0").is_err_and(|error| error.is_input()));
    Ok(())
}

#[test]
fn its_command_knows_the_scheme() {
    let case = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/cases/stirred-star.toml");
    let arguments = ["run", case, "--scheme", "anderson:3", "--steps", "8", "--points", "48", "--json"];
    let output = Command::new(env!("CARGO_BIN_EXE_mixpot-anderson")).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(String::from_utf8_lossy(&output.stdout).contains("anderson:3"));
}
