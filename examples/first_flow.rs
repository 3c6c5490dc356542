//! A first flow: the wall of an elliptic vessel starts to carry the fluid round.
//!
//! `cargo run --release --example first_flow`

use mixpot::boundary::Ellipse;
use mixpot::{Problem, Settings, Wall};

fn main() -> mixpot::Result<()> {
    let wall = Wall::curve(Ellipse::new([0.0, 0.0], [1.0, 0.5])?).velocity(|[x, y], time| {
        let ramp = (1.0 - (-8.0 * time).exp()).powi(6);
        [-2.0 * y * ramp, 0.5 * x * ramp]
    });
    let problem = Problem::interior().wall(wall).viscosity(0.1).end_time(1.0);
    let solution = problem.solve(&Settings::new().tolerance(1e-8))?;

    let sample = solution.flow().at([0.3, 0.2])?;
    println!("velocity at (0.3, 0.2): ({:.7}, {:.7})", sample.velocity[0], sample.velocity[1]);
    println!("torque on the wall:     {:.7}", solution.loads()[0].torque[2]);
    println!("estimated error:        {:.1e}", solution.report().error_estimate);
    Ok(())
}
