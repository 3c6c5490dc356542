//! The cost of many bodies, with a tolerance alone.

use std::f64::consts::PI;
use std::time::Instant;

use mixpot::{Problem, Result, Settings, Wall};

use crate::case;

/// The tolerance at which swarms of different sizes are compared.
const SWARM_TOLERANCE: f64 = 1e-4;

/// A stream through `columns` × `rows` ellipses, no two of which are alike.
fn swarm(columns: u32, rows: u32) -> Problem {
    let ellipse = |index: u32| {
        // The fractional parts of the multiples of unrelated roots spread evenly.
        let share = |prime: f64| (f64::from(index + 1) * prime.sqrt()).fract();
        let x = f64::from(index % columns) + 0.16 * share(2.0);
        let y = f64::from(index / columns) + 0.16 * share(3.0);
        let long = 0.25 + 0.08 * share(5.0);
        let short = 0.16 + 0.08 * share(7.0);
        let (sine, cosine) = (PI * share(11.0)).sin_cos();
        Wall::curve(move |parameter: f64| {
            let along = long * parameter.cos();
            let across = short * parameter.sin();
            [x + along * cosine - across * sine, y + along * sine + across * cosine]
        })
    };
    let stream = |time: f64| [1.0, 0.3].map(|speed| speed * (-4.0 * time).exp_m1().powi(4));
    (0..columns * rows).map(ellipse).fold(Problem::exterior().viscosity(0.1).stream(stream), Problem::wall)
}

/// Runs once, since the larger runs take minutes.
fn measure(name: &str, problem: &Problem, tolerance: f64, threads: usize) -> Result<()> {
    let clock = Instant::now();
    let solution = problem.solve(&Settings::new().tolerance(tolerance).threads(threads))?;
    let seconds = clock.elapsed().as_secs_f64();
    let report = solution.report();
    let points: usize = report.points.iter().sum();
    println!(
        "| {name} | {tolerance:e} | {threads} | {points} | {} | {:.1} | {seconds:.2} | {:.1} | {:.0} | {} |",
        report.steps,
        report.mean_iterations(),
        1e3 * seconds / report.points.len() as f64,
        1e-3 * report.memory as f64 / points as f64,
        report.warnings.len(),
    );
    Ok(())
}

pub fn run() -> Result<()> {
    println!(
        "| case | tolerance | threads | points | steps | iterations | seconds | ms a body | kB a point | warnings |"
    );
    println!("|---|---|---|---|---|---|---|---|---|---|");
    for name in ["swarm", "vessel-36", "lattice-36", "lattice-324"] {
        measure(name, &case(name)?.problem, 1e-6, 1)?;
    }
    for (columns, rows, threads) in [(10, 10, 1), (25, 20, 1), (60, 50, 1), (60, 50, 2)] {
        measure(&format!("{} unlike ellipses", columns * rows), &swarm(columns, rows), SWARM_TOLERANCE, threads)?;
    }
    Ok(())
}
