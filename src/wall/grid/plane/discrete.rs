//! Sources as values at equally spaced parameters. What is interpolated is source × speed, which is far smoother.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::{FourierCurve, PlaneOutline, TRANSFORM_OPERATIONS, preconditioner};
use crate::numerics::dense::map_each;
use crate::numerics::fourier::{Complex, Transform, wavenumber};
use crate::numerics::{Real, largest};
use crate::wall::grid::{Gauge, Geometry, Nodes, Outline, StageMap, Unknowns};
use crate::wall::lag::{HeatKernels, Scales};

/// The filter is ½ (k/k_max) to this power, so it spares all but the highest modes.
pub(super) const FILTER_ORDER: i32 = 32;
/// The error on the wall over the largest mode in a source's tail. On ellipses and stars it was measured at a twentieth.
const TAIL_SHARE: f64 = 0.12;

/// A node of a quadrature rule in a curve's parameter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OffsetNode {
    /// From the target's parameter, or from 0 in a rule that serves all targets.
    pub(crate) offset: f64,
    pub(crate) weight: f64,
}

impl OffsetNode {
    /// This node and its image on the other side of the target.
    pub(crate) fn on_both_sides(self) -> [Self; 2] {
        [self, Self { offset: -self.offset, ..self }]
    }
}

/// The nodes of one curve.
#[derive(Clone)]
pub(crate) struct CurveGrid {
    pub(crate) range: Range<usize>,
    /// Measured from the curve's centre.
    pub(crate) positions: Vec<Complex>,
    pub(crate) normals: Vec<Complex>,
    pub(crate) speeds: Vec<f64>,
    pub(crate) transform: Transform,
    /// Equally spaced nodes that resolve the effect of any source on this curve, away from the singularity.
    pub(crate) own_nodes: usize,
    /// The same for its effect on the other curves.
    pub(crate) cross_nodes: usize,
}

impl CurveGrid {
    /// The grid on a `curve` that has this `range` of the `nodes` and is a `gap` away from the nearest other.
    fn new(curve: &FourierCurve, nodes: &Nodes, range: Range<usize>, gap: f64, accuracy: f64) -> Self {
        let count = range.len();
        // The trapezoidal rule must resolve the source's highest mode, and the kernel to e^(−nodes · strip) beyond it.
        let resolving = |strip: f64| count / 2 + (-accuracy.ln() / strip).ceil() as usize;
        Self {
            positions: curve.jets(count).map(|jet| jet.position).collect(),
            normals: nodes.normals[range.clone()].iter().map(|&[x, y, _]| Complex::new(x, y)).collect(),
            speeds: nodes.weights[range.clone()].iter().map(|weight| weight * count as f64 / TAU).collect(),
            transform: Transform::new(count),
            own_nodes: resolving(curve.strip),
            cross_nodes: if gap.is_finite() { resolving(curve.strip_at(gap).min(curve.strip.max(1.0))) } else { 0 },
            range,
        }
    }

    pub(crate) fn points(&self) -> usize {
        self.range.len()
    }

    /// The trapezoidal rule on the `cross_nodes`.
    pub(crate) fn cross_rule(&self) -> Vec<OffsetNode> {
        let spacing = TAU / self.cross_nodes as f64;
        (0..self.cross_nodes).map(|node| OffsetNode { offset: spacing * node as f64, weight: spacing }).collect()
    }

    /// The Fourier coefficients of this curve's `values` times the speed.
    pub(crate) fn spectrum(&self, values: impl IntoIterator<Item = Complex>) -> Vec<Complex> {
        let mut spectrum: Vec<Complex> =
            values.into_iter().zip(&self.speeds).map(|(value, speed)| value * speed).collect();
        self.transform.analyse(&mut spectrum);
        spectrum
    }

    /// Multiplies the Fourier coefficients of `values` × speed by `symbol` of the wavenumber.
    pub(crate) fn convolve(&self, values: &mut [f64], symbol: impl Fn(f64) -> Complex) {
        let mut spectrum = self.spectrum(values.iter().map(Complex::from));
        spectrum.iter_mut().enumerate().for_each(|(index, value)| *value *= symbol(wavenumber(index, values.len())));
        self.transform.synthesise(&mut spectrum);
        values.iter_mut().zip(spectrum).zip(&self.speeds).for_each(|((value, new), speed)| *value = new.re / speed);
    }

