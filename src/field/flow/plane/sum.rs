//! The potentials of a curve, or of one of its panels, at any point.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::foot::{CLEARANCE, CurveFoot};
use super::nodes::{
    DIPOLE_RATE_ROW, HARMONIC_ROWS, HarmonicSources, INTEGRAL_ROW, PANEL, PanelDisk, Panels, RATE_ROW, SOURCE_ROW,
    SourceNode, SourceRule, VORTEX_ROW, interpolation,
};
use super::radial::{DistanceBands, HeatValues, sum_series};
use crate::field::flow::Sources;
use crate::numerics::RaceCell;
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::gauss_on;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, add_scaled, dense};
use crate::wall::grid::plane::{CurveGrid, FourierCurve, PlaneGrid};
use crate::wall::lag::Order;

/// The trapezoidal rule is used beyond this multiple of the distance at which it would just meet the accuracy with this
/// share of its nodes. Both are empirical margins.
const TRAPEZOID_MARGIN: f64 = 1.4;
const TRAPEZOID_SHARE: f64 = 0.8;

/// The flow at a point.
#[derive(Clone, Copy, Default)]
pub(super) struct PointValues {
    pub(super) velocity: Complex,
    pub(super) pressure: f64,
    pub(super) vorticity: f64,
    pub(super) stream_function: f64,
}

impl PointValues {
    /// How many real numbers it holds.
    pub(super) const COUNT: usize = 5;

    pub(super) fn to_array(self) -> [f64; Self::COUNT] {
        [self.velocity.re, self.velocity.im, self.pressure, self.vorticity, self.stream_function]
    }

    pub(super) fn from_array([u, v, pressure, vorticity, stream_function]: [f64; Self::COUNT]) -> Self {
        Self { velocity: Complex::new(u, v), pressure, vorticity, stream_function }
    }
}

/// A curve, or one panel of it.
#[derive(Clone, Copy)]
pub(super) struct CurvePart {
    pub(super) curve: usize,
    pub(super) panel: Option<usize>,
}

impl CurvePart {
    /// Which of its curve's `panels` it holds.
    pub(super) fn panels(&self, panels: &Panels) -> Range<usize> {
        self.panel.map_or(0..panels.disks.len(), |panel| panel..panel + 1)
    }
}

