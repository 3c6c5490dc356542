//! The potentials of a curve, or of one of its panels, at any point.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::nodes::{PANEL, Panels, Rule, interpolation};
use super::radial::{Bands, sum_series};
use crate::flow::Sources;
use crate::grid::RaceCell;
use crate::grid::plane::{Curve, CurveGrid, PlaneGrid};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::gauss_on;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, add_scaled, dense};

/// A Gauss panel is right to rounding at this many half lengths from its middle.
pub(super) const CLEARANCE: f64 = 1.8;
/// The ratio of the ends of a piece that is that far from a point on the curve.
const GRADING: f64 = 3.3;

/// The two components of the velocity, the pressure, the vorticity and the stream function.
pub(super) type Values = [f64; 5];

/// A curve, or one panel of it.
#[derive(Clone, Copy)]
pub(super) struct Part {
    pub(super) curve: usize,
    pub(super) panel: Option<usize>,
}

struct Wall {
    trapezoid: Rule,
    /// The distance beyond which the trapezoidal rule will do.
    clearance: f64,
    panels: RaceCell<Panels>,
}

/// A target seen from the nearest point of a curve, which keeps the digits of short distances.
struct Foot {
    curve: usize,
    parameter: f64,
    terms: Vec<[Complex; 2]>,
    /// From the nearest point to the target.
    offset: Complex,
}

pub(super) struct Summation {
    sources: Arc<Sources>,
    /// The coefficients of the past, times the speed.
    coefficients: Matrix<f64>,
    bands: Bands,
    walls: Vec<Wall>,
    /// Nearer targets are moved to this distance from the wall, on the fluid's side.
    nearest: f64,
}

impl Summation {
    pub(super) fn new(sources: &Arc<Sources>, plane: &PlaneGrid) -> Self {
        let accuracy = sources.grid.accuracy();
        let bands = Bands::new(&sources.past, accuracy);
        let mut coefficients = sources.past.coefficients();
        let speeds: Vec<f64> = plane.grids.iter().flat_map(|grid| grid.speeds.iter().copied()).collect();
        coefficients.as_mut_slice().iter_mut().zip(speeds.iter().cycle()).for_each(|(value, speed)| *value *= speed);
        let wall = |(curve, grid): (&Curve, &CurveGrid)| {
            let own =
                [&sources.pressure_source, &sources.pressure_source_rate].map(|source| &source[grid.range.clone()]);
            let clearance = 1.4 * curve.displacement(-accuracy.ln() / (0.8 * grid.points() as f64));
            Wall { trapezoid: Rule::trapezoid(grid, own, bands.count()), clearance, panels: RaceCell::new() }
        };
        let walls = plane.curves().map(wall).collect();
        let nearest = accuracy * sources.grid.outline.feature().min(sources.past.smooth_lag().sqrt());
        Self { sources: Arc::clone(sources), coefficients, bands, walls, nearest }
    }

    pub(super) fn clearance(&self, curve: usize) -> f64 {
        self.walls[curve].clearance
    }

    pub(super) fn panels(&self, plane: &PlaneGrid, curve: usize) -> &Panels {
        let wall = &self.walls[curve];
        let accuracy = self.sources.grid.accuracy();
        wall.panels.get_or_compute(|| {
            Panels::new(&plane.outline.curves[curve], &plane.grids[curve], &wall.trapezoid, accuracy)
        })
    }

    fn heat_on_grid(&self, plane: &PlaneGrid, curve: usize, band: usize) -> &Matrix<f64> {
        let cell = &self.walls[curve].trapezoid.heat[band];
        let nodes = &plane.grids[curve].range;
        cell.get_or_compute(|| {
            let coefficients = self.coefficients.view().subrows(nodes.start, nodes.len()).transpose();
            dense::product(self.bands.weights(band, &self.sources.past).view(), coefficients)
        })
    }

    fn heat_on_panels(&self, plane: &PlaneGrid, curve: usize, band: usize) -> &Matrix<f64> {
        let panels = self.panels(plane, curve);
        panels.rule.heat[band]
            .get_or_compute(|| panels.resample(&plane.grids[curve], self.heat_on_grid(plane, curve, band)))
    }

    /// Adds one node, at `separation` = target − node. `heat` gives the three kernels times μ at a place in a band.
    #[inline(always)]
    fn add_node(
        &self,
        (separation, tangent, weight): (Complex, Complex, f64),
        harmonic: &[f64],
        heat: impl FnOnce(usize, f64) -> [f64; 3],
        values: &mut Values,
    ) {
        let square = separation.norm_sqr();
        let logarithm = 0.5 * square.ln();
        let direction = separation * (weight / square);
        let [value, slope, rate] = self.bands.locate(logarithm).map_or([0.0; 3], |(band, place)| heat(band, place));
        let velocity = direction * Complex::new(-harmonic[0] * (1.0 / TAU), slope);
        values[0] += velocity.re;
        values[1] += velocity.im;
        values[2] += weight * (1.0 / TAU) * logarithm * harmonic[1];
        values[3] -= weight * rate;
        // The harmonic layer's conjugate is a Cauchy integral, after integrating by parts.
        values[4] += weight * value - harmonic[2] * (1.0 / TAU) * (tangent * direction.conj()).im;
    }

