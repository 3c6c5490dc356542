//! Ready-made experiments on built-in parts and plug-ins alike.
//!
//! | Call | Question |
//! |---|---|
//! | [`Study`] | How do error, order and cost change with some settings? |
//! | [`Spectrum`] | What are the eigenvalues and the condition number of the implicit system? |
//! | [`Stability`] | Which Fourier modes does a scheme amplify, and at which step sizes? |
//! | [`Paper`] | Do the paper's tables and figures come out as printed? |
//!
//! Each gives [`Findings`]: tables, notes and, with the feature `plots`, figures.

#[cfg(feature = "plots")]
mod figures;
mod findings;
mod paper;
mod problem_record;
mod spectrum;
mod stability;
mod sweep;

pub use findings::Findings;
pub use paper::Paper;
pub(crate) use problem_record::ProblemRecord;
pub use spectrum::Spectrum;
pub use stability::Stability;
pub use sweep::Study;

use crate::error::{Error, Result};

/// The step sizes that an experiment accepts.
const STEP_SIZES: std::ops::RangeInclusive<f64> = 1e-12..=1e6;

/// Takes a line of text for each piece of work that ends.
type Log<'a> = Box<dyn FnMut(&str) + Send + 'a>;

/// Says whether an experiment should end at once.
type StopCheck<'a> = &'a (dyn Fn() -> bool + Sync);

/// Ends an experiment that has been told to stop.
fn check_stop(should_stop: StopCheck<'_>) -> Result<()> {
    if should_stop() { Err(Error::Interrupted { time: 0.0, checkpoint: None }) } else { Ok(()) }
}

/// Puts step `sizes` in rising order, each once.
fn rising_step_sizes(mut sizes: Vec<f64>) -> Result<Vec<f64>> {
    if sizes.is_empty() || !sizes.iter().all(|size| STEP_SIZES.contains(size)) {
        return Err(Error::invalid(format!("the step sizes cannot be {sizes:?}"), "give numbers from 1e-12 to 1e6"));
    }
    sizes.sort_by(f64::total_cmp);
    sizes.dedup();
    Ok(sizes)
}
