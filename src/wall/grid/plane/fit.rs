//! From a user's map to a checked Fourier series.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector2;

use super::{CurveJet, FourierCurve, GOLDEN_FRACTION, ModePair};
use crate::error::{Error, Result};
use crate::numerics::fourier::{Complex, Transform};

pub(super) const MAX_SAMPLES: usize = 16_384;
/// The largest speed among the samples is raised by this factor, to cover the parameters between them.
const SPEED_MARGIN: f64 = 1.02;
/// Coefficients below this share of tolerance × size are dropped. Derivatives magnify them, so it is small.
pub(super) const NEGLIGIBLE_SHARE: f64 = 1e-5;
/// The points off the grid at which a series is compared with the user's map.
const CHECKS: usize = 16;
/// A curve whose speed falls below this share of its largest has a cusp.
const CUSP_SPEED: f64 = 1e-6;
/// The error of Cauchy's integral from which the rate of convergence is read: asymptotic, yet far above rounding.
const RATE_ERROR: f64 = 1e-5;
/// A bound on the rounding error of a point of a long series, over its radius.
const POINT_ROUNDING: f64 = 16.0 * f64::EPSILON;
const SMOOTH: &str = "the method needs a smooth closed curve: name its corners, as a `polygon` does, or round them, and check its formula";

/// Fits `map`, whose values have the relative error `rounding`, well enough for `tolerance`.
pub(super) fn fit(
    map: &dyn Fn(f64) -> [f64; 2],
    rounding: f64,
    tolerance: f64,
    encloses_fluid: bool,
) -> Result<FourierCurve> {
    let mut curve = series(&|parameter| finite_point(map, parameter), rounding, tolerance)?;
    // The signed area is π Σ k (|a_k|² − |b_k|²). Reversing the curve puts the fluid on its left.
    let area = |(index, ModePair { forward, backward }): (usize, &ModePair)| {
        (index + 1) as f64 * (forward.norm_sqr() - backward.norm_sqr())
    };
    if (curve.modes.iter().enumerate().map(area).sum::<f64>() > 0.0) != encloses_fluid {
        curve.modes.iter_mut().for_each(|pair| std::mem::swap(&mut pair.forward, &mut pair.backward));
    }
    let jets = measure(&mut curve, encloses_fluid);
    let tightest = tightest_place(&curve, &jets)?;
    curve.feature = tightest.radius;
    curve.strip = strip(&curve, tightest.parameter)?;
    Ok(curve)
}

pub(super) fn finite_point(map: &dyn Fn(f64) -> [f64; 2], parameter: f64) -> Result<Complex> {
    match map(parameter) {
        [x, y] if x.is_finite() && y.is_finite() => Ok(Complex::new(x, y)),
        _ => Err(Error::invalid(format!("the curve is not finite at s = {parameter:.6}"), "check its formula")),
    }
}

/// Gives a series its samples, speeds and radius. Returns the jets at the samples.
pub(super) fn measure(curve: &mut FourierCurve, encloses_fluid: bool) -> Vec<CurveJet> {
    curve.encloses_fluid = encloses_fluid;
    let jets: Vec<CurveJet> = curve.jets((12 * curve.modes.len()).clamp(48, 8192)).collect();
    curve.samples = jets.iter().map(|jet| jet.position).collect();
    let most = |part: fn(&CurveJet) -> Complex| jets.iter().map(|jet| part(jet).norm_sqr()).fold(0.0, f64::max).sqrt();
    curve.top_speed = SPEED_MARGIN * most(|jet| jet.tangent);
    curve.least_speed = jets.iter().map(|jet| jet.tangent.norm_sqr()).fold(f64::MAX, f64::min).sqrt();
    curve.radius = most(|jet| jet.position) + most(|jet| jet.bend) * (PI / jets.len() as f64).powi(2);
    jets
}

/// The size of a curve, and the rounding error of its points.
pub(super) struct CurveExtent {
    size: f64,
    noise: f64,
}

/// Refuses a curve with these `values` from s = 0 on if it is a point, or if its `end` is not its start.
pub(super) fn check_ends(values: &[Complex], end: Complex, rounding: f64) -> Result<CurveExtent> {
    let size = values.iter().map(|value| (value - values[0]).norm()).fold(0.0, f64::max);
    let noise = rounding * (values[0].norm() + size);
    if !(1e-100..1e100).contains(&size) || size < 1e3 * noise {
        return Err(Error::invalid(
            format!("the curve is {size:.1e} across, which cannot be told from a point at its position"),
            "check its formula, or give its centre apart from its shape",
        ));
    }
    let opening = (end - values[0]).norm();
    if opening > 1e-9 * size + 1e3 * noise {
        return Err(Error::invalid(
            format!("the curve is open: its ends at s = 0 and s = 2π are {opening:.3e} apart"),
            "make it periodic in s",
        ));
    }
    Ok(CurveExtent { size, noise })
}

