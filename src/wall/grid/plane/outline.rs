//! Several curves that bound a region.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::curve_grid::filter_order;
use super::fit::fit;
use super::gap::{self, CurveGap};
use super::graded::{CornerAim, CorneredCurve, SmoothWalk};
use super::neighbours::{Alone, Neighbours};
use super::{CurveJet, FourierCurve, PlaneGrid};
use crate::error::{Error, Result};
use crate::numerics::fourier::Complex;
use crate::problem::{Problem, Shape};
use crate::settings::Precision;
use crate::wall::grid::{
    Ball, BodyIndex, CornerSummary, DataSamples, DiscreteWalls, NodeLayout, NodePart, Nodes, Outline,
};

/// The most points that are given to one curve unasked.
const MAX_CHOSEN_POINTS: usize = 8192;
/// Below this `strip`, the integrals between two walls need too many nodes.
const NARROWEST_STRIP: f64 = 4e-4;
/// A shape needs this × (digits + [`SPARE_DIGITS`])/strip points. Both are empirical.
const SHAPE_FACTOR: f64 = 1.26;
const SPARE_DIGITS: f64 = 3.0;
/// The same factor on the strip of the images of nearby bodies, where a flow is forced past them. It was measured on pegs in a vessel.
const BODY_FACTOR: f64 = 2.3;
/// An empirical bound on how much larger a mode of the source is than that of the data.
const SOURCE_OVER_DATA: f64 = 60.0;
const FEWEST_POINTS: usize = 12;

pub(crate) struct PlaneOutline {
    /// Curves are measured from here, so that a distant domain keeps its digits.
    pub(crate) origin: Complex,
    pub(crate) curves: Vec<FourierCurve>,
    /// The anchor of each wall.
    pub(crate) anchors: Vec<Complex>,
    /// For each curve, the distance to the nearest other.
    pub(crate) gaps: Vec<f64>,
    /// Whether some wall is open or slips.
    pub(super) has_conditions: bool,
    bodies: BodyIndex,
}

impl PlaneOutline {
    pub(crate) fn new(problem: &Problem, tolerance: f64, precision: Precision, layout: &NodeLayout) -> Result<Self> {
        let anchor = |index: usize| Complex::new(problem.walls[index].anchor[0], problem.walls[index].anchor[1]);
        let anchors: Vec<Complex> = (0..problem.walls.len()).map(|index| anchor(index) - anchor(0)).collect();
        let placed = |index: usize, mut curve: FourierCurve| {
            curve.center += anchors[index];
            curve.slack += 8.0 * problem.walls[index].rounding * anchor(index).norm();
            curve
        };
        let aim = CornerAim {
            tolerance,
            longest_lag: problem.viscosity * problem.end_time,
            precision,
            has_advection: problem.has_advection,
        };
        let mut curves = Vec::new();
        let mut cornered = Vec::new();
        for (index, wall) in problem.walls.iter().enumerate() {
            let Shape::Curve(map) = &wall.shape else { continue };
            let blame = |error: Error| error.at(wall.name(index));
            if !anchor(index).is_finite() {
                return Err(blame(Error::invalid("the centre is not finite", "give two numbers")));
            }
            let encloses_fluid = index == 0 && !problem.exterior;
            let rough: Vec<_> = layout.rough_points.iter().copied().filter(|point| point.wall == index).collect();
            let shape = (!wall.corners.is_empty() || !rough.is_empty())
                .then(|| CorneredCurve::new(wall, map.as_ref(), &rough, tolerance, encloses_fluid));
            let shape = shape.transpose().map_err(blame)?;
            let curve = match &shape {
                Some(shape) => shape.follow(&Alone, aim),
                None => fit(map.as_ref(), wall.rounding, tolerance, encloses_fluid),
            };
            curves.push(placed(index, curve.map_err(blame)?));
            cornered.push(shape);
        }
        let bodies = BodyIndex::new(
            curves.iter().map(|curve| (!curve.encloses_fluid).then(|| disk(curve.center, curve.radius))),
        );
        let margin = |wall: usize| gap::far_apart(&curves[wall]).max(NARROWEST_STRIP * curves[wall].top_speed);
        let gaps = bodies.gaps(margin, |earlier, later| checked_gap(problem, &curves, earlier, later))?;
        let mut outline = Self {
            origin: anchor(0),
            curves,
            anchors: anchors.clone(),
            gaps,
            has_conditions: problem.has_conditions(),
            bodies,
        };

        // Now that all walls are known, a chosen parameter can allow for the others.
        for (index, shape) in cornered.iter().enumerate() {
            let neighbours = || Neighbours::new(&outline, index);
            let curve = match shape {
                Some(_) if cornered.len() == 1 => continue,
                Some(shape) => shape.follow(&neighbours(), aim).map(|curve| placed(index, curve)),
                None if !layout.crowded_walls.contains(&index) => continue,
                None => outline.smooth_walk(index).follow(&outline.curves[index], tolerance),
            };
            let mut curve = curve.map_err(|error| error.at(problem.walls[index].name(index)))?;
            curve.cross_strip = Some(neighbours().cross_strip(&curve));
            outline.curves[index] = curve;
        }
        Ok(outline)
    }

