//! Memory is estimated before it is taken.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::{Error, Result};

/// The bytes that the large arrays of a run hold, against a limit.
#[derive(Debug)]
pub(crate) struct Budget {
    limit: f64,
    used: AtomicU64,
    peak: AtomicU64,
}

/// A share of the budget, given back when dropped.
#[derive(Debug)]
pub(crate) struct Reservation {
    budget: Arc<Budget>,
    bytes: u64,
}

impl Budget {
    pub(crate) fn new(limit: f64) -> Arc<Self> {
        Arc::new(Self { limit, used: AtomicU64::new(0), peak: AtomicU64::new(0) })
    }

    /// Books `count` numbers of type `T` for `what`, or refuses with the estimate.
    pub(crate) fn reserve<T>(self: &Arc<Self>, what: &str, count: f64) -> Result<Reservation> {
        let bytes = count * size_of::<T>() as f64;
        let total = self.used.load(Relaxed) as f64 + bytes;
        if total > self.limit {
            return Err(Error::TooLarge { what: what.to_owned(), bytes: total, limit: self.limit });
        }
        self.used.fetch_add(bytes as u64, Relaxed);
        self.peak.fetch_max(total as u64, Relaxed);
        Ok(Reservation { budget: Arc::clone(self), bytes: bytes as u64 })
    }

    /// The share of the limit that is booked.
    pub(crate) fn share_used(&self) -> f64 {
        self.used.load(Relaxed) as f64 / self.limit
    }

    pub(crate) fn peak(&self) -> u64 {
        self.peak.load(Relaxed)
    }
}

impl Reservation {
    pub(crate) fn bytes(&self) -> usize {
        self.bytes as usize
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.bytes, Relaxed);
    }
}
