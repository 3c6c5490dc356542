//! The parameters of the fast histories.

use crate::error::{Error, Result};
use crate::wall::grid::WallGrid;

/// Beyond this, hardly a term or a mode is left.
const LOOSEST_ACCURACY: f64 = 0.1;
/// As a share of the run. No step is shorter.
const SHORTEST_DELAY: f64 = 1e-15;

/// The parameters of [`SumOfExponentials`](super::SumOfExponentials) and [`Fourier`](super::Fourier). Those that are
/// left unset follow from the grid. In a name they are written as in `soe:accuracy=1e-4:delay=0.01`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct HistoryOptions {
    pub(crate) accuracy: Option<f64>,
    pub(crate) delay: Option<f64>,
}

impl HistoryOptions {
    /// Nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    /// The relative accuracy of the compressed part, up to 0.1. The operators work to the grid's
    /// [`accuracy`](WallGrid::accuracy), so a tighter one means the same as that. A looser one is audited.
    pub fn accuracy(self, accuracy: f64) -> Self {
        Self { accuracy: Some(accuracy), ..self }
    }

    /// The time after its end at which a slab is compressed. Until then it is summed directly.
    pub fn delay(self, delay: f64) -> Self {
        Self { delay: Some(delay), ..self }
    }

    pub(super) fn accuracy_on(&self, grid: &WallGrid) -> Result<f64> {
        match self.accuracy {
            None => Ok(grid.accuracy()),
            Some(accuracy) if accuracy > 0.0 && accuracy <= LOOSEST_ACCURACY => Ok(accuracy.max(grid.accuracy())),
            Some(accuracy) => Err(Error::invalid(
                format!("the history's `accuracy` cannot be {accuracy:e}"),
                format!("give a positive number up to {LOOSEST_ACCURACY}"),
            )),
        }
    }

    /// The delay that is given, if any. One beyond the end of the run means the same as that.
    pub(super) fn delay_on(&self, grid: &WallGrid) -> Result<Option<f64>> {
        let shortest = SHORTEST_DELAY * grid.end_time();
        match self.delay {
            Some(delay) if delay.is_nan() || delay < shortest => Err(Error::invalid(
                format!("the history's `delay` cannot be {delay:e}"),
                format!("give a time of at least {shortest:.1e}; about one step is usual"),
            )),
            delay => Ok(delay.map(|delay| delay.min(grid.end_time()))),
        }
    }
}
