//! The matrices of radial kernels on all curves, from the blocks of each.

use super::assembly::{OwnBlock, Radial, Scratch, Separations, resampling};
use super::mirror::Class;
use super::rule::Rules;
use crate::grid::plane::{Curve, CurveGrid, PlaneGrid};
use crate::numerics::fourier::Complex;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, Real, dense};

/// For each class, the matrices that take its vortex sources to the traces of ∇⊥K, side by side for all kernels.
/// `rules` gives each curve's rules for itself.
pub(super) fn assemble<T: Real>(
    plane: &PlaneGrid,
    (radials, classes): (&[Radial], &[Class]),
    rules: &dyn Fn(&Curve, &CurveGrid) -> Rules,
    accuracy: f64,
) -> Vec<Matrix<T>> {
    let kernels: usize = radials.iter().map(Radial::count).sum();
    let mut matrices: Vec<Matrix<T>> =
        classes.iter().map(|class| Matrix::zeros(class.shape().0, kernels * class.shape().1)).collect();
    // The first class keeps every node that another one does.
    let targets: Vec<usize> = classes[0].sources.iter().map(|half| half.kept.end).collect();
    for (home, (curve, grid)) in plane.curves().enumerate() {
        let Rules { rules, choices } = rules(curve, grid);
        let column = Column { classes, targets: &targets, home, cross: Cross::new(plane, home, &targets) };
        let nodes: usize = choices.iter().map(|&choice| rules[choice].len()).sum();
        let crossing = column.cross.as_ref().map_or(0, |cross| cross.separations.squares.as_slice().len());
        let operations =
            grid.points() * (targets[home] * (4 * nodes + 60 * radials.len()) + 4 * radials.len() * crossing);

        let mut jobs: Vec<_> = choices.into_iter().zip(radials).map(|job| (job, Vec::new())).collect();
        for (class, matrix) in classes.iter().zip(&mut matrices) {
            let mut rest = matrix.as_mut_slice();
            for ((_, radial), shares) in &mut jobs {
                shares.extend(rest.split_off_mut(..class.shape().0 * class.shape().1 * radial.count()));
            }
        }
        // Kernels that share a rule share its tables, and are dealt out to the threads in turn.
        jobs.sort_by_key(|((choice, _), _)| *choice);
        let count = dense::threads_for(operations).min(radials.len());
        let mut hands: Vec<Vec<_>> = (0..count).map(|_| Vec::new()).collect();
        jobs.into_iter().enumerate().for_each(|(index, job)| hands[index % count].push(job));
        dense::map_each(hands, operations, |mut hand| {
            let mut scratch = Scratch::default();
            for jobs in hand.chunk_by_mut(|first, second| first.0.0 == second.0.0) {
                let own = OwnBlock::new(curve, grid, targets[home], &rules[jobs[0].0.0]);
                jobs.iter_mut()
                    .for_each(|((_, radial), shares)| column.fill(&own, radial, accuracy, shares, &mut scratch));
            }
        });
    }
    matrices
}

/// One curve seen from the targets on the others.
struct Cross {
    separations: Separations,
    /// The least squared distance.
    clearance: f64,
    resampling: Matrix<f64>,
}

impl Cross {
    fn new(plane: &PlaneGrid, home: usize, targets: &[usize]) -> Option<Self> {
        let others = plane.curves().zip(targets).enumerate().filter(|(other, _)| *other != home);
        let points = others.flat_map(|(_, ((curve, grid), &count))| {
            (0..count).map(|node| (curve.center + grid.positions[node], grid.normals[node]))
        });
        let points = Some(points.collect::<Vec<_>>()).filter(|points| !points.is_empty())?;
        let curve = &plane.outline.curves[home];
        let grid = &plane.grids[home];
        let sources: Vec<Complex> = curve.jets(grid.cross_nodes).map(|jet| curve.center + jet[0]).collect();
        let separations = Separations::between(&points, &sources);
        let clearance = separations.squares.as_slice().iter().copied().fold(f64::INFINITY, f64::min);
        Some(Self { separations, clearance, resampling: resampling(grid, &grid.cross_rule()) })
    }
}

/// The columns for the sources on the curve `home`.
struct Column<'a> {
    classes: &'a [Class],
    /// How many nodes of each curve are targets.
    targets: &'a [usize],
    home: usize,
    cross: Option<Cross>,
}

impl Column<'_> {
    fn fill<T: Real>(
        &self,
        own: &OwnBlock<'_>,
        radial: &Radial,
        accuracy: f64,
        matrices: &mut [&mut [T]],
        scratch: &mut Scratch,
    ) {
        own.columns(radial, accuracy, scratch, |kernel, source, values| {
            self.add(matrices, (kernel, source), [self.home].into_iter(), values);
        });
        let Some(cross) = self.cross.as_ref().filter(|cross| cross.clearance <= radial.reach(accuracy)) else { return };
        radial.evaluate(cross.separations.squares.as_slice(), &mut scratch.values[0]);
        for kernel in 0..radial.count() {
            cross.separations.gradients(scratch.values[0].column(kernel), &mut scratch.tables[0]);
            let block = scratch.tables[0].times(&cross.resampling);
            let others = (0..self.targets.len()).filter(|other| *other != self.home);
            (0..block.columns())
                .for_each(|source| self.add(matrices, (kernel, source), others.clone(), block.column(source)));
        }
    }

    /// Adds the `values` that a source causes at the targets of some `curves`: along the tangents, and then the normals.
    fn add<T: Real>(
        &self,
        matrices: &mut [&mut [T]],
        (kernel, source): (usize, usize),
        curves: impl Iterator<Item = usize> + Clone,
        values: &[f64],
    ) {
        vectorised(
            #[inline(always)]
            || {
                for (class, matrix) in self.classes.iter().zip(matrices) {
                    let Some((place, sign)) = class.sources[self.home].place(source) else { continue };
                    let (rows, columns) = class.shape();
                    let mut rest = values;
                    let column = &mut matrix[(kernel * columns + place) * rows..][..rows];
                    for halves in class.traces.chunks_exact(self.targets.len()) {
                        for curve in curves.clone() {
                            let half = &halves[curve];
                            let (values, later) = rest.split_at(self.targets[curve]);
                            for (entry, value) in column[half.start..].iter_mut().zip(&values[half.kept.clone()]) {
                                *entry += T::of(sign * value);
                            }
                            rest = later;
                        }
                    }
                }
            },
        );
    }
}
