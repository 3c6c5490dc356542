//! Several curves that bound a region.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::discrete::FILTER_ORDER;
use super::fit::fit;
use super::gap::{self, CurveGap};
use super::{CurveJet, FourierCurve, PlaneGrid};
use crate::error::{Error, Result};
use crate::numerics::fourier::{Complex, Transform};
use crate::problem::{Problem, Shape};
use crate::wall::grid::{Ball, BodyIndex, DataSamples, DiscreteWalls, Nodes, Outline};

/// The most points that are given to one curve unasked.
const MAX_CHOSEN_POINTS: usize = 8192;
/// Below this `strip`, the integrals between two walls need too many nodes.
const NARROWEST_STRIP: f64 = 4e-4;
/// The grids on which data is sampled in turn. Neighbours share few nodes, so they alias differently.
const DATA_GRIDS: [usize; 9] = [30, 48, 81, 128, 225, 384, 625, 1024, 2025];
/// Two grids agree on a large mode of the data if they differ by this share of it.
const AGREEMENT: f64 = 1e-3;
/// A shape needs this × (digits + [`SPARE_DIGITS`])/strip points. Both are empirical.
const SHAPE_FACTOR: f64 = 1.26;
const SPARE_DIGITS: f64 = 3.0;
/// An empirical bound on how much larger a mode of the source is than that of the data.
const SOURCE_OVER_DATA: f64 = 60.0;
const FEWEST_POINTS: usize = 12;

pub(crate) struct PlaneOutline {
    /// Curves are measured from here, so that a distant domain keeps its digits.
    pub(crate) origin: Complex,
    pub(crate) curves: Vec<FourierCurve>,
    /// For each curve, the distance to the nearest other.
    pub(crate) gaps: Vec<f64>,
    bodies: BodyIndex,
}

impl PlaneOutline {
    pub(crate) fn new(problem: &Problem, tolerance: f64) -> Result<Self> {
        let anchor = |index: usize| Complex::new(problem.walls[index].anchor[0], problem.walls[index].anchor[1]);
        let mut curves = Vec::new();
        for (index, wall) in problem.walls.iter().enumerate() {
            let Shape::Curve(map) = &wall.shape else { continue };
            if !anchor(index).is_finite() {
                return Err(Error::invalid("the centre is not finite", "give two numbers").at(wall.name(index)));
            }
            if !wall.corners.is_empty() {
                return Err(Error::invalid("the curve has corners", "round them").at(wall.name(index)));
            }
            let encloses_fluid = index == 0 && !problem.exterior;
            let mut curve = fit(map.as_ref(), wall.rounding, tolerance, encloses_fluid)
                .map_err(|error| error.at(wall.name(index)))?;
            curve.center += anchor(index) - anchor(0);
            curve.slack += 8.0 * wall.rounding * anchor(index).norm();
            curves.push(curve);
        }
        let bodies = BodyIndex::new(
            curves.iter().map(|curve| (!curve.encloses_fluid).then(|| disk(curve.center, curve.radius))),
        );
        let margin = |wall: usize| gap::far_apart(&curves[wall]).max(NARROWEST_STRIP * curves[wall].top_speed);
        let gaps = bodies.gaps(margin, |earlier, later| checked_gap(problem, &curves, earlier, later))?;
        Ok(Self { origin: anchor(0), curves, gaps, bodies })
    }

    /// In rising order, every curve that comes within `distance` of a relative `point`, and perhaps a few more.
    pub(crate) fn curves_near(&self, point: Complex, distance: f64) -> Vec<usize> {
        self.bodies.near(disk(point, distance))
    }

