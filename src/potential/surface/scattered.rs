//! The operator of walls that stand apart: each group's own blocks, plus what the others send.

use std::ops::Range;
use std::sync::Arc;

use super::blocks::Blocks;
use super::fields::{ALL_FIELDS, WallFields};
use super::inputs::Inputs;
use crate::numerics::{Matrix, Operator, Real};
use crate::wall::grid::Geometry;
use crate::wall::grid::space::{Exchange, SpaceGrid};

/// The vectors that are exchanged at once: enough for products to run at full speed, and little memory.
const BATCH: usize = 8;

/// The series of a wall that are not zero, and the fields that they have.
struct ActiveSources {
    series: Range<usize>,
    fields: &'static [usize],
}

const VORTEX: ActiveSources = ActiveSources { series: 0..2, fields: &[0, 1, 2, 3, 4, 5] };
const PRESSURE: ActiveSources = ActiveSources { series: 2..3, fields: &[0, 1, 2, 6] };
const BOTH: ActiveSources = ActiveSources { series: 0..3, fields: &ALL_FIELDS };

pub(super) struct ScatteredWalls<T> {
    pub(super) own: Blocks<T>,
    pub(super) exchange: Exchange,
    pub(super) walls: Arc<Vec<WallFields>>,
    pub(super) space: Arc<SpaceGrid>,
    pub(super) inputs: Inputs,
}

impl<T: Real> ScatteredWalls<T> {
    /// Solves for the pressure source alone are frequent, and need fewer fields.
    fn active(&self, input: &[T]) -> ActiveSources {
        let normal = self.space.unknowns().pressure;
        let mut vectors = input.chunks_exact(self.inputs.length(&self.space));
        match self.inputs {
            Inputs::Vortex => VORTEX,
            Inputs::Both if vectors.all(|vector| vector[normal..].iter().all(T::is_zero)) => PRESSURE,
            Inputs::Both => BOTH,
        }
    }

    /// Adds the traces that come from other groups.
    fn add_exchanged(&self, input: &[T], output: &mut [T]) {
        let space = self.space.as_ref();
        let ActiveSources { series, fields } = self.active(input);
        let length = self.inputs.length(space);
        let sources = input.len() / length;
        let emit = |wall: usize| {
            let size = space.grids[wall].basis.size();
            let places = &self.inputs.places(space, wall)[series.start * size..];
            let coefficient = |source: usize, mode: usize| input[source * length + places[mode]].as_f64();
            self.walls[wall].emit(
                &Matrix::from_fn(sources, series.len() * size, coefficient),
                series.start * size,
                fields,
            )
        };
        let absorb = |wall: usize, modes: &Matrix<f64>| self.walls[wall].absorb(modes, fields);
        let received = self.exchange.apply(fields.len() * sources / self.exchange.inputs, emit, absorb);
        let length = Inputs::Both.length(space);
        for (wall, traces) in received.iter().enumerate() {
            let Some(traces) = traces else { continue };
            for (mode, place) in Inputs::Both.places(space, wall).into_iter().enumerate() {
                for (vector, &trace) in traces.column(mode).iter().enumerate() {
                    output[vector * length + place] += T::of(trace);
                }
            }
        }
    }
}

impl<T: Real> Operator<T> for ScatteredWalls<T> {
    fn shape(&self) -> (usize, usize) {
        self.own.shape()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        self.own.apply(input, output);
        let (rows, columns) = self.shape();
        for (input, output) in input.chunks(BATCH * columns).zip(output.chunks_mut(BATCH * rows)) {
            self.add_exchanged(input, output);
        }
    }
}
