//! Sources as values at equally spaced parameters. What is interpolated is source × speed, which is far smoother.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::corner_filter::CornerFilter;
use super::{CurveGrid, FourierCurve, PlaneOutline, TRANSFORM_OPERATIONS, preconditioner};
use crate::numerics::dense::map_each;
use crate::numerics::fourier::Complex;
use crate::numerics::{Real, add_scaled, largest};
use crate::wall::grid::{Gauge, Geometry, Nodes, Outline, StageMap, Unknowns};
use crate::wall::lag::{HeatKernels, Scales};

pub(crate) struct PlaneGrid {
    pub(crate) outline: Arc<PlaneOutline>,
    pub(crate) grids: Vec<CurveGrid>,
    /// The width and height of a box round the walls.
    pub(crate) extent: Complex,
    /// Those of all curves.
    pub(crate) emphases: Vec<f64>,
    /// Whether the heat layer is in its difference form, as corners and open or slipping walls need.
    pub(crate) has_corners: bool,
    nodes: Nodes,
    scales: Scales,
}

impl PlaneGrid {
    /// Multiplies the Fourier coefficients of `values` × speed on each curve by `symbol` of the wavenumber.
    pub(crate) fn convolve(&self, mut values: &mut [f64], symbol: impl Fn(&CurveGrid, f64) -> Complex + Sync) {
        let operations = TRANSFORM_OPERATIONS * values.len();
        let parts = self.grids.iter().filter_map(|grid| Some((grid, values.split_off_mut(..grid.points())?))).collect();
        map_each(parts, operations, |(grid, values)| grid.convolve(values, |wavenumber| symbol(grid, wavenumber)));
    }

    pub(super) fn new(outline: Arc<PlaneOutline>, points: &[usize], accuracy: f64, finest_lag: f64) -> Self {
        let nodes = outline.nodes(points);
        let grid = |wall: usize| {
            let curve = &outline.curves[wall];
            let range = nodes.ranges[wall].clone();
            let corners = CornerFilter::new(curve, outline.anchors[wall], range.len(), finest_lag);
            CurveGrid::new(curve, &nodes, range, outline.gaps[wall], accuracy, corners)
        };
        let grids = (0..outline.curves.len()).map(grid).collect();
        Self::of_grids(outline, nodes, grids)
    }

    /// One `wall` without the others. If any has corners, it keeps the difference form.
    pub(crate) fn alone(&self, wall: usize) -> Self {
        let outline = Arc::new(self.outline.alone(wall));
        let mut grid = self.grids[wall].clone();
        grid.range = 0..grid.points();
        grid.cross_nodes = 0;
        let nodes = outline.nodes(&[grid.points()]);
        Self { has_corners: self.has_corners, ..Self::of_grids(outline, nodes, vec![grid]) }
    }

    fn of_grids(outline: Arc<PlaneOutline>, nodes: Nodes, grids: Vec<CurveGrid>) -> Self {
        let spacing = nodes.weights.iter().copied().fold(f64::INFINITY, f64::min);
        let scales = Scales {
            dimension: 2,
            wavenumber: 0.5 * TAU / spacing,
            feature: outline.feature(),
            diameter: outline.diameter(),
        };
        let [low, high] = outline.relative_bounds();
        let emphases = grids.iter().flat_map(|grid| grid.emphases.iter().copied()).collect();
        let has_corners = outline.has_conditions || outline.curves.iter().any(|curve| curve.paused().is_some());
        Self { outline, grids, emphases, has_corners, extent: high - low, nodes, scales }
    }

    /// The number of nodes on all curves, which is the length of either source.
    pub(crate) fn points(&self) -> usize {
        self.nodes.weights.len()
    }

    pub(crate) fn curves(&self) -> impl Iterator<Item = (&FourierCurve, &CurveGrid)> {
        self.outline.curves.iter().zip(&self.grids)
    }

    /// Where the corners lie at which the vorticity is unbounded.
    pub(crate) fn singular_corners(&self) -> impl Iterator<Item = Complex> {
        let walks = self
            .outline
            .curves
            .iter()
            .zip(&self.outline.anchors)
            .filter_map(|(curve, anchor)| Some((curve.paused()?, anchor)));
        walks.flat_map(move |(walk, anchor)| {
            walk.corners
                .iter()
                .filter(|corner| corner.is_singular())
                .map(move |corner| self.outline.origin + (anchor + corner.position))
        })
    }

    /// All nodes, measured from the outline's origin.
    pub(crate) fn targets(&self) -> Vec<Complex> {
        self.curves().flat_map(|(curve, grid)| grid.positions.iter().map(|position| curve.center + position)).collect()
    }

