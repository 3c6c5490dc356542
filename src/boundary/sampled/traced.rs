//! The curve through points that were traced, rounded or drawn with corners: splines, smoothed to the noise.

use std::f64::consts::TAU;

use super::fillet::RoundedOutline;
use super::fitted::{FittedCurve, FittedOutline};
use super::noise::Allowance;
use super::outline::{self, MAX_DOUBT};
use super::periodic::ShortSeries;
use super::piece::{FittedPiece, PieceFitter};
use super::reading::{TraceReading, TracedSamples};
use super::spline::SplineSample;
use super::stretch::ShapeStretch;
use super::{FitOptions, corners};
use crate::error::{Error, Result};
use crate::numerics::fourier::Complex;

// Lengths are shares of the outline's size.
/// Unless the user says otherwise, a smooth wall may be moved this far to shorten its series.
const SERIES_DEVIATION: f64 = 5e-5;
/// Corners that the user does not want are rounded off by about this much.
const ROUNDING_OFF: f64 = 2e-3;
/// The share of the user's smoothing that the spline of a smooth wall takes. The series takes the rest.
const SPLINE_SHARE: f64 = 0.75;
/// The smoothing is doubled up to this many times, until the curve no longer crosses itself.
const RETRIES: usize = 3;
/// No span of a spline has fewer pixels, as it would follow their steps.
const PIXEL_STRIDE: usize = 5;
/// A fillet is followed to within this share of its radius.
const FILLET_SHARE: f64 = 0.02;
/// No series follows a tighter fillet, and its spline would take minutes to give up.
const LEAST_FILLET: f64 = 1e-6;