    /// A point as the curves' centres are measured.
    pub(crate) fn relative(&self, point: [f64; 3]) -> Complex {
        Complex::new(point[0], point[1]) - self.origin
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

    fn add_nodes(&self, curve: &FourierCurve, count: usize, nodes: &mut Nodes) {
        nodes.ranges.push(nodes.weights.len()..nodes.weights.len() + count);
        for CurveJet { position, tangent, .. } in curve.jets(count) {
            let position = self.origin + (curve.center + position);
            let speed = tangent.norm();
            nodes.positions.push([position.re, position.im, 0.0]);
            nodes.normals.push([tangent.im / speed, -tangent.re / speed, 0.0]);
            nodes.weights.push(speed * TAU / count as f64);
        }
    }

    /// The size of each mode of the data on a wall, found when two unrelated grids agree on them to `threshold`.
    fn data_spectrum(&self, wall: usize, threshold: f64, data: &DataSamples<'_>) -> Result<Vec<f64>> {
        let mut coarser = self.mode_sizes(wall, DATA_GRIDS[0], data)?;
        for &count in &DATA_GRIDS[1..] {
            let sizes = self.mode_sizes(wall, count, data)?;
            let agrees = |(mode, size): (usize, &f64)| {
                (size - coarser.get(mode).unwrap_or(&0.0)).abs() <= threshold.max(AGREEMENT * size)
            };
            if sizes.iter().enumerate().all(agrees) {
                return Ok(sizes);
            }
            coarser = sizes;
        }
        Ok(coarser)
    }

    /// For each |k|, the largest coefficient over time of (n·g + i τ·g) × speed/mean speed, from `count` nodes.
    fn mode_sizes(&self, wall: usize, count: usize, data: &DataSamples<'_>) -> Result<Vec<f64>> {
        let mut nodes = Nodes::default();
        self.add_nodes(&self.curves[wall], count, &mut nodes);
        let transform = Transform::new(count);
        let length = nodes.weights.iter().sum::<f64>();
        let mut sizes = vec![0.0f64; count / 2 + 1];
        for velocity in data(wall, &nodes.positions)? {
            let trace = |node: usize| {
                let [u, v, _] = velocity[node];
                let [x, y, _] = nodes.normals[node];
                Complex::new(u, v) * Complex::new(x, -y) * (nodes.weights[node] * count as f64 / length)
            };
            let mut spectrum: Vec<Complex> = (0..count).map(trace).collect();
            transform.analyse(&mut spectrum);
            for (index, coefficient) in spectrum.iter().enumerate() {
                let size = &mut sizes[index.min(count - index)];
                *size = size.max(coefficient.norm_sqr().sqrt());
            }
        }
        Ok(sizes)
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
        self.curves.iter().zip(points).for_each(|(curve, &count)| self.add_nodes(curve, count, &mut nodes));
        nodes
    }

    fn suggest_points(&self, wall: usize, tolerance: f64, speed: f64, data: &DataSamples<'_>) -> Result<usize> {
        let curve = &self.curves[wall];
        let digits = -tolerance.ln();
        // Across a narrow gap the sources vary on the geometric mean of the gap and the radius.
        let strip = curve.strip.min((self.gaps[wall] / curve.top_speed).sqrt().asinh());
        let for_shape = SHAPE_FACTOR * (digits + SPARE_DIGITS) / strip;
        // The filter must spare the data's modes, in a source that may be many times larger.
        let sizes = self.data_spectrum(wall, tolerance * speed, data)?;
        let is_enough = |points: &usize| {
            let lost = |(mode, size): (usize, &f64)| {
                size * (SOURCE_OVER_DATA * (2.0 * mode as f64 / *points as f64).powi(FILTER_ORDER)).min(1.0)
            };
            sizes.iter().enumerate().map(lost).all(|lost| lost <= 0.5 * tolerance * speed)
        };
        let least = (for_shape as usize).clamp(FEWEST_POINTS, MAX_CHOSEN_POINTS).next_multiple_of(4);
        Ok((least..MAX_CHOSEN_POINTS).step_by(4).find(is_enough).unwrap_or(MAX_CHOSEN_POINTS))
    }

    fn raise_points(&self, points: usize, tolerance: f64, excess: f64) -> usize {
        // The sources' spectra fall geometrically, so digits are proportional to points. A tenth is added for
        // safety, and the factor is bounded because the estimate is rough.
        let factor = (1.1 * tolerance.ln() / (tolerance * excess).ln().min(-1.0)).clamp(1.2, 2.5);
        ((points as f64 * factor) as usize).next_multiple_of(4).min(MAX_CHOSEN_POINTS.max(points))
    }

    fn discretise(self: Arc<Self>, points: &[usize], accuracy: f64) -> DiscreteWalls {
        DiscreteWalls::Plane(Arc::new(PlaneGrid::new(self, points, accuracy)))
    }
}
