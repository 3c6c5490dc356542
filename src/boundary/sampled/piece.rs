//! The spline with the fewest knots that passes within the noise of some points.
//!
//! Knots are added where the points are missed most, so a straight side gets none and a tight bend many.

use super::noise::Allowance;
use super::outline::median;
use super::spline::{QUINTIC, Spline, SplineSample};
use super::stretch::ShapeStretch;
use crate::numerics::fourier::Complex;
use crate::numerics::largest;
use crate::numerics::polynomial::gauss_on;

/// A closed spline starts with this many spans, which follow an ellipse to about 1e-4.
const CLOSED_SPANS: usize = 6;
const MAX_SPANS: usize = 2000;
/// A span is halved if its sum of squares is this share of the worst or more.
const WORST_SHARE: f64 = 0.3;
/// The first fit measures length along the polygon, and each later one along the fit before it.
const PASSES: usize = 3;
const LENGTH_NODES: usize = 5;
/// With half the points a spline is at least this many times as far off: 2² across a jump in curvature.
const HALVING_LOSS: f64 = 4.0;
/// A gap is wide if it is this many times the median.
const WIDE_GAP: f64 = 6.0;
/// A later choice of parameter must cut the doubt by this factor to be preferred.
const WORTHWHILE: f64 = 1.3;

pub(super) struct FittedPiece {
    pub(super) spline: Spline,
    pub(super) samples: Vec<SplineSample>,
    /// An estimate of how far the spline may stray between the points.
    pub(super) doubt: f64,
}

/// How far the spline leaves the chord of any wide gap, where no sample can check it.
fn bulge(spline: &Spline, samples: &[SplineSample]) -> f64 {
    let chord = |pair: &[SplineSample]| pair[1].point - pair[0].point;
    let wide = WIDE_GAP * median(samples.windows(2).map(|pair| chord(pair).norm()).collect());
    let height = |pair: &[SplineSample]| {
        let middle = spline.at(0.5 * (pair[0].parameter + pair[1].parameter)).position;
        ((middle - pair[0].point) * chord(pair).conj()).im.abs() / chord(pair).norm()
    };
    samples.windows(2).filter(|pair| chord(pair).norm() > wide).map(height).fold(0.0, f64::max)
}

/// What to fit.
#[derive(Clone, Copy)]
pub(super) struct PieceFitter {
    pub(super) is_closed: bool,
    pub(super) allowance: Allowance,
    /// The fewest samples from one knot to the next.
    pub(super) stride: usize,
}

impl PieceFitter {
    /// The best of the fits whose parameter is the length of the curve under one of the `stretches`.
    pub(super) fn fit(self, points: &[Complex], stretches: &[ShapeStretch]) -> Option<FittedPiece> {
        let fits = stretches.iter().filter_map(|&stretch| self.fit_by_length(points, stretch));
        fits.reduce(|best, other| if WORTHWHILE * other.doubt < best.doubt { other } else { best })
    }

    fn fit_by_length(self, points: &[Complex], stretch: ShapeStretch) -> Option<FittedPiece> {
        let chord = |index: usize| stretch.of(points[(index + 1) % points.len()] - points[index]).norm();
        let mut samples = self.samples(points, chord);
        let mut spline = self.refined(&samples)?;
        for _ in 1..PASSES {
            let feet: Vec<f64> = samples.iter().map(|&sample| spline.foot(sample)).collect();
            let arc = |index: usize| {
                let step = feet[(index + 1) % feet.len()] - feet[index];
                let step = if self.is_closed { step - step.round() } else { step };
                let speed = |parameter: f64| stretch.of(spline.at(parameter).tangent).norm();
                gauss_on(LENGTH_NODES, feet[index], feet[index] + step).map(|(node, weight)| weight * speed(node)).sum()
            };
            let moved = self.samples(points, arc);
            let Some(better) = self.refined(&moved) else { break };
            samples = moved;
            spline = better;
        }
        Some(FittedPiece { doubt: self.doubt(&samples).max(bulge(&spline, &samples)), spline, samples })
    }

    /// The points with parameters from 0 to 1, in proportion to the `length` from each to the next.
    fn samples(self, points: &[Complex], length: impl Fn(usize) -> f64) -> Vec<SplineSample> {
        let mut samples = Vec::with_capacity(points.len());
        let mut travelled = 0.0;
        for (index, &point) in points.iter().enumerate() {
            samples.push(SplineSample { parameter: travelled, point });
            if self.is_closed || index + 1 < points.len() {
                travelled += length(index);
            }
        }
        samples.iter_mut().for_each(|sample| sample.parameter /= travelled);
        samples
    }

