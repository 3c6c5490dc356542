//! The equations of one step after another.

use std::sync::Arc;

use super::course::{RigidState, complex};
use super::frame::FrameGeometry;
use super::present::{PresentTerms, unit_source};
use super::stage::{MovingStage, SmoothPart};
use super::wake::{ShedSlab, Wake};
use super::{BodyMotion, MovingWalls, SheetAssembler, StepSpan, WallFrame};
use crate::error::{Error, Result};
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, add_scaled, dense, largest};
use crate::wall::grid::{Reservation, WallGrid};
use crate::wall::lag::Slab;
use crate::wall::system::Stencil;

/// A step of six stages holds about so many matrices of the size of one layer.
const MATRICES: f64 = 200.0;
/// A lattice has four nearest aliases, and its error shows as a jump in the check of the next step.
const MERGING_DIGITS: f64 = 3.0;
/// About the operations of a stage for each pair of nodes. It only decides when to use threads.
const PAIR_OPERATIONS: usize = 5000;

/// The velocity of the background flow at some points and a time.
pub(crate) type BackgroundVelocity = Box<dyn Fn(&[[f64; 3]], f64) -> Result<Vec<[f64; 3]>>>;
/// Writes the two components of the given velocity at each node in turn, at a time and in units.
pub(crate) type NodeVelocities<'a> = dyn Fn(f64, &mut [f64]) -> Result<()> + 'a;

pub(crate) struct MovingOptions {
    /// Whether old vortices are merged, which bounds the cost of a step.
    pub(crate) merges: bool,
    pub(crate) filter: bool,
    /// The speed that is 1 in slabs.
    pub(crate) unit: f64,
    pub(crate) background: Option<BackgroundVelocity>,
}

/// What is left of the equations at one time.
pub(crate) struct StageResidual {
    pub(crate) slip: f64,
    pub(crate) pressure_source: Vec<f64>,
    /// The normal velocity that no source can meet.
    pub(crate) imbalance: f64,
}

pub(crate) struct MovingEquations {
    pub(crate) assembler: Arc<SheetAssembler>,
    pub(super) options: MovingOptions,
    pub(super) present: PresentTerms,
    pub(super) wake: Wake,
    pub(super) span: StepSpan,
    /// The velocities of the free bodies. While they are being sought, those in the `span` lag behind.
    pub(crate) bodies: Arc<BodyMotion>,
    pub(super) stages: Vec<MovingStage>,
    _memory: Reservation,
}

impl MovingEquations {
    /// `grid` is that of the `walls` at time 0.
    pub(crate) fn new(walls: MovingWalls, grid: &Arc<WallGrid>, options: MovingOptions) -> Result<Self> {
        let plane = Arc::clone(grid.plane("moving walls")?);
        let memory =
            grid.budget.reserve::<f64>("the matrices of moving walls", MATRICES * (plane.points() as f64).powi(2))?;
        let bodies = walls.bodies_at_rest();
        let span = walls.span(0.0, 0.0, Arc::clone(&bodies));
        let present = PresentTerms::new(Arc::clone(&plane), options.filter);
        let assembler = Arc::new(SheetAssembler::new(walls, Arc::clone(grid), plane));
        Ok(Self {
            assembler,
            options,
            present,
            wake: Wake::default(),
            span,
            bodies,
            stages: Vec::new(),
            _memory: memory,
        })
    }

    pub(super) fn count(&self) -> usize {
        self.assembler.plane.points()
    }

    pub(crate) fn wake_bytes(&self) -> usize {
        self.wake.bytes()
    }

    /// Turns to the step from `start` for `length`, on which the walls follow the present `bodies`.
    pub(crate) fn begin(&mut self, start: f64, length: f64) {
        self.span = self.assembler.walls.span(start, length, Arc::clone(&self.bodies));
        self.stages.clear();
    }

    pub(crate) fn is_on(&self, start: f64, length: f64) -> bool {
        self.span.start == start && self.span.length == length
    }

    /// Refuses walls that are about to touch at the end of some `times` of the step.
    pub(crate) fn check_contact(&self, times: std::ops::Range<f64>) -> Result<()> {
        self.assembler.walls.check_contact(times, &self.span.bodies)
    }

    /// Makes sure of the stages at `fractions`, and returns their places in the list.
    pub(super) fn prepare(&mut self, fractions: &[f64]) -> Result<Vec<usize>> {
        let find = |stages: &[MovingStage], fraction: f64| stages.iter().position(|stage| stage.fraction == fraction);
        let missing: Vec<f64> = fractions.iter().copied().filter(|at| find(&self.stages, *at).is_none()).collect();
        // The loads on free bodies need the vorticity.
        let parts = if self.bodies.velocities.rows() > 0 { 3 } else { 2 };
        let operations = missing.len() * PAIR_OPERATIONS * self.count().pow(2);
        let Self { assembler, wake, span, .. } = &*self;
        for stage in dense::map_each(missing, operations, |at| MovingStage::new(assembler, wake, span, at, parts)) {
            self.stages.push(stage?);
        }
        Ok(fractions.iter().filter_map(|at| find(&self.stages, *at)).collect())
    }

