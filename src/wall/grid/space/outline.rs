//! Several surfaces that bound a region.

use std::sync::Arc;

use super::fit::fit;
use super::resolution::{bandwidth, degrees_for, point_count};
use super::symmetry::align;
use super::{ClosedSurface, SheetGrid, SpaceGrid, SurfaceFrame, Vector};
use crate::error::{Error, Result};
use crate::problem::{Problem, Shape};
use crate::wall::grid::{Ball, BodyIndex, DataSamples, DiscreteWalls, Nodes, Outline};

/// The most points that are given to one surface unasked. Their operators would take tens of GB.
const MAX_CHOSEN_POINTS: usize = 9000;
/// The narrowest gap between two surfaces, over the radius of the smaller.
const NARROWEST_GAP: f64 = 1e-3;
/// The closest approach of two surfaces is sought from this many of the nearest samples, by so many projections to and fro.
const GAP_STARTS: usize = 8;
const GAP_PROJECTIONS: usize = 24;
/// The shape and the gaps are resolved to this multiple of the tolerance at first. It is empirical: a run that proves to
/// need more points raises them.
const SHAPE_ALLOWANCE: f64 = 10.0;
/// A body's sources are far larger than their flow on the first modes that a neighbour stirs up, and then fall faster than
/// that flow. So its gap is resolved to at least so many e-folds, plus this share of the tolerance's. Both are fitted to
/// spheres in a stream.
const GAP_DIGITS: f64 = 4.85;
const GAP_SHARE: f64 = 0.6;

pub(crate) struct SpaceOutline {
    /// Surfaces are measured from here, so that a distant domain keeps its digits.
    pub(crate) origin: Vector,
    pub(crate) sheets: Vec<ClosedSurface>,
    /// For each surface, the distance to the nearest other.
    gaps: Vec<f64>,
    /// All pairs of surfaces that are not far apart, and some more.
    pub(super) neighbours: Vec<SurfaceGap>,
    bodies: BodyIndex,
}

/// The distance between two surfaces, or a lower bound if it is large.
pub(super) struct SurfaceGap {
    pub(super) walls: [usize; 2],
    pub(super) width: f64,
}

impl SpaceOutline {
    pub(crate) fn new(problem: &Problem, tolerance: f64) -> Result<Self> {
        let origin = Vector::from(problem.walls[0].anchor);
        let mut sheets = Vec::new();
        for (index, wall) in problem.walls.iter().enumerate() {
            let Shape::Surface(topology, map) = &wall.shape else { continue };
            let anchor = Vector::from(wall.anchor);
            if !anchor.norm().is_finite() {
                return Err(Error::invalid("the centre is not finite", "give three numbers").at(wall.name(index)));
            }
            let mut sheet = fit(*topology, map.as_ref(), wall.rounding, tolerance, index == 0 && !problem.exterior)
                .map_err(|error| error.at(wall.name(index)))?;
            sheet.center += anchor - origin;
            sheet.slack += 8.0 * wall.rounding * anchor.norm();
            sheets.push(sheet);
        }
        align(&mut sheets);
        let ball = |sheet: &ClosedSurface| Ball { center: sheet.center.into(), radius: sheet.radius };
        let bodies = BodyIndex::new(sheets.iter().map(|sheet| (!sheet.encloses_fluid).then(|| ball(sheet))));
        let margin = |wall: usize| far_apart(&sheets[wall]);
        let mut neighbours = Vec::new();
        let gaps = bodies.gaps(margin, |earlier, later| {
            let width = checked_gap(problem, &sheets, earlier, later)?;
            neighbours.push(SurfaceGap { walls: [earlier, later], width });
            Ok(width)
        })?;
        Ok(Self { origin, sheets, gaps, neighbours, bodies })
    }

    /// The lowest and highest corner of a box round the surfaces, measured from the origin.
    fn relative_bounds(&self) -> [Vector; 2] {
        let mut low = Vector::repeat(f64::MAX);
        let mut high = Vector::repeat(f64::MIN);
        for sheet in &self.sheets {
            let margin = sheet.radius - sheet.samples.iter().map(|frame| frame.position.norm()).fold(0.0, f64::max);
            for point in sheet.samples.iter().map(|frame| sheet.center + frame.position) {
                low = low.inf(&point.add_scalar(-margin));
                high = high.sup(&point.add_scalar(margin));
            }
        }
        [low, high]
    }

    /// A bound on the distance between two points of the walls.
    pub(super) fn diameter(&self) -> f64 {
        let [low, high] = self.relative_bounds();
        let reach = self.sheets.iter().map(|sheet| (sheet.center - 0.5 * (low + high)).norm() + sheet.radius);
        (high - low).norm().min(2.0 * reach.fold(0.0, f64::max))
    }

    /// Where the points with these `frames` on a `sheet` are.
    fn positions(&self, sheet: &ClosedSurface, frames: &[SurfaceFrame]) -> Vec<[f64; 3]> {
        frames.iter().map(|frame| (self.origin + (sheet.center + frame.position)).into()).collect()
    }
}

/// The gap between two walls, or why they cannot stand so.
fn checked_gap(problem: &Problem, sheets: &[ClosedSurface], earlier: usize, later: usize) -> Result<f64> {
    let names = || format!("{} and {}", problem.walls[earlier].name(earlier), problem.walls[later].name(later));
    match gap(&sheets[earlier], &sheets[later]) {
        Some(gap) if gap < NARROWEST_GAP * sheets[earlier].radius.min(sheets[later].radius) => {
            Err(Error::invalid(format!("{} cross, touch or lie too close to resolve", names()), "move them apart"))
        }
        Some(gap) => Ok(gap),
        None => Err(Error::invalid(
            format!("{} do not bound one fluid: one lies outside the fluid of the other", names()),
            "list the enclosing wall first and put the holes inside it, side by side; for bodies in open fluid, make the region exterior",
        )),
    }
}

