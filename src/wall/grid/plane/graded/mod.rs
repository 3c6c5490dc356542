//! Curves whose parameter the solver chooses, so that equally spaced nodes crowd where the flow has small features.
//!
//! The curve is walked at a speed equal to the local *size*: the least of its mean radius R, its radius of curvature,
//! √(gap · R), the distance to a corner plus that corner's size, and the length on which a side is smooth. The time of the walk is the new parameter.

mod band;
mod corner;
mod leg;
mod panel;
mod rough;
mod side;
mod smoothness;
mod stretch;
mod walk;

use std::f64::consts::TAU;
use std::sync::Arc;

pub(super) use corner::CornerAim;
pub(crate) use corner::least_cut;
use corner::{Corner, Singularity, Wedge};
use leg::Leg;
pub(crate) use rough::rough_points;
use side::Side;
use stretch::{Stretch, limit_growth, total_length};
use walk::IMAGES;
pub(crate) use walk::PausedWalk;

use super::FourierCurve;
use super::fit::{measure, series, strip};
use crate::error::{Error, Result};
use crate::numerics::fourier::Complex;
use crate::problem::{ConditionKind, Wall};
use crate::wall::grid::RoughPoint;

/// A corner's size is this share of its shorter side, or of its distance to the rest of the walls.
const CORNER_SHARE: f64 = 0.3;
/// With advection, the size on an open side is at most this share of it. Its nodes must be as close as the lattice's.
const OPEN_SIDE_SHARE: f64 = 1.0 / 12.0;
/// Below this share of the mean radius, a side or a neck is taken for a mistake.
const SMALLEST_FEATURE: f64 = 1e-5;
/// The sharpest wedge, of solid or of fluid, in radians. The quadrature between its faces grows like 1/angle.
const SHARPEST_WEDGE: f64 = 0.03;
/// The most e-folds by which the distance to a corner may change from node to node. At 1.6 the march is unstable.
const FOLDS_PER_NODE: f64 = 1.3;
/// The same where a side is open or slips. At 1.2 that march is unstable.
const FOLDS_WITH_CONDITIONS: f64 = 0.9;
/// The points for unit time of the walk: so many, and so many for each e-fold of the tolerance. Both are empirical.
const BASE_DENSITY: f64 = 1.0;
const DENSITY_PER_DIGIT: f64 = 0.3;
/// Where the sources peak, each further point in unit time gains so many e-folds, after a start that saves so many points.
/// They were measured on the lid-driven cavity and the L-shaped vessel.
const PEAK_DIGITS: f64 = 1.6;
const JUMP_SAVING: f64 = 1.0;
const EDGE_SAVING: f64 = 3.1;
/// The same for an edge on a wall that is open or slips, measured on the flow over a step.
const OPEN_PEAK_DIGITS: f64 = 1.0;
const OPEN_EDGE_SAVING: f64 = 4.6;

/// What a wall's neighbours ask of it.
pub(super) trait Surroundings {
    /// The size at a `point`, measured from the anchor of a wall with this mean `radius`.
    fn size_at(&self, point: Complex, radius: f64) -> f64;

    /// The distance from such a point to the nearest other wall.
    fn distance(&self, point: Complex) -> f64;
}

/// How a curve with a chosen parameter is walked.
#[derive(Clone, Debug)]
pub(crate) struct Grading {
    /// The time for one round.
    period: f64,
    pub(crate) paused: Option<Arc<PausedWalk>>,
}

impl Grading {
    fn corners(&self) -> impl Iterator<Item = &Corner> {
        self.paused.iter().flat_map(|walk| &walk.corners)
    }

    fn has_conditions(&self) -> bool {
        self.corners().any(|corner| corner.has_condition)
    }

    /// The fewest points that follow its corners.
    pub(super) fn least_points(&self) -> usize {
        self.paused.as_ref().map_or(0, |walk| {
            let folds = if self.has_conditions() { FOLDS_WITH_CONDITIONS } else { FOLDS_PER_NODE };
            (walk.period * walk.steepness / folds).ceil() as usize
        })
    }

    /// A first guess at the points that its shape needs for a `tolerance`, or for what its corners allow.
    pub(super) fn points(&self, tolerance: f64) -> usize {
        let digits = -self.corners().map(|corner| corner.error).fold(tolerance, f64::max).ln();
        let for_peaks = match self.corners().map(|corner| corner.singularity).max() {
            Some(Singularity::Jump) => digits / PEAK_DIGITS - JUMP_SAVING,
            Some(Singularity::Edge) if self.has_conditions() => digits / OPEN_PEAK_DIGITS - OPEN_EDGE_SAVING,
            Some(Singularity::Edge) => digits / PEAK_DIGITS - EDGE_SAVING,
            Some(Singularity::None) | None => 0.0,
        };
        let density = (BASE_DENSITY + DENSITY_PER_DIGIT * digits).max(for_peaks);
        ((self.period * density) as usize).max(self.least_points())
    }
}

