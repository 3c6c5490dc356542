//! The flow of sources on surfaces.

mod loads;
mod moments;
mod probes;
mod sum;

use moments::Moments;
use sum::{Summation, Values};

use super::{Field, Load, Sample, Sources, Stress};
use crate::error::Result;
use crate::grid::Geometry;
use crate::grid::space::{Radial, SpaceGrid, Vector};
use crate::numerics::dense::map_each;

pub(super) struct SpaceField(pub(super) Sources);

impl SpaceField {
    fn space(&self) -> Result<&SpaceGrid> {
        self.0.grid.space("this field")
    }

    /// Adds the flow of the surfaces `walls` at `targets`, which are measured from the outline's origin.
    fn add_flow(&self, space: &SpaceGrid, walls: impl Iterator<Item = usize>, targets: &[Vector], sums: &mut [Values]) {
        for wall in walls {
            sums.iter_mut()
                .zip(probes::evaluate(space, &self.0, wall, targets))
                .for_each(|(sum, values)| *sum += values);
        }
    }

    /// The stresses on one surface. They need the pressure and the tangential vorticity, which have no jump.
    fn stresses_on(&self, space: &SpaceGrid, wall: usize, moments: &Moments) -> Vec<Stress> {
        let (sources, nodes) = (&self.0, space.nodes());
        let (sheet, grid, range) = (&space.outline.sheets[wall], &space.grids[wall], nodes.ranges[wall].clone());
        let narrowest = moments.radials().map(Radial::width).fold(space.harmonic().width(), f64::min);
        let mut values = map_each((0..range.len()).collect(), usize::MAX, |node| {
            let aim = space.aim((wall, node), wall, narrowest);
            let rule = sheet.rule(&aim, grid.basis.degrees, space.digits);
            Summation::new((sheet, grid), sources, moments, space.harmonic(), &rule).evaluate(&[aim.target])[0]
        });
        let targets: Vec<Vector> = grid.frames.iter().map(|frame| sheet.center + frame.position).collect();
        self.add_flow(space, (0..space.grids.len()).filter(|other| *other != wall), &targets, &mut values);
        let slopes = grid.derivatives(sheet, &sources.wall_velocity[range.clone()]);
        let stress = |(node, place): (usize, usize)| {
            let background = sources.background.get(place).copied().unwrap_or_default();
            let (normal, pressure) = (Vector::from(nodes.normals[place]), values[node][3] + background.pressure);
            let vorticity = values[node].fixed_rows::<3>(4) + Vector::from(background.vorticity);
            // (∇u + ∇uᵀ) n is ω × n + 2 ∇(u·n) at fixed n, and continuity gives that from derivatives along the wall.
            let along = grid.frames[node].duals().into_iter().zip(slopes[node]);
            let strain: Vector = along.map(|(dual, slope)| normal.dot(&slope) * dual - dual.dot(&slope) * normal).sum();
            let traction = pressure * normal + sources.grid.viscosity() * (normal.cross(&vorticity) - 2.0 * strain);
            let (position, weight) = (nodes.positions[place], nodes.weights[place]);
            Stress { position, normal: normal.into(), weight, pressure, traction: traction.into() }
        };
        range.enumerate().map(stress).collect()
    }
}

impl Field for SpaceField {
    fn sample(&self, points: &[[f64; 3]]) -> Result<Vec<Sample>> {
        let (space, mut values) = (self.space()?, vec![Values::zeros(); points.len()]);
        let targets: Vec<Vector> = points.iter().map(|&point| Vector::from(point) - space.outline.origin).collect();
        self.add_flow(space, 0..space.grids.len(), &targets, &mut values);
        let sample = |(&position, values): (&[f64; 3], Values)| Sample {
            position,
            velocity: [values[0], values[1], values[2]],
            pressure: values[3],
            vorticity: [values[4], values[5], values[6]],
            stream_function: None,
        };
        Ok(points.iter().zip(values).map(sample).collect())
    }

    fn stresses(&self) -> Result<Vec<Vec<Stress>>> {
        let (space, moments) = (self.space()?, Moments::new(&self.0.past, self.0.grid.lag_basis()));
        Ok((0..space.grids.len()).map(|wall| self.stresses_on(space, wall, &moments)).collect())
    }

    fn loads(&self) -> Result<Vec<Load>> {
        Ok(loads::loads(self.space()?, &self.0))
    }
}