    /// One `wall` without the others.
    pub(super) fn alone(&self, wall: usize) -> Self {
        Self {
            has_conditions: self.has_conditions,
            origin: self.origin,
            curves: vec![self.curves[wall].clone()],
            anchors: vec![self.anchors[wall]],
            gaps: vec![f64::INFINITY],
            bodies: BodyIndex::new([None]),
        }
    }

    fn smooth_walk(&self, wall: usize) -> SmoothWalk {
        let curve = &self.curves[wall];
        SmoothWalk::new(curve, curve.center - self.anchors[wall], &Neighbours::new(self, wall))
    }

    /// In rising order, every curve that comes within `distance` of a relative `point`, and perhaps a few more.
    pub(crate) fn curves_near(&self, point: Complex, distance: f64) -> Vec<usize> {
        self.bodies.near(disk(point, distance))
    }

    /// A point as the curves' centres are measured.
    pub(crate) fn relative(&self, point: [f64; 3]) -> Complex {
        Complex::new(point[0], point[1]) - self.origin
    }

    /// A relative `point` itself or, if it lies in the sliver that rounding off a corner cuts away, its foot on the curve.
    pub(crate) fn within_corners(&self, point: Complex) -> Complex {
        let mut cornered = self
            .curves_near(point, 0.0)
            .into_iter()
            .map(|wall| &self.curves[wall])
            .filter(|curve| curve.paused().is_some());
        let foot = cornered.find_map(|curve| {
            let nearest = curve.nearest(point - curve.center);
            (nearest.distance < 0.0).then(|| curve.center + curve.jet(nearest.parameter).position)
        });
        foot.unwrap_or(point)
    }

    /// The lowest and highest corner of a box round the curves, measured from the origin.
    pub(crate) fn relative_bounds(&self) -> [Complex; 2] {
        let mut low = Complex::new(f64::MAX, f64::MAX);
        let mut high = Complex::new(f64::MIN, f64::MIN);
        for curve in &self.curves {
            // The curve may bulge between its samples, by a small share of their spacing.
            let margin = 0.1 * TAU * curve.top_speed / curve.samples.len() as f64;
            for point in curve.samples.iter().map(|sample| sample + curve.center) {
                low = Complex::new(low.re.min(point.re - margin), low.im.min(point.im - margin));
                high = Complex::new(high.re.max(point.re + margin), high.im.max(point.im + margin));
            }
        }
        [low, high]
    }

    /// A bound on the distance between two points of the walls.
    pub(crate) fn diameter(&self) -> f64 {
        let [low, high] = self.relative_bounds();
        let reach = self.curves.iter().map(|curve| (curve.center - 0.5 * (low + high)).norm() + curve.radius);
        (high - low).norm().min(2.0 * reach.fold(0.0, f64::max))
    }

