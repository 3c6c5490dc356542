//! The potentials of a curve, or of one of its panels, at any point.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::foot::CurveFoot;
use super::nodes::{GaussPanels, HARMONIC_ROWS, HarmonicSources, PANEL, SourceRule};
use super::panel::{PanelSources, TargetBatch};
use super::piece::{PointValues, WallPiece, by_rows};
use super::radial::DistanceBands;
use crate::field::flow::Sources;
use crate::numerics::RaceCell;
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, add_scaled, dense};
use crate::wall::grid::plane::{CurveGrid, FourierCurve, PlaneGrid};
use crate::wall::lag::Order;

/// The trapezoidal rule is used beyond this multiple of the distance at which it would just meet the accuracy with this
/// share of its nodes. Both are empirical margins.
const TRAPEZOID_MARGIN: f64 = 1.4;
const TRAPEZOID_SHARE: f64 = 0.8;
/// Closer in, it is tried on so many times the nodes. Any more would be more than the panels have.
const REFINEMENTS: [usize; 2] = [2, 4];

/// A curve, or one panel of it.
#[derive(Clone, Copy)]
pub(super) struct CurvePart {
    pub(super) curve: usize,
    pub(super) panel: Option<usize>,
}

impl CurvePart {
    /// Which of its curve's `panels` it holds.
    pub(super) fn panels(&self, panels: &GaussPanels) -> Range<usize> {
        self.panel.map_or(0..panels.disks.len(), |panel| panel..panel + 1)
    }
}

/// The sources on one curve.
struct CurveSources {
    trapezoid: SourceRule,
    /// The distance beyond which the trapezoidal rule will do.
    clearance: f64,
    finer: [FinerRule; REFINEMENTS.len()],
    panels: RaceCell<GaussPanels>,
}

/// A trapezoidal rule on `factor` times the grid's nodes.
struct FinerRule {
    factor: usize,
    clearance: f64,
    rule: RaceCell<SourceRule>,
}

pub(super) struct PlaneSummation {
    sources: Arc<Sources>,
    pub(super) plane: Arc<PlaneGrid>,
    /// The coefficients of the past, times the speed.
    coefficients: Matrix<f64>,
    bands: DistanceBands,
    walls: Vec<CurveSources>,
    /// Nearer targets are moved to this distance from the wall, on the fluid's side.
    nearest: f64,
}

impl PlaneSummation {
    pub(super) fn new(sources: &Arc<Sources>, plane: &Arc<PlaneGrid>) -> Self {
        let accuracy = sources.grid.accuracy();
        let bands = DistanceBands::new(&sources.past, accuracy);
        let mut coefficients = sources.past.coefficients();
        let speeds: Vec<f64> = plane.grids.iter().flat_map(|grid| grid.measures.iter().copied()).collect();
        coefficients.as_mut_slice().iter_mut().zip(speeds.iter().cycle()).for_each(|(value, speed)| *value *= speed);
        let subtracted = |order: Order, factor: f64| {
            let mut vortex = vec![0.0; plane.points()];
            if plane.has_corners {
                add_scaled(&mut vortex, factor, &sources.past.present(order));
                sources.grid.geometry.keep_gradient_part(&mut vortex);
            }
            vortex
        };
        let harmonic = HarmonicSources {
            pressure: &sources.pressure_source,
            pressure_rate: &sources.pressure_source_rate,
            vortex: subtracted(Order::Value, 1.0),
            vortex_rate: subtracted(Order::Rate, sources.grid.viscosity()),
        };
        let wall = |(curve, grid): (&FourierCurve, &CurveGrid)| {
            let clearance =
                |share: f64| TRAPEZOID_MARGIN * curve.displacement(-accuracy.ln() / (share * grid.points() as f64));
            // The source's own modes use up half of the grid's nodes.
            let finer = |factor| FinerRule { factor, clearance: clearance(factor as f64 - 0.5), rule: RaceCell::new() };
            CurveSources {
                trapezoid: SourceRule::trapezoid(grid, &harmonic, bands.count()),
                clearance: clearance(TRAPEZOID_SHARE),
                finer: REFINEMENTS.map(finer),
                panels: RaceCell::new(),
            }
        };
        let walls = plane.curves().map(wall).collect();
        let nearest = accuracy * sources.grid.outline.feature().min(sources.past.smooth_lag().sqrt());
        Self { sources: Arc::clone(sources), plane: Arc::clone(plane), coefficients, bands, walls, nearest }
    }

    pub(super) fn clearance(&self, curve: usize) -> f64 {
        self.walls[curve].clearance
    }

    pub(super) fn panels(&self, curve: usize) -> &GaussPanels {
        let wall = &self.walls[curve];
        let accuracy = self.sources.grid.accuracy();
        wall.panels.get_or_compute(|| {
            GaussPanels::new(&self.plane.outline.curves[curve], &self.plane.grids[curve], &wall.trapezoid, accuracy)
        })
    }

