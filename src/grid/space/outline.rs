//! Several surfaces that bound a region.

use std::sync::Arc;

use super::fit::{counts, fit};
use super::{Basis, Sheet, SheetGrid, SpaceGrid, Vector};
use crate::boundary::Topology;
use crate::error::{Error, Result};
use crate::grid::{DataSamples, Geometry, Nodes, Outline};
use crate::problem::{Problem, Shape};

/// The nodes tell apart this many degrees more than the sources have.
pub(super) const SPARE_DEGREES: usize = 2;
const LEAST_DEGREE: usize = 2;
/// The most points that are given to one surface unasked. Their operators would take tens of GB.
const MAX_CHOSEN_POINTS: usize = 9000;
/// The narrowest gap between two surfaces, over the radius of the smaller.
const NARROWEST_GAP: f64 = 1e-3;

pub(crate) struct SpaceOutline {
    /// Surfaces are measured from here, so that a distant domain keeps its digits.
    pub(crate) origin: Vector,
    pub(crate) sheets: Vec<Sheet>,
    /// For each surface, the distance to the nearest other.
    gaps: Vec<f64>,
}

impl SpaceOutline {
    pub(crate) fn new(problem: &Problem, tolerance: f64) -> Result<Self> {
        let (origin, mut sheets) = (Vector::from(problem.walls[0].anchor), Vec::new());
        for (index, wall) in problem.walls.iter().enumerate() {
            let (Shape::Surface(topology, map), anchor) = (&wall.shape, Vector::from(wall.anchor)) else { continue };
            if !anchor.norm().is_finite() {
                return Err(Error::invalid("the centre is not finite", "give three numbers").at(wall.name(index)));
            }
            let mut sheet = fit(*topology, map.as_ref(), wall.rounding, tolerance, index == 0 && !problem.exterior)
                .map_err(|error| error.at(wall.name(index)))?;
            sheet.center += anchor - origin;
            sheet.slack += 8.0 * wall.rounding * anchor.norm();
            sheets.push(sheet);
        }
        let mut gaps = vec![f64::INFINITY; sheets.len()];
        for (later, second) in sheets.iter().enumerate() {
            for (earlier, first) in sheets[..later].iter().enumerate() {
                let names =
                    || format!("{} and {}", problem.walls[earlier].name(earlier), problem.walls[later].name(later));
                let Some(gap) = gap(first, second) else {
                    return Err(Error::invalid(
                        format!("{} do not bound one fluid: one lies outside the fluid of the other", names()),
                        "list the enclosing wall first and put the holes inside it, side by side; for bodies in open fluid, make the region exterior",
                    ));
                };
                if gap < NARROWEST_GAP * first.radius.min(second.radius) {
                    return Err(Error::invalid(
                        format!("{} cross, touch or lie too close to resolve", names()),
                        "move them apart",
                    ));
                }
                (gaps[earlier], gaps[later]) = (gaps[earlier].min(gap), gaps[later].min(gap));
            }
        }
        Ok(Self { origin, sheets, gaps })
    }

