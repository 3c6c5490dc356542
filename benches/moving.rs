//! Long runs with moving walls, and the cost of a free body.

use mixpot::{Case, Problem, Result, Settings};

use crate::{case, fastest, file};

/// The paddle turns at the rate 2, so its flow repeats after this time.
const TURN: f64 = std::f64::consts::PI;

fn velocities(problem: &Problem, settings: &Settings) -> Result<Vec<f64>> {
    Ok(problem.solve(settings)?.probes().iter().flat_map(|probe| probe.velocity).collect())
}

pub fn run() -> Result<()> {
    println!("| ellipse-stirring, tolerance 1e-5 | error | steps | seconds |\n|---|---|---|---|");
    let Case { problem, .. } = case("ellipse-stirring")?;
    let first_end = case("ellipse-stirring")?.end_time();
    let truth = velocities(&problem, &Settings::new().tolerance(1e-8))?;
    for turns in [2.0, 20.0] {
        // The start has died away by the end of the case, and the paddle looks the same after half a turn.
        let problem = problem.clone().end_time(first_end + (turns - 1.5) * TURN);
        let solution = problem.solve(&Settings::new().tolerance(1e-5))?;
        let found = solution.probes().iter().flat_map(|probe| probe.velocity);
        let error = found.zip(&truth).map(|(found, truth)| (found - truth).abs()).fold(0.0, f64::max);
        let report = solution.report();
        println!("| {turns} turns | {:.0e} | {} | {:.2} |", error / report.speed, report.steps, report.seconds);
    }

    println!("\n| free-disk, tolerance 1e-7 | seconds |\n|---|---|");
    let text = std::fs::read_to_string(file("free-disk", "toml")).expect("the case is there");
    let (fixed, _) = text.split_once("[boundary.free]").expect("its disk is free");
    let driven = format!("{fixed}velocity = ['t^2*exp(-t)*(1 - y)', 't^2*exp(-t)*x']");
    for (name, text) in [("free, in small motion", &text), ("with a given velocity", &driven)] {
        let problem = Case::parse(text, ".")?.problem;
        println!("| {name} | {:.3} |", fastest(|| problem.solve(&Settings::new().tolerance(1e-7))));
    }
    Ok(())
}