    /// The same, with the matrices of these `parts`.
    pub(super) fn assemble(&mut self, fractions: &[f64], parts: &[SmoothPart]) -> Result<Vec<usize>> {
        let places = self.prepare(fractions)?;
        let operations = places.len() * PAIR_OPERATIONS * self.count().pow(2);
        let Self { assembler, span, stages, .. } = self;
        let stages = stages.iter_mut().filter(|stage| fractions.contains(&stage.fraction)).collect();
        dense::map_each(stages, operations, |stage: &mut MovingStage| stage.assemble(assembler, span, parts));
        Ok(places)
    }

    /// The walls at `fractions` of the step.
    pub(crate) fn frames(&mut self, fractions: &[f64]) -> Result<Vec<Arc<WallFrame>>> {
        Ok(self.prepare(fractions)?.into_iter().map(|place| Arc::clone(&self.stages[place].frame)).collect())
    }

    pub(crate) fn positions(&self, frame: &FrameGeometry) -> Vec<[f64; 3]> {
        frame.nodes.iter().map(|node| self.assembler.walls.absolute(*node)).collect()
    }

    /// At each node, the velocity of the free body that it lies on, if the bodies have these `velocities`.
    pub(super) fn rigid_velocities(&self, frame: &FrameGeometry, velocities: &[f64]) -> Vec<Complex> {
        let mut field = vec![Complex::default(); self.count()];
        for (wall, grid) in self.assembler.plane.grids.iter().enumerate() {
            let course = self.assembler.walls.course(wall);
            let Some(row) = course.free_row else { continue };
            let velocity = Complex::new(velocities[row], velocities[row + 1]);
            let state =
                RigidState { velocity, spin: velocities[row + 2], ..course.pose(frame.time, &self.span.bodies) };
            grid.range.clone().for_each(|node| field[node] = state.velocity_at(frame.nodes[node]));
        }
        field
    }

    /// The traces in `frame` of the given velocity less the background's, at `time`.
    fn data_traces(&self, frame: &FrameGeometry, data: &NodeVelocities<'_>, time: f64) -> Result<Vec<f64>> {
        let mut given = vec![0.0; 2 * self.count()];
        data(time, &mut given)?;
        let mut traces = vec![0.0; 2 * self.count()];
        frame.add_traces(1.0, given.as_chunks().0.iter().map(|&[u, v]| Complex::new(u, v)), &mut traces);
        if let Some(background) = &self.options.background {
            let velocities = background(&self.positions(frame), time)?;
            frame.add_traces(-1.0 / self.options.unit, velocities.into_iter().map(complex), &mut traces);
        }
        Ok(traces)
    }

    /// The traces of the data less those of the earlier steps, with a column for each of `fractions`.
    pub(crate) fn forcing(&mut self, data: &NodeVelocities<'_>, fractions: &[f64]) -> Result<Matrix<f64>> {
        let mut forcing = Vec::new();
        for place in self.prepare(fractions)? {
            let MovingStage { frame, past, .. } = &self.stages[place];
            let frame = &frame.geometry;
            let mut traces = self.data_traces(frame, data, frame.time)?;
            let of_bodies = self.rigid_velocities(frame, &self.bodies.velocity(frame.time));
            frame.add_traces(1.0 / self.options.unit, of_bodies.into_iter(), &mut traces);
            add_scaled(&mut traces, -1.0, &past[..2 * self.count()]);
            forcing.extend(traces);
        }
        Ok(Matrix::from_columns(2 * self.count(), forcing))
    }

    fn parts_of(stencil: &Stencil) -> Result<Vec<SmoothPart>> {
        match stencil.nodes().contains(&0.0) {
            true => Ok(SmoothPart::of_stencil(stencil)),
            false => Err(Error::invalid(
                "a scheme whose stencil has no node at 0 cannot serve moving walls",
                "keep the vortex source continuous, as `radau` does",
            )),
        }
    }

    /// The traces at the stages of the step's own source, from its `values` at all nodes of `stencil`.
    pub(crate) fn heat(&mut self, stencil: &Stencil, values: &Matrix<f64>) -> Result<Matrix<f64>> {
        let parts = Self::parts_of(stencil)?;
        let mut heat = Vec::new();
        for (node, place) in (stencil.known()..).zip(self.assemble(stencil.stage_nodes(), &parts)?) {
            let stage = &self.stages[place];
            let mut traces = stage.of_shed(&self.assembler, &self.span, &parts, values);
            traces.truncate(2 * self.count());
            self.present.add(&stage.frame, values.column(node), &mut traces);
            self.present.add_gradient(&stage.frame, values.column(node), &mut traces);
            heat.extend(traces);
        }
        Ok(Matrix::from_columns(2 * self.count(), heat))
    }

