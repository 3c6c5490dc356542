use mixpot::boundary::Ellipse;
use mixpot::{Problem, Registry, Result, Settings, Simulation, Wall, conformance};
use mixpot_panels::potential;

#[test]
fn it_conforms_with_enough_nodes_and_not_with_too_few() {
    conformance::potential(|grid| potential::<f64>(grid, 12)).assert_passed();
    conformance::potential(|grid| potential::<f32>(grid, 6)).assert_passed();
    assert!(!conformance::potential(|grid| potential::<f64>(grid, 2)).passed());
}

#[test]
fn by_name_it_agrees_with_the_graded_rule_where_heat_moves_far_less_than_a_spacing() -> Result<()> {
    let mut registry = Registry::new();
    mixpot_panels::register(&mut registry);
    let wall = Wall::curve(Ellipse::new([0.0; 2], [1.0, 0.8])?).velocity(|[_, y], time| [y * time.powi(4), 0.0]);
    let problem = Problem::interior().wall(wall).viscosity(1e-4).probes([[0.0, 0.795]]);
    let run = |potential: &str| {
        let settings = Settings::new().potential(potential).scheme("radau:3").steps(4).points(48);
        Simulation::new(&problem, &settings).registry(&registry).run()
    };
    let panels = run("panels:12")?;
    let difference = panels.probes()[0].velocity[0] - run("graded")?.probes()[0].velocity[0];
    assert!(difference.abs() < 1e-9, "{difference:e}");
    assert!(!panels.report().warnings.iter().any(|warning| warning.contains("loses digits")));
    assert!(run("panels:1").is_err_and(|error| error.is_input()));
    Ok(())
}
