//! The traces of every mode at one node, by a rule that crowds toward it.

use std::ops::Range;

use crate::grid::Geometry;
use crate::grid::space::{Part, Radial, SpaceGrid, Table};
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, dense};

/// The sources that a matrix acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Inputs {
    Vortex,
    /// A pressure source and then a vortex source.
    Both,
}

impl Inputs {
    pub(super) fn length(self, space: &SpaceGrid) -> usize {
        space.unknowns().1 + if self == Self::Both { space.unknowns().0 } else { 0 }
    }

    /// Where among the inputs lie the rows that [`traces_at`] returns for the surface `source`.
    pub(super) fn places(self, space: &SpaceGrid, source: usize) -> Vec<Range<usize>> {
        let (grid, normal) = (&space.grids[source], space.unknowns().0);
        match self {
            Self::Vortex => vec![grid.vortex.clone()],
            Self::Both => vec![normal + grid.vortex.start..normal + grid.vortex.end, grid.pressure.clone()],
        }
    }
}

/// The three traces (columns, kernel after kernel) at a `target` node of each basis function (rows) on the surface
/// `source`: those of the vortex source, then those of the pressure source if it is among the `inputs`.
pub(super) fn traces_at(
    space: &SpaceGrid,
    target: (usize, usize),
    source: usize,
    radials: &[Radial],
    inputs: Inputs,
) -> Matrix<f64> {
    let (sheet, basis) = (&space.outline.sheets[source], &space.grids[source].basis);
    let aim = space.aim(target, source, Radial::narrowest(radials));
    let (position, rule) = (aim.target, sheet.rule(&aim, basis.degrees, space.digits));
    let (table, [rings, meridians]) = (Table::new(basis, &rule), rule.counts());
    let tests = space.outline.sheets[target.0].tests(&space.grids[target.0].frames[target.1]);

    // The velocity is the pull times (y − x) × J or (y − x) ρ, so all but the pull is shared by the kernels.
    let components = if inputs == Inputs::Both { 3 } else { 2 };
    let (mut squares, mut factors) = (Vec::with_capacity(rule.size()), vec![vec![0.0; rule.size()]; 3 * components]);
    for (node, (frame, weight)) in sheet.frames(&rule).iter().zip(rule.weights(sheet.measure())).enumerate() {
        let offset = frame.position - position;
        let velocities = [offset.cross(&frame.tangents[0]), offset.cross(&frame.tangents[1]), offset];
        squares.push(offset.norm_squared());
        for (factors, velocity) in factors.chunks_exact_mut(3).zip(&velocities) {
            factors.iter_mut().zip(&tests).for_each(|(factors, test)| factors[node] = weight * test.dot(velocity));
        }
    }
    let mut nearest = [vec![f64::INFINITY; rings], vec![f64::INFINITY; meridians]];
    for (meridian, squares) in squares.chunks_exact(rings).enumerate() {
        nearest[0].iter_mut().zip(squares).for_each(|(least, square)| *least = least.min(*square));
        nearest[1][meridian] = squares.iter().copied().fold(f64::INFINITY, f64::min);
    }

    let mut spectra: Vec<_> = (0..components).map(|_| table.spectra(3 * radials.len())).collect();
    let (mut pulls, mut work) = (vec![0.0; rule.size()], vec![0.0; rule.size()]);
    for (index, radial) in radials.iter().enumerate() {
        let [Some(rows), Some(columns)] = nearest.each_ref().map(|squares| window(squares, radial.reach())) else {
            continue;
        };
        let (pulls, work) = (&mut pulls[..rows.len() * columns.len()], &mut work[..rows.len() * columns.len()]);
        let within = |column: usize| column * rings + rows.start..column * rings + rows.end;
        work.chunks_exact_mut(rows.len())
            .zip(columns.clone())
            .for_each(|(work, column)| work.copy_from_slice(&squares[within(column)]));
        radial.pulls(work, pulls);
        for (pair, factors) in factors.iter().enumerate() {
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
            let target =
                spectra[pair / 3].view_mut().subrows_mut((3 * index + pair % 3) * rings + rows.start, rows.len());
            dense::multiply(
                target,
                dense::view(work, rows.len()),
                table.waves.view().subrows(columns.start, columns.len()),
            );
        }
    }
    let mut traces = Matrix::zeros(components * basis.size(), 3 * radials.len());
    let (vortex, pressure) = traces.view_mut().split_at_row_mut(2 * basis.size());
    table.gather_tangential([&spectra[0], &spectra[1]], vortex);
    if let Some(spectra) = spectra.get(2) {
        table.gather((Part::Value, 1.0), spectra, pressure);
    }
    traces
}

/// The shortest range that holds all `squares` below `reach`.
fn window(squares: &[f64], reach: f64) -> Option<Range<usize>> {
    Some(squares.iter().position(|square| *square < reach)?..squares.iter().rposition(|square| *square < reach)? + 1)
}