    /// The lowest and highest corner of a box round the surfaces, measured from the origin.
    fn relative_bounds(&self) -> [Vector; 2] {
        let (mut low, mut high) = (Vector::repeat(f64::MAX), Vector::repeat(f64::MIN));
        for sheet in &self.sheets {
            let margin = sheet.radius - sheet.samples.iter().map(|frame| frame.position.norm()).fold(0.0, f64::max);
            for point in sheet.samples.iter().map(|frame| sheet.center + frame.position) {
                (low, high) = (low.inf(&point.add_scalar(-margin)), high.sup(&point.add_scalar(margin)));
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

    /// The grids of the surfaces, each the coarsest with at least so many `points`, and their nodes.
    pub(super) fn grids(&self, points: &[usize]) -> (Vec<SheetGrid>, Nodes) {
        let (mut grids, mut nodes, mut modes) = (Vec::new(), Nodes::default(), 0);
        for (sheet, &points) in self.sheets.iter().zip(points) {
            let degree = (LEAST_DEGREE..).find(|&degree| point_count(sheet, degree) >= points).unwrap_or(LEAST_DEGREE);
            let grid = SheetGrid::new(sheet, degrees(sheet, degree), modes);
            self.add_nodes(sheet, &grid, &mut nodes);
            modes += grid.basis.size();
            grids.push(grid);
        }
        (grids, nodes)
    }

    fn add_nodes(&self, sheet: &Sheet, grid: &SheetGrid, nodes: &mut Nodes) {
        nodes.ranges.push(nodes.weights.len()..nodes.weights.len() + grid.frames.len());
        for (frame, weight) in grid.frames.iter().zip(&grid.weights) {
            nodes.positions.push((self.origin + (sheet.center + frame.position)).into());
            nodes.normals.push(frame.normal.normalize().into());
            nodes.weights.push(weight * sheet.measure() * frame.normal.norm());
        }
    }

    /// The least degree beyond which the traces of some `velocities` at the nodes have a mean size below `threshold`.
    fn bandwidth(
        &self,
        sheet: &Sheet,
        threshold: f64,
        velocities: impl Fn(&SheetGrid, &Nodes) -> Result<Vec<Vec<[f64; 3]>>>,
    ) -> Result<usize> {
        let mut needed = 0;
        // Each grid is trusted with two thirds of its degrees; the rest show whether aliasing matters.
        for trial in [17, 29, 47, 71] {
            let (grid, mut nodes) = (SheetGrid::new(sheet, degrees(sheet, trial), 0), Nodes::default());
            self.add_nodes(sheet, &grid, &mut nodes);
            let (size, mut traces) = (grid.basis.size(), vec![0.0; 3 * grid.basis.size()]);
            let mut squares = vec![0.0f64; trial + 1];
            for velocity in velocities(&grid, &nodes)? {
                let (normal, tangential) = traces.split_at_mut(size);
                grid.project(sheet, &velocity, normal, tangential);
                let mut shells = vec![0.0; trial + 1];
                for (mode, trace) in grid.basis.modes.iter().cycle().zip(&traces) {
                    shells[(grid.basis.level(mode.indices) * trial as f64).round() as usize] += trace * trace;
                }
                squares.iter_mut().zip(shells).for_each(|(most, shell)| *most = most.max(shell));
            }
            needed = squares.iter().rposition(|square| square.sqrt() > threshold).unwrap_or(0);
            if 3 * needed <= 2 * trial {
                break;
            }
        }
        Ok(needed)
    }
}

/// The degrees along the two angles whose geometric mean is about `degree`. A slender or wavy torus gets more along it.
fn degrees(sheet: &Sheet, degree: usize) -> [usize; 2] {
    if sheet.basis.topology == Topology::Sphere {
        return [degree; 2];
    }
    let girth = sheet.basis.girth;
    let slender = (0.5 * girth).max(1.0) / (0.5 / girth).max(1.0);
    let stretch = (slender * sheet.turning[1] / sheet.turning[0]).powf(0.25);
    [degree as f64 / stretch, degree as f64 * stretch].map(|degree| (degree.round() as usize).max(LEAST_DEGREE))
}

fn point_count(sheet: &Sheet, degree: usize) -> usize {
    node_counts(&sheet.basis, degrees(sheet, degree)).iter().product()
}

/// The nodes along each angle of a grid for sources up to `degrees`.
pub(super) fn node_counts(shape: &Basis, degrees: [usize; 2]) -> [usize; 2] {
    counts(shape.topology, degrees.map(|degree| degree + SPARE_DEGREES))
}

/// The distance between two surfaces, or a lower bound if it is large. It is negative if they cross, and `None` if one
/// lies wholly outside the fluid of the other.
fn gap(first: &Sheet, second: &Sheet) -> Option<f64> {
    let apart = (first.center - second.center).norm() - first.radius - second.radius;
    if !first.encloses_fluid && apart > 0.5 * first.radius.max(second.radius) {
        return Some(apart);
    }
    let (mut least, mut is_outside) = (f64::INFINITY, false);
    for (own, other) in [(second, first), (first, second)] {
        let shift = own.center - other.center;
        let mut feet: Vec<_> = own.samples.iter().map(|frame| other.nearest(frame.position + shift)).collect();
        is_outside |= feet.iter().all(|foot| foot.distance < 0.0);
        feet.sort_by(|left, right| left.distance.total_cmp(&right.distance));
        // The closest approach lies between samples: projecting to and fro finds it.
        for mut foot in feet.into_iter().take(8) {
            for _ in 0..24 {
                least = least.min(foot.distance);
                foot = other.nearest(own.nearest(foot.frame.position - shift).frame.position + shift);
            }
        }
    }
    (!is_outside).then_some(least)
}

impl Outline for SpaceOutline {
    fn distance_outside(&self, point: [f64; 3]) -> Option<f64> {
        self.sheets.iter().find_map(|sheet| {
            let local = Vector::from(point) - self.origin - sheet.center;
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
        self.grids(points).1
    }

    fn suggest_points(&self, wall: usize, tolerance: f64, speed: f64, data: &DataSamples<'_>) -> Result<usize> {
        let sheet = &self.sheets[wall];
        // The sources feel the metric: the traces of this field are 1 over the root of the stretch of areas.
        let metric = |grid: &SheetGrid, _: &Nodes| {
            Ok(vec![grid.frames.iter().map(|frame| (frame.normal / frame.normal.norm().powf(2.5)).into()).collect()])
        };
        let for_shape = self.bandwidth(sheet, 10.0 * tolerance, metric)?;
        let for_data = self.bandwidth(sheet, tolerance * speed, |_, nodes| data(wall, &nodes.positions))?;
        // Between two spheres, the coefficients fall at this rate.
        let for_gap = -(10.0 * tolerance).ln() / (1.0 + 0.5 * self.gaps[wall] / sheet.radius).acosh();
        let degree = for_shape.max(for_data).max(for_gap.min(1e3) as usize) + 2;
        Ok(point_count(sheet, degree.max(4)).min(MAX_CHOSEN_POINTS))
    }

    fn raise_points(&self, points: usize, tolerance: f64, excess: f64) -> usize {
        // The sources' spectra fall geometrically, so digits are proportional to the degree.
        let factor = (1.05 * tolerance.ln() / (tolerance * excess).ln().min(-1.0)).clamp(1.1, 1.8);
        ((points as f64 * factor * factor) as usize).min(MAX_CHOSEN_POINTS.max(points))
    }

    fn discretise(self: Arc<Self>, points: &[usize], accuracy: f64) -> Result<Box<dyn Geometry>> {
        Ok(Box::new(SpaceGrid::new(self, points, accuracy)))
    }
}