    fn finer_rule<'a>(&self, curve: usize, finer: &'a FinerRule) -> &'a SourceRule {
        finer.rule.get_or_compute(|| {
            let grid = &self.plane.grids[curve];
            let spacing = TAU / (finer.factor * grid.points()) as f64;
            let pattern: Vec<_> = (0..finer.factor).map(|node| (spacing * node as f64, spacing)).collect();
            SourceRule::repeated(
                &self.plane.outline.curves[curve],
                grid,
                &self.walls[curve].trapezoid,
                grid.points(),
                &pattern,
            )
        })
    }

    /// The series of one `band` at the nodes of a `rule` on a `curve`.
    fn heat<'a>(&self, curve: usize, rule: &'a SourceRule, band: usize) -> &'a Matrix<f64> {
        let grid = &self.plane.grids[curve];
        rule.heat[band].get_or_compute(|| match &rule.resampler {
            Some(resampler) => resampler.resample(grid, self.heat(curve, &self.walls[curve].trapezoid, band)),
            None => {
                let coefficients = self.coefficients.view().subrows(grid.range.start, grid.points()).transpose();
                dense::product(self.bands.weights(band, &self.sources.past).view(), coefficients)
            }
        })
    }

    /// Adds `parts`, which are sorted by curve, at `targets` that are measured from the outline's origin.
    pub(super) fn add(&self, parts: &[CurvePart], targets: &[Complex], values: &mut [PointValues]) {
        self.add_where(parts, targets, values, &|_, _| true);
    }

    /// The same for the pairs of a curve and a target that are `wanted`.
    pub(super) fn add_where(
        &self,
        parts: &[CurvePart],
        targets: &[Complex],
        values: &mut [PointValues],
        wanted: &dyn Fn(usize, Complex) -> bool,
    ) {
        for parts in parts.chunk_by(|one, other| one.curve == other.curve) {
            let curve = parts[0].curve;
            let chosen: Vec<usize> = (0..targets.len()).filter(|&target| wanted(curve, targets[target])).collect();
            let center = self.plane.outline.curves[curve].center;
            let mut batch = TargetBatch::new(targets.iter().map(|target| target - center).collect());
            if parts[0].panel.is_none() {
                let near = self.add_trapezoids(curve, &chosen, &mut batch);
                self.add_panels(parts, &near, &mut batch);
            } else {
                self.add_panels(parts, &chosen, &mut batch);
            }
            values.iter_mut().zip(batch.values).for_each(|(values, own)| values.add(own));
        }
    }

    /// A lower bound on the distance to a curve from a target that is `local` to its centre.
    fn distance(&self, curve: usize, local: Complex) -> f64 {
        let wall = &self.walls[curve];
        let shape = &self.plane.outline.curves[curve];
        let beyond = local.norm_sqr().sqrt() - shape.radius;
        if beyond >= wall.clearance {
            return beyond;
        }
        let mut least = f64::INFINITY;
        for node in &wall.trapezoid.nodes {
            let square = (local.re - node.position.re).powi(2) + (local.im - node.position.im).powi(2);
            least = if square < least { square } else { least };
        }
        beyond.max(least.sqrt() - 0.5 * TAU * shape.top_speed / wall.trapezoid.nodes.len() as f64)
    }

    /// Adds a whole curve at each of `targets` by the shortest trapezoidal rule that will do. Returns those that are
    /// too close for any.
    fn add_trapezoids(&self, curve: usize, targets: &[usize], batch: &mut TargetBatch) -> Vec<usize> {
        let wall = &self.walls[curve];
        let distances: Vec<f64> = batch.targets.iter().map(|&target| self.distance(curve, target)).collect();
        let mut near = targets.to_vec();
        let mut beyond =
            |clearance: f64| -> Vec<usize> { near.extract_if(.., |target| distances[*target] >= clearance).collect() };
        self.add_rule(curve, || &wall.trapezoid, &beyond(wall.clearance), batch);
        for finer in &wall.finer {
            self.add_rule(curve, || self.finer_rule(curve, finer), &beyond(finer.clearance), batch);
        }
        near
    }

    fn add_rule<'a>(
        &self,
        curve: usize,
        rule: impl FnOnce() -> &'a SourceRule,
        targets: &[usize],
        batch: &mut TargetBatch,
    ) {
        if targets.is_empty() {
            return;
        }
        let rule = rule();
        for first in (0..rule.nodes.len()).step_by(PANEL) {
            let nodes = first..rule.nodes.len().min(first + PANEL);
            let series = |band| by_rows(self.heat(curve, rule, band).span(nodes.clone()), self.bands.series_length());
            let harmonic = by_rows(rule.harmonic.span(nodes.clone()), HARMONIC_ROWS);
            batch.add(WallPiece::new(&rule.nodes[nodes.clone()], &harmonic, &self.bands, &series), targets);
        }
    }

    /// Adds the panels of `parts`, which are on one curve.
    fn add_panels(&self, parts: &[CurvePart], targets: &[usize], batch: &mut TargetBatch) {
        if targets.is_empty() {
            return;
        }
        let curve = parts[0].curve;
        let shape = &self.plane.outline.curves[curve];
        let panels = self.panels(curve);
        let each = |work: &mut dyn FnMut(&PanelSources<'_>)| {
            for index in parts.iter().flat_map(|part| part.panels(panels)) {
                let nodes = index * PANEL..(index + 1) * PANEL;
                let series = |band: usize| self.heat(curve, &panels.rule, band).span(nodes.clone());
                work(&PanelSources { shape, panels, index, bands: &self.bands, series: &series });
            }
        };
        each(&mut |panel| panel.add(targets, batch));
        for target in batch.take_unresolved() {
            let local = batch.targets[target];
            let foot = CurveFoot::new(shape, local, self.nearest);
            let mut values = PointValues::default();
            each(&mut |panel| values.add(panel.near_wall(local, &foot)));
            batch.values[target] = values;
        }
    }
}