impl TracedSamples<'_> {
    pub(super) fn fit(&self, options: &FitOptions) -> Result<FittedOutline> {
        let mut reading = self.read(options)?;
        let mut retries = if options.smoothing.is_some() { 0 } else { RETRIES };
        loop {
            let fitted = match reading.corners[..] {
                [] => self.smooth(&reading),
                _ if reading.rounds_off => match self.cornered(&reading, 1.0 - SPLINE_SHARE) {
                    Some(cornered) => self.rounded_off(&reading, cornered)?,
                    None => None,
                },
                _ => self.cornered(&reading, 1.0),
            };
            let Some(fitted) = fitted.filter(|fitted| fitted.doubt <= MAX_DOUBT || options != &FitOptions::default())
            else {
                return Err(Error::invalid(
                    "the points are too few or too irregular to tell the curve between them",
                    "look for a stray point or noise, give more points, or name the `corners` (\"all\" for a polygon)",
                ));
            };
            let Some(place) = fitted.curve.crossing() else { return Ok(fitted) };
            if retries == 0 {
                let closeness: Vec<f64> = self.points.iter().map(|point| -(point - place).norm()).collect();
                return Err(Error::invalid(
                    format!("the outline crosses itself near {}", (self.name)(outline::greatest(&closeness))),
                    "check the order of the points there, name the `corners`, or change the `smoothing`",
                ));
            }
            retries -= 1;
            reading.deviation *= 2.0;
        }
    }

    fn fit_run(&self, run: &[Complex], reading: &TraceReading, share: f64) -> Option<FittedPiece> {
        let is_closed = reading.corners.is_empty();
        let allowance = match reading.smoothing {
            Some(distance) => Allowance::within(share * distance),
            None => Allowance::of_noise(reading.deviation, self.points.len()),
        };
        let stride = if reading.is_pixels && reading.smoothing.is_none() { PIXEL_STRIDE } else { 1 };
        let fitter = PieceFitter { is_closed, allowance, stride };
        let stretch = ShapeStretch::of_polygon(self.points);
        if reading.is_rough {
            return fitter.fit(run, &[stretch.halved(), ShapeStretch::default()]);
        }
        let filled = corners::fill_straight_sides(run, is_closed, reading.deviation);
        fitter.fit(&filled, &[stretch.halved(), stretch, ShapeStretch::default()])
    }

    fn smooth(&self, reading: &TraceReading) -> Option<FittedOutline> {
        let FittedPiece { spline, samples, doubt } = self.fit_run(self.points, reading, SPLINE_SHARE)?;
        let distance = match reading.smoothing {
            Some(distance) => (1.0 - SPLINE_SHARE) * distance,
            None => SERIES_DEVIATION.max(0.5 * reading.deviation),
        };
        let short = ShortSeries::new(&spline, distance);
        let distance =
            |&sample: &SplineSample| short.distance(SplineSample { parameter: spline.foot(sample), ..sample });
        let misfit = samples.iter().map(distance).fold(0.0, f64::max);
        Some(FittedOutline { misfit, doubt: doubt + short.deviation, curve: FittedCurve::Smooth(short.series) })
    }

    /// Puts a fillet at each corner, and fits a smooth curve to the result.
    fn rounded_off(&self, reading: &TraceReading, cornered: FittedOutline) -> Result<Option<FittedOutline>> {
        let FittedCurve::Cornered { pieces, .. } = &cornered.curve else { return Ok(None) };
        let distance = reading.smoothing.unwrap_or(ROUNDING_OFF.max(4.0 * reading.deviation));
        let RoundedOutline { points, least_radius } = RoundedOutline::new(pieces, SPLINE_SHARE * distance);
        // A crossing that the fillets do not cut off is left for the caller to find, without the costly fit.
        if cornered.curve.crossing().is_some() && outline::crossing(&points).is_some() {
            return Ok(Some(cornered));
        }
        if least_radius < LEAST_FILLET {
            return Err(Error::invalid(
                "a corner of the outline is too sharp or too small to be rounded off",
                "look for a stray point, raise `smoothing`, or keep the `corners`",
            ));
        }
        let closeness = (FILLET_SHARE * least_radius).min(0.1 * distance);
        let fitter = PieceFitter { is_closed: true, allowance: Allowance::within(closeness), stride: 1 };
        Ok(fitter.fit(&points, &[ShapeStretch::default()]).map(|piece| {
            let short = ShortSeries::new(&piece.spline, closeness);
            let misfit = short.farthest(self.points);
            FittedOutline { misfit, doubt: cornered.doubt, curve: FittedCurve::Smooth(short.series) }
        }))
    }

    /// `share` is the part of the user's smoothing that the pieces may take.
    fn cornered(&self, reading: &TraceReading, share: f64) -> Option<FittedOutline> {
        let runs = self.runs(&reading.corners);
        let perimeter: f64 = outline::gaps(self.points).iter().sum();
        let mut corners = Vec::new();
        let mut pieces = Vec::new();
        let mut travelled = 0.0;
        let mut misfit: f64 = 0.0;
        let mut doubt: f64 = 0.0;
        for run in &runs {
            let last = run.len() - 1;
            let is_blind = |index: usize, end: usize| {
                (1..last).contains(&index)
                    && index.abs_diff(end) <= last / 4
                    && (run[index] - run[end]).norm() < reading.blind_reach
            };
            let seen = (0..=last).filter(|&index| !is_blind(index, 0) && !is_blind(index, last));
            let piece = self.fit_run(&seen.map(|index| run[index]).collect::<Vec<_>>(), reading, share)?;
            let mut samples = piece.samples;
            for (end, parameter) in [(0, 0.0), (last, 1.0)] {
                let blind = (0..=last).filter(|&index| is_blind(index, end));
                samples.extend(blind.map(|index| SplineSample { parameter, point: run[index] }));
            }
            misfit = samples.iter().map(|&sample| piece.spline.distance(sample)).fold(misfit, f64::max);
            doubt = doubt.max(piece.doubt);
            corners.push(TAU * travelled / perimeter);
            pieces.push(piece.spline);
            travelled += outline::gaps(run)[..last].iter().sum::<f64>();
        }
        Some(FittedOutline { curve: FittedCurve::Cornered { corners, pieces }, misfit, doubt })
    }
}
