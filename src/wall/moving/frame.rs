//! The walls at one time, with their harmonic layers.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::course::CurvePlace;
use super::{BodyMotion, SheetAssembler};
use crate::error::Result;
use crate::numerics::dense::{self, Factors};
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, add_scaled};
use crate::wall::grid::plane::PlaneOutline;

/// A step is not tried where a gap is this share of that at which walls are about to touch.
const CLOSEST_SHARE: f64 = 0.4;

pub(crate) struct FrameGeometry {
    pub(crate) time: f64,
    pub(crate) places: Vec<CurvePlace>,
    /// It gives the measures of the curves, and their gaps.
    pub(crate) outline: Arc<PlaneOutline>,
    pub(crate) nodes: Vec<Complex>,
    pub(crate) normals: Vec<Complex>,
    pub(crate) speeds: Vec<f64>,
    /// The speed at time 0 over the speed now, which takes a source as it is held to its density in arc length.
    pub(crate) dilutions: Vec<f64>,
}

impl FrameGeometry {
    pub(super) fn new(assembler: &SheetAssembler, time: f64, bodies: &BodyMotion) -> Result<Self> {
        let places = assembler.walls.places(time, bodies);
        let outline = assembler.walls.outline_at(&places, time)?;
        assembler.walls.check_gaps(&outline, time, CLOSEST_SHARE)?;
        let mut frame = Self {
            time,
            places,
            outline,
            nodes: Vec::new(),
            normals: Vec::new(),
            speeds: Vec::new(),
            dilutions: Vec::new(),
        };
        for (place, grid) in frame.places.iter().zip(&assembler.plane.grids) {
            for (jet, measure) in place.series().jets(grid.points()).zip(&grid.measures) {
                let speed = jet.tangent.norm();
                frame.nodes.push(place.center + jet.position);
                frame.normals.push(-Complex::i() * jet.tangent / speed);
                frame.speeds.push(speed);
                frame.dilutions.push(measure / speed);
            }
        }
        Ok(frame)
    }

    /// A lower bound on the distance between two walls.
    pub(super) fn distance(&self, first: usize, second: usize) -> f64 {
        let [one, other] = [first, second].map(|wall| &self.outline.curves[wall]);
        let apart = (one.center - other.center).norm() - one.radius - other.radius;
        self.outline.gaps[first].max(self.outline.gaps[second]).max(apart)
    }

    /// Adds n·u and −τ·u to the `traces`, for `scale` times a velocity u at each node.
    pub(crate) fn add_traces(&self, scale: f64, velocities: impl Iterator<Item = Complex>, traces: &mut [f64]) {
        for (node, (velocity, normal)) in velocities.zip(&self.normals).enumerate() {
            let local = scale * velocity * normal.conj();
            traces[node] += local.re;
            traces[self.nodes.len() + node] -= local.im;
        }
    }
}

pub(crate) struct WallFrame {
    pub(crate) geometry: FrameGeometry,
    /// The principal values of n·u and −τ·u for a vortex sheet, and S_L. A sheet of sources has i times its velocity.
    layers: Matrix<f64>,
    /// The row of the rank-one term; zero outside bodies.
    gauge: Vec<f64>,
    normal_factors: Factors<f64>,
}

impl WallFrame {
    pub(super) fn new(assembler: &SheetAssembler, time: f64, bodies: &BodyMotion) -> Result<Self> {
        let geometry = FrameGeometry::new(assembler, time, bodies)?;
        let layers = assembler.matrix(&geometry, None, 3);
        let count = geometry.nodes.len();
        let length: f64 = assembler.grid.weights().iter().sum();
        let share = if assembler.grid.exterior { 0.0 } else { 1.0 / length };
        let weights = assembler
            .plane
            .grids
            .iter()
            .flat_map(|grid| grid.measures.iter().map(|measure| TAU * measure / grid.points() as f64));
        let gauge: Vec<f64> = weights.map(|weight| share * weight).collect();
        let mut normal = Matrix::from_fn(count, count, |row, column| layers[(count + row, column)] + gauge[column]);
        (0..count).for_each(|node| normal[(node, node)] += 0.5 * geometry.dilutions[node]);
        Ok(Self { geometry, layers, gauge, normal_factors: Factors::new(normal) })
    }

    fn count(&self) -> usize {
        self.gauge.len()
    }

    /// One of the three `layers` of each column of `sources`.
    fn layer(&self, part: usize, sources: &Matrix<f64>) -> Matrix<f64> {
        dense::product(self.layers.view().subrows(part * self.count(), self.count()), sources.view())
    }

    /// S_L of each column of `sources`.
    pub(super) fn single_layer(&self, sources: &Matrix<f64>) -> Matrix<f64> {
        self.layer(2, sources)
    }

    /// The rank-one term of a pressure `source`. It vanishes unless the traces that it meets have a net flux.
    pub(super) fn imbalance(&self, source: &[f64]) -> f64 {
        super::kernel::dot(&self.gauge, source)
    }

    /// Adds to the `traces` those of a bound vortex `sheet`, seen from the fluid.
    pub(super) fn add_bound(&self, sheet: &[f64], traces: &mut [f64]) {
        let count = self.count();
        let layers = self.layers.view().subrows(0, 2 * count);
        dense::multiply_add(
            dense::view_mut(&mut traces[..2 * count], 2 * count),
            1.0,
            layers,
            dense::view(sheet, count),
        );
        (0..count).for_each(|node| traces[count + node] += 0.5 * self.geometry.dilutions[node] * sheet[node]);
    }

    /// The traces of a pressure `source`, with the rank-one term.
    pub(crate) fn of_pressure(&self, source: &[f64]) -> Vec<f64> {
        let mut traces = vec![0.0; 2 * self.count()];
        self.add_bound(source, &mut traces);
        traces.rotate_left(self.count());
        let (normal, tangential) = traces.split_at_mut(self.count());
        add_scaled(normal, self.imbalance(source), &vec![1.0; self.count()]);
        tangential.iter_mut().for_each(|trace| *trace = -*trace);
        traces
    }

    /// The pressure sources that have the normal part of each column of `traces`.
    pub(crate) fn pressure_sources(&self, traces: &Matrix<f64>) -> Matrix<f64> {
        let normal = traces.row_block(0..self.count());
        let mut sources = Matrix::zeros(self.count(), traces.columns());
        self.normal_factors.solve(normal.as_slice(), sources.as_mut_slice());
        sources
    }

    /// The slip that is left of each column of `traces` when a pressure source has taken up its normal part.
    pub(crate) fn eliminate(&self, traces: &Matrix<f64>) -> Matrix<f64> {
        let mut slip = self.layer(0, &self.pressure_sources(traces));
        slip.add_scaled(1.0, &traces.row_block(self.count()..2 * self.count()));
        slip
    }
}
