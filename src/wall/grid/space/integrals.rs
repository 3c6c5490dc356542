//! The integrals of every mode against kernels about one node, by a rule that crowds toward it.

use std::ops::Range;

use super::{BasisTable, RadialKernel, SpaceGrid, SurfaceFrame, Vector};
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, dense};

/// One node of one surface.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WallNode {
    pub(crate) wall: usize,
    /// Its place among the nodes of that surface.
    pub(crate) node: usize,
}

impl SpaceGrid {
    /// The integrals over the surface `source` of each mode (rows) times a kernel's pull toward a `target` node times
    /// a vector (three columns, kernel after kernel).
    ///
    /// `vectors(frame, y − x)` gives the vector for each of a tangential field's two components, and perhaps a third
    /// for a scalar field, whose rows then come last.
    pub(crate) fn integrals<const COMPONENTS: usize>(
        &self,
        target: WallNode,
        source: usize,
        radials: &[RadialKernel],
        vectors: impl Fn(&SurfaceFrame, Vector) -> [Vector; COMPONENTS],
    ) -> Matrix<f64> {
        let sheet = &self.outline.sheets[source];
        let basis = &self.grids[source].basis;
        let aim = self.aim((target.wall, target.node), source, RadialKernel::narrowest(radials));
        let rule = sheet.rule(&aim, basis.degrees, self.digits);
        let mut squares = Vec::with_capacity(rule.size());
        let mut factors = vec![vec![0.0; rule.size()]; 3 * COMPONENTS];
        for (node, (frame, weight)) in sheet.frames(&rule).iter().zip(rule.weights(sheet.measure())).enumerate() {
            let offset = frame.position - aim.target;
            squares.push(offset.norm_squared());
            for (factors, vector) in factors.chunks_exact_mut(3).zip(vectors(frame, offset)) {
                factors.iter_mut().zip(vector.as_slice()).for_each(|(factors, entry)| factors[node] = weight * entry);
            }
        }
        integrate(&BasisTable::new(basis, &rule), rule.counts(), radials, &squares, &factors)
    }
}

/// The sums of each mode times each kernel's pull at `squares` times each of the `factors`, which come in threes.
fn integrate(
    table: &BasisTable,
    [rings, meridians]: [usize; 2],
    radials: &[RadialKernel],
    squares: &[f64],
    factors: &[Vec<f64>],
) -> Matrix<f64> {
    let components = factors.len() / 3;
    // The least squared distance on each ring and each meridian. A narrow kernel reaches only a few of them.
    let mut on_ring = vec![f64::INFINITY; rings];
    let mut on_meridian = vec![f64::INFINITY; meridians];
    for (meridian, squares) in squares.chunks_exact(rings).enumerate() {
        on_ring.iter_mut().zip(squares).for_each(|(least, square)| *least = least.min(*square));
        on_meridian[meridian] = squares.iter().copied().fold(f64::INFINITY, f64::min);
    }

    // First along the second angle, against the waves.
    let mut spectra: Vec<_> = (0..components).map(|_| table.spectra(3 * radials.len())).collect();
    let mut pulls = vec![0.0; squares.len()];
    let mut work = vec![0.0; squares.len()];
    for (index, radial) in radials.iter().enumerate() {
        let Some(rows) = window(&on_ring, radial.reach()) else { continue };
        let Some(columns) = window(&on_meridian, radial.reach()) else { continue };
        let pulls = &mut pulls[..rows.len() * columns.len()];
        let work = &mut work[..rows.len() * columns.len()];
        let within = |column: usize| column * rings + rows.start..column * rings + rows.end;
        work.chunks_exact_mut(rows.len())
            .zip(columns.clone())
            .for_each(|(work, column)| work.copy_from_slice(&squares[within(column)]));
        radial.pulls(work, pulls);
        for (entry_index, factors) in factors.iter().enumerate() {
            vectorised(
                #[inline(always)]
                || {
                    for ((work, pulls), column) in
                        work.chunks_exact_mut(rows.len()).zip(pulls.chunks_exact(rows.len())).zip(columns.clone())
                    {
                        for ((product, pull), factor) in work.iter_mut().zip(pulls).zip(&factors[within(column)]) {
                            *product = pull * factor;
                        }
                    }
                },
            );
            let target = spectra[entry_index / 3]
                .view_mut()
                .subrows_mut((3 * index + entry_index % 3) * rings + rows.start, rows.len());
            dense::multiply(
                target,
                dense::view(work, rows.len()),
                table.waves.view().subrows(columns.start, columns.len()),
            );
        }
    }
    // Then along the first, against the profiles.
    let mut traces = Matrix::zeros(components * table.size(), 3 * radials.len());
    let (vortex, pressure) = traces.view_mut().split_at_row_mut(2 * table.size());
    table.gather_tangential([&spectra[0], &spectra[1]], vortex);
    if let Some(spectra) = spectra.get(2) {
        table.gather(spectra, pressure);
    }
    traces
}

/// The shortest range that holds all `squares` below `reach`.
fn window(squares: &[f64], reach: f64) -> Option<Range<usize>> {
    Some(squares.iter().position(|square| *square < reach)?..squares.iter().rposition(|square| *square < reach)? + 1)
}
