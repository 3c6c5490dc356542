//! A stream that sways past three bodies: the forces on them, and files for ParaView and NumPy.
//!
//! `cargo run --release --example several_bodies [FOLDER]`

use mixpot::boundary::{Circle, Ellipse, Star};
use mixpot::{Export, Problem, Settings, Wall};

fn main() -> mixpot::Result<()> {
    let problem = Problem::exterior()
        .wall(Wall::curve(Circle::new([-0.9, 0.4], 0.3)?))
        .wall(Wall::curve(Star::new([0.8, 0.4], 0.35, 0.15, 4)?))
        .wall(Wall::curve(Ellipse::new([0.0, -0.6], [0.5, 0.2])?))
        .stream(|time| [(1.0 - (-6.0 * time).exp()).powi(6) * (2.0 * time).sin(), 0.0])
        .viscosity(0.05)
        .end_time(2.0);
    let settings = Settings::new().tolerance(1e-6);

    let folder = std::env::args().nth(1).unwrap_or_else(|| "several-bodies".into());
    let export = Export::new(&folder).records(50).frames(4);
    let solution = export.prepare(&problem, &settings)?.solve(&settings)?;

    println!(" time  force along x on each body");
    for record in solution.records().iter().skip(4).step_by(5) {
        let forces: String = record.loads.iter().map(|load| format!("{:>10.5}", load.force[0])).collect();
        println!("{:>5.2}{forces}", record.time);
    }
    println!("In {folder}: {}", export.write(&solution)?.join(" "));
    Ok(())
}
