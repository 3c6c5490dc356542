//! The flow of sources on plane curves.

mod foot;
mod nodes;
mod own;
mod panel;
mod piece;
mod radial;
mod resampler;
mod sum;
mod tree;

use std::sync::Arc;

use own::OwnShare;
use piece::PointValues;
use sum::{CurvePart, PlaneSummation};
use tree::TargetTree;

use super::{Field, Sample, Sources, Stress};
use crate::error::Result;
use crate::numerics::RaceCell;
use crate::numerics::dense::map_each;
use crate::numerics::fourier::{Complex, wavenumber};
use crate::wall::grid::plane::{CurveGrid, FourierCurve};

/// Tables for up to this many points are small enough to keep with every snapshot.
const KEPT_POINTS: usize = 256;
/// About the operations for one node at one target, and for a wall's own stresses. They only decide when to use threads.
const NODE_OPERATIONS: usize = 300;
const WALL_OPERATIONS: usize = 3_000_000;
/// A wall emits fluid if its mean pressure source is above this multiple of the allowed error.
const EMISSION_THRESHOLD: f64 = 10.0;

/// The data may jump at a corner, so there its derivative is tapered by e^(−36 (k/k_max)^this), which keeps ripples local.
const TAPER_POWER: i32 = 12;

/// The derivative of u + iv in the parameter, at the nodes of a curve.
fn velocity_slopes(curve: &FourierCurve, grid: &CurveGrid, velocity: &[[f64; 3]]) -> Vec<Complex> {
    let count = grid.points();
    let mut slopes: Vec<Complex> = velocity.iter().map(|&[u, v, _]| Complex::new(u, v)).collect();
    grid.transform.analyse(&mut slopes);
    for (index, slope) in slopes.iter_mut().enumerate() {
        let mode = if 2 * index == count { 0.0 } else { wavenumber(index, count) };
        let taper = curve.paused().map_or(1.0, |_| (-36.0 * (2.0 * mode / count as f64).powi(TAPER_POWER)).exp());
        *slope *= Complex::new(0.0, taper * mode);
    }
    grid.transform.synthesise(&mut slopes);
    slopes
}

pub(super) struct PlaneField {
    sources: Arc<Sources>,
    summation: RaceCell<PlaneSummation>,
}

impl PlaneField {
    pub(super) fn new(sources: Sources) -> Self {
        Self { sources: Arc::new(sources), summation: RaceCell::new() }
    }

    /// Runs `work`, which has so many `targets`, with the tables for sums.
    fn with_summation<R>(&self, targets: usize, work: impl FnOnce(&PlaneSummation) -> R) -> Result<R> {
        let plane = self.sources.grid.plane_with_corners("this field")?;
        let build = || PlaneSummation::new(&self.sources, plane);
        let keeps = self.sources.grid.vortex_unknowns() <= KEPT_POINTS && targets <= KEPT_POINTS;
        Ok(if keeps { work(self.summation.get_or_compute(build)) } else { work(&build()) })
    }

    /// The stream function is single-valued unless a wall holds a net pressure source, which emits fluid.
    fn has_stream_function(&self) -> bool {
        let Sources { grid, pressure_source, allowed_error, .. } = self.sources.as_ref();
        let mut pressure_source = pressure_source.clone();
        grid.geometry.unweigh(&mut pressure_source);
        grid.walls().iter().all(|nodes| {
            let weights = &grid.weights()[nodes.clone()];
            let flux: f64 =
                weights.iter().zip(&pressure_source[nodes.clone()]).map(|(weight, source)| weight * source).sum();
            flux.abs() <= EMISSION_THRESHOLD * allowed_error * weights.iter().sum::<f64>()
        })
    }

    /// The potentials' pressure and vorticity at the nodes of a smooth curve, from their values at the `first`.
    ///
    /// The rates of the traces are the derivatives along the wall of the pressure and of −viscosity × vorticity.
    fn integrated_along(&self, grid: &CurveGrid, first: PointValues) -> Vec<PointValues> {
        let Sources { grid: wall, harmonic_rate, heat_rate, .. } = self.sources.as_ref();
        let mut pressures = harmonic_rate[wall.pressure_unknowns()..][grid.range.clone()].to_vec();
        let mut curls: Vec<f64> = heat_rate[grid.range.clone()].iter().map(|rate| -rate / wall.viscosity()).collect();
        nodes::integrate(grid, &mut pressures);
        nodes::integrate(grid, &mut curls);
        let at_node = |node: usize| PointValues {
            pressure: first.pressure + (pressures[node] - pressures[0]),
            vorticity: first.vorticity + (curls[node] - curls[0]),
            ..PointValues::default()
        };
        (0..grid.points()).map(at_node).collect()
    }

