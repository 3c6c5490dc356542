//! Bounds on a formula over an interval of time, which prove that it hides no narrow feature.
//!
//! The range of values cannot do that alone, since a pulse on a ramp stays within the ramp's range. But a function that
//! stays moderate on a disc of complex times round the interval has Chebyshev coefficients that fall geometrically, so
//! a few samples show all of it. Each term is therefore written as f = h + e, where h is analytic on the disc and e is
//! a small remainder on the real interval.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, PI};

use super::interval::{Interval, times};
use super::operation::Operation;

/// The radius of the disc, in half-lengths of the interval. Coefficients then fall by 3 + √8 a degree.
pub(super) const DISC: f64 = 3.0;

/// What is known of a term f = h + e, for all points of a group.
#[derive(Clone, Copy, Debug)]
pub(super) struct Enclosure {
    /// Holds f on the interval.
    pub(super) range: Interval,
    /// Holds h at the middle of the interval.
    centre: Interval,
    /// Bounds |h(z) − h(middle)| on the disc.
    pub(super) swing: f64,
    /// Bounds |e| on the interval.
    pub(super) remainder: f64,
}

impl Enclosure {
    /// A term that does not depend on time.
    pub(super) fn steady(values: Interval) -> Self {
        Self { range: values, centre: values, swing: 0.0, remainder: 0.0 }
    }

    /// A term that is analytic on the disc.
    pub(super) fn analytic(range: Interval, at_middle: f64, swing: f64) -> Self {
        Self { range, centre: Interval::point(at_middle), swing, remainder: 0.0 }
    }

    /// The time itself.
    pub(super) fn time(interval: Interval) -> Self {
        Self::analytic(interval, interval.low + interval.half_width(), DISC * interval.half_width())
    }

    /// A term of which only the `range` is known: h is its middle, and the rest is remainder.
    pub(super) fn rough(range: Interval) -> Self {
        let remainder = range.half_width();
        Self { range, centre: Interval::point(range.low + remainder), swing: 0.0, remainder }
    }

    /// How far f may be from a polynomial, if one follows h to `swing_weight` times its swing.
    pub(super) fn roughness(&self, swing_weight: f64) -> f64 {
        self.remainder + swing_weight * self.swing
    }

    /// The better of this enclosure and the [`rough`](Self::rough) one, as for the far tail of a narrow pulse.
    pub(super) fn or_rough(self, swing_weight: f64) -> Self {
        if self.roughness(swing_weight) <= self.range.half_width() { self } else { Self::rough(self.range) }
    }

