//! The cost of more steps, more bodies and more threads.

use mixpot::{Problem, Result, Settings};

use crate::{case, fastest};

/// The two runs take turns, so that both meet the machine's quiet moments.
fn compare(name: &str, runs: [(&Problem, Settings); 2]) -> Result<()> {
    let mut outcome = Ok(());
    let mut best = [f64::INFINITY; 2];
    for _ in 0..3 {
        for (best, (problem, settings)) in best.iter_mut().zip(&runs) {
            *best = best.min(fastest(|| problem.solve(settings).map_err(|error| outcome = Err(error))));
        }
    }
    println!("| {name} | {:.3} | {:.3} | {:.2} |", best[0], best[1], best[1] / best[0]);
    outcome
}

pub fn run() -> Result<()> {
    println!("| comparison | first, s | second, s | ratio |\n|---|---|---|---|");
    let [short, long] = [10.0, 100.0].map(|end_time| case("disk-long").map(|case| case.problem.end_time(end_time)));
    let short = short?;
    let long = long?;
    let base = Settings::new().scheme("fi:4");
    for history in ["fourier", "soe"] {
        let settings = |steps| base.clone().points(64).history(history).steps(steps);
        compare(
            &format!("disk-long, {history}: to t = 10 and 100"),
            [(&short, settings(2000)), (&long, settings(20_000))],
        )?;
    }
    let pulses = case("star-pulses")?.problem;
    compare("star-pulses: 2,000 and 20,000 steps", [2000, 20_000].map(|steps| (&pulses, base.clone().steps(steps))))?;

    let few = case("lattice-36")?.problem;
    let many = case("lattice-324")?.problem;
    let settings = |threads| Settings::new().scheme("radau:3").steps(16).points(32).tolerance(1e-6).threads(threads);
    compare("36 and 324 bodies", [(&few, settings(1)), (&many, settings(1))])?;
    compare("324 bodies: two threads and one", [(&many, settings(2)), (&many, settings(1))])
}