    /// Turns a `velocity` u + iv at each node into the traces n·u and −τ·u, and adds them.
    pub(crate) fn add_traces<T: Real>(&self, velocity: &[Complex], traces: &mut [T]) {
        let (normal, tangential) = traces.split_at_mut(velocity.len());
        for (node, (velocity, [x, y, _])) in velocity.iter().zip(&self.nodes.normals).enumerate() {
            normal[node] += T::of(self.emphases[node] * (x * velocity.re + y * velocity.im));
            tangential[node] += T::of(self.emphases[node] * (y * velocity.re - x * velocity.im));
        }
    }
}

impl Geometry for PlaneGrid {
    fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    fn cells(&self, wall: usize) -> Vec<Vec<usize>> {
        let count = self.grids[wall].points();
        (0..count).map(|node| vec![node, (node + 1) % count]).collect()
    }

    fn unknowns(&self) -> Unknowns {
        Unknowns { pressure: self.points(), vortex: self.points() }
    }

    fn scales(&self) -> Scales {
        self.scales
    }

    fn project(&self, velocity: &[[f64; 3]], traces: &mut [f64]) {
        let (normal, tangential) = traces.split_at_mut(velocity.len());
        for (node, ([u, v, _], [x, y, _])) in velocity.iter().zip(&self.nodes.normals).enumerate() {
            normal[node] = self.emphases[node] * (x * u + y * v);
            tangential[node] = self.emphases[node] * (y * u - x * v);
        }
    }

    fn gauge(&self) -> Gauge<f64> {
        // The mean of ρ over the walls is added to every normal trace.
        let length: f64 = self.nodes.weights.iter().sum();
        Gauge {
            column: self.emphases.clone(),
            row: self
                .nodes
                .weights
                .iter()
                .zip(&self.emphases)
                .map(|(weight, emphasis)| weight / emphasis / length)
                .collect(),
        }
    }

    fn filter_by(&self, factor: fn(f64) -> f64, source: &mut [f64]) {
        let weigh = |source: &mut [f64]| {
            for grid in &self.grids {
                grid.corners.iter().for_each(|corners| corners.weigh(&mut source[grid.range.clone()]));
            }
        };
        weigh(source);
        self.convolve(source, |grid, wavenumber| factor(grid.damping(wavenumber)).into());
        weigh(source);
    }

    fn keep_gradient_part(&self, source: &mut [f64]) {
        if self.has_corners {
            // The mean is taken by arc length, since one over the parameter would put vortices at the corners.
            for grid in &self.grids {
                let source = &mut source[grid.range.clone()];
                let net: f64 = source.iter().zip(&grid.measures).map(|(value, measure)| value * measure).sum();
                add_scaled(source, -net / grid.speeds.iter().sum::<f64>(), &grid.emphases);
            }
            return;
        }
        // A net source on a body is a circulation round it, which no gradient has.
        for (_, grid) in self.curves().filter(|(curve, _)| !curve.encloses_fluid) {
            let source = &mut source[grid.range.clone()];
            let mean =
                source.iter().zip(&grid.speeds).map(|(value, speed)| value * speed).sum::<f64>() / grid.points() as f64;
            source.iter_mut().zip(&grid.speeds).for_each(|(value, speed)| *value -= mean / speed);
        }
    }

    fn stage_inverse(&self, kernels: &HeatKernels, filtered: bool) -> StageMap {
        preconditioner::stage_inverse(self, kernels, filtered)
    }

    fn preconditions_deficit(&self) -> bool {
        true
    }

    fn precondition_deficit(&self, stage_inverse: &StageMap, traces: &mut [f64]) {
        preconditioner::invert_deficit(self, stage_inverse, traces);
    }

    fn unweigh(&self, source: &mut [f64]) {
        source.iter_mut().zip(&self.emphases).for_each(|(value, emphasis)| *value /= emphasis);
    }

    fn source_size(&self, sources: &[f64]) -> f64 {
        // The source is unbounded at a corner, but the heat layer's difference from its steady limit is small there.
        let weighted = sources.iter().zip(self.emphases.iter().cycle()).map(|(value, emphasis)| value * emphasis);
        if self.has_corners { largest(&weighted.collect::<Vec<_>>()) } else { largest(sources) }
    }

    fn speed(&self, tangential: &[f64]) -> f64 {
        largest(tangential)
    }

    fn unresolved(&self, pressure_source: &[f64], vortex_source: &[f64], filtered: bool) -> Vec<f64> {
        let estimate = |grid: &CurveGrid| {
            if let Some(corners) = &grid.corners {
                return corners.unresolved(
                    grid,
                    &pressure_source[grid.range.clone()],
                    &vortex_source[grid.range.clone()],
                );
            }
            let error = grid.unresolved(pressure_source, false) + grid.unresolved(vortex_source, filtered);
            error * grid.points() as f64 / grid.speeds.iter().sum::<f64>()
        };
        self.grids.iter().map(estimate).collect()
    }
}
