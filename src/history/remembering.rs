//! A history that is asked the same again and again.

use super::{HistoryEvaluator, Request};
use crate::error::Result;
use crate::numerics::{Matrix, Real};
use crate::usage::{Sealed, Usage};
use crate::wall::lag::Slab;

/// Keeps the answers of a history until its slabs change, for steps that are solved several times.
pub(crate) struct Remembering<T: Real> {
    history: Box<dyn HistoryEvaluator<T>>,
    /// Offsets, each with its traces.
    answers: Vec<(f64, Vec<T>)>,
    /// The offsets of the step before. One request for more of them costs far less than two requests.
    usual: Vec<f64>,
}

impl<T: Real> Remembering<T> {
    pub(crate) fn new(history: Box<dyn HistoryEvaluator<T>>) -> Self {
        Self { history, answers: Vec::new(), usual: Vec::new() }
    }

    fn answer(&self, offset: f64) -> Option<&[T]> {
        self.answers.iter().find(|(known, _)| *known == offset).map(|(_, traces)| &traces[..])
    }
}

impl<T: Real> HistoryEvaluator<T> for Remembering<T> {
    fn push(&mut self, slab: &Slab<T>) -> Result<()> {
        self.usual = self.answers.drain(..).map(|(offset, _)| offset).collect();
        self.history.push(slab)
    }

    fn evaluate(&mut self, request: &Request<'_>) -> Result<Matrix<T>> {
        let is_usual = request.offsets.iter().all(|offset| self.usual.contains(offset));
        let wanted = if is_usual { &self.usual } else { request.offsets };
        let new: Vec<f64> = wanted.iter().copied().filter(|offset| self.answer(*offset).is_none()).collect();
        if !new.is_empty() {
            let traces = self.history.evaluate(&Request::new(&new))?;
            if traces.columns() != new.len() {
                // The caller says what is wrong with it.
                return Ok(traces);
            }
            self.answers
                .extend(new.into_iter().enumerate().map(|(column, offset)| (offset, traces.column(column).to_vec())));
        }
        let columns: Vec<&[T]> = request.offsets.iter().filter_map(|offset| self.answer(*offset)).collect();
        Ok(Matrix::from_columns(columns.first().map_or(0, |column| column.len()), columns.concat()))
    }

    fn usage(&self) -> Usage {
        self.history.usage()
    }

    fn is_exact(&self, sealed: Sealed) -> bool {
        self.history.is_exact(sealed)
    }

    fn forget_oldest(&mut self, sealed: Sealed) -> bool {
        self.answers.clear();
        self.history.forget_oldest(sealed)
    }
}
