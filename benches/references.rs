//! Accuracy and cost with a tolerance alone, on two threads.

use mixpot::{Result, Settings, Solution};
use serde::Deserialize;

use crate::{case, fastest, file};

const PLANE: [&str; 8] = [
    "star-pulses",
    "disk-water",
    "disk-impulsive",
    "annulus",
    "islands",
    "cylinder-stream",
    "disk-decay",
    "ellipse-forced",
];
const GRADED: [&str; 7] =
    ["cavity-smooth", "cavity-lid", "l-vessel", "square-stream", "naca0012", "step-outflow", "close-pair"];
const MOVING: [&str; 6] =
    ["moving-ellipse", "cylinder-pulsating", "cylinder-swinging", "cylinder-whirling", "ellipse-stirring", "free-disk"];
const SPACE: [&str; 6] =
    ["free-sphere", "sphere-oscillating", "ball-stir", "ellipsoid-vortex", "torus-vortex", "pebble-vortex"];
/// With the tolerances that their true values allow.
const SCATTERED: [(&str, f64); 2] = [("three-spheres", 1e-5), ("eight-spheres", 1e-4)];
const ADVECTED: [(&str, f64); 6] = [
    ("kovasznay", 1e-7),
    ("ns-manufactured", 1e-7),
    ("ns-disk-driven", 1e-6),
    ("ns-annulus", 1e-5),
    ("ns-dipole", 1e-5),
    ("ns-cylinder-start", 1e-5),
];
const FORCED: [(&str, f64); 3] = [("ellipsoid-forced", 1e-5), ("sphere-forced", 1e-5), ("ellipse-confined", 1e-7)];

#[derive(Deserialize)]
struct ReferenceValues {
    probes: Vec<ReferenceProbe>,
}

#[derive(Deserialize)]
struct ReferenceProbe {
    velocity: Vec<f64>,
}

/// The relative l² error of the velocity at the probes.
fn error(name: &str, solution: &Solution) -> f64 {
    let text = std::fs::read_to_string(file(name, "json")).expect("each case has its true values");
    let truth: ReferenceValues = serde_json::from_str(&text).expect("they are in the layout of `mixpot run --json`");
    let pairs =
        truth.probes.iter().zip(solution.probes()).flat_map(|(truth, found)| truth.velocity.iter().zip(found.velocity));
    let mut error = 0.0_f64;
    let mut size = 0.0_f64;
    for (truth, found) in pairs {
        error = error.hypot(found - truth);
        size = size.hypot(*truth);
    }
    error / size
}

pub fn run() -> Result<()> {
    println!("| case | tolerance | error | points | steps | seconds | MB |\n|---|---|---|---|---|---|---|");
    let plane = PLANE.into_iter().flat_map(|name| [(name, 1e-4), (name, 1e-9)]);
    let graded = GRADED.into_iter().flat_map(|name| [(name, 1e-3), (name, 1e-6)]);
    let moving = MOVING.into_iter().flat_map(|name| [(name, 1e-3), (name, 1e-7)]);
    let space = SPACE.map(|name| (name, 1e-6));
    for (name, tolerance) in plane.chain(graded).chain(moving).chain(space).chain(SCATTERED).chain(FORCED) {
        let problem = case(name)?.problem;
        let settings = Settings::new().tolerance(tolerance).threads(2);
        let solution = problem.solve(&settings)?;
        let seconds = fastest(|| problem.solve(&settings));
        let report = solution.report();
        let error = error(name, &solution);
        let points = report.points.iter().sum::<usize>();
        let megabytes = 1e-6 * report.memory as f64;
        println!(
            "| {name} | {tolerance:e} | {error:.0e} | {points} | {} | {seconds:.3} | {megabytes:.1} |",
            report.steps
        );
    }
    Ok(())
}

/// The Navier-Stokes cases, at a loose and at a tight tolerance.
pub fn advected() -> Result<()> {
    println!("| case | tolerance | error | spacing | steps | seconds |\n|---|---|---|---|---|---|");
    for (name, tolerance) in ADVECTED.into_iter().flat_map(|(name, tight)| [(name, 1e-3), (name, tight)]) {
        let solution = case(name)?.problem.solve(&Settings::new().tolerance(tolerance).threads(1))?;
        let report = solution.report();
        let spacing = report.settings.spacing.unwrap_or_default();
        println!(
            "| {name} | {tolerance:e} | {:.0e} | {spacing:.3} | {} | {:.1} |",
            error(name, &solution),
            report.steps,
            report.seconds
        );
    }
    Ok(())
}
