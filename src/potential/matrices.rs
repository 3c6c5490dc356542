//! The matrices of radial kernels on all curves, from the blocks of each.

use super::interpolation::resampling;
use super::kernel::PlaneKernel;
use super::mirror::SymmetryClass;
use super::own_block::{BlockWorkspace, OwnBlock, SideWorkspace};
use super::rule::KernelRules;
use super::separations::{Separations, TargetNode};
use crate::numerics::fourier::Complex;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, Real, dense};
use crate::wall::grid::plane::{CurveGrid, FourierCurve, PlaneGrid};

/// One family of kernels, for the sources on one curve.
struct AssemblyJob<'a, T> {
    /// The index of its quadrature rule.
    rule: usize,
    family: &'a PlaneKernel,
    /// Its share of each class's matrix.
    outputs: Vec<&'a mut [T]>,
}

/// For each class, the matrices that take its vortex sources to the traces of ∇⊥K, side by side for all kernels.
/// `rules` gives each curve's rules for itself.
pub(super) fn assemble<T: Real>(
    plane: &PlaneGrid,
    families: &[PlaneKernel],
    classes: &[SymmetryClass],
    rules: &dyn Fn(&FourierCurve, &CurveGrid) -> KernelRules,
    accuracy: f64,
) -> Vec<Matrix<T>> {
    let kernels: usize = families.iter().map(PlaneKernel::count).sum();
    let mut matrices: Vec<Matrix<T>> =
        classes.iter().map(|class| Matrix::zeros(class.trace_length(), kernels * class.source_length())).collect();
    // The first class keeps every node that another one does.
    let targets: Vec<usize> = classes[0].sources.iter().map(|half| half.kept.end).collect();
    for (home, (curve, grid)) in plane.curves().enumerate() {
        let KernelRules { rules, choices } = rules(curve, grid);
        let column = BlockColumn { classes, targets: &targets, home, cross: CrossBlock::new(plane, home, &targets) };
        let nodes: usize = choices.iter().map(|&choice| rules[choice].len()).sum();
        let crossing = column.cross.as_ref().map_or(0, |cross| cross.separations.squares.as_slice().len());
        // A rough count, which only decides whether to use threads.
        let operations =
            grid.points() * (targets[home] * (4 * nodes + 60 * families.len()) + 4 * families.len() * crossing);

        let mut jobs: Vec<_> = choices
            .into_iter()
            .zip(families)
            .map(|(rule, family)| AssemblyJob { rule, family, outputs: Vec::new() })
            .collect();
        for (class, matrix) in classes.iter().zip(&mut matrices) {
            let mut rest = matrix.as_mut_slice();
            for job in &mut jobs {
                job.outputs
                    .extend(rest.split_off_mut(..class.trace_length() * class.source_length() * job.family.count()));
            }
        }
        dense::map_each(deal(jobs, dense::threads_for(operations)), operations, |mut batch| {
            let mut workspace = BlockWorkspace::default();
            // Kernels that share a rule share its tables.
            for jobs in batch.chunk_by_mut(|first, second| first.rule == second.rule) {
                let own = OwnBlock::new(curve, grid, targets[home], &rules[jobs[0].rule]);
                for job in jobs {
                    column.fill(&own, job, accuracy, &mut workspace);
                }
            }
        });
    }
    matrices
}

/// Deals `jobs` out to the `threads` in turn, so that each has a like load, sorted by rule.
fn deal<T>(mut jobs: Vec<AssemblyJob<'_, T>>, threads: usize) -> Vec<Vec<AssemblyJob<'_, T>>> {
    jobs.sort_by_key(|job| job.rule);
    let count = threads.min(jobs.len());
    let mut batches: Vec<Vec<_>> = (0..count).map(|_| Vec::new()).collect();
    for (index, job) in jobs.into_iter().enumerate() {
        batches[index % count].push(job);
    }
    batches
}

/// One curve seen from the targets on the others.
struct CrossBlock {
    separations: Separations,
    /// The least squared distance.
    clearance: f64,
    resampling: Matrix<f64>,
}

impl CrossBlock {
    fn new(plane: &PlaneGrid, home: usize, targets: &[usize]) -> Option<Self> {
        let others = plane.curves().zip(targets).enumerate().filter(|(other, _)| *other != home);
        let points =
            others.flat_map(|(_, ((curve, grid), &count))| (0..count).map(|node| TargetNode::new(curve, grid, node)));
        let points = Some(points.collect::<Vec<_>>()).filter(|points| !points.is_empty())?;
        let curve = &plane.outline.curves[home];
        let grid = &plane.grids[home];
        let sources: Vec<Complex> = curve.jets(grid.cross_nodes).map(|jet| curve.center + jet.position).collect();
        let separations = Separations::between(&points, &sources);
        let clearance = separations.squares.as_slice().iter().copied().fold(f64::INFINITY, f64::min);
        Some(Self { separations, clearance, resampling: resampling(grid, &grid.cross_rule()) })
    }
}

/// The columns for the sources on the curve `home`.
struct BlockColumn<'a> {
    classes: &'a [SymmetryClass],
    /// How many nodes of each curve are targets.
    targets: &'a [usize],
    home: usize,
    cross: Option<CrossBlock>,
}

impl BlockColumn<'_> {
    fn fill<T: Real>(
        &self,
        own: &OwnBlock<'_>,
        job: &mut AssemblyJob<'_, T>,
        accuracy: f64,
        workspace: &mut BlockWorkspace,
    ) {
        let AssemblyJob { family, outputs: matrices, .. } = job;
        own.columns(family, accuracy, workspace, |kernel, source, values| {
            self.add(matrices, kernel, source, [self.home].into_iter(), values);
        });
        let Some(cross) = self.cross.as_ref().filter(|cross| cross.clearance <= family.reach(accuracy)) else { return };
        let SideWorkspace { values, gradients, .. } = &mut workspace.ahead;
        family.evaluate(cross.separations.squares.as_slice(), values);
        for kernel in 0..family.count() {
            cross.separations.gradients(values.column(kernel), gradients);
            let block = gradients.times(&cross.resampling);
            let others = (0..self.targets.len()).filter(|other| *other != self.home);
            (0..block.columns())
                .for_each(|source| self.add(matrices, kernel, source, others.clone(), block.column(source)));
        }
    }

    /// Adds the `values` that a source causes at the targets of some `curves`: along the tangents, and then the normals.
    fn add<T: Real>(
        &self,
        matrices: &mut [&mut [T]],
        kernel: usize,
        source: usize,
        curves: impl Iterator<Item = usize> + Clone,
        values: &[f64],
    ) {
        vectorised(
            #[inline(always)]
            || {
                for (class, matrix) in self.classes.iter().zip(matrices) {
                    let Some((place, sign)) = class.sources[self.home].place(source) else { continue };
                    let rows = class.trace_length();
                    let columns = class.source_length();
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