/// The walk round a smooth curve.
pub(super) struct SmoothWalk(Leg);

impl SmoothWalk {
    /// For a `curve` whose centre is at this `offset` from its wall's anchor.
    pub(super) fn new(curve: &FourierCurve, offset: Complex, surroundings: &dyn Surroundings) -> Self {
        let position = |share: f64| offset + curve.jet(TAU * share).position;
        let terms = 4 * curve.modes.len();
        let radius = total_length(&Stretch::along(0, terms, &position, &|_, _| f64::INFINITY)) / TAU;
        let mut stretches =
            Stretch::along(0, terms, &position, &|point, _| surroundings.size_at(point, radius).min(radius));
        limit_growth(&mut stretches);
        Self(Leg::new(&stretches))
    }

    pub(super) fn grading(&self) -> Grading {
        Grading { period: self.0.duration(), paused: None }
    }

    /// The same `curve` in the parameter of this walk.
    pub(super) fn follow(&self, curve: &FourierCurve, tolerance: f64) -> Result<FourierCurve> {
        let point = |parameter: f64| {
            let share = |image: f64| self.0.progress((parameter / TAU + image) * self.0.duration()).share;
            Ok(curve.jet(TAU * IMAGES.map(share).iter().sum::<f64>()).position)
        };
        let mut graded = series(&point, f64::EPSILON, tolerance * curve.feature / curve.radius)?;
        measure(&mut graded, curve.encloses_fluid);
        graded.center += curve.center;
        graded.slack += curve.slack;
        graded.feature = curve.feature;
        graded.strip = strip(&graded, 0.0)?;
        graded.grading = Some(self.grading());
        Ok(graded)
    }
}

/// A curve with corners, checked to be simple, with the fluid on its left.
pub(super) struct CorneredCurve {
    sides: Vec<Side>,
    /// Stretches that follow the shape.
    outline: Vec<Stretch>,
    /// The perimeter over 2π.
    radius: f64,
    anchor: Complex,
    encloses_fluid: bool,
    /// What holds on each side of the user's wall.
    kinds: Vec<ConditionKind>,
}

fn stretches(sides: &[Side], size_at: &dyn Fn(usize, Complex) -> f64) -> Vec<Stretch> {
    let along = |(index, side): (usize, &Side)| {
        Stretch::along(index, side.terms(), &|share| side.position(share), &|point, shares| {
            size_at(index, point).min(side.smooth_size(shares))
        })
    };
    sides.iter().enumerate().flat_map(along).collect()
}

impl CorneredCurve {
    /// The `map` of a `wall`, whose corners include its `rough_points`.
    pub(super) fn new(
        wall: &Wall,
        map: &dyn Fn(f64) -> [f64; 2],
        rough_points: &[RoughPoint],
        tolerance: f64,
        encloses_fluid: bool,
    ) -> Result<Self> {
        let mut sides = Side::all(wall, map, rough_points, tolerance)?;
        let mut outline = stretches(&sides, &|_, _| f64::INFINITY);
        let swept = |stretch: &Stretch| ((stretch.start - outline[0].start).conj() * (stretch.end - stretch.start)).im;
        if (outline.iter().map(swept).sum::<f64>() > 0.0) != encloses_fluid {
            sides = Side::reversed(&sides);
            outline = stretches(&sides, &|_, _| f64::INFINITY);
        }
        let anchor = Complex::new(wall.anchor[0], wall.anchor[1]);
        let curve = Self {
            radius: total_length(&outline) / TAU,
            sides,
            outline,
            anchor,
            encloses_fluid,
            kinds: wall.kinds().collect(),
        };
        curve.check()?;
        Ok(curve)
    }

    fn before(&self, side: usize) -> usize {
        (side + self.sides.len() - 1) % self.sides.len()
    }

    fn angle(&self, corner: usize) -> f64 {
        self.sides[self.before(corner)].angle_to(&self.sides[corner])
    }

    /// The distance from a `point` to all but some `excluded` sides.
    fn distance(&self, point: Complex, excluded: &[usize]) -> f64 {
        let others = self.outline.iter().filter(|stretch| !excluded.contains(&stretch.side));
        others.map(|stretch| stretch.distance_to(point)).fold(f64::INFINITY, f64::min)
    }

    fn length(&self, side: usize) -> f64 {
        total_length(self.outline.iter().filter(|stretch| stretch.side == side))
    }

