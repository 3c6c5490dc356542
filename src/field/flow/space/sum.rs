//! The flow of one surface's sources, by one quadrature rule.

use std::f64::consts::PI;

use super::moments::Moments;
use crate::field::flow::Sources;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, dense};
use crate::wall::grid::space::{BasisTable, ClosedSurface, ModePart, ProductRule, SheetGrid, SurfaceFrame, Vector};

/// The targets that pass through the sources together, while those are in the cache.
const BATCH: usize = 32;

/// About the operations for one target, node and Gaussian, for choosing threads.
const TERM_COST: usize = 30;

// The fields that each Gaussian has, in their order.
/// The components of its source J along the two tangents.
const SOURCE: [usize; 2] = [0, 1];
const DIVERGENCE: usize = 2;
/// The components of the source of the Laplacian.
const RATE: [usize; 2] = [3, 4];
const FIELDS: usize = 5;

/// The flow at one point, or a share of it.
#[derive(Clone, Copy, Default)]
pub(super) struct FlowValues {
    pub(super) velocity: Vector,
    pub(super) pressure: f64,
    pub(super) vorticity: Vector,
}

impl FlowValues {
    pub(super) fn add_scaled(&mut self, scale: f64, other: &Self) {
        self.velocity += scale * other.velocity;
        self.pressure += scale * other.pressure;
        self.vorticity += scale * other.vorticity;
    }
}

/// The sources at the nodes of a rule, as fields of its table.
pub(super) struct SurfaceSummation<'a> {
    moments: &'a Moments,
    rings: usize,
    frames: Vec<SurfaceFrame>,
    weights: Vec<f64>,
    /// The pressure source and its rate.
    pressure: Matrix<f64>,
    /// The fields of all Gaussians.
    vortex: [Matrix<f64>; FIELDS],
}

impl<'a> SurfaceSummation<'a> {
    pub(super) fn new(
        sheet: &ClosedSurface,
        grid: &SheetGrid,
        sources: &Sources,
        moments: &'a Moments,
        rule: &ProductRule,
    ) -> Self {
        let table = BasisTable::new(&grid.basis, rule);
        let pressure =
            [&sources.pressure_source, &sources.pressure_source_rate].map(|source| &source[grid.pressure.clone()]);
        let divergence = grid.divergence(sheet, &moments.values);
        let [first, second] = table.sum_tangential(grid.vortex_rows(&moments.values));
        let [first_rate, second_rate] = table.sum_tangential(grid.vortex_rows(&moments.rates));
        Self {
            moments,
            rings: rule.counts()[0],
            frames: sheet.frames(rule),
            weights: rule.weights(sheet.measure()),
            pressure: table.sum(ModePart::Value, dense::view(&pressure.concat(), grid.pressure.len())),
            vortex: [first, second, table.sum(ModePart::Value, divergence.view()), first_rate, second_rate],
        }
    }

    /// The flow at `targets`, which are measured from the surface's centre.
    pub(super) fn evaluate(&self, targets: &[Vector]) -> Vec<FlowValues> {
        let mut values = vec![FlowValues::default(); targets.len()];
        let operations = TERM_COST * targets.len() * self.vortex[0].as_slice().len();
        dense::for_chunks(&mut values, BATCH, operations, |batch, values| {
            // For each ring: the squared distance, the pull, and the sum of each field.
            let mut work = vec![0.0; (2 + FIELDS) * self.rings];
            for meridian in 0..self.pressure.columns() {
                for (values, target) in values.iter_mut().zip(&targets[batch * BATCH..]) {
                    values.add_scaled(1.0, &self.meridian_share(meridian, *target, &mut work));
                }
            }
        });
        values
    }

    /// With the offset d from the target to a node and a kernel's pull P, a source adds P (ρ d + d × J) to the velocity.
    /// The vorticity is the gradient of the layer of div J, less the Laplacian of that of J.
    fn meridian_share(&self, meridian: usize, target: Vector, work: &mut [f64]) -> FlowValues {
        let rings = self.rings;
        let nodes = meridian * self.rings..(meridian + 1) * self.rings;
        let (squares, work) = work.split_at_mut(rings);
        let (pulls, sums) = work.split_at_mut(rings);
        let frames = &self.frames[nodes.clone()];
        squares.iter_mut().zip(frames).for_each(|(square, frame)| *square = (frame.position - target).norm_squared());
        let nearest = squares.iter().copied().fold(f64::INFINITY, f64::min);
        sums.fill(0.0);
        let fields = self.vortex.each_ref().map(|field| field.column(meridian));
        for (index, radial) in self.moments.radials().enumerate().filter(|(_, radial)| nearest < radial.reach()) {
            radial.pulls(squares, pulls);
            // A Gaussian is twice its lag times its pull.
            let twice = 2.0 * self.moments.lags[index];
            vectorised(
                #[inline(always)]
                || {
                    for ((sums, field), scale) in
                        sums.chunks_exact_mut(rings).zip(fields).zip([1.0, 1.0, 1.0, twice, twice])
                    {
                        for ((sum, pull), source) in sums.iter_mut().zip(&*pulls).zip(&field[index * rings..]) {
                            *sum += scale * pull * source;
                        }
                    }
                },
            );
        }
        let (source, rate) = self.pressure.column(meridian).split_at(rings);
        let mut velocity = Vector::zeros();
        let mut pressure = 0.0;
        let mut vorticity = Vector::zeros();
        for (ring, (frame, &weight)) in frames.iter().zip(&self.weights[nodes]).enumerate() {
            let offset = frame.position - target;
            let sum = |field: usize| weight * sums[field * rings + ring];
            let kernel = weight / (4.0 * PI * squares[ring].sqrt());
            velocity += kernel / squares[ring] * source[ring] * offset + offset.cross(&frame.along(SOURCE.map(sum)));
            pressure -= kernel * rate[ring];
            vorticity += sum(DIVERGENCE) * offset - frame.along(RATE.map(sum));
        }
        FlowValues { velocity, pressure, vorticity }
    }
}
