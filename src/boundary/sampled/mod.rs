//! A curve that is known by samples.

mod descent;
mod fit;
mod outline;
mod series;
#[cfg(test)]
mod tests;

use super::Boundary;
use crate::error::{Error, Result};
use crate::numerics::Real;
use crate::numerics::fourier::Complex;
use outline::PolygonCorner;
use series::CurveSeries;

const MIN_SAMPLES: usize = 8;
const MAX_SAMPLES: usize = 100_000;
/// With a greater misfit the samples are not those of a smooth curve.
const MAX_MISFIT: f64 = 2e-3;
/// The most that the curve may be in doubt between the samples.
const MAX_DOUBT: f64 = 3e-2;
/// With a smaller misfit, equally spaced parameters are the true ones.
const INTERPOLATED: f64 = 1e-12;
/// The last point repeats the first if it is within this share of its gap to the one before.
const REPEAT: f64 = 1e-3;

// When not to look for corners, and how closely to look. These are empirical.
/// A fit with so little doubt has no corner.
const CERTAIN: f64 = 1e-9;
/// Nor has one with this misfit, degree and evenness.
const SIMPLE_MISFIT: f64 = 3e-4;
const SIMPLE_DEGREE: usize = 12;
const SIMPLE_EVENNESS: f64 = 0.15;
/// Directions are taken between points that are this many misfits apart, but no further than the next.
const CORNER_MISFITS: f64 = 30.0;
const CORNER_SPACING: f64 = 0.03;

/// The smooth closed curve through samples, which go once round it in either direction.
///
/// The curve is a trigonometric polynomial of as low a degree as the samples justify. They may be unevenly
/// spaced, rounded or slightly noisy, and the first may be repeated at the end.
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
    series: CurveSeries,
    misfit: f64,
    doubt: f64,
}

impl<T: Real> Sampled<T> {
    /// Fits from 8 to 100 000 points. Corners, a wide gap, points out of order and heavy noise are errors.
    pub fn new(points: &[[T; 2]]) -> Result<Self> {
        Self::with_names(points, &|index| format!("point {}", index + 1))
    }

    /// The greatest distance from a sample to the curve, over the curve's width or height, whichever is greater.
    pub fn misfit(&self) -> f64 {
        self.misfit
    }

    /// The misfit or, if it is greater, an estimate of how far the curve may stray between the samples.
    pub(crate) fn doubt(&self) -> f64 {
        self.doubt.max(self.misfit)
    }

    /// As [`new`](Self::new), with the `name` that messages give to the point of each index.
    pub(crate) fn with_names(points: &[[T; 2]], name: &dyn Fn(usize) -> String) -> Result<Self> {
        let points: Vec<Complex> = points.iter().map(|[x, y]| Complex::new(x.as_f64(), y.as_f64())).collect();
        if let Some(index) = points.iter().position(|point| !(point.re.abs() < 1e100 && point.im.abs() < 1e100)) {
            return Err(Error::invalid(format!("{} is not finite", name(index)), "give coordinates below 1e100"));
        }
        let kept = distinct(&points);
        if !(MIN_SAMPLES..=MAX_SAMPLES).contains(&kept.len()) {
            return Err(Error::invalid(
                format!("the outline has {} distinct points", kept.len()),
                format!("give from {MIN_SAMPLES} to {MAX_SAMPLES}"),
            ));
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
        let fit = smooth_curve(&scaled, rounding, &|index| name(kept[index]))?;
        let series = CurveSeries {
            coefficients: fit.series.coefficients.iter().map(|coefficient| coefficient * size).collect(),
        };
        Ok(Self { anchor, series, misfit: fit.misfit(), doubt: fit.doubt })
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

/// Refuses points that are bunched together, out of order, or stop short of going round.
fn check_polygon(points: &[Complex], name: &dyn Fn(usize) -> String) -> Result<()> {
    if outline::separate_count(points) < MIN_SAMPLES {
        let furthest = name(outline::greatest(&outline::gaps(points)));
        let cause = format!("nearly all the points are bunched together, and the outline leaps after {furthest}");
        return Err(Error::invalid(cause, "look for a lost decimal point"));
    }
    if let Some(index) = outline::disorder(points) {
        let cause = format!("the points are out of order: the outline doubles back at {} and elsewhere", name(index));
        return Err(Error::invalid(cause, "list them as they follow one another round the curve"));
    }
    if let Some(index) = outline::opening(points) {
        let ends = format!("{} and {}", name(index), name((index + 1) % points.len()));
        let cause = format!("the outline is open: the gap between {ends} is over four times as wide as any other");
        return Err(Error::invalid(cause, "add points there, so that they go all the way round the curve"));
    }
    Ok(())
}

/// The curve through points that are about 1 across.
fn smooth_curve(points: &[Complex], rounding: f64, name: &dyn Fn(usize) -> String) -> Result<fit::CurveFit> {
    let mut fit = fit::equally_spaced(points, rounding);
    let is_interpolated = fit.misfit() <= INTERPOLATED.max(8.0 * rounding);
    if !is_interpolated {
        check_polygon(points, name)?;
        fit = fit::freely_spaced(points, rounding, fit);
    }
    let misfit = fit.misfit();
    let round_off = "the method needs a smooth wall, so round it off and put several points on the bend";
    // A tight bend may look like a corner, but a few modes fit it without slowing down there, unless it ends an ellipse.
    let degree = fit.series.degree();
    let evenness = fit.series.evenness();
    let is_simple = misfit < SIMPLE_MISFIT && (degree <= 2 || (degree <= SIMPLE_DEGREE && evenness > SIMPLE_EVENNESS));
    let is_settled = is_interpolated || fit.doubt <= CERTAIN || is_simple;
    if !is_settled
        && let Some(PolygonCorner { index, angle }) =
            outline::corner(points, (CORNER_MISFITS * misfit).min(CORNER_SPACING))
    {
        let cause = format!("the outline has a corner of about {:.0}° near {}", angle.to_degrees(), name(index));
        return Err(Error::invalid(cause, round_off));
    }
    if misfit > MAX_MISFIT {
        let worst = name(outline::greatest(&fit.distances));
        return Err(Error::invalid(
            format!("the points lie on no smooth curve: the best one misses {worst} by {misfit:.1e} of its size"),
            "look for corners, noise and points out of order, or give more points or more decimals",
        ));
    }
    if fit.doubt > MAX_DOUBT {
        let cause =
            format!("the points leave the curve uncertain by {:.1e} of its size near {}", fit.doubt, name(fit.loosest));
        return Err(Error::invalid(cause, "look for a stray point or noise, or give more points"));
    }
    if evenness == 0.0 {
        return Err(Error::invalid("the outline has a cusp or encloses no area", round_off));
    }
    Ok(fit)
}

impl<T: Real> Boundary<T> for Sampled<T> {
    fn position(&self, parameter: T) -> [T; 2] {
        let position = self.series.at(parameter.as_f64()).position;
        [T::of(position.re), T::of(position.im)]
    }

    fn anchor(&self) -> [T; 2] {
        self.anchor
    }
}