/// Where the balls round two bodies are further apart than this for each, their distance stands for the gap.
fn far_apart(sheet: &ClosedSurface) -> f64 {
    0.5 * sheet.radius
}

/// The distance between two surfaces, or a lower bound if it is large. It is negative if they cross, and `None` if one
/// lies wholly outside the fluid of the other.
fn gap(first: &ClosedSurface, second: &ClosedSurface) -> Option<f64> {
    let apart = (first.center - second.center).norm() - first.radius - second.radius;
    if !first.encloses_fluid && apart > far_apart(first).max(far_apart(second)) {
        return Some(apart);
    }
    let mut least = f64::INFINITY;
    let mut is_outside = false;
    for (own, other) in [(second, first), (first, second)] {
        let shift = own.center - other.center;
        let mut feet: Vec<_> = own.samples.iter().map(|frame| other.nearest(frame.position + shift)).collect();
        is_outside |= feet.iter().all(|foot| foot.distance < 0.0);
        feet.sort_by(|left, right| left.distance.total_cmp(&right.distance));
        // The closest approach lies between samples: projecting to and fro finds it.
        for mut foot in feet.into_iter().take(GAP_STARTS) {
            for _ in 0..GAP_PROJECTIONS {
                least = least.min(foot.distance);
                foot = other.nearest(own.nearest(foot.frame.position - shift).frame.position + shift);
            }
        }
    }
    (!is_outside).then_some(least)
}

impl Outline for SpaceOutline {
    fn distance_outside(&self, point: [f64; 3]) -> Option<f64> {
        let relative = Vector::from(point) - self.origin;
        self.bodies.near(Ball { center: relative.into(), radius: 0.0 }).into_iter().find_map(|wall| {
            let sheet = &self.sheets[wall];
            let local = relative - sheet.center;
            if local.norm() > 2.0 * sheet.radius {
                return sheet.encloses_fluid.then(|| sheet.nearest(local).distance.abs());
            }
            let distance = -sheet.nearest(local).distance;
            (distance.is_nan() || distance > sheet.slack + 8.0 * f64::EPSILON * self.origin.norm()).then_some(distance)
        })
    }

    fn feature(&self) -> f64 {
        self.sheets
            .iter()
            .zip(&self.gaps)
            .map(|(sheet, gap)| sheet.feature.min(0.5 * gap))
            .fold(f64::INFINITY, f64::min)
    }

    fn bounds(&self) -> [[f64; 3]; 2] {
        self.relative_bounds().map(|corner| (self.origin + corner).into())
    }

    fn nodes(&self, points: &[usize]) -> Nodes {
        let mut nodes = Nodes::default();
        for (sheet, &points) in self.sheets.iter().zip(points) {
            let rule = SheetGrid::rule(sheet, degrees_for(sheet, points));
            let frames = sheet.frames(&rule);
            nodes.ranges.push(nodes.weights.len()..nodes.weights.len() + frames.len());
            nodes.positions.extend(self.positions(sheet, &frames));
            for (frame, weight) in frames.iter().zip(rule.weights(sheet.measure())) {
                nodes.normals.push(frame.normal.normalize().into());
                nodes.weights.push(weight * frame.normal.norm());
            }
        }
        nodes
    }

    fn suggest_points(&self, wall: usize, tolerance: f64, speed: f64, data: &DataSamples<'_>) -> Result<usize> {
        let sheet = &self.sheets[wall];
        // The sources feel the metric: the traces of this field are 1 over the root of the stretch of areas.
        let metric = |frames: &[SurfaceFrame]| {
            Ok(vec![frames.iter().map(|frame| (frame.normal / frame.normal.norm().powf(2.5)).into()).collect()])
        };
        let for_shape = bandwidth(sheet, SHAPE_ALLOWANCE * tolerance, metric)?;
        let for_data =
            bandwidth(sheet, tolerance * speed, |frames| data(wall, &Nodes::at(self.positions(sheet, frames))))?;
        // Between two spheres, the coefficients fall at this rate.
        let rate = (1.0 + 0.5 * self.gaps[wall] / sheet.radius).acosh();
        let of_body = if sheet.encloses_fluid { 0.0 } else { GAP_DIGITS - GAP_SHARE * tolerance.ln() };
        let for_gap = of_body.max(-(SHAPE_ALLOWANCE * tolerance).ln()) / rate;
        let degree = for_shape.max(for_data).max(for_gap.min(1e3) as usize) + 2;
        Ok(point_count(sheet, degree.max(4)).min(MAX_CHOSEN_POINTS))
    }

    fn raise_points(&self, points: usize, tolerance: f64, excess: f64) -> usize {
        // The sources' spectra fall geometrically, so digits are proportional to the degree, and points to its
        // square. A twentieth is added for safety, and the factor is bounded because the estimate is rough.
        let factor = (1.05 * tolerance.ln() / (tolerance * excess).ln().min(-1.0)).clamp(1.1, 1.8);
        ((points as f64 * factor * factor) as usize).min(MAX_CHOSEN_POINTS.max(points))
    }

    fn discretise(self: Arc<Self>, points: &[usize], accuracy: f64, _finest_lag: f64) -> DiscreteWalls {
        DiscreteWalls::Space(Arc::new(SpaceGrid::new(self, points, accuracy)))
    }
}