/// Doubles the samples until the series predicts points between them.
pub(super) fn series(point: &dyn Fn(f64) -> Result<Complex>, rounding: f64, tolerance: f64) -> Result<FourierCurve> {
    let mut count = 32;
    loop {
        let mut values =
            (0..count).map(|index| point(TAU * index as f64 / count as f64)).collect::<Result<Vec<_>>>()?;
        let CurveExtent { size, noise } = check_ends(&values, point(TAU)?, rounding)?;
        Transform::new(count).analyse(&mut values);
        let cut = (2.0 * noise).max(NEGLIGIBLE_SHARE * tolerance * size);
        let kept = |value: Complex| if value.norm() > cut { value } else { Complex::default() };
        let mut modes: Vec<ModePair> = (1..count / 2)
            .map(|mode| ModePair { forward: kept(values[mode]), backward: kept(values[count - mode]) })
            .collect();
        modes.truncate(modes.iter().rposition(|pair| *pair != ModePair::default()).map_or(0, |last| last + 1));
        let mut curve = FourierCurve { center: values[0], modes, ..FourierCurve::default() };
        for index in 0..CHECKS {
            let parameter = TAU * (0.1 + GOLDEN_FRACTION * index as f64).fract();
            curve.slack = curve.slack.max((point(parameter)? - curve.center - curve.jet(parameter).position).norm());
        }
        // Each dropped coefficient may add its size to the misfit. The top quarter of the spectrum must be empty.
        let allowed = cut * (30 + 3 * curve.modes.len()) as f64;
        if curve.slack <= allowed && 8 * curve.modes.len() <= 3 * count {
            curve.slack = 8.0 * curve.slack + 16.0 * noise;
            return Ok(curve);
        }
        if count >= MAX_SAMPLES {
            return Err(Error::invalid(
                format!("the curve is not smooth: {MAX_SAMPLES} samples do not resolve it"),
                SMOOTH,
            ));
        }
        count *= 2;
    }
}

/// Where the largest circle that can roll along both sides of a curve is held tightest.
struct TightestPlace {
    radius: f64,
    parameter: f64,
}

/// Whether the segment from the origin to `edge` crosses the one from `from` to `to`.
fn segments_cross(edge: Vector2<f64>, from: Vector2<f64>, to: Vector2<f64>) -> bool {
    let other = to - from;
    edge.perp(&from) * edge.perp(&to) <= 0.0
        && other.perp(&from) * other.perp(&(from - edge)) <= 0.0
        // Segments on one line pass both tests above, however far apart.
        && from.norm() <= edge.norm() + other.norm()
}

/// The circle that touches the curve with the unit tangent t and passes through the end of a chord c has the curvature
/// 2 |t × c|/|c|². This finds the largest of those, and refuses a curve that stops or crosses itself.
fn tightest_place(curve: &FourierCurve, jets: &[CurveJet]) -> Result<TightestPlace> {
    let vector = |point: Complex| Vector2::new(point.re, point.im);
    let count = jets.len();
    let mut top_curvature = 0.0;
    let mut tightest = 0;
    let place = |index: usize| {
        format!("({:.4}, {:.4})", (curve.center + jets[index].position).re, (curve.center + jets[index].position).im)
    };
    let crossing = |index| {
        Error::invalid(
            format!("the curve crosses itself near {}", place(index)),
            "give a simple closed curve, walked once",
        )
    };
    let mut turning = 0.0;
    for (index, CurveJet { position, tangent, bend }) in jets.iter().enumerate() {
        let speed = tangent.norm();
        if speed < CUSP_SPEED * curve.top_speed {
            return Err(Error::invalid(format!("the curve has a cusp or stops near {}", place(index)), SMOOTH));
        }
        turning += (jets[(index + 1) % count].tangent / tangent).arg();
        let start = vector(*position);
        let direction = vector(tangent / speed);
        let edge = vector(curve.samples[(index + 1) % count]) - start;
        let mut curvature = direction.perp(&vector(*bend)).abs() / (speed * speed);
        let mut before = edge;
        for step in 2..count {
            let chord =
                vector(curve.samples[if index + step < count { index + step } else { index + step - count }]) - start;
            curvature = curvature.max(2.0 * direction.perp(&chord).abs() / chord.norm_squared());
            if step > 2 && segments_cross(edge, before, chord) {
                return Err(crossing(index));
            }
            before = chord;
        }
        if curvature > top_curvature {
            top_curvature = curvature;
            tightest = index;
        }
    }
    // The tangent of a simple curve turns once.
    if ((turning / TAU).abs() - 1.0).abs() > 0.25 {
        return Err(crossing(tightest));
    }
    Ok(TightestPlace { radius: 1.0 / top_curvature, parameter: TAU * tightest as f64 / count as f64 })
}

/// Measures how fast the trapezoidal rule converges on Cauchy's integral, which is ±πi at every point of the curve.
pub(super) fn strip(curve: &FourierCurve, narrowest: f64) -> Result<f64> {
    let mut count: usize = 12;
    loop {
        let spacing = TAU / count as f64;
        let nodes: Vec<CurveJet> =
            (0..count).map(|index| curve.jet(narrowest + spacing * (index as f64 + 0.5))).collect();
        let error_at = |index: usize| {
            let CurveJet { position: target, tangent, .. } = curve.jet(narrowest + spacing * index as f64);
            let sum: Complex = nodes.iter().map(|node| node.tangent / (node.position - target)).sum();
            // At a corner the nodes are so close together that their differences have few digits.
            let rounding = POINT_ROUNDING * curve.radius / (tangent.norm() * spacing);
            let error = (sum.re * spacing).hypot(sum.im.abs() * spacing - PI) / TAU;
            if error < rounding { error.min(0.5 * RATE_ERROR) } else { error }
        };
        let error = (0..count).step_by(count.div_ceil(128)).map(error_at).fold(1e-15, f64::max);
        if error < RATE_ERROR {
            return Ok(-error.ln() / count as f64);
        }
        if count > MAX_SAMPLES {
            return Err(Error::invalid(
                format!(
                    "the curve is too thin or too sharp to resolve: its smallest feature is {:.1e} and its radius {:.1e}",
                    curve.feature, curve.radius
                ),
                "thicken it or round it",
            ));
        }
        // An odd count shares no symmetry with most shapes.
        count = (count * 8 / 5) | 1;
    }
}
