//! The one scalar bound.

use std::fmt::{Debug, Display, LowerExp};
use std::iter::Sum;

use super::dense::Algebra;

/// `f32` or `f64`: the type of densities, operators and solves.
///
/// Times, geometry, data and tables that are made once are always `f64`. The arithmetic is that of
/// [`num_traits::Float`].
#[allow(private_bounds)] // the private supertrait seals this one
pub trait Real:
    num_traits::Float + num_traits::NumAssign + Sum + Default + Debug + Display + LowerExp + Send + Sync + Algebra
{
    /// `value`, rounded.
    fn of(value: f64) -> Self;

    /// This number in double precision.
    fn as_f64(self) -> f64;
}

impl Real for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn as_f64(self) -> f64 {
        f64::from(self)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn as_f64(self) -> f64 {
        self
    }
}

/// The largest magnitude in `values`; infinite if one is not a number.
pub(crate) fn largest<T: Real>(values: &[T]) -> f64 {
    // The bits of magnitudes are ordered like whole numbers, whose maximum vectorises.
    let bits = super::simd::vectorised(
        #[inline(always)]
        || values.iter().fold(0, |most, value| most.max(value.as_f64().abs().to_bits() as i64)),
    );
    f64::from_bits((bits as u64).min(f64::INFINITY.to_bits()))
}