    /// The symbol of the filter F.
    pub(crate) fn damping(&self, wavenumber: f64) -> f64 {
        0.5 * (wavenumber / (self.points() / 2) as f64).powi(FILTER_ORDER)
    }

    /// The error in velocity × speed from a `source` on all curves: a share of the largest mode in the tail of its
    /// spectrum on this one, plus all that the filter takes if it is `filtered`.
    fn unresolved(&self, source: &[f64], filtered: bool) -> f64 {
        let count = self.points();
        // A symmetric shape has gaps in its spectrum, so the tail is a band of modes.
        let tail_start = count / 2 - (count / 20).clamp(1, 8);
        let weighted = source[self.range.clone()].iter().zip(&self.speeds).map(|(value, speed)| value * speed);
        let mut tail = 0.0f64;
        let mut damped = 0.0;
        for (mode, coefficient) in self.transform.spectrum(weighted)[..=count / 2].iter().enumerate() {
            let size = 2.0 * coefficient.norm_sqr().sqrt();
            if mode >= tail_start {
                tail = tail.max(size);
            }
            if filtered {
                damped += size * self.damping(mode as f64);
            }
        }
        TAIL_SHARE * tail + damped
    }
}

pub(crate) struct PlaneGrid {
    pub(crate) outline: Arc<PlaneOutline>,
    pub(crate) grids: Vec<CurveGrid>,
    /// The width and height of a box round the walls.
    pub(crate) extent: Complex,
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

    pub(super) fn new(outline: Arc<PlaneOutline>, points: &[usize], accuracy: f64) -> Self {
        let nodes = outline.nodes(points);
        let grid = |wall: usize| {
            CurveGrid::new(&outline.curves[wall], &nodes, nodes.ranges[wall].clone(), outline.gaps[wall], accuracy)
        };
        let grids = (0..outline.curves.len()).map(grid).collect();
        let spacing = nodes.weights.iter().copied().fold(f64::INFINITY, f64::min);
        let scales = Scales {
            dimension: 2,
            wavenumber: 0.5 * TAU / spacing,
            feature: outline.feature(),
            diameter: outline.diameter(),
        };
        let [low, high] = outline.relative_bounds();
        Self { outline, grids, extent: high - low, nodes, scales }
    }

    /// The number of nodes on all curves, which is the length of either source.
    pub(crate) fn points(&self) -> usize {
        self.nodes.weights.len()
    }

    pub(crate) fn curves(&self) -> impl Iterator<Item = (&FourierCurve, &CurveGrid)> {
        self.outline.curves.iter().zip(&self.grids)
    }

    /// All nodes, measured from the outline's origin.
    pub(crate) fn targets(&self) -> Vec<Complex> {
        self.curves().flat_map(|(curve, grid)| grid.positions.iter().map(|position| curve.center + position)).collect()
    }

    /// Turns a `velocity` u + iv at each node into the traces n·u and −τ·u, and adds them.
    pub(crate) fn add_traces<T: Real>(&self, velocity: &[Complex], traces: &mut [T]) {
        let (normal, tangential) = traces.split_at_mut(velocity.len());
        for (node, (velocity, [x, y, _])) in velocity.iter().zip(&self.nodes.normals).enumerate() {
            normal[node] += T::of(x * velocity.re + y * velocity.im);
            tangential[node] += T::of(y * velocity.re - x * velocity.im);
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
            normal[node] = x * u + y * v;
            tangential[node] = y * u - x * v;
        }
    }

    fn gauge(&self) -> Gauge<f64> {
        // The mean of ρ over the walls is added to every normal trace.
        let length: f64 = self.nodes.weights.iter().sum();
        Gauge {
            column: vec![1.0; self.points()],
            row: self.nodes.weights.iter().map(|weight| weight / length).collect(),
        }
    }

    fn filter_by(&self, factor: fn(f64) -> f64, source: &mut [f64]) {
        self.convolve(source, |grid, wavenumber| factor(grid.damping(wavenumber)).into());
    }

    fn keep_gradient_part(&self, source: &mut [f64]) {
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

    fn speed(&self, tangential: &[f64]) -> f64 {
        largest(tangential)
    }

    fn unresolved(&self, pressure_source: &[f64], vortex_source: &[f64], filtered: bool) -> Vec<f64> {
        let estimate = |grid: &CurveGrid| {
            let error = grid.unresolved(pressure_source, false) + grid.unresolved(vortex_source, filtered);
            error * grid.points() as f64 / grid.speeds.iter().sum::<f64>()
        };
        self.grids.iter().map(estimate).collect()
    }
}
