//! Layer potentials as stored matrices.

use std::f64::consts::PI;
use std::sync::Arc;

use super::LayerPotential;
use super::combination::{BudgetedMatrix, Combination};
use super::kernel::PlaneKernel;
use super::matrices::{MatrixStrip, PlaneAssembly};
use super::mirror::{Mirrored, SymmetryClass};
use super::rule::{self, KernelRules};
use super::stored::{StoredBasis, mix};
use crate::error::{Error, Result};
use crate::numerics::RaceCell;
use crate::numerics::{Matrix, Operator, Real, dense};
use crate::usage::Sealed;
use crate::wall::grid::WallGrid;
use crate::wall::grid::plane::{CurveGrid, FourierCurve, OffsetNode, PlaneGrid};
use crate::wall::lag::HeatKernels;

/// About how many tables of a rule's nodes by the points are alive during assembly.
const QUADRATURE_TABLES: f64 = 5.0;

type SingularRule = dyn Fn(usize) -> Vec<OffsetNode> + Send + Sync;

/// `graded` and `alpert`: dense matrices on plane curves, for up to about a thousand points.
pub struct DensePotential<T> {
    grid: Arc<WallGrid>,
    plane: Arc<PlaneGrid>,
    /// The user's rule for singular kernels, on a curve with so many points.
    rule: Option<Box<SingularRule>>,
    classes: Arc<[SymmetryClass]>,
    /// Whether the rule is not ours.
    has_outside_rule: bool,
    /// The operators of the lag basis on each class, assembled when first needed.
    stored: RaceCell<Vec<Arc<StoredBasis<T>>>>,
}

impl<T: Real> DensePotential<T> {
    /// `graded`: nodes crowd toward each target, so the accuracy does not depend on the step.
    pub fn graded(grid: Arc<WallGrid>) -> Result<Self> {
        let plane = Arc::clone(grid.plane_with_corners("the dense potential")?);
        let classes = SymmetryClass::finest(&plane, grid.accuracy()).into();
        Ok(Self { grid, plane, rule: None, classes, has_outside_rule: false, stored: RaceCell::new() })
    }

    /// `alpert`: the paper's 16th-order rule. It needs √(viscosity × step) to be above the spacing of the points.
    pub fn alpert(grid: Arc<WallGrid>) -> Result<Self> {
        grid.require_smooth("the potential `alpert`")?;
        Ok(Self { rule: Some(Box::new(rule::alpert)), ..Self::graded(grid)? })
    }

    /// Integrates singular kernels by your own rule, and smooth ones by the graded rule.
    ///
    /// For a curve with a given number of points, `rule` returns offsets in (0, π] from the target's parameter, each with
    /// its weight. Every offset is used on both sides, on the trigonometric interpolant of source × speed.
    pub fn with_rule(
        grid: Arc<WallGrid>,
        rule: impl Fn(usize) -> Vec<(f64, f64)> + Send + Sync + 'static,
    ) -> Result<Self> {
        grid.require_smooth("a potential with its own quadrature rule")?;
        let rule = move |points| -> Vec<OffsetNode> {
            rule(points).into_iter().map(|(offset, weight)| OffsetNode { offset, weight }).collect()
        };
        let is_valid =
            |node: &OffsetNode| node.offset > 0.0 && node.offset <= PI * (1.0 + 1e-12) && node.weight.is_finite();
        for nodes in grid.walls().iter().map(|wall| rule(wall.len())) {
            if nodes.is_empty() || !nodes.iter().all(is_valid) {
                return Err(Error::invalid(
                    "the quadrature rule is empty or has a bad node",
                    "give offsets in (0, π] with finite weights",
                ));
            }
        }
        Ok(Self { rule: Some(Box::new(rule)), has_outside_rule: true, ..Self::graded(grid)? })
    }

