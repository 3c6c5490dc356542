//! The flow of sources on plane curves.

mod nodes;
mod own;
mod radial;
mod sum;
mod tree;

use std::sync::Arc;

use own::OwnShare;
use sum::{Part, Summation, Values};
use tree::Tree;

use super::{Field, Sample, Sources, Stress};
use crate::error::Result;
use crate::grid::RaceCell;
use crate::grid::plane::{CurveGrid, PlaneGrid};
use crate::numerics::dense::map_each;
use crate::numerics::fourier::{Complex, wavenumber};

/// Tables for up to this many points are small enough to keep with every snapshot.
const KEPT_POINTS: usize = 256;

pub(super) struct PlaneField {
    sources: Arc<Sources>,
    summation: RaceCell<Summation>,
}

impl PlaneField {
    pub(super) fn new(sources: Sources) -> Self {
        Self { sources: Arc::new(sources), summation: RaceCell::new() }
    }

    /// Runs `work`, which has so many `targets`, with the tables for sums.
    fn with_summation<R>(&self, plane: &PlaneGrid, targets: usize, work: impl FnOnce(&Summation) -> R) -> R {
        let build = || Summation::new(&self.sources, plane);
        let keeps = self.sources.grid.vortex_unknowns() <= KEPT_POINTS && targets <= KEPT_POINTS;
        if keeps { work(self.summation.get_or_compute(build)) } else { work(&build()) }
    }

    /// The stream function is single-valued unless a wall holds a net pressure source, which emits fluid.
    fn has_stream_function(&self) -> bool {
        let Sources { grid, pressure_source, allowed_error, .. } = self.sources.as_ref();
        grid.walls().iter().all(|nodes| {
            let weights = &grid.weights()[nodes.clone()];
            let flux: f64 =
                weights.iter().zip(&pressure_source[nodes.clone()]).map(|(weight, source)| weight * source).sum();
            flux.abs() <= 10.0 * allowed_error * weights.iter().sum::<f64>()
        })
    }

    /// The stresses on one curve, given the potentials' `first` values at its first node.
    fn stresses_on(&self, grid: &CurveGrid, first: &Values) -> Vec<Stress> {
        let sources = self.sources.as_ref();
        let nodes = grid.range.clone();
        let count = grid.points();
        let wall = &sources.grid;
        let viscosity = sources.grid.viscosity();
        // The rates of the traces are the derivatives along the wall of the pressure and of −viscosity × vorticity.
        let mut pressures = sources.harmonic_rate[wall.pressure_unknowns()..][nodes.clone()].to_vec();
        let mut curls: Vec<f64> = sources.heat_rate[nodes.clone()].iter().map(|rate| -rate / viscosity).collect();
        nodes::integrate(grid, &mut pressures);
        nodes::integrate(grid, &mut curls);
        let mut slopes: Vec<Complex> =
            sources.wall_velocity[nodes.clone()].iter().map(|[u, v, _]| Complex::new(*u, *v)).collect();
        grid.transform.analyse(&mut slopes);
        for (index, slope) in slopes.iter_mut().enumerate() {
            *slope *= Complex::new(0.0, if 2 * index == count { 0.0 } else { wavenumber(index, count) });
        }
        grid.transform.synthesise(&mut slopes);
        let stress = |(index, node): (usize, usize)| {
            let background = sources.background.get(node).copied().unwrap_or_default();
            let pressure = first[2] + (pressures[index] - pressures[0]) + background.pressure;
            let vorticity = first[3] + (curls[index] - curls[0]) + background.vorticity[2];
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
        let plane = self.sources.grid.plane("this field")?;
        let has_stream_function = self.has_stream_function();
        let targets: Vec<Complex> = points.iter().map(|point| plane.outline.relative(*point)).collect();
        let sample = |(&position, [u, v, pressure, vorticity, stream]): (&[f64; 3], Values)| Sample {
            position,
            velocity: [u, v, 0.0],
            pressure,
            vorticity: [0.0, 0.0, vorticity],
            stream_function: has_stream_function.then_some(stream),
        };
        let evaluate =
            |summation: &Summation| Tree::new(plane, summation, self.sources.grid.accuracy()).evaluate(&targets);
        Ok(points.iter().zip(self.with_summation(plane, targets.len(), evaluate)).map(sample).collect())
    }

    fn stresses(&self) -> Result<Vec<Vec<Stress>>> {
        let plane = self.sources.grid.plane("this field")?;
        let own = OwnShare::new(&self.sources);
        let walls = plane.grids.len();
        let operations = walls * (3_000_000 + 300 * self.sources.grid.vortex_unknowns());
        Ok(self.with_summation(plane, walls, |summation| {
            map_each(plane.curves().enumerate().collect(), operations, |(index, (curve, grid))| {
                let others = (0..walls).filter(|other| *other != index).map(|curve| Part { curve, panel: None });
                let mut first = Values::default();
                first[2..4].copy_from_slice(&own.at_first_node(curve, grid));
                summation.add(plane, &others.collect::<Vec<_>>(), curve.center + grid.positions[0], &mut first);
                self.stresses_on(grid, &first)
            })
        }))
    }
}
