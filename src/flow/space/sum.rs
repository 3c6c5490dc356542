//! The flow of one surface's sources, by one quadrature rule.

use std::f64::consts::PI;

use super::moments::Moments;
use crate::flow::Sources;
use crate::grid::space::{Frame, Part, Rule, Sheet, SheetGrid, Table, Vector};
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, dense};

/// The targets that pass through the sources together, while those are in the cache.
const BATCH: usize = 32;

/// The velocity, the pressure and the vorticity.
pub(super) type Values = nalgebra::SVector<f64, 7>;

/// The sources at the nodes of a rule, as fields of its table.
pub(super) struct Summation<'a> {
    moments: &'a Moments,
    rings: usize,
    frames: Vec<Frame>,
    weights: Vec<f64>,
    /// The pressure source and its rate.
    pressure: Matrix<f64>,
    /// For each Gaussian: the two components of its source, the divergence, and the two components of its rate.
    vortex: [Matrix<f64>; 5],
}

impl<'a> Summation<'a> {
    pub(super) fn new(
        (sheet, grid): (&Sheet, &SheetGrid),
        sources: &Sources,
        moments: &'a Moments,
        rule: &Rule,
    ) -> Self {
        let table = Table::new(&grid.basis, rule);
        let pressure =
            [&sources.pressure_source, &sources.pressure_source_rate].map(|source| &source[grid.pressure.clone()]);
        let (values, divergence) = grid.with_divergence(sheet, &moments.values);
        let [first, second] = table.sum_tangential(values);
        let [first_rate, second_rate] =
            table.sum_tangential(moments.rates.view().subrows(grid.vortex.start, grid.vortex.len()));
        Self {
            moments,
            rings: rule.counts()[0],
            frames: sheet.frames(rule),
            weights: rule.weights(sheet.measure()),
            pressure: table.sum(Part::Value, dense::view(&pressure.concat(), grid.pressure.len())),
            vortex: [first, second, table.sum(Part::Value, divergence.view()), first_rate, second_rate],
        }
    }

    /// The flow at `targets`, which are measured from the surface's centre.
    pub(super) fn evaluate(&self, targets: &[Vector]) -> Vec<Values> {
        let mut values = vec![Values::zeros(); targets.len()];
        let operations = 30 * targets.len() * self.vortex[0].as_slice().len();
        dense::for_chunks(&mut values, BATCH, operations, |batch, values| {
            let mut work = vec![0.0; 7 * self.rings];
            for meridian in 0..self.pressure.columns() {
                for (values, target) in values.iter_mut().zip(&targets[batch * BATCH..]) {
                    *values += self.meridian_share(meridian, *target, &mut work);
                }
            }
        });
        values
    }

    /// With the offset d from the target to a node and a kernel's pull P, a source adds P (ρ d + d × J) to the velocity.
    /// The vorticity is the gradient of the layer of div J, less the Laplacian of that of J.
    fn meridian_share(&self, meridian: usize, target: Vector, work: &mut [f64]) -> Values {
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
            velocity += kernel / squares[ring] * source[ring] * offset + offset.cross(&frame.along([sum(0), sum(1)]));
            pressure -= kernel * rate[ring];
            vorticity += sum(2) * offset - frame.along([sum(3), sum(4)]);
        }
        Values::from([velocity.x, velocity.y, velocity.z, pressure, vorticity.x, vorticity.y, vorticity.z])
    }
}
