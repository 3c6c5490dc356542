//! The flow at one time, anywhere in the fluid.

mod background;
mod field;
mod plane;
mod sample;
mod space;

use std::fmt;
use std::sync::Arc;

pub(crate) use background::{Background, BoundBackground, InitialState, Stream, Superposition};
pub(crate) use field::{Field, Sources};
pub use sample::{Load, Sample, Stress, WallSources};

use crate::error::{Error, Result};
use crate::numerics::dense::map_each;
use crate::numerics::largest;
use crate::numerics::on_threads;
use crate::wall::grid::{Outline, WallGrid};
use crate::wall::lag::Order;

/// The flow at one time. It can be sampled anywhere in the fluid and on the walls, on the `threads` of its run.
#[derive(Clone)]
pub struct Flow {
    time: f64,
    grid: Arc<WallGrid>,
    sources: WallSources,
    field: Arc<dyn Field>,
    background: Option<Arc<dyn Background>>,
    /// When the background is taken: just before `time`, in case the data jumps then.
    data_time: f64,
    /// The setting of the run.
    threads: Option<usize>,
}

impl Flow {
    pub(crate) fn new(
        time: f64,
        sources: Sources,
        background: Option<Arc<dyn Background>>,
        data_time: f64,
        threads: Option<usize>,
    ) -> Self {
        let grid = Arc::clone(&sources.grid);
        let mut on_wall =
            WallSources { pressure: sources.pressure_source.clone(), vortex: sources.past.present(Order::Value) };
        grid.geometry.unweigh(&mut on_wall.pressure);
        grid.geometry.unweigh(&mut on_wall.vortex);
        let field: Arc<dyn Field> = match grid.dimension() {
            2 => Arc::new(plane::PlaneField::new(sources)),
            _ => Arc::new(space::SpaceField(sources)),
        };
        Self { time, grid, sources: on_wall, field, background, data_time, threads }
    }

    /// The flow of any `field`, with these `sources` on this `grid`.
    pub(crate) fn of_field(
        time: f64,
        grid: Arc<WallGrid>,
        sources: WallSources,
        field: Arc<dyn Field>,
        background: Option<Arc<dyn Background>>,
        data_time: f64,
        threads: Option<usize>,
    ) -> Self {
        Self { time, grid, sources, field, background, data_time, threads }
    }

    /// Its time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The discrete wall that it was computed on.
    pub fn grid(&self) -> &WallGrid {
        &self.grid
    }

    /// The sources on the wall.
    pub fn sources(&self) -> &WallSources {
        &self.sources
    }

    /// The lowest and the highest corner of a box round the walls.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        self.grid.outline.bounds()
    }

    /// Whether `point` is in the fluid or on a wall.
    pub fn contains(&self, point: impl AsRef<[f64]>) -> bool {
        locate(self.grid.outline.as_ref(), self.grid.dimension(), point.as_ref()).is_ok()
    }

    /// The flow at one point. For several, [`sample`](Self::sample) is much faster.
    pub fn at(&self, point: impl AsRef<[f64]>) -> Result<Sample> {
        Ok(self.sample(&[point])?[0])
    }

    /// The flow at each of `points`. One that is outside the fluid is an error.
    pub fn sample<P: AsRef<[f64]>>(&self, points: &[P]) -> Result<Vec<Sample>> {
        self.sample_slices(points.iter().map(AsRef::as_ref).collect())
    }

    /// The flow at `probes`, of which those outside the fluid are [covered](Sample::is_covered).
    pub(crate) fn sample_or_cover(&self, probes: &[Vec<f64>]) -> Result<Vec<Sample>> {
        let are_open: Vec<bool> = probes.iter().map(|probe| self.contains(probe)).collect();
        let open: Vec<_> =
            probes.iter().zip(&are_open).filter(|(_, is_open)| **is_open).map(|(probe, _)| probe).collect();
        let mut samples = self.sample(&open)?.into_iter();
        let covered =
            |probe: &[f64]| Sample::covered(std::array::from_fn(|axis| probe.get(axis).copied().unwrap_or(0.0)));
        let at_probe = |(probe, is_open): (&Vec<f64>, bool)| {
            is_open.then(|| samples.next()).flatten().unwrap_or_else(|| covered(probe))
        };
        Ok(probes.iter().zip(are_open).map(at_probe).collect())
    }

    fn sample_slices(&self, points: Vec<&[f64]>) -> Result<Vec<Sample>> {
        on_threads(self.threads, || self.sample_here(points))
    }

    fn sample_here(&self, points: Vec<&[f64]>) -> Result<Vec<Sample>> {
        let dimension = self.grid.dimension();
        let operations = 10_000 * points.len();
        let located = map_each(points, operations, |point| locate(self.grid.outline.as_ref(), dimension, point));
        self.sample_located(&located.into_iter().collect::<Result<Vec<_>>>()?)
    }

    /// The flow at `points` that it is known to [contain](Self::contains), on the threads of the caller.
    pub(crate) fn sample_located(&self, points: &[[f64; 3]]) -> Result<Vec<Sample>> {
        if points.is_empty() {
            return Ok(Vec::new());
        }
        let mut samples = self.field.sample(points)?;
        if let Some(background) = &self.background {
            samples
                .iter_mut()
                .zip(background.sample(points, self.data_time)?)
                .for_each(|(sample, other)| sample.add(&other));
            if background.gives_head() {
                samples.iter_mut().for_each(|sample| sample.pressure -= kinetic_energy(sample.velocity));
            }
        }
        let size = |sample: &Sample| largest(&sample.velocity) + largest(&sample.vorticity) + sample.pressure;
        match samples.iter().find(|sample| !size(sample).is_finite()) {
            Some(sample) => Err(Error::invalid(
                format!("the flow overflows at {:?}", &sample.position[..self.grid.dimension()]),
                "use units in which lengths, times and speeds are nearer to 1",
            )),
            None => Ok(samples),
        }
    }

    /// For each wall, the pressure, the traction and the shear stress at its nodes.
    pub fn stresses(&self) -> Result<Vec<Vec<Stress>>> {
        on_threads(self.threads, || self.field.stresses())
    }

    /// The force and the torque on each wall.
    pub fn loads(&self) -> Result<Vec<Load>> {
        on_threads(self.threads, || self.field.loads())
    }
}

/// |u|²/2.
pub(crate) fn kinetic_energy(velocity: [f64; 3]) -> f64 {
    0.5 * velocity.iter().map(|component| component * component).sum::<f64>()
}

/// A point of the fluid, with three coordinates. In the plane it may come with a third that is zero.
pub(crate) fn locate(outline: &dyn Outline, dimension: usize, point: &[f64]) -> Result<[f64; 3]> {
    if !(point.len() == dimension || matches!(point, [_, _, 0.0])) || largest(point) > 1e120 {
        return Err(Error::invalid(
            format!("the probe {point:?} is not a point"),
            format!("give {dimension} finite coordinates"),
        ));
    }
    let padded = std::array::from_fn(|axis| point.get(axis).copied().unwrap_or(0.0));
    match outline.distance_outside(padded) {
        Some(distance) => Err(Error::OutsideFluid { point: point.to_vec(), distance }),
        None => Ok(padded),
    }
}

impl fmt::Debug for Flow {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Flow").field("time", &self.time).finish_non_exhaustive()
    }
}
