//! All that the walls have shed: the latest slabs as they are, and older ones as clouds of vortices.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::cloud::ShedVortex;
use super::frame::FrameGeometry;
use super::{RuleKind, Shedding, SheetAssembler, StepSpan, VortexCloud, nodes_for};
use crate::numerics::Matrix;
use crate::numerics::polynomial::legendre_derivative;

/// A slab becomes a cloud when it is this share of its length back, and this many times the nodes resolve its vortices.
const LEAST_AGE: f64 = 0.45;
const MOST_REFINEMENT: usize = 3;
/// Two clouds are merged when the time in which they were shed is at most this many times the age of the younger.
const MERGED_SPAN: f64 = 3.0;
/// A lattice is sampled between these shares of that age after the shedding ended. Half gives the widest spacing.
const BIRTH_SHARES: [f64; 2] = [0.5, 0.7];

/// The shedding on one step, or at one jump.
pub(crate) struct ShedSlab {
    pub(crate) span: StepSpan,
    /// The Legendre coefficients of the source's derivative in the fraction of the step; or its jump.
    pub(crate) rates: Matrix<f64>,
}

impl ShedSlab {
    /// That of a slab with these Legendre `coefficients`.
    pub(super) fn new(span: StepSpan, coefficients: &Matrix<f64>) -> Self {
        Self { span, rates: coefficients.times(&Self::derivative(coefficients.columns()).transposed()) }
    }

    /// The matrix from so many coefficients of a source to its `rates`.
    pub(super) fn derivative(size: usize) -> Matrix<f64> {
        let derivative = legendre_derivative(size);
        Matrix::from_fn(size.max(2) - 1, size, |row, column| 2.0 * derivative[(row, column)])
    }

    /// What it has shed by this `age`.
    pub(crate) fn shedding(&self, age: f64) -> Shedding<'_> {
        Shedding { span: &self.span, age, fractions: 0.0..1.0, inputs: self.rates.columns() }
    }

    /// Its vortices, if they are few enough to be summed plainly from the time `now` on, with the walls in `frame`.
    fn cloud(&self, assembler: &SheetAssembler, frame: &FrameGeometry, now: f64) -> Option<VortexCloud> {
        let StepSpan { start, length, .. } = self.span;
        let viscosity = assembler.grid.viscosity();
        if now - start - length <= LEAST_AGE * length {
            return None;
        }
        let mut vortices = Vec::new();
        for (wall, grid) in assembler.plane.grids.iter().enumerate() {
            let track = assembler.track(&self.shedding(now - start), wall, 0.0);
            let count = nodes_for(&frame.outline.curves[wall], grid.points(), &track, 0.0, assembler.digits, |_| 0.0);
            if count > MOST_REFINEMENT * grid.points() {
                return None;
            }
            let rule = assembler.rule(wall, RuleKind::even(count, grid.points()), &track);
            let densities =
                rule.resampling.times(&assembler.densities(wall, &self.rates)).times(&track.weights.transposed());
            for (index, (lag, place)) in track.lags.iter().zip(&track.places).enumerate() {
                let series = place.series();
                vortices.extend(densities.column(index).iter().enumerate().map(|(node, density)| ShedVortex {
                    position: place.center + series.jet(TAU * node as f64 / rule.size() as f64).position,
                    circulation: -density,
                    birth: viscosity * now - lag,
                }));
            }
        }
        let last = viscosity * (start + length);
        Some(VortexCloud { vortices, first: viscosity * start, last, ready: last })
    }
}

/// A copy shares all that is large.
#[derive(Clone, Default)]
pub(crate) struct Wake {
    /// Both are oldest first.
    pub(crate) recent: Vec<Arc<ShedSlab>>,
    clouds: Vec<Arc<VortexCloud>>,
}

impl Wake {
    pub(crate) fn clouds(&self) -> impl Iterator<Item = &VortexCloud> + Clone {
        self.clouds.iter().map(Arc::as_ref)
    }

    pub(crate) fn vortices(&self) -> usize {
        self.clouds().map(|cloud| cloud.vortices.len()).sum()
    }

    pub(super) fn bytes(&self) -> usize {
        let of_recent: usize = self.recent.iter().map(|slab| size_of_val(slab.rates.as_slice())).sum();
        of_recent + self.vortices() * size_of::<ShedVortex>()
    }

    /// Its traces in `frame`, at `offset` after the time `start`, followed by its vorticity if there are three `parts`.
    pub(super) fn traces(
        &self,
        assembler: &SheetAssembler,
        frame: &FrameGeometry,
        [start, offset]: [f64; 2],
        parts: usize,
    ) -> Vec<f64> {
        let count = frame.nodes.len();
        let field = VortexCloud::field(self.clouds(), &frame.nodes, assembler.grid.viscosity() * frame.time);
        let mut traces = vec![0.0; 2 * count];
        frame.add_traces(1.0, field.velocities.into_iter(), &mut traces);
        traces.extend(field.vorticities);
        traces.truncate(parts * count);
        for slab in &self.recent {
            assembler.subtract(frame, &slab.shedding(start - slab.span.start + offset), &slab.rates, &mut traces);
        }
        traces
    }

    /// Turns slabs into clouds as far as their age allows, in `frame`.
    pub(super) fn age(&mut self, assembler: &SheetAssembler, frame: &FrameGeometry) {
        while let Some(cloud) = self.recent.first().and_then(|slab| slab.cloud(assembler, frame, frame.time)) {
            self.clouds.push(Arc::new(cloud));
            self.recent.remove(0);
        }
    }

    /// Merges neighbouring clouds, so that their number grows like the logarithm of the steps. `now` is a lag from time 0.
    pub(super) fn merge(&mut self, now: f64, digits: f64) {
        let mut index = 1;
        while let (Some(older), Some(younger)) = (self.clouds.get(index - 1), self.clouds.get(index)) {
            let age = now - younger.last;
            let [earliest, latest] = BIRTH_SHARES.map(|share| younger.last + share * age);
            let birth = earliest.max(older.ready).max(younger.ready);
            if younger.last - older.first > MERGED_SPAN * age || birth > latest {
                index += 1;
                continue;
            }
            self.clouds[index - 1] = Arc::new(VortexCloud::merged([older, younger], birth, now, digits));
            self.clouds.remove(index);
        }
    }
}
