//! A curve that is known by samples.

mod analytic;
mod corners;
mod descent;
mod envelope;
mod fillet;
mod fit;
mod fitted;
mod noise;
mod order;
mod outline;
mod periodic;
mod piece;
mod reading;
mod reflections;
mod series;
mod spline;
mod stretch;
#[cfg(test)]
mod tests;
mod traced;
#[cfg(test)]
mod traced_tests;

use super::Boundary;
use crate::error::{Error, Result};
use crate::numerics::Real;
use crate::numerics::fourier::Complex;
use fitted::{FittedCurve, FittedOutline};
pub(crate) use order::recover_order;

const MAX_SAMPLES: usize = 100_000;
/// The last point repeats the first if it is within this share of its gap to the one before.
const REPEAT: f64 = 1e-3;

/// What is known about samples beyond their places.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct FitOptions {
    /// How far the curve may pass from a sample. Without it, the noise is measured.
    pub(crate) smoothing: Option<f64>,
    /// The indices of the samples that are corners. Without them, corners are looked for.
    pub(crate) corners: Option<Vec<usize>>,
}

/// The closed curve through samples, which go once round it in either direction.
///
/// They may be unevenly spaced, rounded, noisy or the pixels of an edge, and the first may be repeated at the end.
/// A smooth curve becomes a trigonometric polynomial of as low a degree as the samples justify. A curve with
/// [`corners`](Boundary::corners) becomes a spline from each corner to the next.
///
/// ```
/// use mixpot::boundary::Sampled;
///
/// let angles = (0..40).map(|index| (index as f64 + 0.3 * (index as f64).sin()) * std::f64::consts::TAU / 40.0);
/// let points: Vec<[f64; 2]> = angles.map(|angle| [2.0 * angle.cos(), angle.sin()]).collect();
/// let ellipse = Sampled::new(&points)?;
/// assert!(ellipse.misfit() < 1e-12);
/// let wall = mixpot::Wall::curve(ellipse);
/// # Ok::<(), mixpot::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sampled<T = f64> {
    anchor: [T; 2],
    /// The width or the height, whichever is greater.
    size: f64,
    fitted: FittedOutline,
}

impl<T: Real> Sampled<T> {
    /// Fits up to 100 000 points: at least 8, unless they are plainly a polygon. A wide gap, a stray point, points
    /// out of order and heavy noise are errors.
    pub fn new(points: &[[T; 2]]) -> Result<Self> {
        Self::with_options(points, &FitOptions::default(), &|index| format!("point {}", index + 1))
    }

    /// The greatest distance from a sample to the curve, over the curve's width or height, whichever is greater.
    pub fn misfit(&self) -> f64 {
        self.fitted.misfit
    }

    /// The misfit or, if it is greater, an estimate of how far the curve may stray between the samples.
    pub(crate) fn doubt(&self) -> f64 {
        self.fitted.doubt.max(self.fitted.misfit)
    }

    /// The length that the misfit and the doubt are shares of.
    pub(crate) fn size(&self) -> f64 {
        self.size
    }

    /// As [`new`](Self::new), with the `name` that messages give to the point of each index.
    pub(crate) fn with_options(
        points: &[[T; 2]],
        options: &FitOptions,
        name: &dyn Fn(usize) -> String,
    ) -> Result<Self> {
        let points: Vec<Complex> = points.iter().map(|[x, y]| Complex::new(x.as_f64(), y.as_f64())).collect();
        if let Some(index) = points.iter().position(|point| !(point.re.abs() < 1e100 && point.im.abs() < 1e100)) {
            return Err(Error::invalid(format!("{} is not finite", name(index)), "give coordinates below 1e100"));
        }
        let kept = distinct(&points);
        if !(3..=MAX_SAMPLES).contains(&kept.len()) {
            let remedy = format!("give from {} to {MAX_SAMPLES}", outline::MIN_SAMPLES);
            return Err(Error::invalid(format!("the outline has {} distinct points", kept.len()), remedy));
        }
        let bound = |pick: fn(f64, f64) -> f64| {
            points
                .iter()
                .fold(points[0], |bound, point| Complex::new(pick(bound.re, point.re), pick(bound.im, point.im)))
        };
        let low = bound(f64::min);
        let high = bound(f64::max);
        let anchor = [T::of(0.5 * (low + high).re), T::of(0.5 * (low + high).im)];
        let center = Complex::new(anchor[0].as_f64(), anchor[1].as_f64());
        let size = (high - low).re.max((high - low).im);
        let scaled: Vec<Complex> = kept.iter().map(|&index| (points[index] - center).unscale(size)).collect();
        let rounding = T::epsilon().as_f64() * (0.5 + center.norm() / size);
        let is_plain = options.smoothing.is_none() && options.corners.as_ref().is_none_or(Vec::is_empty);
        if is_plain && let Some(fit) = analytic::fit(&scaled, rounding) {
            let curve = FittedCurve::Smooth(fit.series.clone()).scaled(size);
            return Ok(Self { anchor, size, fitted: FittedOutline { curve, misfit: fit.misfit(), doubt: fit.doubt } });
        }
        // A point that was left out repeats the last one kept before it, or else the first.
        let place = |&index: &usize| {
            let before = kept.partition_point(|&other| other <= index) - 1;
            if points[kept[before]] == points[index] { before } else { 0 }
        };
        let samples = reading::TracedSamples {
            points: &scaled,
            resolution: (noise::last_decimal(&points, T::epsilon().as_f64()) / size).max(8.0 * rounding),
            is_closed: points[kept[kept.len() - 1]] != points[points.len() - 1],
            name: &|index| name(kept[index]),
        };
        let options = FitOptions {
            smoothing: options.smoothing.map(|length| length / size),
            corners: options.corners.as_ref().map(|corners| corners.iter().map(place).collect()),
        };
        let fitted = samples.fit(&options)?;
        Ok(Self { anchor, size, fitted: FittedOutline { curve: fitted.curve.scaled(size), ..fitted } })
    }
}

/// The indices of the points, less those that repeat the one before, and less a last one that repeats the first.
fn distinct(points: &[Complex]) -> Vec<usize> {
    let mut kept: Vec<usize> =
        (0..points.len()).filter(|&index| index == 0 || points[index] != points[index - 1]).collect();
    if let [first, .., previous, last] = kept[..]
        && (points[last] - points[first]).norm() < REPEAT * (points[last] - points[previous]).norm()
    {
        kept.pop();
    }
    kept
}

impl<T: Real> Boundary<T> for Sampled<T> {
    fn position(&self, parameter: T) -> [T; 2] {
        let position = self.fitted.curve.position(parameter.as_f64());
        [T::of(position.re), T::of(position.im)]
    }

    fn anchor(&self) -> [T; 2] {
        self.anchor
    }

    fn corners(&self) -> Vec<T> {
        self.fitted.curve.corners().iter().map(|&corner| T::of(corner)).collect()
    }
}
