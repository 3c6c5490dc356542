//! The whole past of the vortex source, in memory that grows like the logarithm of the number of steps.

use super::{LagRule, Slab, Span};
use crate::numerics::polynomial::{legendre, legendre_derivative, legendre_projection};
use crate::numerics::{Matrix, Real, dense};

/// On lags from a to 2a, a kernel's Legendre coefficients fall by 3 + √8 a degree. This is a little under its logarithm.
const DECAY_PER_DEGREE: f64 = 1.7;
/// Coefficients that a merged block keeps beyond what that decay asks for.
const SPARE_COEFFICIENTS: usize = 4;
/// The blocks at the first merge, and the new slabs between later ones. A block has as many coefficients as several
/// slabs, so merging fewer would save nothing.
const FIRST_MERGE: usize = 32;
const MERGE_INTERVAL: usize = 24;

/// Whether a potential or its time derivative is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Value,
    /// The derivative with respect to the lag, which is that in time over the viscosity.
    Rate,
}

/// Slabs, oldest first, with lengths as lags. Old ones are merged into blocks no longer than their age. Merging keeps
/// the moments up to a degree, and so the integral against any heat kernel, however rough the source is.
#[derive(Clone)]
pub(crate) struct Past {
    blocks: Vec<Slab<f64>>,
    viscosity: f64,
    /// Coefficients in a merged block.
    size: usize,
    /// The number of blocks at which old ones are next merged.
    merge_at: usize,
}

impl Past {
    pub(crate) fn new(viscosity: f64, accuracy: f64) -> Self {
        Self { blocks: Vec::new(), viscosity, size: Self::block_size(accuracy), merge_at: FIRST_MERGE }
    }

    /// The terms of a polynomial that follows any heat kernel to `accuracy`, on the lags from one to twice that.
    pub(crate) fn block_size(accuracy: f64) -> usize {
        (-accuracy.max(1e-15).ln() / DECAY_PER_DEGREE) as usize + SPARE_COEFFICIENTS
    }

    /// Consecutive `slabs`, oldest first, as one block.
    pub(crate) fn joined<T: Real>(slabs: &[Slab<T>], accuracy: f64) -> Slab<T> {
        let group: Vec<_> = slabs.iter().rev().map(|slab| Slab::new(slab.length, slab.coefficients.cast())).collect();
        let block = Self::new(1.0, accuracy).merge(&group, group.iter().map(Slab::length).sum());
        Slab::new(block.length, block.coefficients.cast())
    }

    pub(crate) fn push<T: Real>(&mut self, slab: &Slab<T>) {
        self.blocks.push(Slab::new(self.viscosity * slab.length, slab.coefficients.cast()));
        if self.blocks.len() >= self.merge_at {
            self.merge_old_blocks();
        }
    }

    /// This past followed by the first `fraction` of `slab`.
    pub(crate) fn continued<T: Real>(&self, slab: &Slab<T>, fraction: f64) -> Self {
        let mut coefficients = slab.coefficients.cast::<f64>();
        if fraction < 1.0 {
            let size = coefficients.columns();
            let part = legendre_projection(size, (-1.0, 1.0), (size, size), |x, values| {
                legendre(fraction * (x + 1.0) - 1.0, values)
            });
            coefficients = dense::product(coefficients.view(), part.view().transpose());
        }
        let mut past = self.clone();
        past.blocks.push(Slab::new(self.viscosity * slab.length * fraction, coefficients));
        past
    }

