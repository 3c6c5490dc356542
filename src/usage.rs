//! What a part says of itself.

/// The memory that a part holds, and counts of its own. Reports and studies show them.
///
/// ```
/// let usage = mixpot::Usage::new().bytes(8 * 1024).count("modes", 512.0);
/// assert_eq!(usage.counters, [("modes".to_owned(), 512.0)]);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Usage {
    /// The bytes that it holds now. Operators that it got from the potential do not count.
    pub bytes: u64,
    /// The part of those that the run's memory budget already holds.
    pub(crate) booked: u64,
    /// Sizes and counts, by name.
    pub counters: Vec<(String, f64)>,
}

impl Usage {
    /// Nothing to report.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the bytes.
    pub fn bytes(self, bytes: usize) -> Self {
        Self { bytes: bytes as u64, ..self }
    }

    /// Adds a counter.
    pub fn count(mut self, name: &str, value: f64) -> Self {
        self.counters.push((name.to_owned(), value));
        self
    }
}

/// The argument of trait methods that only this crate may override, since no other can name it.
#[derive(Clone, Copy, Debug)]
pub struct Sealed;