    /// The length of a corner's shorter side, or its distance to the others.
    fn clearance(&self, corner: usize) -> f64 {
        let own = [self.before(corner), corner];
        own.map(|side| self.length(side))
            .into_iter()
            .fold(self.distance(self.sides[corner].position(0.0), &own), f64::min)
    }

    fn check(&self) -> Result<()> {
        let refuse = |fault: &str, point: Complex, remedy: &str| {
            let place = self.anchor + point;
            Err(Error::invalid(format!("the curve {fault} near ({:.4}, {:.4})", place.re, place.im), remedy))
        };
        let vertex = |corner: usize| self.sides[corner].position(0.0);
        let mut corners = 0..self.sides.len();
        if let Some(corner) = corners.clone().find(|&side| self.length(side) <= SMALLEST_FEATURE * self.radius) {
            return refuse("has a side of no length", vertex(corner), "give each corner once, the first one too");
        }
        if let Some(stretch) = self.outline.iter().find(|stretch| stretch.length() == 0.0 || stretch.size.is_nan()) {
            return refuse("stops", stretch.start, "let it rest at its corners alone");
        }
        let is_cusp = |corner: &usize| !(SHARPEST_WEDGE..TAU - SHARPEST_WEDGE).contains(&self.angle(*corner));
        if let Some(corner) = corners.clone().find(is_cusp) {
            return refuse("has a cusp", vertex(corner), "open it to 2° or more, or cut off its tip");
        }
        let count = self.outline.len();
        let is_crossed = |&index: &usize| {
            let mut later = self.outline[..count.min(index + count - 1)].iter().skip(index + 2);
            later.any(|other| self.outline[index].crosses(other))
        };
        let crossing = (0..count).find(is_crossed).map(|index| self.outline[index].start);
        let touch = corners.find(|&corner| self.clearance(corner) <= SMALLEST_FEATURE * self.radius).map(vertex);
        crossing.or(touch).map_or(Ok(()), |point| {
            refuse("crosses or touches itself", point, "give a simple closed curve, with its corners in order")
        })
    }

    /// The smooth curve that comes close enough to the corners for this `aim`. Its centre is from the anchor.
    pub(super) fn follow(&self, surroundings: &dyn Surroundings, aim: CornerAim) -> Result<FourierCurve> {
        let count = self.sides.len();
        let vertices: Vec<Complex> = self.sides.iter().map(|side| side.position(0.0)).collect();
        let corner_size = |corner: usize| {
            CORNER_SHARE * self.clearance(corner).min(surroundings.distance(vertices[corner])).min(2.0 * self.radius)
        };
        let sizes: Vec<f64> = (0..count).map(corner_size).collect();
        let most_size = |side: usize| {
            let is_passed = aim.has_advection && self.kinds[self.sides[side].owner].is_open();
            if is_passed { OPEN_SIDE_SHARE * self.length(side) } else { f64::INFINITY }
        };
        let most_sizes: Vec<f64> = (0..count).map(most_size).collect();
        let size_at = |side: usize, point: Complex| {
            let gap = self.distance(point, &[self.before(side), side, (side + 1) % count]);
            let for_gaps = (gap.min(self.radius) * self.radius).sqrt().min(surroundings.size_at(point, self.radius));
            let for_corners = vertices.iter().zip(&sizes).map(|(vertex, size)| size + (point - vertex).norm());
            for_corners.fold(for_gaps.min(most_sizes[side]), f64::min)
        };
        let mut stretches = stretches(&self.sides, &size_at);
        limit_growth(&mut stretches);
        let corner = |(index, own): (usize, &[Stretch])| {
            let size = own[0].size.min(sizes[index]);
            let kinds = [self.before(index), index].map(|side| self.kinds[self.sides[side].owner]);
            let wedge = Wedge { angle: self.angle(index), kinds };
            Corner::new(vertices[index], wedge, size, self.sides[index].starts_with_jump, aim)
        };
        let corners = stretches.chunk_by(|a, b| a.side == b.side).enumerate().map(corner).collect();
        let walk = PausedWalk::new(&self.sides, &stretches, corners);
        let cuts = || walk.corners.iter().map(|corner| corner.cut);

        let mut curve = band::windowed_series(&walk, self.radius, aim.tolerance)?;
        measure(&mut curve, self.encloses_fluid);
        // A point of the true wall may lie beyond the rounded corner.
        curve.slack += 2.0 * cuts().fold(0.0, f64::max);
        curve.feature = stretches.iter().map(|stretch| stretch.size).fold(f64::INFINITY, f64::min);
        curve.strip = strip(&curve, 0.0)?.min(walk.strip());
        curve.grading = Some(Grading { period: walk.period, paused: Some(Arc::new(walk)) });
        Ok(curve)
    }
}
