//! Checks for plug-ins: one call for each trait. The built-in parts pass the same ones.
//!
//! Each call takes a part as [`Parts`](crate::Parts) does, works in the part's precision, and returns a [`Verdict`].
//!
//! ```
//! use mixpot::{conformance, marcher::FullyImplicit};
//!
//! let verdict = conformance::marcher::<f64>(FullyImplicit::new(3)?);
//! println!("{verdict}");
//! verdict.assert_passed();
//! # Ok::<(), mixpot::Error>(())
//! ```

mod boundary;
mod ellipsoids;
mod exact;
mod history;
mod manufactured;
mod marcher;
mod potential;
mod quadrature;
mod solver;
mod space;
mod verdict;

pub use boundary::{boundary, surface};
pub use history::{history, history_in_space, history_within};
pub use marcher::marcher;
pub use potential::potential;
pub use solver::solver;
pub use space::potential_in_space;
pub use verdict::{Check, Verdict};

use crate::numerics::{Real, largest};
use crate::settings::Precision;

/// The first value in `f32` and the second in `f64`.
fn by_precision<T: Real>(single: f64, double: f64) -> f64 {
    if Precision::of::<T>() == Precision::F32 { single } else { double }
}

/// The largest difference between two vectors; infinite if an entry is not a number or their lengths differ.
fn distance<T: Real, S: Real>(first: &[T], second: &[S]) -> f64 {
    let differences: Vec<f64> =
        first.iter().zip(second).map(|(first, second)| first.as_f64() - second.as_f64()).collect();
    if first.len() == second.len() { largest(&differences) } else { f64::INFINITY }
}

/// A number between −1 and 1 that looks random and depends on `keys` alone.
fn scatter(keys: [usize; 3]) -> f64 {
    let [first, second, third] = keys.map(|key| key as f64);
    (43_758.5 * (12.9898 * first + 78.233 * second + 37.719 * third + 1.0).sin()).fract()
}
