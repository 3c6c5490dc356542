//! Body forces and initial data, against flows in closed form.

mod confined;
mod exact;
mod exterior;
mod helmholtz;
mod interior;
mod refusals;
mod space;

use mixpot::boundary::Circle;
use mixpot::{Sample, Settings, Wall};

fn circle(center: [f64; 2], radius: f64) -> Wall {
    Wall::curve(Circle::new(center, radius).unwrap())
}

fn tolerance(tolerance: f64) -> Settings {
    Settings::new().tolerance(tolerance).threads(1)
}

/// The distance between two lists of numbers, over the length of the second.
fn relative_error(pairs: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    let add = |(error, size): (f64, f64), (found, truth): (f64, f64)| (error.hypot(found - truth), size.hypot(truth));
    let (error, size) = pairs.into_iter().fold((0.0, 0.0), add);
    error / size
}

fn velocity_error(samples: &[Sample], truth: impl Fn([f64; 2]) -> [f64; 2]) -> f64 {
    let pairs = |sample: &Sample| sample.velocity.into_iter().zip(truth([sample.position[0], sample.position[1]]));
    relative_error(samples.iter().flat_map(pairs))
}

/// Pressures are measured from the first sample's.
fn pressure_error(samples: &[Sample], truth: impl Fn([f64; 2]) -> f64) -> f64 {
    let pair = |sample: &Sample| (sample.pressure, truth([sample.position[0], sample.position[1]]));
    let first = pair(&samples[0]);
    relative_error(samples.iter().map(pair).map(|(found, truth)| (found - first.0, truth - first.1)))
}
