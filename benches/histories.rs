//! The three histories against the number of steps and of points.

use mixpot::{Result, Settings};

use crate::{case, fastest};

pub fn run() -> Result<()> {
    let problem = case("star-pulses")?.problem;
    println!("Seconds for a whole run of star-pulses with fi:4 at tolerance 1e-8.\n");
    println!("| points | steps | direct | fourier | soe |\n|---|---|---|---|---|");
    for (points, steps) in
        [(64, 16), (64, 128), (64, 1024), (64, 8192), (256, 16), (256, 128), (256, 1024), (256, 8192), (2048, 128)]
    {
        print!("| {points} | {steps} |");
        for history in ["direct", "fourier", "soe"] {
            let settings = Settings::new().scheme("fi:4").points(points).steps(steps).history(history);
            let mut outcome = Ok(());
            match (history, steps) {
                ("direct", 2000..) => print!(" |"),
                _ => print!(" {:.3} |", fastest(|| outcome = problem.solve(&settings).map(drop))),
            }
            outcome?;
        }
        println!();
    }
    Ok(())
}