    /// Assembles `families` on each class, by the given rule or else by rules that suit them. The last two arguments are
    /// those of [`PlaneAssembly::run`].
    fn assemble(
        &self,
        families: &[PlaneKernel],
        classes: &[SymmetryClass],
        own_rule: Option<&SingularRule>,
        combine: &(dyn Fn(&mut [f64]) + Sync),
        take: &mut dyn FnMut(usize, &MatrixStrip),
    ) -> Result<()> {
        let plane = &self.plane;
        let size = self.grid.vortex_unknowns();
        let accuracy = self.grid.accuracy();
        let widest = plane.grids.iter().map(|grid| grid.own_nodes.max(grid.cross_nodes)).max().unwrap_or(0);
        let lag = |family: &PlaneKernel| if let PlaneKernel::Gaussian { lag, .. } = family { Some(*lag) } else { None };
        let lags: Vec<f64> = families.iter().map_while(lag).collect();
        let rule = |curve: &FourierCurve, grid: &CurveGrid| match own_rule {
            Some(rule) => KernelRules::shared(rule(grid.points()), families.len()),
            None if lags.is_empty() => KernelRules::shared(rule::midpoint(grid.own_nodes + 4, PI), families.len()),
            None => KernelRules::for_gaussians(curve, grid, &lags, accuracy).extended(families.len()),
        };
        let assembly = PlaneAssembly { plane, families, classes, rules: &rule, accuracy };
        let tables = QUADRATURE_TABLES * size as f64 * widest as f64 + assembly.workspace();
        self.grid.budget.reserve::<f64>("the quadrature tables", tables)?;
        assembly.run(combine, take);
        Ok(())
    }

    /// The matrices of `families` side by side on each class.
    fn matrices(
        &self,
        families: &[PlaneKernel],
        classes: &[SymmetryClass],
        own_rule: Option<&SingularRule>,
    ) -> Result<Vec<BudgetedMatrix<T>>> {
        let count: usize = families.iter().map(PlaneKernel::count).sum();
        let zeros = |class: &SymmetryClass| {
            let columns = count * class.source_length();
            let entries = class.trace_length() as f64 * columns as f64;
            let reservation = self.grid.budget.reserve::<T>("the dense operators", entries)?;
            Ok(BudgetedMatrix { matrix: Matrix::zeros(class.trace_length(), columns), reservation })
        };
        let mut matrices = classes.iter().map(zeros).collect::<Result<Vec<BudgetedMatrix<T>>>>()?;
        self.assemble(families, classes, own_rule, &|_| {}, &mut |class, strip| {
            let entries = matrices[class].matrix.as_mut_slice();
            let length = entries.len() / count;
            entries
                .chunks_exact_mut(length)
                .enumerate()
                .for_each(|(kernel, matrix)| strip.write(kernel, matrix, T::of));
        })?;
        Ok(matrices)
    }

    /// The same on all sources at once.
    fn whole_matrices(&self, families: &[PlaneKernel], own_rule: Option<&SingularRule>) -> Result<BudgetedMatrix<T>> {
        let whole = SymmetryClass::whole(&self.plane);
        Ok(self.matrices(families, &[whole], own_rule)?.remove(0))
    }

    fn stored(&self) -> Result<Vec<Arc<StoredBasis<T>>>> {
        let assemble = || {
            let basis = self.grid.lag_basis();
            let mut families: Vec<PlaneKernel> =
                basis.gaussians().into_iter().map(|(lag, factor)| PlaneKernel::Gaussian { lag, factor }).collect();
            if self.plane.has_corners {
                let longest = basis.kernels().longest_lag();
                let last = [PlaneKernel::FirstMoment { lag: basis.floor() }, PlaneKernel::Tail { lag: longest }];
                families.splice(basis.size() - last.len().., last);
            }
            let zeros =
                |class: &SymmetryClass| StoredBasis::zeros(&self.grid, class.trace_length(), class.source_length());
            let mut stored = self.classes.iter().map(zeros).collect::<Result<Vec<StoredBasis<T>>>>()?;
            let combine = |gaussians: &mut [f64]| mix(gaussians, basis);
            self.assemble(&families, &self.classes, None, &combine, &mut |class, strip| stored[class].write(strip))?;
            if self.plane.has_corners {
                self.add_circulation(&mut stored[0])?;
            }
            Ok(stored.into_iter().map(Arc::new).collect())
        };
        self.stored.get_or_try(assemble).cloned()
    }