    fn negated(self) -> Self {
        Self { range: -self.range, centre: -self.centre, ..self }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            range: self.range + other.range,
            centre: self.centre + other.centre,
            swing: self.swing + other.swing,
            remainder: self.remainder + other.remainder,
        }
    }

    /// Both bounds follow from |(a + δa)(b + δb) − ab| ≤ |a||δb| + |b||δa| + |δa||δb|.
    fn times(self, other: Self) -> Self {
        let change = |a: Interval, delta_a: f64, b: Interval, delta_b: f64| {
            times(a.magnitude(), delta_b) + times(b.magnitude(), delta_a) + times(delta_a, delta_b)
        };
        Self {
            range: self.range * other.range,
            centre: self.centre * other.centre,
            swing: change(self.centre, self.swing, other.centre, other.swing),
            remainder: change(self.range, self.remainder, other.range, other.remainder),
        }
    }

    /// Unlike a product of two terms, a square is never negative.
    pub(super) fn squared(self) -> Self {
        let square = |values: Interval| values.abs() * values.abs();
        Self { range: square(self.range), centre: square(self.centre), ..self.times(self) }
    }

    /// φ(f), where `image` encloses φ on an interval, and `slope(interval, r)` bounds |φ′| within the complex distance r
    /// of it.
    fn composed(self, image: impl Fn(Interval) -> Interval, slope: impl Fn(Interval, f64) -> f64) -> Self {
        let change = |around: Interval, radius: f64| if radius == 0.0 { 0.0 } else { radius * slope(around, radius) };
        Self {
            range: image(self.range),
            centre: image(self.centre),
            swing: change(self.centre, self.swing),
            remainder: change(self.range, self.remainder),
        }
    }

    fn reciprocal(self) -> Self {
        self.composed(Interval::reciprocal, |x, r| clearance(x.distance_from_zero(), r).powi(-2))
    }

    fn exp(self) -> Self {
        self.composed(|x| x.monotone(f64::exp), |x, r| (x.high + r).exp())
    }

    fn log(self) -> Self {
        self.composed(|x| x.clamped(0.0, f64::INFINITY).monotone(f64::ln), |x, r| clearance(x.low, r).recip())
    }

    /// |1 + z²| is the product of the distances to ±i.
    fn atan(self) -> Self {
        self.composed(|x| x.monotone(f64::atan), |x, r| clearance(x.distance_from_zero().hypot(1.0), r).powi(-2))
    }

    fn power(self, exponent: f64) -> Self {
        let is_whole = exponent.fract() == 0.0;
        if is_whole && exponent < 0.0 {
            return self.power(-exponent).reciprocal();
        }
        let image = |x: Interval| match (is_whole, exponent % 2.0 == 0.0) {
            (true, true) => x.abs().monotone(|end| end.powf(exponent)),
            (true, false) => x.monotone(|end| end.powf(exponent)),
            (false, _) => x.clamped(0.0, f64::INFINITY).monotone(|end| end.powf(exponent)),
        };
        let slope = |x: Interval, r: f64| {
            if !is_whole && x.low <= r {
                return f64::INFINITY;
            }
            let steepest = if exponent >= 1.0 { x.magnitude() + r } else { x.low - r };
            times(exponent.abs(), steepest.powf(exponent - 1.0))
        };
        self.composed(image, slope)
    }

    /// Away from the negative x axis, the angle is atan(y/x) or −atan(x/y), up to a constant.
    fn atan2(y: Self, x: Self) -> Self {
        let shifted = |angle: Self, shift: f64| angle.plus(Self::steady(Interval::point(shift)));
        let off_axis = y.range.distance_from_zero();
        if x.range.low > off_axis {
            y.times(x.reciprocal()).atan()
        } else if off_axis > 0.0 {
            shifted(x.times(y.reciprocal()).atan().negated(), FRAC_PI_2.copysign(y.range.low))
        } else {
            Self::rough(Interval::between(-PI, PI))
        }
    }

    fn max(self, other: Self) -> Self {
        if self.range.low >= other.range.high {
            self
        } else if other.range.low >= self.range.high {
            other
        } else {
            Self::rough(Interval::between(self.range.low.max(other.range.low), self.range.high.max(other.range.high)))
        }
    }

    /// `value` if the `condition` holds throughout, and zero if it fails throughout.
    fn masked(value: Self, condition: Option<bool>) -> Self {
        match condition {
            Some(true) => value,
            Some(false) => Self::steady(Interval::point(0.0)),
            None => Self::rough(value.range.hull(Interval::point(0.0))),
        }
    }

    /// Whether the term is true, that is not zero, if that is the same throughout.
    fn truth(self) -> Option<bool> {
        if self.range.is_zero() { Some(false) } else { (self.range.distance_from_zero() > 0.0).then_some(true) }
    }

    /// The enclosure of an operation. One of a single argument ignores `right`.
    pub(super) fn of(operation: Operation, left: Self, right: Self) -> Self {
        let function = |x: f64| operation.apply(x, x);
        let monotone = |x: Interval| x.monotone(function);
        match operation {
            Operation::Add => left.plus(right),
            Operation::Subtract => left.plus(right.negated()),
            Operation::Multiply => left.times(right),
            Operation::Divide => left.times(right.reciprocal()),
            Operation::Negate => left.negated(),
            Operation::Power if right.range.half_width() == 0.0 => left.power(right.range.low),
            Operation::Power => right.times(left.log()).exp(),
            Operation::Sqrt => left.power(0.5),
            Operation::Exp => left.exp(),
            Operation::Log => left.log(),
            Operation::Sin => left.composed(|x| x.wave(f64::sin, FRAC_PI_2), |_, r| r.cosh()),
            Operation::Cos => left.composed(|x| x.wave(f64::cos, 0.0), |_, r| r.cosh()),
            Operation::Tan => {
                let to_pole = |x: Interval| x.distance_from_lattice(FRAC_PI_2, PI);
                let image = |x| if to_pole(x) > 0.0 { monotone(x) } else { Interval::ALL };
                left.composed(image, |x, r| clearance(to_pole(x), r).sin().powi(-2))
            }
            Operation::Asin | Operation::Acos => left.composed(
                |x| monotone(x.clamped(-1.0, 1.0)),
                |x, r| clearance(1.0, (x.magnitude() + r).powi(2)).sqrt().recip(),
            ),
            Operation::Atan => left.atan(),
            Operation::Atan2 => Self::atan2(left, right),
            Operation::Sinh => left.composed(monotone, |x, r| (x.magnitude() + r).cosh()),
            Operation::Cosh => left.composed(|x| monotone(x.abs()), |x, r| (x.magnitude() + r).cosh()),
            // |cosh(x + iy)|² = sinh²x + cos²y.
            Operation::Tanh => left.composed(monotone, |x, r| {
                (clearance(x.distance_from_zero(), r).sinh().powi(2) + clearance(FRAC_PI_2, r).sin().powi(2)).recip()
            }),
            Operation::Erf | Operation::Erfc => left.composed(monotone, |x, r| {
                FRAC_2_SQRT_PI * (r * r - clearance(x.distance_from_zero(), r).powi(2)).exp()
            }),
            Operation::Abs if left.range.low < 0.0 && left.range.high > 0.0 => Self::rough(left.range.abs()),
            Operation::Abs => left.max(left.negated()),
            Operation::Max => left.max(right),
            Operation::Min => left.negated().max(right.negated()).negated(),
            Operation::Step | Operation::Sign | Operation::Floor => Self::rough(monotone(left.range)),
            Operation::When => Self::masked(right, left.truth()),
            Operation::Unless => Self::masked(right, left.truth().map(|truth| !truth)),
        }
    }
}

