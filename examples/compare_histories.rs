//! The three history algorithms on ever longer runs: the same flow, at different costs.
//!
//! `cargo run --release --example compare_histories`

use mixpot::boundary::Star;
use mixpot::{Problem, Settings, Wall};

fn main() -> mixpot::Result<()> {
    let wall = Wall::curve(Star::new([0.0, 0.0], 0.5, 0.1, 3)?).velocity(|[x, y], time| {
        let rate = (1.0 - (-8.0 * time).exp()).powi(6) * (5.0 * time).sin();
        [-y * rate, x * rate]
    });
    let problem = Problem::interior().wall(wall).viscosity(0.1).probes([[0.2, 0.1]]);
    println!("steps  history  µs a step  difference from direct");
    for steps in [100, 400, 1600] {
        let problem = problem.clone().end_time(0.01 * steps as f64);
        let mut direct = None;
        for history in ["direct", "fourier", "soe"] {
            let solution = problem.solve(&Settings::new().scheme("fi:4").steps(steps).points(64).history(history))?;
            let [u, v, _] = solution.probes()[0].velocity;
            let [direct_u, direct_v] = *direct.get_or_insert([u, v]);
            let cost = 1e6 * solution.report().costs.history / steps as f64;
            println!("{steps:>5}  {history:<7}  {cost:>9.0}  {:.1e}", (u - direct_u).hypot(v - direct_v));
        }
    }
    Ok(())
}
