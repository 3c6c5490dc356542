//! A value that is computed on first use, without a lock.

use std::sync::OnceLock;

/// A cell that no thread waits on: each that finds it empty computes the value, and the first to finish sets it.
///
/// A thread that waits for rayon work runs other jobs meanwhile. If one of those needed a cell that the same thread had
/// locked, as `OnceLock::get_or_init` does, it would wait for ever.
#[derive(Clone, Debug)]
pub(crate) struct RaceCell<V>(OnceLock<V>);

impl<V> RaceCell<V> {
    pub(crate) fn new() -> Self {
        Self(OnceLock::new())
    }

    #[inline]
    pub(crate) fn get_or_compute(&self, compute: impl FnOnce() -> V) -> &V {
        self.0.get().unwrap_or_else(|| {
            let value = compute();
            self.0.get_or_init(|| value)
        })
    }

    /// A failure leaves the cell empty, and is passed on unless another thread has succeeded meanwhile.
    pub(crate) fn get_or_try<E>(&self, compute: impl FnOnce() -> Result<V, E>) -> Result<&V, E> {
        if let Some(value) = self.0.get() {
            return Ok(value);
        }
        match compute() {
            Ok(value) => Ok(self.0.get_or_init(|| value)),
            Err(error) => self.0.get().ok_or(error),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_computation_may_need_its_own_cell() {
        let cell = RaceCell::new();
        assert_eq!(*cell.get_or_compute(|| cell.get_or_compute(|| 1) + 1), 1);
    }

    #[test]
    fn a_failure_is_not_kept() {
        let cell = RaceCell::new();
        assert_eq!(cell.get_or_try(|| Err("no memory")), Err("no memory"));
        assert_eq!(cell.get_or_try(|| Ok::<_, &str>(2)), Ok(&2));
    }
}
