//! Every history in a registry with ever more steps: the same flow, at different costs in time and memory.
//!
//! `cargo run --release --example compare_histories`

use mixpot::boundary::Star;
use mixpot::study::Study;
use mixpot::{Case, Problem, Registry, Settings, Wall};

fn main() -> mixpot::Result<()> {
    let wall = Wall::curve(Star::new([0.0, 0.0], 0.5, 0.1, 3)?).velocity(|[x, y], time| {
        let rate = (1.0 - (-8.0 * time).exp()).powi(6) * (5.0 * time).sin();
        [-y * rate, x * rate]
    });
    let mut case = Case::new(Problem::interior().wall(wall).viscosity(0.1).probes([[0.2, 0.1]]));
    case.settings = Settings::new().scheme("fi:4").points(64).tolerance(1e-6);
    // A history that is added to the registry joins the comparison.
    let registry = Registry::new();
    let findings = Study::new(&case, &registry).vary("history", ["all"]).vary("steps", [25, 100, 400]).run()?;
    print!("{findings}");
    Ok(())
}