    /// Adds `parts`, which are sorted by curve, at a `target` that is measured from the outline's origin.
    pub(super) fn add(&self, plane: &PlaneGrid, parts: &[Part], target: Complex, values: &mut Values) {
        let mut foot = None;
        for &Part { curve, panel } in parts {
            let wall = &self.walls[curve];
            let shape = &plane.outline.curves[curve];
            let local = target - shape.center;
            let nodes = &wall.trapezoid.nodes;
            let bound = wall.clearance + 0.5 * TAU * shape.top_speed / nodes.len() as f64;
            if panel.is_none() && nodes.iter().all(|node| (local - node.0).norm_sqr() >= bound * bound) {
                for (index, &(position, tangent, weight)) in nodes.iter().enumerate() {
                    let heat = |band, place| sum_series(self.heat_on_grid(plane, curve, band).column(index), place);
                    self.add_node(
                        (local - position, tangent, weight),
                        wall.trapezoid.harmonic.column(index),
                        heat,
                        values,
                    );
                }
                continue;
            }
            let panels = self.panels(plane, curve);
            for panel in panel.map_or(0..panels.disks.len(), |panel| panel..panel + 1) {
                let (middle, half) = panels.disks[panel];
                if (local - middle).norm_sqr() < (CLEARANCE * half).powi(2) {
                    let known = foot.take().filter(|foot: &Foot| foot.curve == curve);
                    self.add_near(
                        plane,
                        foot.insert(known.unwrap_or_else(|| self.foot(shape, curve, local))),
                        panel,
                        values,
                    );
                    continue;
                }
                for index in panel * PANEL..(panel + 1) * PANEL {
                    let (position, tangent, weight) = panels.rule.nodes[index];
                    let heat = |band, place| sum_series(self.heat_on_panels(plane, curve, band).column(index), place);
                    self.add_node(
                        (local - position, tangent, weight),
                        panels.rule.harmonic.column(index),
                        heat,
                        values,
                    );
                }
            }
        }
    }

    fn foot(&self, shape: &Curve, curve: usize, local: Complex) -> Foot {
        let (parameter, distance) = shape.nearest(local);
        let [position, tangent, _] = shape.jet(parameter);
        let lift = Complex::i() * tangent / tangent.norm();
        let offset = if distance > 1e-6 * shape.feature { local - position } else { lift * distance.max(self.nearest) };
        Foot { curve, parameter, terms: shape.terms(parameter), offset }
    }

    /// Cuts a panel into pieces that shrink toward the foot until each is clear of the target.
    fn add_near(&self, plane: &PlaneGrid, foot: &Foot, panel: usize, values: &mut Values) {
        let panels = self.panels(plane, foot.curve);
        let count = panels.disks.len() as f64;
        let width = TAU / panels.disks.len() as f64;
        // Neighbours must compute their shared end alike, even across the parameter's seam.
        let index = panel as f64 + count * ((foot.parameter / width - panel as f64 - 0.5) / count).round();
        let ends = (index * width - foot.parameter, (index + 1.0) * width - foot.parameter);
        let mut pieces = if ends.0 < 0.0 && ends.1 > 0.0 { vec![(ends.0, 0.0), (0.0, ends.1)] } else { vec![ends] };
        let mut terms = vec![0.0; 3 * self.bands.order];
        while let Some((from, to)) = pieces.pop() {
            let (chord, tangent) = Curve::chord(&foot.terms, 0.5 * (from + to));
            let (inner, outer) = if from.abs() < to.abs() { (from, to) } else { (to, from) };
            let is_near =
                (foot.offset - chord).norm_sqr() < (0.5 * CLEARANCE * (to - from)).powi(2) * tangent.norm_sqr();
            if is_near && to - from > 1e-6 * outer.abs() && to - from > 1e-100 {
                let cut = if outer.abs() > 1.2 * GRADING * inner.abs() { outer / GRADING } else { 0.5 * (from + to) };
                pieces.extend([(from, cut), (cut, to)]);
                continue;
            }
            for (offset, weight) in gauss_on(PANEL, from, to) {
                let (chord, tangent) = Curve::chord(&foot.terms, offset);
                let shares = interpolation(2.0 * (offset - ends.0) / width - 1.0);
                let blend = |table: &Matrix<f64>, blended: &mut [f64]| {
                    blended.fill(0.0);
                    let columns = table.span(panel * PANEL..(panel + 1) * PANEL).chunks_exact(blended.len());
                    vectorised(
                        #[inline(always)]
                        || {
                            for (column, share) in columns.zip(shares) {
                                add_scaled(blended, share, column);
                            }
                        },
                    );
                };
                let mut harmonic = [0.0; 4];
                blend(&panels.rule.harmonic, &mut harmonic);
                let heat = |band, place| {
                    blend(self.heat_on_panels(plane, foot.curve, band), &mut terms);
                    sum_series(&terms, place)
                };
                self.add_node((foot.offset - chord, tangent, weight), &harmonic, heat, values);
            }
        }
    }
}
