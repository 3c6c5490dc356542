//! The equations at one time within a step.

use std::ops::Range;
use std::sync::Arc;

use super::wake::{ShedSlab, Wake};
use super::{Shedding, SheetAssembler, StepSpan, WallFrame};
use crate::error::Result;
use crate::numerics::{Matrix, add_scaled, dense};
use crate::wall::system::Stencil;

/// A part of a step on which the source is one polynomial.
pub(super) struct SmoothPart {
    fractions: Range<f64>,
    /// From some inputs (columns) to the Legendre coefficients of the source's derivative in the fraction.
    rates: Matrix<f64>,
}

impl SmoothPart {
    /// The whole step, whose inputs are so many Legendre coefficients.
    pub(super) fn of_slab(size: usize) -> Self {
        Self { fractions: 0.0..1.0, rates: ShedSlab::derivative(size) }
    }

    /// Those of a `stencil`, whose inputs are the values at its nodes.
    pub(super) fn of_stencil(stencil: &Stencil) -> Vec<Self> {
        let nodes = stencil.nodes();
        if !stencil.is_piecewise {
            return vec![Self {
                fractions: 0.0..1.0,
                rates: ShedSlab::derivative(nodes.len()).times(stencil.coefficients()),
            }];
        }
        let line = |left: usize| {
            let mut rates = Matrix::zeros(1, nodes.len());
            rates[(0, left + 1)] = 1.0 / (nodes[left + 1] - nodes[left]);
            rates[(0, left)] = -rates[(0, left + 1)];
            Self { fractions: nodes[left]..nodes[left + 1], rates }
        };
        (0..nodes.len() - 1).map(line).collect()
    }

    fn shedding<'a>(&self, span: &'a StepSpan, fraction: f64) -> Shedding<'a> {
        Shedding { span, age: fraction * span.length, fractions: self.fractions.clone(), inputs: self.rates.rows() }
    }
}

/// The matrix of what is shed on some `fractions` of the step.
struct OwnMatrix {
    fractions: Range<f64>,
    matrix: Matrix<f64>,
}

pub(super) struct MovingStage {
    pub(super) fraction: f64,
    pub(super) frame: Arc<WallFrame>,
    /// The traces of the earlier steps, and perhaps their vorticity.
    pub(super) past: Vec<f64>,
    own: Vec<OwnMatrix>,
}

impl MovingStage {
    pub(super) fn new(
        assembler: &SheetAssembler,
        wake: &Wake,
        span: &StepSpan,
        fraction: f64,
        parts: usize,
    ) -> Result<Self> {
        let offset = fraction * span.length;
        let frame = WallFrame::new(assembler, span.start + offset, &span.bodies)?;
        let past = wake.traces(assembler, &frame.geometry, [span.start, offset], parts);
        Ok(Self { fraction, frame: Arc::new(frame), past, own: Vec::new() })
    }

    fn count(&self) -> usize {
        self.frame.geometry.nodes.len()
    }

    fn own_matrix(&self, part: &SmoothPart) -> Option<&Matrix<f64>> {
        let fits = |own: &&OwnMatrix| {
            own.fractions == part.fractions && own.matrix.columns() >= part.rates.rows() * self.count()
        };
        self.own.iter().find(fits).map(|own| &own.matrix)
    }

    fn begun<'a>(&self, parts: &'a [SmoothPart]) -> impl Iterator<Item = &'a SmoothPart> + use<'a> {
        let fraction = self.fraction;
        parts.iter().filter(move |part| part.fractions.start < fraction)
    }

    /// Forms the matrices of these `parts`, unless it has them.
    pub(super) fn assemble(&mut self, assembler: &SheetAssembler, span: &StepSpan, parts: &[SmoothPart]) {
        for part in self.begun(parts) {
            if self.own_matrix(part).is_none() {
                let shedding = part.shedding(span, self.fraction);
                let matrix = assembler.matrix(&self.frame.geometry, Some(&shedding), self.past.len() / self.count());
                self.own.push(OwnMatrix { fractions: part.fractions.clone(), matrix });
            }
        }
    }

    /// The traces of what the step has shed, laid out like the `past`, for `inputs` that have a row for each node.
    pub(super) fn of_shed(
        &self,
        assembler: &SheetAssembler,
        span: &StepSpan,
        parts: &[SmoothPart],
        inputs: &Matrix<f64>,
    ) -> Vec<f64> {
        let mut traces = vec![0.0; self.past.len()];
        for part in self.begun(parts) {
            let rates = inputs.times(&part.rates.transposed());
            let size = rates.as_slice().len();
            match self.own_matrix(part) {
                Some(matrix) => {
                    let traces = dense::view_mut(&mut traces, self.past.len());
                    dense::multiply_add(
                        traces,
                        -1.0,
                        matrix.view().subcols(0, size),
                        dense::view(rates.as_slice(), size),
                    );
                }
                None => {
                    assembler.subtract(&self.frame.geometry, &part.shedding(span, self.fraction), &rates, &mut traces)
                }
            }
        }
        traces
    }

    /// The matrix of the traces in [`of_shed`](Self::of_shed) for some of its `inputs`. The `parts` must be assembled.
    pub(super) fn shed_matrix(&self, parts: &[SmoothPart], inputs: Range<usize>) -> Matrix<f64> {
        let count = self.count();
        let mut sum = Matrix::zeros(2 * count, inputs.len() * count);
        for (part, matrix) in self.begun(parts).filter_map(|part| Some((part, self.own_matrix(part)?))) {
            for column in 0..sum.columns() {
                for (degree, rate) in part.rates.column(inputs.start + column / count).iter().enumerate() {
                    add_scaled(
                        sum.column_mut(column),
                        -rate,
                        &matrix.column(degree * count + column % count)[..2 * count],
                    );
                }
            }
        }
        sum
    }
}
