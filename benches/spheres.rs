//! The cost of more bodies in space, with a tolerance alone, on one thread.

use std::time::Instant;

use mixpot::boundary::Sphere;
use mixpot::{Problem, Result, Settings, Wall};

/// As in the case eight-spheres: the radius, the spacing of the lattice, and the most that a centre is off it.
const RADIUS: f64 = 0.4;
const SPACING: f64 = 1.5;
const SCATTER: f64 = 0.1;

/// A cube of spheres in a stream, with so many along each `side`. Each is moved, so that no symmetry is left.
fn scattered(side: usize) -> Result<Problem> {
    let mut problem = Problem::exterior().viscosity(0.5).stream(|time| [(1.0 - (-4.0 * time).exp()).powi(4), 0.0, 0.0]);
    for index in 0..side.pow(3) {
        let coordinate = |axis: u32| {
            let shift = ((3 * index + axis as usize + 1).pow(2) as f64).sin();
            SPACING * (index / side.pow(axis) % side) as f64 + SCATTER * shift
        };
        problem = problem.wall(Wall::surface(Sphere::new([0, 1, 2].map(coordinate), RADIUS)?));
    }
    Ok(problem.probes([[0.5 * SPACING; 3], [-1.0, 0.3, 0.2]]))
}

pub fn run() -> Result<()> {
    println!(
        "| spheres | points | steps | iterations | seconds | over eight | MB | warnings |\n|---|---|---|---|---|---|---|---|"
    );
    let mut of_eight = None;
    for side in [2, 3, 4] {
        let problem = scattered(side)?;
        let clock = Instant::now();
        let solution = problem.solve(&Settings::new().tolerance(1e-3).threads(1))?;
        let seconds = clock.elapsed().as_secs_f64();
        let report = solution.report();
        println!(
            "| {} | {} | {} | {} | {seconds:.2} | {:.1} | {:.0} | {} |",
            side.pow(3),
            report.points.iter().sum::<usize>(),
            report.steps,
            report.costs.iterations,
            seconds / *of_eight.get_or_insert(seconds),
            1e-6 * report.memory as f64,
            report.warnings.len()
        );
    }
    Ok(())
}