    /// Fits every second sample, and sees how far off the others are.
    fn doubt(self, samples: &[SplineSample]) -> f64 {
        let is_used = |index: &usize| index.is_multiple_of(2) || (!self.is_closed && index + 1 == samples.len());
        let used: Vec<SplineSample> = (0..samples.len()).filter(is_used).map(|index| samples[index]).collect();
        let Some(spline) = self.refined(&used) else { return f64::INFINITY };
        largest(&samples.iter().map(|&sample| spline.distance(sample)).collect::<Vec<_>>()) / HALVING_LOSS
    }

    /// Raises the degree and then adds knots, until the samples are met or there is a coefficient for each.
    fn refined(self, samples: &[SplineSample]) -> Option<Spline> {
        // Knots stand at samples. Keeping them from the ends of an open spline leaves it determined.
        let mut sites: Vec<f64> = samples.iter().map(|sample| sample.parameter).collect();
        sites.retain(|site| (0.0..1.0).contains(site));
        sites.sort_by(f64::total_cmp);
        sites.dedup();
        let stride = self.stride.min(sites.len() / (2 * CLOSED_SPANS)).max(1);
        sites = sites.into_iter().step_by(stride).collect();
        let top_degree = if self.is_closed { QUINTIC } else { sites.len().min(QUINTIC) };
        let mut degree = if self.is_closed { QUINTIC } else { 1 };
        let spans = if self.is_closed { CLOSED_SPANS.min(sites.len()) } else { 1 };
        let mut breaks: Vec<f64> =
            (0..spans).map(|span| sites.get(span * sites.len() / spans).copied()).collect::<Option<_>>()?;
        breaks.push(1.0);
        if !self.is_closed {
            sites = sites.get(3..sites.len().saturating_sub(2)).unwrap_or_default().to_vec();
        }
        let mut best = None;
        while let Some(spline) = Spline::fit(samples, &breaks, degree, self.is_closed) {
            let distances: Vec<f64> = samples.iter().map(|&sample| spline.distance(sample)).collect();
            if self.allowance.admits(&distances) || breaks.len() > MAX_SPANS {
                return Some(spline);
            }
            if degree < top_degree {
                degree += 1;
            } else {
                let added = self.new_breaks(&spline, samples, &distances, &sites);
                if added.is_empty() {
                    return Some(spline);
                }
                breaks.extend(added);
                breaks.sort_by(f64::total_cmp);
                breaks.dedup();
            }
            best = Some(spline);
        }
        best
    }

    /// The middle site of each of the worst spans, or of a span nearby if it has none.
    fn new_breaks(self, spline: &Spline, samples: &[SplineSample], distances: &[f64], sites: &[f64]) -> Vec<f64> {
        let breaks = spline.breaks();
        let spans = breaks.len() - 1;
        // Squares count in so far as they exceed the noise, or else long spans would always seem the worst.
        let has_outlier = largest(distances) > self.allowance.greatest;
        let expected = if has_outlier { self.allowance.greatest } else { self.allowance.typical };
        let mut excesses = vec![0.0; spans];
        for (sample, distance) in samples.iter().zip(distances) {
            let excess = distance * distance - expected * expected;
            excesses[spline.span(spline.confine(sample.parameter))] +=
                if has_outlier { excess.max(0.0) } else { excess };
        }
        let middle = |span: usize| {
            let first = sites.partition_point(|&site| site <= breaks[span]);
            let end = sites.partition_point(|&site| site < breaks[span + 1]);
            (first < end).then(|| sites[(first + end - 1) / 2])
        };
        let near = |span: usize| {
            let others = [0, 1, -1, 2, -2, 3, -3].into_iter().map(move |offset| span as isize + offset);
            let others = others.filter(|other| self.is_closed || (0..spans as isize).contains(other));
            others.map(|other| other.rem_euclid(spans as isize) as usize).find_map(middle)
        };
        let offers: Vec<(f64, f64)> = (0..spans).filter_map(|span| Some((excesses[span], near(span)?))).collect();
        let worst = offers.iter().fold(0.0, |worst: f64, (excess, _)| worst.max(*excess));
        offers.iter().filter(|(excess, _)| *excess > WORST_SHARE * worst).map(|(_, site)| *site).collect()
    }
}
