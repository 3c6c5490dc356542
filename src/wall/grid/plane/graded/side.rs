//! The smooth pieces of a curve between its corners, as Chebyshev series.

use std::f64::consts::{PI, TAU};

use crate::error::{Error, Result};
use crate::numerics::fourier::{Complex, Transform};
use crate::problem::Wall;
use crate::wall::grid::RoughPoint;
use crate::wall::grid::plane::fit::{NEGLIGIBLE_SHARE, check_ends, finite_point};

const FIRST_DEGREE: usize = 32;
const MAX_DEGREE: usize = 4096;
/// The direction at an end is that of the chord over this share of the side, since the map may come to rest there.
const END_CHORD: f64 = 1e-4;

/// Z(a) = Σ c_n T_n(2a − 1), for a *share* a from 0 to 1. It is measured from the wall's anchor.
#[derive(Clone, Debug)]
pub(super) struct Side {
    coefficients: Vec<Complex>,
    /// The side of the user's wall that it is, or is a part of.
    pub(super) owner: usize,
    /// Whether the data jumps at its start.
    pub(super) starts_with_jump: bool,
}

/// A point of a side, and dZ/da there.
pub(super) struct SidePoint {
    pub(super) position: Complex,
    pub(super) tangent: Complex,
}

/// Where a side starts.
struct Joint {
    parameter: f64,
    is_jump: bool,
}

impl Side {
    /// The sides between the corners and the `rough_points` of a `wall`, in the order of its `map`.
    pub(super) fn all(
        wall: &Wall,
        map: &dyn Fn(f64) -> [f64; 2],
        rough_points: &[RoughPoint],
        tolerance: f64,
    ) -> Result<Vec<Self>> {
        let corners = wall.corners.iter().map(|&parameter| Joint { parameter, is_jump: false });
        let rough = rough_points.iter().map(|point| Joint { parameter: point.parameter, is_jump: point.is_jump });
        // A jump at a corner comes first and replaces it.
        let mut joints: Vec<Joint> = rough.chain(corners).collect();
        joints.sort_by(|a, b| a.parameter.total_cmp(&b.parameter));
        joints.dedup_by_key(|joint| joint.parameter);
        let samples = (0..FIRST_DEGREE).map(|index| finite_point(map, TAU * index as f64 / FIRST_DEGREE as f64));
        check_ends(&samples.collect::<Result<Vec<_>>>()?, finite_point(map, TAU)?, wall.rounding)?;
        let side = |(index, joint): (usize, &Joint)| {
            let start = joint.parameter;
            let next = joints[(index + 1) % joints.len()].parameter;
            let width = if next > start { next - start } else { next + TAU - start };
            let point = |share: f64| finite_point(map, if share == 1.0 { next } else { (start + share * width) % TAU });
            let coefficients = series(&point, wall.rounding, width, tolerance)?.ok_or_else(|| {
                Error::invalid(
                    format!("the curve is not smooth between its corners at s = {start:.6} and s = {next:.6}"),
                    "name every corner, and check its formula",
                )
            })?;
            Ok(Self { coefficients, owner: wall.side_at(start), starts_with_jump: joint.is_jump })
        };
        joints.iter().enumerate().map(side).collect()
    }

    /// The same curve, walked the other way.
    pub(super) fn reversed(sides: &[Self]) -> Vec<Self> {
        let reversed = |(index, side): (usize, &Self)| Self {
            coefficients: side.coefficients.iter().zip([1.0, -1.0].iter().cycle()).map(|(c, sign)| c * sign).collect(),
            owner: side.owner,
            starts_with_jump: sides[(index + 1) % sides.len()].starts_with_jump,
        };
        sides.iter().enumerate().rev().map(reversed).collect()
    }

    pub(super) fn degree(&self) -> usize {
        self.coefficients.len() - 1
    }

    /// By Clenshaw's recurrence and its derivative.
    pub(super) fn at(&self, share: f64) -> SidePoint {
        let x = 2.0 * share - 1.0;
        let [mut next, mut after, mut next_slope, mut after_slope] = [Complex::default(); 4];
        for coefficient in self.coefficients[1..].iter().rev() {
            let slope = 2.0 * (next + x * next_slope) - after_slope;
            after_slope = std::mem::replace(&mut next_slope, slope);
            let value = coefficient + 2.0 * x * next - after;
            after = std::mem::replace(&mut next, value);
        }
        SidePoint {
            position: self.coefficients[0] + x * next - after,
            tangent: 2.0 * (next + x * next_slope - after_slope),
        }
    }

    pub(super) fn position(&self, share: f64) -> Complex {
        self.at(share).position
    }

    /// The angle that the fluid, on the left, fills between this side's end and the start of the `next`.
    pub(super) fn angle_to(&self, next: &Self) -> f64 {
        let arriving = self.position(1.0) - self.position(1.0 - END_CHORD);
        let leaving = next.position(END_CHORD) - next.position(0.0);
        PI - (leaving * arriving.conj()).arg()
    }
}

/// The coefficients of `point` on [0, 1], which stands for a `width` of the parameter; `None` if they do not decay.
fn series(
    point: &dyn Fn(f64) -> Result<Complex>,
    rounding: f64,
    width: f64,
    tolerance: f64,
) -> Result<Option<Vec<Complex>>> {
    let start = point(0.0)?;
    let end = point(1.0)?;
    let mut degree = FIRST_DEGREE;
    while degree <= MAX_DEGREE {
        // A Chebyshev series is a cosine series in the angle of its nodes.
        let node = |index: usize| point(0.5 + 0.5 * (PI * index as f64 / degree as f64).cos());
        let mut values = (0..2 * degree).map(node).collect::<Result<Vec<_>>>()?;
        let extent = values.iter().map(|value| (value - start).norm()).fold(0.0, f64::max);
        // Both the point and its parameter are rounded.
        let noise = rounding * (start.norm() + extent * (1.0 + TAU / width));
        let cut = (2.0 * noise).max(NEGLIGIBLE_SHARE * tolerance * extent);
        Transform::new(2 * degree).analyse(&mut values);
        let kept = values[..=degree].iter().rposition(|value| value.norm() > cut).unwrap_or(0).max(1) + 1;
        if 4 * kept <= 3 * degree {
            let mut coefficients: Vec<Complex> = values[..kept].iter().map(|value| 2.0 * value).collect();
            // The first two are chosen so that neighbouring sides meet exactly.
            let sum_from = |first: usize| coefficients.iter().skip(first).step_by(2).sum::<Complex>();
            let linear = [0.5 * (end + start) - sum_from(2), 0.5 * (end - start) - sum_from(3)];
            coefficients[..2].copy_from_slice(&linear);
            return Ok(Some(coefficients));
        }
        degree *= 2;
    }
    Ok(None)
}
