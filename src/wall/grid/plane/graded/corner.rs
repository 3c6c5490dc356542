//! How closely a graded curve must follow a corner.

use std::f64::consts::{PI, TAU};

use crate::numerics::fourier::Complex;
use crate::problem::ConditionKind;
use crate::settings::Precision;

/// The tolerance holds beyond this share of a corner's size, or up to all of it at a jump that is cut too widely.
const RADIUS_SHARE: f64 = 0.1;
/// The share of the tolerance that rounding off a corner may use up.
const ERROR_SHARE: f64 = 0.3;
/// A cut acts as if it were this many times as large, except at an edge. It was measured on the lid-driven cavity.
const CUT_FACTOR: f64 = 3.0;
/// On the wall itself, the curve strays like the square of the cut, so a faster decay is not counted on in full.
const HIGHEST_EXPONENT: f64 = 2.3;
/// The largest cut over the size, which leaves a side most of its length.
const LARGEST_CUT: f64 = 0.02;
/// The least cut over the size: the curve's series must keep some digits there.
const LEAST_CUT: f64 = 1e-9;
/// The same where the data jumps. The vortex source then grows like 1/cut, and must be resolved.
const LEAST_CUT_AT_JUMP: f64 = 1e-5;
/// The least ratio of cut² to rounding × the longest lag. At a hundredth of this, runs blow up.
const ROUNDING_MARGIN: f64 = 4.0;
/// A cut keeps clear of so many roundings in each precision. At a quarter, noise hides the error of the steps.
const DOUBLE_ROUNDINGS: f64 = 4.0;
const SINGLE_ROUNDINGS: f64 = 10.0;
/// At the least cut, the noise in the check of a step is below this share of the cut's error. It falls like 1/cut².
/// Both were measured on a square.
const NOISE_SHARE: f64 = 0.5;
/// At a jump it is below this times cut/size, as measured on the lid-driven cavity.
const JUMP_NOISE: f64 = 0.05;
/// Within this of π, an angle is a joint in a smooth wall.
const STRAIGHT: f64 = 1e-3;

/// What decides the cuts.
#[derive(Clone, Copy)]
pub(crate) struct CornerAim {
    pub(crate) tolerance: f64,
    /// Viscosity × end time.
    pub(crate) longest_lag: f64,
    pub(crate) precision: Precision,
    pub(crate) has_advection: bool,
}

/// The least cut at which a march with this `rounding` is stable. There the vortex source enters the equations as
/// cut² × its rate in the lag, beside noise of rounding × itself, which may make it grow at the rate rounding/cut².
pub(crate) fn least_cut(rounding: f64, longest_lag: f64) -> f64 {
    (ROUNDING_MARGIN * rounding * longest_lag).sqrt()
}

/// How the vorticity grows toward a corner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Singularity {
    None,
    /// Like r^(λ − 1), where the wall juts into the fluid.
    Edge,
    /// Like 1/r, where the data jumps.
    Jump,
}

/// A corner, a joint, or a point where the data is not smooth.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Corner {
    /// From the wall's anchor.
    pub(crate) position: Complex,
    /// The length on which the flow round it ceases to be that in a wedge.
    pub(crate) size: f64,
    /// The distance beyond which the tolerance holds.
    pub(crate) radius: f64,
    /// About how far from it the curve passes.
    pub(crate) cut: f64,
    /// The error that this makes beyond the radius, over the speed of the data.
    pub(crate) error: f64,
    /// The mismatch on the wall that rounding leaves there however short the steps, over the same.
    pub(crate) noise: f64,
    pub(super) singularity: Singularity,
    /// Whether one of its sides is open or slips.
    pub(super) has_condition: bool,
}

/// A lower bound on the least λ for which a Stokes flow r^λ fits in a wedge of this `angle`: the real part of the first
/// root of sin(λ angle) = −λ sin(angle). It is 2.74 at 90°, 1 at 180° and 0.544 at 270°.
fn exponent(angle: f64) -> f64 {
    let near_a_slit = 0.5 + 0.044 * (4.0 - 2.0 * angle / PI).min(1.5).powi(3);
    (TAU / angle - 1.0).clamp(near_a_slit, HIGHEST_EXPONENT)
}

/// The angle that the fluid fills at a corner, and what holds on its two sides.
#[derive(Clone, Copy)]
pub(super) struct Wedge {
    pub(super) angle: f64,
    pub(super) kinds: [ConditionKind; 2],
}

