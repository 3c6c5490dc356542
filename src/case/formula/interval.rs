//! Interval arithmetic. Ends are rounded to nearest, since only errors far above rounding matter here.

use std::f64::consts::{PI, TAU};
use std::ops::{Add, Mul, Neg};

/// The numbers from `low` to `high`. Either may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Interval {
    pub(super) const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub(super) fn point(value: f64) -> Self {
        Self::between(value, value)
    }

    /// From the lesser to the greater of two numbers; everything if one is not a number.
    pub(super) fn between(first: f64, second: f64) -> Self {
        if first.is_nan() || second.is_nan() {
            return Self::ALL;
        }
        Self { low: first.min(second), high: first.max(second) }
    }

    pub(super) fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// The largest absolute value.
    pub(super) fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    /// The smallest absolute value.
    pub(super) fn distance_from_zero(self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    pub(super) fn half_width(self) -> f64 {
        if self.low == self.high { 0.0 } else { 0.5 * (self.high - self.low) }
    }

    pub(super) fn is_zero(self) -> bool {
        self.magnitude() == 0.0
    }

    /// The values of a function that only rises or only falls.
    pub(super) fn monotone(self, function: impl Fn(f64) -> f64) -> Self {
        Self::between(function(self.low), function(self.high))
    }

    /// The part within a function's domain.
    pub(super) fn clamped(self, least: f64, most: f64) -> Self {
        self.monotone(|end| end.clamp(least, most))
    }

    pub(super) fn abs(self) -> Self {
        Self { low: self.distance_from_zero(), high: self.magnitude() }
    }

    pub(super) fn reciprocal(self) -> Self {
        if self.low >= 0.0 {
            self.monotone(|end| end.abs().recip())
        } else if self.high <= 0.0 {
            self.monotone(|end| -end.abs().recip())
        } else {
            Self::ALL
        }
    }

    /// The distance to the nearest of the points `phase` + k · `period`, for whole k.
    pub(super) fn distance_from_lattice(self, phase: f64, period: f64) -> f64 {
        let below = phase + period * ((self.low - phase) / period).floor();
        (self.low - below).min(below + period - self.high).max(0.0)
    }

    /// The values of the sine or the cosine, which is `wave` and has a crest at `crest`.
    pub(super) fn wave(self, wave: fn(f64) -> f64, crest: f64) -> Self {
        let ends = self.monotone(wave);
        let reaches = |phase: f64| self.distance_from_lattice(phase, TAU) == 0.0;
        Self {
            low: if reaches(crest + PI) { -1.0 } else { ends.low },
            high: if reaches(crest) { 1.0 } else { ends.high },
        }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::between(self.low + other.low, self.high + other.high)
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let scaled = |factor: f64| other.monotone(|end| times(factor, end));
        scaled(self.low).hull(scaled(self.high))
    }
}

/// A product of bounds, in which zero beats infinity: an infinite bound stands for a finite number.
pub(super) fn times(left: f64, right: f64) -> f64 {
    if left == 0.0 || right == 0.0 { 0.0 } else { left * right }
}
