//! A boundary for mixpot: a polygon whose corners are rounded by averaging along it with a Gaussian.
//!
//! ```toml
//! [[boundary]]
//! shape = "polygon"
//! vertices = [[0, 0], [2, 0], [2, 1], [0, 1]]
//! rounding = 0.1
//! ```

use std::f64::consts::TAU;

use mixpot::{Boundary, Error, Real, Registry, Result, Wall};

/// Beyond so many standard deviations, a Gaussian is below rounding error.
const REACH: f64 = 8.5;
/// The least rounding, as a share of the perimeter. It already needs thousands of points.
const SHARPEST: f64 = 1e-3;

/// Adds the shape `polygon`, with the keys `vertices` and `rounding`.
pub fn register(registry: &mut Registry) {
    registry.add_shape("polygon", |keys| {
        Polygon::new(&keys.points("vertices")?, keys.number("rounding")?).map(Wall::curve::<f64>)
    });
}

/// A rounded polygon. Its parameter is proportional to the distance along the sharp one.
#[derive(Clone, Debug)]
pub struct Polygon {
    center: [f64; 2],
    /// For each wavenumber k from 1, the coefficients of cos(ks) and sin(ks) in x and in y.
    modes: Vec<[[f64; 2]; 2]>,
}

impl Polygon {
    /// The polygon through `vertices`, in either direction, smoothed by a Gaussian whose standard deviation is the
    /// length `rounding`. Sides are straight to six digits from five times that length beyond a corner.
    pub fn new(vertices: &[[f64; 2]], rounding: f64) -> Result<Self> {
        let ends = vertices.iter().zip(vertices.iter().cycle().skip(1));
        let sides: Vec<Side> = ends.filter(|(from, to)| from != to).map(|(from, to)| Side::new(*from, *to)).collect();
        let perimeter: f64 = sides.iter().map(|side| side.length).sum();
        if sides.len() < 3 || !perimeter.is_finite() {
            return Err(Error::invalid(
                "`vertices` do not make a polygon",
                "give three or more distinct, finite points",
            ));
        }
        let least = SHARPEST * perimeter;
        let most = perimeter / TAU;
        if !(least..=most).contains(&rounding) {
            let remedy = format!("for this polygon, give a length from {least:.2e} to {most:.2e}");
            return Err(Error::invalid(format!("`rounding` cannot be {rounding}"), remedy));
        }
        let speed = perimeter / TAU;
        let width = TAU * rounding / perimeter;
        let mut modes = vec![[[0.0; 2]; 2]; (REACH / width) as usize];
        let mut parameter = 0.0;
        let mut before = &sides[sides.len() - 1];
        // The sharp polygon's second derivative is an impulse at each corner, so its series is known: a corner at s
        // adds −(change of velocity) e^(−iks) / (2πk²) to mode k. The Gaussian multiplies that by e^(−(k width)²/2).
        for side in &sides {
            for (index, mode) in modes.iter_mut().enumerate() {
                let wavenumber = (index + 1) as f64;
                let size = -2.0 * speed * (-0.5 * (wavenumber * width).powi(2)).exp() / (TAU * wavenumber * wavenumber);
                let (sine, cosine) = (wavenumber * parameter).sin_cos();
                for (axis, [even, odd]) in mode.iter_mut().enumerate() {
                    let turn = size * (side.direction[axis] - before.direction[axis]);
                    *even += turn * cosine;
                    *odd += turn * sine;
                }
            }
            parameter += side.length / speed;
            before = side;
        }
        let mean = |axis: usize| sides.iter().map(|side| side.middle[axis] * side.length / perimeter).sum();
        Ok(Self { center: [mean(0), mean(1)], modes })
    }
}

impl<T: Real> Boundary<T> for Polygon {
    fn position(&self, parameter: T) -> [T; 2] {
        let mut point = [0.0; 2];
        for (index, mode) in self.modes.iter().enumerate() {
            let (sine, cosine) = ((index + 1) as f64 * parameter.as_f64()).sin_cos();
            point.iter_mut().zip(mode).for_each(|(sum, [even, odd])| *sum += even * cosine + odd * sine);
        }
        point.map(T::of)
    }

    fn anchor(&self) -> [T; 2] {
        self.center.map(T::of)
    }
}

struct Side {
    middle: [f64; 2],
    direction: [f64; 2],
    length: f64,
}

impl Side {
    fn new(from: [f64; 2], to: [f64; 2]) -> Self {
        let length = (to[0] - from[0]).hypot(to[1] - from[1]);
        Self {
            middle: [0, 1].map(|axis| 0.5 * (from[axis] + to[axis])),
            direction: [0, 1].map(|axis| (to[axis] - from[axis]) / length),
            length,
        }
    }
}