impl Wedge {
    /// As [`exponent`], if a side is open or slips. Such a wedge holds a uniform shear or strain, so λ is at most 1.
    ///
    /// With α the angle, λ solves cos λα = λ |sin α| between no slip and a traction, and sin 2λα = ±λ sin 2α between
    /// slip and either of those. Between two slipping sides it is |1 − π/α| or 2π/α − 1.
    fn exponent_with_conditions(self) -> Option<f64> {
        /// Below 0.65, asin x is less than this times x.
        const ARCSINE_SLOPE: f64 = 1.1;
        let angle = self.angle;
        let count = |is_one: fn(&ConditionKind) -> bool| self.kinds.iter().filter(|kind| is_one(kind)).count();
        let exponent = match (count(|kind| matches!(kind, ConditionKind::Slip(_))), count(|kind| kind.is_open())) {
            (0, 0) => return None,
            (2, _) if (angle - PI).abs() < STRAIGHT => 1.0,
            (2, _) => (1.0 - PI / angle).abs().min(TAU / angle - 1.0),
            (1, _) => PI / (2.0 * angle + ARCSINE_SLOPE * (2.0 * angle).sin().abs()),
            (_, 2) => exponent(angle),
            _ if self.kinds.contains(&ConditionKind::Outflow) => 0.5 * PI / angle,
            _ => 0.5 * PI / (angle + ARCSINE_SLOPE * angle.sin().abs()),
        };
        Some(exponent.min(1.0))
    }
}

impl Corner {
    pub(crate) fn is_singular(&self) -> bool {
        self.singularity != Singularity::None
    }

    /// The corner whose cut ε meets an `aim`, in this `wedge`.
    ///
    /// The cut changes a velocity of about (ε/size)^γ, with γ = 0 where the data jumps and min(λ, 1) otherwise. At the
    /// distance r that has fallen by (ε/r)^λ. In a straight wall a jump is spread evenly to both sides, so λ is 2.
    pub(super) fn new(position: Complex, wedge: Wedge, size: f64, is_jump: bool, aim: CornerAim) -> Self {
        let angle = wedge.angle;
        let decay = if is_jump && (angle - PI).abs() < STRAIGHT { 2.0 } else { exponent(angle) };
        let with_conditions = wedge.exponent_with_conditions();
        let decay = with_conditions.unwrap_or(decay);
        let power = decay + if is_jump { 0.0 } else { decay.min(1.0) };
        let gain = RADIUS_SHARE.powf(-decay);
        let is_edge = angle > PI + STRAIGHT || with_conditions.is_some_and(|decay| decay < 1.0 - STRAIGHT);
        let of_shape = if is_edge { Singularity::Edge } else { Singularity::None };
        let singularity = if is_jump { Singularity::Jump } else { of_shape };
        let factor = if singularity == Singularity::Edge && with_conditions.is_none() { 1.0 } else { CUT_FACTOR };
        let wanted = (ERROR_SHARE * aim.tolerance / gain).powf(1.0 / power) / factor;
        // The faces of a thin wedge are closer together than the cut, so their distance has fewer digits. The power
        // is empirical: the edge of a NACA 0012 needs five times the cut of a square's corner.
        let opening = angle.min(TAU - angle).min(1.0);
        let rounding = match aim.precision {
            Precision::F32 => SINGLE_ROUNDINGS * f64::from(f32::EPSILON),
            _ => DOUBLE_ROUNDINGS * f64::EPSILON,
        };
        let stable = least_cut(rounding.max(f64::EPSILON / opening.powi(3)), aim.longest_lag) / size;
        let share = wanted.max(if is_jump { LEAST_CUT_AT_JUMP } else { LEAST_CUT }).max(stable).min(LARGEST_CUT);
        // The error of an edge is felt in the force, so a wider radius would only hide it.
        let widening = if is_jump { (share / wanted).clamp(1.0, 1.0 / RADIUS_SHARE) } else { 1.0 };
        let error = gain * (factor * share / widening).powf(power);
        let noise = if is_jump { JUMP_NOISE * share } else { NOISE_SHARE * error } * (stable / share).powi(2).min(1.0);
        Self {
            position,
            size,
            radius: widening * RADIUS_SHARE * size,
            singularity,
            has_condition: with_conditions.is_some(),
            cut: share * size,
            error: error.max(noise),
            noise,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponent_is_just_below_the_real_root() {
        for degrees in (150..360).step_by(5) {
            let angle = f64::from(degrees).to_radians();
            let trials = (400..).map(|step| f64::from(step) * 1e-3);
            let root = trials.take_while(|power| (power * angle).sin() + power * angle.sin() > 0.0).last().unwrap();
            assert!((0.85 * root..=root + 2e-3).contains(&exponent(angle)), "{degrees}°: {root}");
        }
    }
}