    /// The stresses on one curve, given the potentials' `values` at its nodes.
    ///
    /// With g′ the derivative of the wall velocity in arc length, the fluid exerts (p + 2ν τ·g′) n − ν (ω + 2 n·g′) τ.
    fn stresses_on(&self, curve: &FourierCurve, grid: &CurveGrid, values: &[PointValues]) -> Vec<Stress> {
        let sources = self.sources.as_ref();
        let nodes = grid.range.clone();
        let wall = &sources.grid;
        let viscosity = sources.grid.viscosity();
        let slopes = velocity_slopes(curve, grid, &sources.wall_velocity[nodes.clone()]);
        let stress = |(index, node): (usize, usize)| {
            let background = sources.background.get(node).copied().unwrap_or_default();
            let pressure = values[index].pressure + background.pressure + sources.pressure_level;
            let vorticity = values[index].vorticity + background.vorticity[2];
            // The wall velocity's derivative along the wall: its normal and its tangential component.
            let slope = slopes[index] * grid.normals[index].conj() / grid.speeds[index];
            let local = Complex::new(pressure + 2.0 * viscosity * slope.im, -viscosity * (vorticity + 2.0 * slope.re));
            let traction = local * grid.normals[index];
            let position = wall.positions()[node];
            let normal = wall.normals()[node];
            let weight = wall.weights()[node];
            Stress { position, normal, weight, pressure, traction: [traction.re, traction.im, 0.0] }
        };
        nodes.clone().enumerate().map(stress).collect()
    }
}

impl Field for PlaneField {
    fn sample(&self, points: &[[f64; 3]]) -> Result<Vec<Sample>> {
        let values = self.with_summation(points.len(), |summation| {
            let outline = &summation.plane.outline;
            let mut targets: Vec<Complex> = points.iter().map(|point| outline.relative(*point)).collect();
            if summation.plane.has_corners {
                targets = map_each(targets, NODE_OPERATIONS * summation.plane.points() * points.len(), |target| {
                    outline.within_corners(target)
                });
            }
            TargetTree::new(summation, self.sources.grid.accuracy()).evaluate(&targets)
        })?;
        let has_stream_function = self.has_stream_function();
        let sample = |(&position, values): (&[f64; 3], PointValues)| Sample {
            position,
            velocity: [values.velocity.re, values.velocity.im, 0.0],
            pressure: values.pressure + self.sources.pressure_level,
            vorticity: [0.0, 0.0, values.vorticity],
            stream_function: has_stream_function.then_some(values.stream_function),
        };
        Ok(points.iter().zip(values).map(sample).collect())
    }

    fn stresses(&self) -> Result<Vec<Vec<Stress>>> {
        let own = OwnShare::new(&self.sources);
        let walls = self.sources.grid.walls().len();
        let operations = walls * (WALL_OPERATIONS + NODE_OPERATIONS * self.sources.grid.vortex_unknowns());
        self.with_summation(walls, |summation| {
            map_each(summation.plane.curves().enumerate().collect(), operations, |(index, (curve, grid))| {
                if curve.paused().is_some() {
                    // The derivatives along the wall are not integrable at a corner, so each node is evaluated.
                    let targets: Vec<Complex> = grid.positions.iter().map(|position| curve.center + position).collect();
                    let values = TargetTree::new(summation, self.sources.grid.accuracy()).evaluate(&targets);
                    return self.stresses_on(curve, grid, &values);
                }
                let mut parts: Vec<_> = (0..walls).map(|curve| CurvePart { curve, panel: None }).collect();
                let mut first = PointValues::default();
                if !summation.plane.has_corners {
                    parts.remove(index);
                    first = own.at_first_node(curve, grid);
                }
                summation.add(&parts, &[curve.center + grid.positions[0]], std::slice::from_mut(&mut first));
                self.stresses_on(curve, grid, &self.integrated_along(grid, first))
            })
        })
    }
}
