//! The flow of sources on surfaces.

mod loads;
mod moments;
mod probes;
mod stresses;
mod sum;

use moments::Moments;
use sum::Values;

use super::{Field, Load, Sample, Sources, Stress};
use crate::error::Result;
use crate::grid::space::{SpaceGrid, Vector};

pub(super) struct SpaceField(pub(super) Sources);

impl SpaceField {
    fn space(&self) -> Result<&SpaceGrid> {
        self.0.grid.space("this field")
    }

    /// The flow at `targets`, which are measured from the outline's origin.
    fn values(&self, space: &SpaceGrid, targets: &[Vector]) -> Vec<Values> {
        let mut sums = vec![Values::zeros(); targets.len()];
        for wall in 0..space.grids.len() {
            let shares = probes::evaluate(space, &self.0, wall, targets);
            sums.iter_mut().zip(shares).for_each(|(sum, share)| *sum += share);
        }
        sums
    }
}

impl Field for SpaceField {
    fn sample(&self, points: &[[f64; 3]]) -> Result<Vec<Sample>> {
        let space = self.space()?;
        let targets: Vec<Vector> = points.iter().map(|&point| Vector::from(point) - space.outline.origin).collect();
        let sample = |(&position, values): (&[f64; 3], Values)| Sample {
            position,
            velocity: [values[0], values[1], values[2]],
            pressure: values[3],
            vorticity: [values[4], values[5], values[6]],
            stream_function: None,
        };
        Ok(points.iter().zip(self.values(space, &targets)).map(sample).collect())
    }

    fn stresses(&self) -> Result<Vec<Vec<Stress>>> {
        let space = self.space()?;
        let moments = Moments::new(&self.0.past, self.0.grid.lag_basis());
        let firsts: Vec<Vector> = space.sheets().map(|(sheet, grid)| sheet.center + grid.frames[0].position).collect();
        let firsts = self.values(space, &firsts).into_iter().enumerate();
        Ok(firsts.map(|(wall, first)| stresses::stresses(space, &self.0, &moments, wall, first[3])).collect())
    }

    fn loads(&self) -> Result<Vec<Load>> {
        Ok(loads::loads(self.space()?, &self.0))
    }
}