    /// Adds the steady flow of the mean source (1 − P)μ, with its jump, to the last operator of the `stored` ones.
    fn add_circulation(&self, stored: &mut StoredBasis<T>) -> Result<()> {
        let size = self.grid.vortex_unknowns();
        let mut steady = self.whole_matrices(&[PlaneKernel::Harmonic], None)?.matrix;
        (0..size).for_each(|node| steady[(size + node, node)] += T::of(0.5));
        let mut projection = Matrix::<f64>::identity(size);
        projection
            .as_mut_slice()
            .chunks_exact_mut(size)
            .for_each(|source| self.grid.geometry.keep_gradient_part(source));
        let mut mean = Matrix::identity(size);
        mean.add_scaled(-1.0, &projection);
        dense::multiply_add(stored.last_mut(), 1.0, steady.view(), mean.cast().view());
        Ok(())
    }

    /// The user's rule cannot see narrow Gaussians one by one, so it is given the kernels integrated in time.
    fn heat_by_rule(&self, kernels: &HeatKernels, rule: &SingularRule) -> Result<Arc<dyn Operator<T>>> {
        let plane = &self.plane;
        let nearest = |grid: &CurveGrid| {
            rule(grid.points()).iter().map(|node| node.offset).fold(PI, f64::min)
                * grid.speeds.iter().copied().fold(f64::MAX, f64::min)
        };
        let smallest = 0.5 * plane.grids.iter().map(nearest).fold(f64::MAX, f64::min);
        let families: Vec<PlaneKernel> =
            (0..kernels.outputs()).map(|output| PlaneKernel::Mixtures(kernels.rule(output, smallest))).collect();
        let BudgetedMatrix { matrix: wide, reservation } = self.whole_matrices(&families, Some(rule))?;
        // The outputs lie side by side, and an operator wants them one below another.
        let width = wide.columns() / kernels.outputs();
        let columns = (0..width).flat_map(|column| (0..kernels.outputs()).map(move |output| output * width + column));
        let stacked = columns.map(|column| wide.column(column)).collect::<Vec<_>>().concat();
        Ok(Arc::new(BudgetedMatrix {
            matrix: Matrix::from_columns(kernels.outputs() * wide.rows(), stacked),
            reservation,
        }))
    }
}

impl<T: Real> LayerPotential<T> for DensePotential<T> {
    fn is_exact(&self, _: Sealed) -> bool {
        !self.has_outside_rule
    }

    fn grid(&self) -> &Arc<WallGrid> {
        &self.grid
    }

    fn harmonic(&self) -> Result<Arc<dyn Operator<T>>> {
        let size = self.grid.vortex_unknowns();
        let reservation = self.grid.budget.reserve::<T>("the dense operators", 4.0 * (size as f64).powi(2))?;
        let vortex = self.matrices(&[PlaneKernel::Harmonic], &self.classes, self.rule.as_deref())?;
        let vortex: Matrix<T> =
            Mirrored::join(&self.classes, vortex.into_iter().map(|part| Arc::new(part) as _).collect()).matrix();
        // ∇⊥ is ∇ turned a quarter, so the two sources share their blocks.
        let mut matrix = vortex.joined(&vortex);
        let pressure = matrix.span_mut(0..size);
        for column in pressure.chunks_exact_mut(2 * size) {
            column.rotate_left(size);
            column[size..].iter_mut().for_each(|entry| *entry = -*entry);
        }
        Ok(Arc::new(BudgetedMatrix { matrix, reservation }))
    }