    /// The matrix from the source at the stages to the slip that is left there, or else to its tangential traces.
    pub(crate) fn matrix(&mut self, stencil: &Stencil, is_coupled: bool) -> Result<Matrix<f64>> {
        let parts = Self::parts_of(stencil)?;
        let count = self.count();
        let size = count * stencil.stages();
        let mut matrix = Matrix::zeros(size, size);
        for (index, place) in self.assemble(stencil.stage_nodes(), &parts)?.into_iter().enumerate() {
            let stage = &self.stages[place];
            let mut traces = stage.shed_matrix(&parts, stencil.known()..stencil.nodes().len());
            let own = traces.span_mut(index * count..(index + 1) * count);
            self.present.add_matrix(&stage.frame, own);
            for (node, traces) in own.chunks_exact_mut(2 * count).enumerate().filter(|_| !is_coupled) {
                self.present.add_gradient(&stage.frame, &unit_source(count, node), traces);
            }
            let rows = if is_coupled { stage.frame.eliminate(&traces) } else { traces.row_block(count..2 * count) };
            (0..size).for_each(|column| {
                matrix.column_mut(column)[index * count..][..count].copy_from_slice(rows.column(column))
            });
        }
        Ok(matrix)
    }

    /// What a `slab` leaves of the `forcing` at `fractions`.
    pub(crate) fn residuals(
        &mut self,
        slab: &Slab<f64>,
        fractions: &[f64],
        forcing: &Matrix<f64>,
    ) -> Result<Vec<StageResidual>> {
        let parts = [SmoothPart::of_slab(slab.degree() + 1)];
        let places = self.prepare(fractions)?;
        let operations = places.len() * PAIR_OPERATIONS * self.count().pow(2);
        let Self { assembler, span, stages, .. } = &*self;
        let shed = dense::map_each(places.clone(), operations, |place| {
            stages[place].of_shed(assembler, span, &parts, slab.coefficients())
        });
        let residual = |(column, (place, mut traces)): (usize, (usize, Vec<f64>))| {
            let MovingStage { frame, fraction, .. } = &stages[place];
            self.present.add(frame, &slab.value(*fraction), &mut traces);
            let rest = Matrix::from_fn(forcing.rows(), 1, |row, _| forcing[(row, column)] - traces[row]);
            let pressure_source = frame.pressure_sources(&rest).into_values();
            let imbalance = frame.imbalance(&pressure_source).abs();
            StageResidual { slip: largest(frame.eliminate(&rest).as_slice()), pressure_source, imbalance }
        };
        Ok(places.into_iter().zip(shed).enumerate().map(residual).collect())
    }

    /// Sheds the jump of the source that meets a change of the data, from the first of two `times` to the second, or
    /// from rest. A sheet that is shed at once leaves the slip ½μ.
    pub(crate) fn jump(
        &mut self,
        data: &NodeVelocities<'_>,
        before: Option<f64>,
        after: f64,
        least: f64,
    ) -> Result<Option<Vec<f64>>> {
        let time = before.unwrap_or(after);
        let frame = WallFrame::new(&self.assembler, time, &self.bodies)?;
        let mut change = self.data_traces(&frame.geometry, data, after)?;
        if let Some(before) = before {
            add_scaled(&mut change, -1.0, &self.data_traces(&frame.geometry, data, before)?);
        }
        if largest(&change) <= least {
            return Ok(None);
        }
        let slip = frame.eliminate(&Matrix::from_columns(change.len(), change));
        let rates = Matrix::from_fn(self.count(), 1, |node, _| 2.0 * slip[(node, 0)] / frame.geometry.dilutions[node]);
        let span = self.assembler.walls.span(time, 0.0, Arc::clone(&self.bodies));
        self.wake.recent.push(Arc::new(ShedSlab { span, rates: rates.clone() }));
        Ok(Some(rates.into_values()))
    }

    /// Makes the present step, with this `slab`, part of the past.
    pub(crate) fn push(&mut self, slab: &Slab<f64>) -> Result<()> {
        self.stages.clear();
        self.wake.recent.push(Arc::new(ShedSlab::new(self.span.clone(), slab.coefficients())));
        let now = self.span.start + self.span.length;
        self.wake.age(&self.assembler, &FrameGeometry::new(&self.assembler, now, &self.span.bodies)?);
        if self.options.merges {
            self.wake.merge(self.assembler.grid.viscosity() * now, self.assembler.digits + MERGING_DIGITS);
        }
        Ok(())
    }
}
