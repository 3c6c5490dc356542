//! The named curves.

use super::Boundary;
use crate::error::{Error, Result};
use crate::numerics::Real;

/// Refuses a length that is not positive and finite.
pub(super) fn check_lengths<T: Real>(name: &str, lengths: &[T]) -> Result<()> {
    match lengths.iter().find(|length| !(**length > T::zero() && length.is_finite())) {
        Some(length) => Err(Error::invalid(format!("`{name}` cannot be {length}"), "give a positive length")),
        None => Ok(()),
    }
}

/// A circle.
#[derive(Clone, Copy, Debug)]
pub struct Circle<T = f64>(Ellipse<T>);

impl<T: Real> Circle<T> {
    /// The circle of a positive `radius` about `center`.
    pub fn new(center: [T; 2], radius: T) -> Result<Self> {
        check_lengths("radius", &[radius])?;
        Ellipse::new(center, [radius; 2]).map(Self)
    }
}

impl<T: Real> Boundary<T> for Circle<T> {
    fn position(&self, parameter: T) -> [T; 2] {
        self.0.position(parameter)
    }

    fn anchor(&self) -> [T; 2] {
        self.0.center
    }
}

/// An ellipse with its axes along x and y.
#[derive(Clone, Copy, Debug)]
pub struct Ellipse<T = f64> {
    center: [T; 2],
    semi_axes: [T; 2],
}

impl<T: Real> Ellipse<T> {
    /// The ellipse with positive `semi_axes` about `center`.
    pub fn new(center: [T; 2], semi_axes: [T; 2]) -> Result<Self> {
        check_lengths("semi_axes", &semi_axes)?;
        Ok(Self { center, semi_axes })
    }
}

impl<T: Real> Boundary<T> for Ellipse<T> {
    fn position(&self, parameter: T) -> [T; 2] {
        [self.semi_axes[0] * parameter.cos(), self.semi_axes[1] * parameter.sin()]
    }

    fn anchor(&self) -> [T; 2] {
        self.center
    }
}

/// The curve at distance radius · (1 + amplitude · cos(lobes · s)) from its centre, s being the polar angle.
#[derive(Clone, Copy, Debug)]
pub struct Star<T = f64> {
    center: [T; 2],
    radius: T,
    amplitude: T,
    lobes: usize,
}

impl<T: Real> Star<T> {
    /// A star with a positive `radius`, an `amplitude` between −1 and 1, and from 1 to 1000 `lobes`.
    pub fn new(center: [T; 2], radius: T, amplitude: T, lobes: usize) -> Result<Self> {
        check_lengths("radius", &[radius])?;
        crate::settings::check_count("lobes", Some(lobes), 1, 1000)?;
        if amplitude.is_nan() || amplitude.as_f64().abs() >= 1.0 {
            return Err(Error::invalid(
                format!("a star with `amplitude` {amplitude} crosses itself"),
                "give an amplitude between -1 and 1",
            ));
        }
        Ok(Self { center, radius, amplitude, lobes })
    }
}

impl<T: Real> Boundary<T> for Star<T> {
    fn position(&self, parameter: T) -> [T; 2] {
        let distance = self.radius * (T::one() + self.amplitude * (T::of(self.lobes as f64) * parameter).cos());
        [distance * parameter.cos(), distance * parameter.sin()]
    }

    fn anchor(&self) -> [T; 2] {
        self.center
    }
}