    pub(super) fn add_nodes(&self, wall: usize, count: usize, nodes: &mut Nodes) {
        let curve = &self.curves[wall];
        let parts = curve.paused().map(|walk| {
            let parts_of = |node: usize| {
                walk.parts(TAU * node as f64 / count as f64).into_iter().map(move |part| {
                    let position = self.origin + (self.anchors[wall] + part.position);
                    NodePart {
                        node,
                        side: part.side,
                        position: [position.re, position.im, 0.0],
                        normal: part.normal,
                        factor: part.factor,
                    }
                })
            };
            (0..count).flat_map(parts_of).collect()
        });
        nodes.parts.extend(parts.map(|parts| (nodes.ranges.len(), parts)));
        nodes.ranges.push(nodes.weights.len()..nodes.weights.len() + count);
        for CurveJet { position, tangent, .. } in curve.jets(count) {
            let position = self.origin + (curve.center + position);
            let speed = tangent.norm();
            nodes.positions.push([position.re, position.im, 0.0]);
            nodes.normals.push([tangent.im / speed, -tangent.re / speed, 0.0]);
            nodes.weights.push(speed * TAU / count as f64);
        }
    }
}

fn disk(center: Complex, radius: f64) -> Ball {
    Ball { center: [center.re, center.im, 0.0], radius }
}

/// The gap between two walls, or why they cannot stand so.
fn checked_gap(problem: &Problem, curves: &[FourierCurve], earlier: usize, later: usize) -> Result<f64> {
    let first = problem.walls[earlier].name(earlier);
    let second = problem.walls[later].name(later);
    let narrowest = NARROWEST_STRIP * curves[earlier].top_speed.max(curves[later].top_speed);
    match gap::between(&curves[earlier], &curves[later]) {
        CurveGap::Apart(gap) if gap < narrowest => Err(Error::invalid(
            format!("{first} and {second} are only {gap:.1e} apart, too close to resolve"),
            "widen the gap",
        )),
        CurveGap::Apart(gap) => Ok(gap),
        CurveGap::Crossing => Err(Error::invalid(format!("{first} and {second} cross or touch"), "move them apart")),
        CurveGap::OutsideFluid => Err(Error::invalid(
            format!("{second} and {first} do not bound one fluid: one lies outside the fluid of the other"),
            "list the enclosing wall first and put the holes inside it, side by side; for bodies in open fluid, make the region exterior",
        )),
    }
}

impl Outline for PlaneOutline {
    fn distance_outside(&self, point: [f64; 3]) -> Option<f64> {
        let relative = self.relative(point);
        self.curves_near(relative, 0.0).into_iter().find_map(|wall| {
            let curve = &self.curves[wall];
            let local = relative - curve.center;
            if !curve.encloses_fluid && local.norm_sqr() > curve.radius * curve.radius {
                return None;
            }
            let distance = -curve.nearest(local).distance;
            (distance.is_nan() || distance > curve.slack + 8.0 * f64::EPSILON * self.origin.norm()).then_some(distance)
        })
    }

    fn feature(&self) -> f64 {
        self.curves
            .iter()
            .zip(&self.gaps)
            .map(|(curve, gap)| curve.feature.min(0.5 * gap))
            .fold(f64::INFINITY, f64::min)
    }

    fn bounds(&self) -> [[f64; 3]; 2] {
        self.relative_bounds().map(|corner| [self.origin.re + corner.re, self.origin.im + corner.im, 0.0])
    }

    fn nodes(&self, points: &[usize]) -> Nodes {
        let mut nodes = Nodes::default();
        for (wall, &count) in points.iter().enumerate() {
            // Fewer nodes could all fall into the pauses at the corners.
            self.add_nodes(wall, count.max(self.least_points(wall)), &mut nodes);
        }
        nodes
    }

