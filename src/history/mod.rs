//! The heat potential of the steps that are finished.

mod direct;
mod fourier;
mod options;
mod recent;
mod remembering;
mod soe;

pub use direct::Direct;
pub use fourier::Fourier;
pub use options::HistoryOptions;
pub(crate) use recent::{Recent, TimeCache};
pub(crate) use remembering::Remembering;
pub use soe::SumOfExponentials;

use crate::error::Result;
use crate::numerics::{Matrix, Real};
use crate::usage::{Sealed, Usage};
use crate::wall::lag::Slab;

/// Takes finished slabs and answers requests about them at later times.
///
/// One is built from an `Arc<dyn LayerPotential<T>>`, whose [`grid`](crate::LayerPotential::grid) describes the wall.
/// Only accepted slabs are pushed, and a restart pushes them again, so a history needs no code to undo or to save.
pub trait HistoryEvaluator<T: Real>: Send {
    /// Appends a slab, which starts where the one before it ended.
    fn push(&mut self, slab: &Slab<T>) -> Result<()>;

    /// The traces of the heat potential of all slabs so far: a column for each offset of the request.
    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>>;

    /// Its memory and any counts of its own, for reports and studies. By default there are none.
    ///
    /// It is called after every step, so it should be cheap.
    fn usage(&self) -> Usage {
        Usage::new()
    }

    /// Whether it is built in and works to the grid's accuracy. Any other is audited.
    #[doc(hidden)]
    fn is_exact(&self, _: Sealed) -> bool {
        false
    }

    /// Drops its oldest slab, if it can.
    #[doc(hidden)]
    fn forget_oldest(&mut self, _: Sealed) -> bool {
        false
    }
}

impl<T: Real> HistoryEvaluator<T> for Box<dyn HistoryEvaluator<T>> {
    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.as_mut().push(slab)
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        self.as_mut().evaluate(request)
    }

    fn usage(&self) -> Usage {
        self.as_ref().usage()
    }

    fn is_exact(&self, sealed: Sealed) -> bool {
        self.as_ref().is_exact(sealed)
    }

    fn forget_oldest(&mut self, sealed: Sealed) -> bool {
        self.as_mut().forget_oldest(sealed)
    }
}

/// What is asked of a history.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// Positive times, counted from the end of the last slab. Steps of equal length repeat them exactly.
    pub offsets: &'a [f64],
}

impl<'a> Request<'a> {
    /// Asks for the traces at `offsets`.
    pub fn new(offsets: &'a [f64]) -> Self {
        Self { offsets }
    }
}
