//! What is refused or reported.

use mixpot::advection::{Advection, AdvectionStep};
use mixpot::boundary::Circle;
use mixpot::{Case, Parts, Problem, Result, Settings, Simulation, Wall};

use super::{ellipse, fast_channel};

fn stirred(viscosity: f64) -> Problem {
    let wall = Wall::curve(Circle::new([0.0, 0.0], 1.0).unwrap());
    let wall = wall.velocity(|[x, y], time| [-y, x].map(|along| along * x * (4.0 * time).tanh().powi(4)));
    Problem::interior().wall(wall).viscosity(viscosity)
}

fn refusal(problem: &Problem, settings: &Settings) -> String {
    problem.solve(settings).unwrap_err().to_string()
}

#[test]
fn a_grid_that_is_too_coarse_gives_a_warning() {
    let solution = stirred(0.01).navier_stokes().solve(&Settings::new().spacing(0.12)).unwrap();
    assert!(
        solution.report().warnings.iter().any(|warning| warning.contains("finer `spacing`")),
        "{:?}",
        solution.report()
    );
    assert!(solution.report().error_estimate > 1e-3);
}

#[test]
fn a_flow_that_swamps_its_grid_is_not_returned() {
    let settings = Settings::new().tolerance(1e-2).spacing(0.015).steps(64).advection("collocation:2:2");
    let message = refusal(&fast_channel(), &settings);
    assert!(message.contains("has outrun its grid") && message.contains("more `steps`"), "{message}");
}

#[test]
fn noise_beyond_the_wall_does_not_shorten_the_steps() {
    let solution = stirred(0.02).navier_stokes().solve(&Settings::new().tolerance(1e-5)).unwrap();
    assert!(solution.report().warnings.is_empty() && solution.report().steps < 80, "{:?}", solution.report());
}

#[test]
fn a_flow_that_is_too_large_is_refused_at_once() {
    assert!(refusal(&stirred(1e-6).navier_stokes(), &Settings::new()).contains("grid points"));
    assert!(refusal(&stirred(1e-3).navier_stokes(), &Settings::new().memory(0.01)).contains("the grid for advection"));
}

#[test]
fn wrong_settings_are_named() {
    assert!(refusal(&stirred(1.0), &Settings::new().advection("pc:4")).contains("`advection` is set"));
    assert!(refusal(&ellipse(), &Settings::new().advection("pc:9")).contains("from 1 to 5"));
    assert!(refusal(&ellipse(), &Settings::new().spacing(-1.0)).contains("`spacing` cannot be"));
    assert!(refusal(&ellipse(), &Settings::new().spacing(5.0)).contains("coarser than the smallest wall"));
    let in_space = "equations = 'navier-stokes'\nend_time = 1\n[[boundary]]\nshape = 'sphere'\nradius = 1";
    assert!(Case::parse(in_space, ".").unwrap_err().to_string().contains("in the plane only"));
}

#[test]
fn a_scheme_that_solves_nothing_is_refused() {
    struct Idle;
    impl Advection for Idle {
        fn order(&self) -> usize {
            1
        }

        fn advance(&self, _: &mut AdvectionStep<'_>) -> Result<()> {
            Ok(())
        }
    }
    let outcome = Simulation::new(&ellipse(), &Settings::new()).run_with(Parts::<f64>::new().advection(Idle));
    assert!(outcome.unwrap_err().to_string().contains("has not solved"));
}

#[test]
fn a_fast_stokes_flow_says_that_advection_is_left_out() {
    for (viscosity, is_noted) in [(0.005, true), (0.5, false)] {
        let solution = stirred(viscosity).solve(&Settings::new().tolerance(1e-3)).unwrap();
        assert!(solution.report().warnings.is_empty());
        assert_eq!(solution.report().notes.iter().any(|note| note.contains("leave out advection")), is_noted);
    }
}
