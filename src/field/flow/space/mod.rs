//! The flow of sources on surfaces.

mod distant;
mod loads;
mod moments;
mod probes;
mod stresses;
mod sum;

use moments::Moments;
use probes::ProbeSum;
use sum::FlowValues;

use super::{Field, Load, Sample, Sources, Stress};
use crate::error::Result;
use crate::wall::grid::space::{SpaceGrid, Vector};

pub(super) struct SpaceField(pub(super) Sources);

impl SpaceField {
    fn sources(&self) -> &Sources {
        &self.0
    }

    fn space(&self) -> Result<&SpaceGrid> {
        self.sources().grid.space("this field").map(AsRef::as_ref)
    }

    /// The flow at `targets`, which are measured from the outline's origin.
    fn values(&self, space: &SpaceGrid, targets: &[Vector]) -> Vec<FlowValues> {
        let mut sums = vec![FlowValues::default(); targets.len()];
        let mut probes = ProbeSum::new(space, self.sources());
        for wall in 0..space.grids.len() {
            let shares = probes.evaluate(wall, targets);
            sums.iter_mut().zip(shares).for_each(|(sum, share)| sum.add_scaled(1.0, &share));
        }
        sums
    }
}

impl Field for SpaceField {
    fn sample(&self, points: &[[f64; 3]]) -> Result<Vec<Sample>> {
        let space = self.space()?;
        let targets: Vec<Vector> = points.iter().map(|&point| Vector::from(point) - space.outline.origin).collect();
        let sample = |(&position, values): (&[f64; 3], FlowValues)| Sample {
            position,
            velocity: values.velocity.into(),
            pressure: values.pressure,
            vorticity: values.vorticity.into(),
            stream_function: None,
        };
        Ok(points.iter().zip(self.values(space, &targets)).map(sample).collect())
    }

    fn stresses(&self) -> Result<Vec<Vec<Stress>>> {
        let space = self.space()?;
        let moments = Moments::new(&self.sources().past, self.sources().grid.lag_basis());
        let distant = distant::distant_vorticity(&self.sources().grid, space, &moments)?;
        let firsts: Vec<Vector> = space.sheets().map(|(sheet, grid)| sheet.center + grid.frames[0].position).collect();
        let firsts = self.values(space, &firsts).into_iter().enumerate();
        Ok(firsts
            .map(|(wall, first)| stresses::stresses(space, self.sources(), &moments, &distant, wall, first.pressure))
            .collect())
    }

    fn loads(&self) -> Result<Vec<Load>> {
        loads::loads(self.space()?, self.sources())
    }
}