/// The sources on one curve.
struct CurveSources {
    trapezoid: SourceRule,
    /// The distance beyond which the trapezoidal rule will do.
    clearance: f64,
    panels: RaceCell<Panels>,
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
                TRAPEZOID_MARGIN * curve.displacement(-accuracy.ln() / (TRAPEZOID_SHARE * grid.points() as f64));
            CurveSources {
                trapezoid: SourceRule::trapezoid(grid, &harmonic, bands.count()),
                clearance,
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

    pub(super) fn panels(&self, curve: usize) -> &Panels {
        let wall = &self.walls[curve];
        let accuracy = self.sources.grid.accuracy();
        wall.panels.get_or_compute(|| {
            Panels::new(&self.plane.outline.curves[curve], &self.plane.grids[curve], &wall.trapezoid, accuracy)
        })
    }

    fn heat_on_grid(&self, curve: usize, band: usize) -> &Matrix<f64> {
        let cell = &self.walls[curve].trapezoid.heat[band];
        let nodes = &self.plane.grids[curve].range;
        cell.get_or_compute(|| {
            let coefficients = self.coefficients.view().subrows(nodes.start, nodes.len()).transpose();
            dense::product(self.bands.weights(band, &self.sources.past).view(), coefficients)
        })
    }

    fn heat_on_panels(&self, curve: usize, band: usize) -> &Matrix<f64> {
        let panels = self.panels(curve);
        panels.rule.heat[band]
            .get_or_compute(|| panels.resample(&self.plane.grids[curve], self.heat_on_grid(curve, band)))
    }

    /// Adds one node at the distance r from the `target`, which is measured from the same point. `heat` gives the heat
    /// kernels at a place in a band.
    ///
    /// With d = target − node as a complex number, and before the weight:
    /// u + iv = (−ρ/2π + i slope) d/r², p = log r (∂ρ/∂t)/2π and ω = −rate. The difference form takes Pμ/2π from
    /// the slope. That flow is a gradient too, of a double layer whose density is the integral of Pμ.
    #[inline(always)]
    fn add_node(
        &self,
        target: Complex,
        node: SourceNode,
        harmonic: &[f64],
        heat: impl FnOnce(usize, f64) -> HeatValues,
        values: &mut PointValues,
    ) {
        let SourceNode { position, tangent, weight } = node;
        let separation = target - position;
        let square = separation.norm_sqr();
        let logarithm = 0.5 * square.ln();
        let direction = separation * (weight / square);
        let heat = self.bands.locate(logarithm).map_or(HeatValues::default(), |(band, place)| heat(band, place));
        let single = weight * (1.0 / TAU) * logarithm;
        let double = (1.0 / TAU) * (tangent * direction.conj()).im;
        let swirl = heat.slope - harmonic[VORTEX_ROW] * (1.0 / TAU);
        values.velocity += direction * Complex::new(-harmonic[SOURCE_ROW] * (1.0 / TAU), swirl);
        values.pressure += single * harmonic[RATE_ROW] + double * harmonic[DIPOLE_RATE_ROW];
        values.vorticity -= weight * heat.rate;
        // The harmonic layer's conjugate is a Cauchy integral, after integrating by parts.
        values.stream_function += weight * heat.value + single * harmonic[VORTEX_ROW] - double * harmonic[INTEGRAL_ROW];
    }

    /// Adds `parts`, which are sorted by curve, at a `target` that is measured from the outline's origin.
    pub(super) fn add(&self, parts: &[CurvePart], target: Complex, values: &mut PointValues) {
        for parts in parts.chunk_by(|one, other| one.curve == other.curve) {
            let curve = parts[0].curve;
            let local = target - self.plane.outline.curves[curve].center;
            let mut foot = None;
            for part in parts {
                if part.panel.is_none() && self.is_clear(curve, local) {
                    self.add_trapezoid(curve, local, values);
                    continue;
                }
                let panels = self.panels(curve);
                for panel in part.panels(panels) {
                    let PanelDisk { middle, half_length } = panels.disks[panel];
                    if (local - middle).norm_sqr() < (CLEARANCE * half_length).powi(2) {
                        self.add_near_panel(foot.get_or_insert_with(|| self.foot(curve, local)), panel, values);
                    } else {
                        self.add_panel(curve, panel, local, values);
                    }
                }
            }
        }
    }

    /// Whether the trapezoidal rule will do at a target that is `local` to the curve's centre.
    fn is_clear(&self, curve: usize, local: Complex) -> bool {
        let wall = &self.walls[curve];
        let nodes = &wall.trapezoid.nodes;
        let bound = wall.clearance + 0.5 * TAU * self.plane.outline.curves[curve].top_speed / nodes.len() as f64;
        nodes.iter().all(|node| (local - node.position).norm_sqr() >= bound * bound)
    }

    #[inline]
    fn add_trapezoid(&self, curve: usize, local: Complex, values: &mut PointValues) {
        let rule = &self.walls[curve].trapezoid;
        for (index, &node) in rule.nodes.iter().enumerate() {
            let heat = |band, place| sum_series(self.heat_on_grid(curve, band).column(index), place);
            self.add_node(local, node, rule.harmonic.column(index), heat, values);
        }
    }

    #[inline]
    fn add_panel(&self, curve: usize, panel: usize, local: Complex, values: &mut PointValues) {
        let rule = &self.panels(curve).rule;
        for index in panel * PANEL..(panel + 1) * PANEL {
            let heat = |band, place| sum_series(self.heat_on_panels(curve, band).column(index), place);
            self.add_node(local, rule.nodes[index], rule.harmonic.column(index), heat, values);
        }
    }

    fn foot(&self, curve: usize, local: Complex) -> CurveFoot {
        CurveFoot::new(&self.plane.outline.curves[curve], curve, local, self.nearest)
    }

    /// Adds a panel in pieces that shrink toward the foot, with its sources interpolated to their nodes.
    fn add_near_panel(&self, foot: &CurveFoot, panel: usize, values: &mut PointValues) {
        let panels = self.panels(foot.curve);
        let width = TAU / panels.disks.len() as f64;
        let span = foot.span_of(panel, panels.disks.len());
        let mut terms = vec![0.0; 3 * self.bands.order];
        for piece in foot.clear_pieces(span.clone()) {
            for (offset, weight) in gauss_on(PANEL, piece.start, piece.end) {
                let shares = interpolation(2.0 * (offset - span.start) / width - 1.0);
                let mut harmonic = [0.0; HARMONIC_ROWS];
                blend(&panels.rule.harmonic, panel, shares, &mut harmonic);
                let heat = |band, place| {
                    blend(self.heat_on_panels(foot.curve, band), panel, shares, &mut terms);
                    sum_series(&terms, place)
                };
                self.add_node(foot.offset, foot.node(offset, weight), &harmonic, heat, values);
            }
        }
    }
}

/// Sums the columns of `table` for the nodes of a `panel`, each with its share.
#[inline(always)]
fn blend(table: &Matrix<f64>, panel: usize, shares: [f64; PANEL], blended: &mut [f64]) {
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
}
