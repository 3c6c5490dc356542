//! Slabs that are kept as they are, and the weights that recur from step to step.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use crate::error::Result;
use crate::numerics::{Matrix, Real, dense};
use crate::usage::Usage;
use crate::wall::lag::{LagBasis, Past, Slab};

/// Room in the cache of weights beyond two entries for each slab, for requests that differ in their offsets.
const SPARE_WEIGHTS: usize = 512;
/// Slabs are gathered until they have this many coefficients, since one wide product is faster than many narrow ones.
const GATHERED_COEFFICIENTS: usize = 64;

/// The bytes in the arrays of a value.
pub(crate) trait Footprint {
    fn bytes(&self) -> usize;
}

impl<T: Real> Footprint for Matrix<T> {
    fn bytes(&self) -> usize {
        size_of_val(self.as_slice())
    }
}

impl<T> Footprint for Vec<T> {
    fn bytes(&self) -> usize {
        size_of_val(self.as_slice())
    }
}

/// Values computed from lists of times, which equal steps repeat to the bit.
pub(crate) struct TimeCache<V> {
    values: HashMap<Vec<u64>, V>,
    capacity: usize,
    key: Vec<u64>,
    /// Those of all values.
    pub(super) bytes: usize,
}

impl<V: Footprint> TimeCache<V> {
    pub(crate) fn new(capacity: usize) -> Self {
        Self { values: HashMap::new(), capacity, key: Vec::new(), bytes: 0 }
    }

    /// The value for the two lists of `times`, computed if it is new. A full cache is emptied.
    pub(crate) fn try_get(&mut self, times: [&[f64]; 2], compute: impl FnOnce() -> Result<V>) -> Result<&V> {
        self.key.clear();
        self.key.extend(times.iter().copied().flatten().map(|time| time.to_bits()));
        if !self.values.contains_key(&self.key) {
            if self.values.len() >= self.capacity {
                self.values.clear();
                self.bytes = 0;
            }
            let value = compute()?;
            self.bytes += value.bytes();
            self.values.insert(self.key.clone(), value);
        }
        Ok(&self.values[&self.key])
    }
}

/// The coefficients of several slabs side by side, and their weights.
#[derive(Default)]
struct Gathered<T> {
    coefficients: Vec<T>,
    weights: Vec<T>,
}

/// The latest slabs, oldest first.
pub(crate) struct Recent<T> {
    slabs: VecDeque<Slab<T>>,
    slab_bytes: usize,
    /// The fewest that there have been since the last merge.
    fewest_slabs: usize,
    viscosity: f64,
    /// By slab and request: a row for each moment and a column for each degree.
    weights: TimeCache<Matrix<T>>,
    gathered: Gathered<T>,
}

impl<T: Real> Recent<T> {
    pub(crate) fn new(viscosity: f64) -> Self {
        Self {
            slabs: VecDeque::new(),
            slab_bytes: 0,
            fewest_slabs: 0,
            viscosity,
            weights: TimeCache::new(0),
            gathered: Gathered::default(),
        }
    }

    pub(crate) fn push(&mut self, slab: &Slab<T>) {
        self.slab_bytes += slab.coefficients().bytes();
        self.slabs.push_back(Slab::new(slab.length(), slab.coefficients().clone()));
    }

    /// Merges old slabs, once there are many more than after the last merge. Steps that are graded toward a jump, or
    /// are stalled by noise, would otherwise cost the square of their number.
    pub(super) fn merge_if_crowded(&mut self, accuracy: f64) {
        /// A merged slab costs as much as a few others.
        const CROWD: usize = 32;
        self.fewest_slabs = self.fewest_slabs.min(self.slabs.len());
        if self.slabs.len() > self.fewest_slabs + CROWD {
            self.slabs = Past::merged(self.slabs.iter(), accuracy).into();
            self.slab_bytes = self.slabs.iter().map(|slab| slab.coefficients().bytes()).sum();
            self.fewest_slabs = self.slabs.len();
        }
    }

    /// The usage of a history that holds these slabs, a compressed `state` and `tables` of so many bytes.
    pub(super) fn usage(&self, state: usize, tables: usize) -> Usage {
        let state = state + self.slab_bytes;
        Usage::new()
            .bytes(state + tables + self.weights.bytes)
            .count("state_bytes", state as f64)
            .count("slabs", self.slabs.len() as f64)
    }

