//! What is added to the paper's system, each of which a study may leave out.

use crate::settings::Settings;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Switches {
    /// Whether the discrete steady residue C is subtracted.
    pub(crate) subtraction: bool,
    /// Whether the filter F damps the highest modes.
    pub(crate) filter: bool,
    /// Whether ρ is eliminated before a step's system goes to the solver.
    pub(crate) elimination: bool,
    /// Whether that system offers a preconditioner.
    pub(crate) preconditioner: bool,
}

impl Switches {
    /// All on, but for the first two if `stabilise` is off.
    pub(crate) fn stabilised(stabilise: bool) -> Self {
        Self { subtraction: stabilise, filter: stabilise, elimination: true, preconditioner: true }
    }

    pub(crate) fn of(settings: &Settings) -> Self {
        let usual = Self::stabilised(settings.stabilise.unwrap_or(true));
        Self {
            subtraction: settings.subtraction.unwrap_or(usual.subtraction),
            filter: settings.filter.unwrap_or(usual.filter),
            elimination: settings.elimination.unwrap_or(usual.elimination),
            preconditioner: settings.preconditioner.unwrap_or(usual.preconditioner),
        }
    }
}
