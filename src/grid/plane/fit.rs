//! From a user's map to a checked Fourier series.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector2;

use super::Curve;
use crate::error::{Error, Result};
use crate::numerics::fourier::{Complex, Transform};

const MAX_SAMPLES: usize = 16_384;
const SMOOTH: &str = "the method needs a smooth closed curve: round its corners and check its formula";

/// Fits `map`, whose values have the relative error `rounding`, well enough for `tolerance`.
pub(super) fn fit(map: &dyn Fn(f64) -> [f64; 2], rounding: f64, tolerance: f64, encloses_fluid: bool) -> Result<Curve> {
    let point = |parameter: f64| match map(parameter) {
        [x, y] if x.is_finite() && y.is_finite() => Ok(Complex::new(x, y)),
        _ => Err(Error::invalid(format!("the curve is not finite at s = {parameter:.6}"), "check its formula")),
    };
    let mut curve = series(&point, rounding, tolerance)?;
    let area = |(index, [forward, backward]): (usize, &[Complex; 2])| {
        (index + 1) as f64 * (forward.norm_sqr() - backward.norm_sqr())
    };
    if (curve.modes.iter().enumerate().map(area).sum::<f64>() > 0.0) != encloses_fluid {
        curve.modes.iter_mut().for_each(|pair| pair.swap(0, 1));
    }
    curve.encloses_fluid = encloses_fluid;
    let jets: Vec<[Complex; 3]> = curve.jets((12 * curve.modes.len()).clamp(48, 8192)).collect();
    curve.samples = jets.iter().map(|jet| jet[0]).collect();
    let most = |order: usize| jets.iter().map(|jet| jet[order].norm_sqr()).fold(0.0, f64::max).sqrt();
    curve.top_speed = 1.02 * most(1);
    curve.least_speed = jets.iter().map(|jet| jet[1].norm_sqr()).fold(f64::MAX, f64::min).sqrt();
    curve.radius = most(0) + most(2) * (PI / jets.len() as f64).powi(2);
    let (feature, narrowest) = feature(&curve, &jets)?;
    curve.feature = feature;
    curve.strip = strip(&curve, narrowest)?;
    Ok(curve)
}

/// Doubles the samples until the series predicts points between them.
fn series(point: &dyn Fn(f64) -> Result<Complex>, rounding: f64, tolerance: f64) -> Result<Curve> {
    let mut count = 32;
    loop {
        let mut values =
            (0..count).map(|index| point(TAU * index as f64 / count as f64)).collect::<Result<Vec<_>>>()?;
        let size = values.iter().map(|value| (value - values[0]).norm()).fold(0.0, f64::max);
        let noise = rounding * (values[0].norm() + size);
        if !(1e-100..1e100).contains(&size) || size < 1e3 * noise {
            return Err(Error::invalid(
                format!("the curve is {size:.1e} across, which cannot be told from a point at its position"),
                "check its formula, or give its centre apart from its shape",
            ));
        }
        let opening = (point(TAU)? - values[0]).norm();
        if opening > 1e-9 * size + 1e3 * noise {
            return Err(Error::invalid(
                format!("the curve is open: its ends at s = 0 and s = 2π are {opening:.3e} apart"),
                "make it periodic in s",
            ));
        }
        Transform::new(count).analyse(&mut values);
        let cut = (2.0 * noise).max(1e-5 * tolerance * size);
        let kept = |value: Complex| if value.norm() > cut { value } else { Complex::default() };
        let mut modes: Vec<[Complex; 2]> =
            (1..count / 2).map(|mode| [kept(values[mode]), kept(values[count - mode])]).collect();
        modes.truncate(modes.iter().rposition(|pair| *pair != [Complex::default(); 2]).map_or(0, |last| last + 1));
        let mut curve = Curve { center: values[0], modes, ..Curve::default() };
        for index in 0..16 {
            let parameter = TAU * (0.1 + 0.618_033_988_749_895 * index as f64).fract();
            curve.slack = curve.slack.max((point(parameter)? - curve.center - curve.jet(parameter)[0]).norm());
        }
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

/// The radius of the largest circle that can roll along both sides of the curve, and the parameter where it is tightest.
/// Refuses a curve that stops or crosses itself.
fn feature(curve: &Curve, jets: &[[Complex; 3]]) -> Result<(f64, f64)> {
    let vector = |point: Complex| Vector2::new(point.re, point.im);
    let count = jets.len();
    let mut tightest = (0.0, 0);
    let place = |index: usize| {
        format!("({:.4}, {:.4})", (curve.center + jets[index][0]).re, (curve.center + jets[index][0]).im)
    };
    let crossing = |index| {
        Error::invalid(
            format!("the curve crosses itself near {}", place(index)),
            "give a simple closed curve, walked once",
        )
    };
    let mut turning = 0.0;
    for (index, [position, tangent, bend]) in jets.iter().enumerate() {
        let speed = tangent.norm();
        if speed < 1e-6 * curve.top_speed {
            return Err(Error::invalid(format!("the curve has a cusp or stops near {}", place(index)), SMOOTH));
        }
        turning += (jets[(index + 1) % count][1] / tangent).arg();
        let start = vector(*position);
        let direction = vector(tangent / speed);
        let edge = vector(curve.samples[(index + 1) % count]) - start;
        let mut curvature = direction.perp(&vector(*bend)).abs() / (speed * speed);
        let mut before = vector(curve.samples[(index + 1) % count]) - start;
        for step in 2..count {
            let chord =
                vector(curve.samples[if index + step < count { index + step } else { index + step - count }]) - start;
            curvature = curvature.max(2.0 * direction.perp(&chord).abs() / chord.norm_squared());
            if step > 2 && edge.perp(&before) * edge.perp(&chord) <= 0.0 {
                let other = chord - before;
                if other.perp(&before) * other.perp(&(before - edge)) <= 0.0
                    && before.norm() <= edge.norm() + other.norm()
                {
                    return Err(crossing(index));
                }
            }
            before = chord;
        }
        if curvature > tightest.0 {
            tightest = (curvature, index);
        }
    }
    if ((turning / TAU).abs() - 1.0).abs() > 0.25 {
        return Err(crossing(tightest.1));
    }
    Ok((1.0 / tightest.0, TAU * tightest.1 as f64 / count as f64))
}

/// Measures how fast the trapezoidal rule converges on Cauchy's integral, which is ±πi at every point of the curve.
fn strip(curve: &Curve, narrowest: f64) -> Result<f64> {
    let mut count: usize = 12;
    loop {
        let spacing = TAU / count as f64;
        let nodes: Vec<[Complex; 3]> =
            (0..count).map(|index| curve.jet(narrowest + spacing * (index as f64 + 0.5))).collect();
        let error_at = |index: usize| {
            let target = curve.jet(narrowest + spacing * index as f64)[0];
            let sum: Complex = nodes.iter().map(|[position, tangent, _]| tangent / (position - target)).sum();
            (sum.re * spacing).hypot(sum.im.abs() * spacing - PI) / TAU
        };
        let error = (0..count).step_by(count.div_ceil(128)).map(error_at).fold(1e-15, f64::max);
        if error < 1e-5 {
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