    /// The slabs, newest first, each with the time since it ended. Summing lengths keeps short steps exact late in a run.
    pub(super) fn aged(slabs: &VecDeque<Slab<T>>) -> impl Iterator<Item = (f64, &Slab<T>)> {
        slabs.iter().rev().scan(0.0, |age, slab| Some((std::mem::replace(age, *age + slab.length()), slab)))
    }

    pub(crate) fn slabs(&self) -> &VecDeque<Slab<T>> {
        &self.slabs
    }

    /// The time that the slabs cover.
    pub(crate) fn duration(&self) -> f64 {
        self.slabs.iter().rev().map(Slab::length).sum()
    }

    /// Removes the oldest slab if it ended at least `age` ago.
    pub(crate) fn pop_older(&mut self, age: f64) -> Option<Slab<T>> {
        let (oldest, _) = Self::aged(&self.slabs).last()?;
        if oldest >= age { self.pop_oldest() } else { None }
    }

    pub(crate) fn pop_oldest(&mut self) -> Option<Slab<T>> {
        let slab = self.slabs.pop_front()?;
        self.slab_bytes -= slab.coefficients().bytes();
        Some(slab)
    }

    /// Makes one block of some `slabs`, counted from the newest, and returns its length. It has their potential to
    /// `accuracy` once it is as old as it is long.
    pub(super) fn join(&mut self, slabs: Range<usize>, accuracy: f64) -> f64 {
        let first = self.slabs.len() - slabs.end;
        if slabs.len() > 1 {
            let group: Vec<Slab<T>> = self.slabs.drain(first..first + slabs.len()).collect();
            let block = Past::joined(&group, accuracy);
            self.slab_bytes += block.coefficients().bytes();
            self.slab_bytes -= group.iter().map(|slab| slab.coefficients().bytes()).sum::<usize>();
            self.slabs.insert(first, block);
        }
        self.slabs[first].length()
    }

    /// Adds the slabs' moments ∫ a_q(s) μ(t + offset − s/ν) ds in `basis`: a column for each a_q, offset
    /// after offset.
    pub(crate) fn add_moments(&mut self, basis: &LagBasis, offsets: &[f64], moments: &mut Matrix<T>) -> Result<()> {
        self.add_moments_of(0..self.slabs.len(), basis, offsets, moments)
    }

    /// The same for some `slabs`, counted from the newest.
    pub(super) fn add_moments_of(
        &mut self,
        slabs: Range<usize>,
        basis: &LagBasis,
        offsets: &[f64],
        moments: &mut Matrix<T>,
    ) -> Result<()> {
        // Equal steps need one entry for each slab; unequal ones seldom meet an old entry again.
        self.weights.capacity = 2 * self.slabs.len() + SPARE_WEIGHTS;
        let unknowns = moments.rows();
        let columns = moments.columns();
        let Gathered { coefficients, weights } = &mut self.gathered;
        for (index, (age, slab)) in Self::aged(&self.slabs).enumerate().take(slabs.end).skip(slabs.start) {
            let key = [age, slab.length(), slab.degree() as f64, basis.floor(), basis.size() as f64];
            let own = self.weights.try_get([&key, offsets], || {
                let each: Vec<Matrix<f64>> =
                    offsets.iter().map(|offset| basis.slab_weights(slab, age + offset, self.viscosity)).collect();
                let weight =
                    |moment: usize, degree| T::of(each[moment / basis.size()][(moment % basis.size(), degree)]);
                Ok(Matrix::from_fn(columns, slab.degree() + 1, weight))
            })?;
            coefficients.extend_from_slice(slab.coefficients().as_slice());
            weights.extend_from_slice(own.as_slice());
            if coefficients.len() >= GATHERED_COEFFICIENTS * unknowns || index + 1 == slabs.end {
                if columns > 0 {
                    let weighing = dense::view(weights, columns).transpose();
                    dense::multiply_add(moments.view_mut(), 1.0, dense::view(coefficients, unknowns), weighing);
                }
                coefficients.clear();
                weights.clear();
            }
        }
        Ok(())
    }
}