    fn heat(&self, kernels: &HeatKernels) -> Result<Arc<dyn Operator<T>>> {
        super::combination::check_kernels(&self.grid, kernels)?;
        match self.rule.as_deref().filter(|_| kernels.is_singular()) {
            Some(rule) => self.heat_by_rule(kernels, rule),
            None => Ok(Mirrored::join(&self.classes, Combination::operators(&self.grid, self.stored()?, kernels))),
        }
    }

    fn shortest_lag(&self) -> f64 {
        let Some(rule) = &self.rule else { return 0.0 };
        // A Gaussian at the lag s is 2√s/speed wide in the parameter.
        let lag = |(curve, grid): (&FourierCurve, &CurveGrid)| {
            (0.5 * curve.top_speed * super::reach::narrowest(&rule(grid.points()), self.grid.accuracy())).powi(2)
        };
        self.plane.curves().map(lag).fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;
    use crate::boundary::{Circle, Star};
    use crate::numerics::{image, largest};
    use crate::{Problem, Settings, Wall};

    fn grid(hole: [f64; 2], points: [usize; 2]) -> Arc<WallGrid> {
        let outer = Wall::curve(Star::new([0.0, 3.0], 1.0, 0.2, 3).unwrap()).points(points[0]);
        let problem =
            Problem::interior().wall(outer).wall(Wall::curve(Circle::new(hole, 0.2).unwrap()).points(points[1]));
        WallGrid::new(&problem, &Settings::new().tolerance(1e-11).steps(4)).unwrap()
    }

    #[test]
    fn the_mirror_changes_no_operator() {
        for points in [[40, 17], [41, 16]] {
            let grid = grid([0.3, 3.0], points);
            let [halved, mut whole] = [(); 2].map(|()| DensePotential::<f64>::graded(Arc::clone(&grid)).unwrap());
            whole.classes = Arc::new([SymmetryClass::whole(&whole.plane)]);
            assert_eq!(halved.classes.len(), 2);
            let operators = |potential: &DensePotential<f64>| {
                let kernels = [HeatKernels::slab(2, 0.1, &[0.03, 0.1]), grid.lag_basis().kernels()];
                [potential.harmonic(), potential.heat(&kernels[0]), potential.heat(&kernels[1])].map(Result::unwrap)
            };
            for (halved, whole) in operators(&halved).into_iter().zip(operators(&whole)) {
                let input: Vec<f64> = (0..2 * whole.shape().1).map(|index| (index as f64).powi(2).sin()).collect();
                let results = |operator: &dyn Operator<f64>| [operator.matrix(), image(operator, &input, 1)];
                for (mut difference, expected) in results(halved.as_ref()).into_iter().zip(results(whole.as_ref())) {
                    difference.add_scaled(-1.0, &expected);
                    assert!(largest(difference.as_slice()) < 1e-12 * largest(expected.as_slice()));
                }
            }
        }
    }

    #[test]
    fn heat_operators_can_be_asked_for_from_parallel_jobs() {
        // The wall is large enough for assembly itself to use the pool.
        let grid = grid([0.3, 3.1], [160, 40]);
        let kernels = HeatKernels::slab(0, 0.1, &[0.1]);
        let source: Vec<f64> = (0..grid.vortex_unknowns()).map(|node| (node as f64).sin()).collect();
        let traces = |potential: &DensePotential<f64>| image(potential.heat(&kernels).unwrap().as_ref(), &source, 1);
        let expected = traces(&DensePotential::graded(Arc::clone(&grid)).unwrap());
        let shared = DensePotential::graded(grid).unwrap();
        let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
        let results: Vec<_> =
            pool.install(|| (0..16).into_par_iter().with_max_len(1).map(|_| traces(&shared)).collect());
        for mut difference in results {
            difference.add_scaled(-1.0, &expected);
            assert!(largest(difference.as_slice()) < 1e-12 * largest(expected.as_slice()));
        }
    }

    #[test]
    fn a_hole_just_off_the_line_breaks_the_mirror() {
        assert_eq!(DensePotential::<f64>::graded(grid([0.3, 3.0 + 1e-10], [40, 16])).unwrap().classes.len(), 1);
    }
}