    fn suggest_points(&self, wall: usize, tolerance: f64, speed: f64, data: &DataSamples<'_>) -> Result<usize> {
        let curve = &self.curves[wall];
        let digits = -tolerance.ln();
        // Across a narrow gap the sources vary on the geometric mean of the gap and the radius.
        let strip = curve.strip.min((self.gaps[wall] / curve.top_speed).sqrt().asinh());
        let for_shape = match &curve.grading {
            // In a gap the sources are larger than the data by about radius/gap.
            Some(grading) if curve.paused().is_none() => {
                grading.points(tolerance * (self.gaps[wall] / curve.radius).min(1.0))
            }
            Some(grading) => grading.points(tolerance),
            None => (SHAPE_FACTOR * (digits + SPARE_DIGITS) / strip) as usize,
        };
        // The filter must spare the data's modes, in a source that may be many times larger.
        let sizes = self.data_spectrum(wall, tolerance * speed, data)?;
        let is_enough = |points: &usize| {
            let lost = |(mode, size): (usize, &f64)| {
                size * (SOURCE_OVER_DATA * (2.0 * mode as f64 / *points as f64).powi(filter_order(curve))).min(1.0)
            };
            sizes.iter().enumerate().map(lost).all(|lost| lost <= 0.5 * tolerance * speed)
        };
        let least = for_shape.clamp(FEWEST_POINTS, MAX_CHOSEN_POINTS).next_multiple_of(4);
        Ok((least..MAX_CHOSEN_POINTS).step_by(4).find(is_enough).unwrap_or(MAX_CHOSEN_POINTS))
    }

    fn ample_points(&self, wall: usize, tolerance: f64) -> usize {
        if self.curves[wall].grading.is_some() {
            return 0;
        }
        let points = BODY_FACTOR * (SPARE_DIGITS - tolerance.ln()) / Neighbours::new(self, wall).image_strip();
        (points as usize).next_multiple_of(4).min(MAX_CHOSEN_POINTS)
    }

    fn is_circle(&self, wall: usize) -> bool {
        let curve = &self.curves[wall];
        matches!(curve.modes[..], [pair] if pair.forward * pair.backward == Complex::default())
    }

    fn least_points(&self, wall: usize) -> usize {
        self.curves[wall].grading.as_ref().map_or(0, |grading| grading.least_points())
    }

    fn crowded_points(&self, wall: usize, tolerance: f64) -> Option<usize> {
        self.curves[wall].grading.is_none().then(|| self.smooth_walk(wall).grading().points(tolerance))
    }

    fn corners(&self, wall: usize) -> Option<CornerSummary> {
        let corners = &self.curves[wall].paused()?.corners;
        Some(CornerSummary {
            count: corners.len(),
            radius: corners.iter().map(|corner| corner.radius).fold(0.0, f64::max),
            least_cut: corners.iter().map(|corner| corner.cut).fold(f64::INFINITY, f64::min),
            error: corners.iter().map(|corner| corner.error).fold(0.0, f64::max),
            noise: corners.iter().map(|corner| corner.noise).fold(0.0, f64::max),
        })
    }

    fn raise_points(&self, points: usize, tolerance: f64, excess: f64) -> usize {
        // The sources' spectra fall geometrically, so digits are proportional to points. A tenth is added for
        // safety, and the factor is bounded because the estimate is rough.
        let factor = (1.1 * tolerance.ln() / (tolerance * excess).ln().min(-1.0)).clamp(1.2, 2.5);
        ((points as f64 * factor) as usize).next_multiple_of(4).min(MAX_CHOSEN_POINTS.max(points))
    }

    fn discretise(self: Arc<Self>, points: &[usize], accuracy: f64, finest_lag: f64) -> DiscreteWalls {
        DiscreteWalls::Plane(Arc::new(PlaneGrid::new(self, points, accuracy, finest_lag)))
    }
}