    /// Consecutive `slabs`, oldest first, with the old ones merged.
    pub(crate) fn merged<'a, T: Real>(slabs: impl Iterator<Item = &'a Slab<T>>, accuracy: f64) -> Vec<Slab<T>> {
        let mut past = Self::new(1.0, accuracy);
        past.blocks.extend(slabs.map(|slab| Slab::new(slab.length, slab.coefficients.cast())));
        past.merge_old_blocks();
        past.blocks.iter().map(|block| Slab::new(block.length, block.coefficients.cast())).collect()
    }

    pub(crate) fn scale(&mut self, factor: f64) {
        let values = self.blocks.iter_mut().flat_map(|block| block.coefficients.as_mut_slice());
        values.for_each(|value| *value *= factor);
    }

    /// The length of the newest slab: up to this lag the source is one polynomial.
    pub(crate) fn smooth_lag(&self) -> f64 {
        self.blocks.last().map_or(0.0, |block| block.length)
    }

    pub(crate) fn longest_lag(&self) -> f64 {
        self.blocks.iter().map(|block| block.length).sum()
    }

    /// All coefficients side by side, in the order of the columns of [`weights`](Self::weights).
    pub(crate) fn coefficients(&self) -> Matrix<f64> {
        let rows = self.blocks.first().map_or(0, |block| block.coefficients.rows());
        let blocks: Vec<&[f64]> = self.blocks.iter().rev().map(|block| block.coefficients.as_slice()).collect();
        Matrix::from_columns(rows, blocks.concat())
    }

    /// For each block, newest first, the rule that integrates a kernel against its polynomials or their derivatives.
    /// The lags of a rule for values are the first of those for rates. `floor` is as in [`Span::rule`].
    pub(crate) fn rules(&self, order: Order, floor: f64) -> impl Iterator<Item = LagRule> {
        self.rules_after(0.0, order, floor)
    }

    /// The same, seen from the lag `age` after the end of the newest slab.
    pub(crate) fn rules_after(&self, age: f64, order: Order, floor: f64) -> impl Iterator<Item = LagRule> {
        self.blocks.iter().rev().scan(age, move |age, block| {
            let size = block.coefficients.columns();
            let length = block.length;
            let nearest = std::mem::replace(age, *age + length);
            let span = Span { nearest, length };
            let rule = span.rule(size, floor, 0.0..f64::INFINITY);
            Some(if order == Order::Rate { differentiated(rule, span) } else { rule })
        })
    }

    /// The weights on the [`coefficients`](Self::coefficients) that integrate some kernels (rows) over the past.
    /// `sum` applies one of the [`rules`](Self::rules) to those kernels.
    pub(crate) fn weights(&self, order: Order, floor: f64, sum: impl Fn(&LagRule) -> Matrix<f64>) -> Matrix<f64> {
        let blocks: Vec<Matrix<f64>> = self.rules(order, floor).map(|rule| sum(&rule)).collect();
        let rows = blocks.first().map_or(0, Matrix::rows);
        Matrix::from_columns(rows, blocks.iter().map(Matrix::as_slice).collect::<Vec<_>>().concat())
    }

    /// The source now, or its rate, from P_n(1) = 1 and P_n′(1) = n(n + 1)/2.
    pub(crate) fn present(&self, order: Order) -> Vec<f64> {
        let Some(block) = self.blocks.last() else { return Vec::new() };
        let weights = Matrix::from_fn(block.coefficients.columns(), 1, |degree, _| match order {
            Order::Value => 1.0,
            Order::Rate => (degree * (degree + 1)) as f64 / block.length,
        });
        block.coefficients.times(&weights).as_slice().to_vec()
    }

    fn merge_old_blocks(&mut self) {
        let mut age = 0.0;
        let mut merged = Vec::new();
        while let Some(newest) = self.blocks.pop() {
            let mut length = newest.length;
            let mut group = vec![newest];
            while let Some(older) = self.blocks.pop_if(|older| length + older.length <= age) {
                length += older.length;
                group.push(older);
            }
            merged.push(if group.len() == 1 { group.remove(0) } else { self.merge(&group, length) });
            age += length;
        }
        merged.reverse();
        self.merge_at = merged.len() + MERGE_INTERVAL;
        self.blocks = merged;
    }

    /// Projects a `group` of slabs, newest first, onto one polynomial. If the block's P_m is Σ e_nm P_n on a slab,
    /// the slab's coefficient n adds e_nm · share · (2m + 1)/(2n + 1) times itself to the block's coefficient m.
    fn merge(&self, group: &[Slab<f64>], length: f64) -> Slab<f64> {
        let mut coefficients = Matrix::zeros(group[0].coefficients.rows(), self.size);
        let mut end = 1.0;
        for slab in group {
            let share = slab.length / length;
            let size = slab.coefficients.columns();
            // Expanding the block's polynomials on the slab stays accurate however short the slab is.
            let on_slab = |x: f64, values: &mut [f64]| legendre(end - share * (1.0 - x), values);
            let expansion = legendre_projection(size, (-1.0, 1.0), (self.size, self.size), on_slab);
            let projection = Matrix::from_fn(size, self.size, |own, block| {
                expansion[(own, block)] * share * (2 * block + 1) as f64 / (2 * own + 1) as f64
            });
            dense::multiply_add(coefficients.view_mut(), 1.0, slab.coefficients.view(), projection.view());
            end -= 2.0 * share;
        }
        Slab::new(length, coefficients)
    }
}

/// Turns the `rule` for the polynomials of a `span` into that for their derivatives. A polynomial that is switched on
/// and off has an impulse at either end, so for a kernel K the integral is
/// (2/length) ∫ K P_n′ ds + (−1)ⁿ K(farthest) − K(nearest). The last term is left out at lag zero.
fn differentiated(mut rule: LagRule, span: Span) -> LagRule {
    let size = rule.weights.columns();
    let inner = rule.weights.times(&legendre_derivative(size));
    let count = rule.lags.len();
    rule.lags.extend([span.nearest + span.length, span.nearest].into_iter().filter(|lag| *lag > 0.0));
    rule.weights = Matrix::from_fn(rule.lags.len(), size, |row, degree| match row.checked_sub(count) {
        None => 2.0 / span.length * inner[(row, degree)],
        Some(0) if degree % 2 == 0 => 1.0,
        Some(_) => -1.0,
    });
    rule
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_slabs_keep_the_potential_in_little_memory() {
        // A square wave, against e^(−s): each slab's integral is known.
        let steps = 3000;
        let length = 1e-3;
        let level = |step: usize| if step % 7 < 3 { 1.0 } else { -0.5 };
        let mut past = Past::new(1.0, 1e-13);
        (0..steps).for_each(|step| past.push(&Slab::new(length, Matrix::from_columns(1, vec![level(step)]))));
        assert!(past.blocks.len() < 50, "{} blocks", past.blocks.len());
        let exact: f64 = (0..steps)
            .map(|step| level(step) * (-((steps - 1 - step) as f64) * length).exp() * -(-length).exp_m1())
            .sum();
        let sum = |rule: &LagRule| {
            Matrix::from_fn(1, rule.lags.len(), |_, node| (-rule.lags[node]).exp()).times(&rule.weights)
        };
        for (order, exact) in [(Order::Value, exact), (Order::Rate, level(steps - 1) - exact)] {
            let weights = past.weights(order, 1e-6, sum);
            let value: f64 = weights.as_slice().iter().zip(past.coefficients().as_slice()).map(|(a, b)| a * b).sum();
            approx::assert_abs_diff_eq!(value, exact, epsilon = 1e-12);
        }
    }
}