/// What is left of the `distance` to a singular point after moving by `radius`.
fn clearance(distance: f64, radius: f64) -> f64 {
    (distance - radius).max(0.0)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::numerics::polynomial::{chebyshev_node, chebyshev_transform};
    use crate::numerics::{Matrix, largest};

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(400) })]
        /// The range holds the values, and Bernstein's bound |a_k| ≤ 2 swing / ρ^k + 2 remainder holds the coefficients.
        #[test]
        fn every_operation_keeps_within_its_bounds(middle in -3.0..3.0f64, digits in -2.0..0.5f64, other in -2.0..2.0f64) {
            const NODES: usize = 24;
            let half = 10f64.powf(digits);
            let time = Enclosure::time(Interval::between(middle - half, middle + half));
            let constant = |value: f64| Enclosure::steady(Interval::point(value));
            for (&operation, slope) in Operation::ALL.iter().flat_map(|operation| [(operation, 0.0), (operation, 0.5)]) {
                let bounds = Enclosure::of(operation, time, time.times(constant(slope)).plus(constant(other)));
                let values = Matrix::from_fn(NODES, 1, |node, _| {
                    let time = middle + half * chebyshev_node(node, NODES);
                    operation.apply(time, slope * time + other)
                });
                let rounding = 1e-13 * largest(values.as_slice());
                if rounding.is_finite() {
                    let held = bounds.range.low - rounding..=bounds.range.high + rounding;
                    prop_assert!(values.as_slice().iter().all(|value| held.contains(value)), "{operation:?}");
                    let series = chebyshev_transform(NODES).times(&values);
                    let bounds = bounds.or_rough(1e-9);
                    for degree in 1..NODES / 2 {
                        let bound = 2.1 * bounds.swing / 5.8f64.powi(degree as i32) + 2.0 * bounds.remainder;
                        prop_assert!(series[(degree, 0)].abs() <= bound + rounding, "{operation:?}, degree {degree}");
                    }
                }
            }
        }
    }
}
