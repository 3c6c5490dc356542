//! The walls one by one, for operators and preconditioners that treat each as if it were alone.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::combination::BudgetedMatrix;
use super::{DensePotential, LayerPotential};
use crate::error::Result;
use crate::numerics::dense::map_each;
use crate::numerics::fourier::Complex;
use crate::numerics::{Operator, add_scaled, image};
use crate::wall::grid::WallGrid;
use crate::wall::grid::plane::{CurveGrid, FourierCurve, ModePair, PlaneGrid};
use crate::wall::lag::HeatKernels;

/// A curve with more points, equally spaced in the user's parameter, is long: its matrices would outweigh all else.
const LONG: usize = 256;
/// Curves are congruent if they differ by less than this share of accuracy × their least length scale.
const CONGRUENCE_SHARE: f64 = 0.01;
/// So many walls of one shape pay for the matrix of an operator with up to so many inputs, which is far cheaper to
/// apply than the lag basis.
const SHARING_WALLS: usize = 4;
const MATRIX_INPUTS: usize = 11;
/// The walls of one shape that go into one product: enough for full speed, and few enough for the cache.
const BATCH: usize = 12;
/// About the operations for one value of a source, for each point of its wall. They only decide when to use threads.
const VALUE_OPERATIONS: usize = 200;

/// Whether a curve is too long for dense matrices of its own. One that the solver has graded needs them at any length.
pub(super) fn is_long(curve: &FourierCurve, grid: &CurveGrid) -> bool {
    grid.points() > LONG && curve.grading.is_none()
}

/// Walls that a shift and a turn take into one another, node for node. Traces follow the wall, so they share operators.
pub(crate) struct ShapeClass {
    /// The first of them, alone.
    pub(crate) grid: Arc<WallGrid>,
    pub(super) plane: Arc<PlaneGrid>,
    /// The nodes of each.
    pub(super) members: Vec<Range<usize>>,
    /// Its effect on itself, unless it is long.
    pub(crate) dense: Option<DensePotential<f64>>,
}

impl ShapeClass {
    /// The operator of `kernels` from this shape's `dense` potential, in the form that is cheapest for its members.
    pub(crate) fn heat(&self, dense: &DensePotential<f64>, kernels: &HeatKernels) -> Result<Arc<dyn Operator<f64>>> {
        let operator = dense.heat(kernels)?;
        if self.members.len() < SHARING_WALLS || kernels.inputs() > MATRIX_INPUTS {
            return Ok(operator);
        }
        let (rows, columns) = operator.shape();
        let reservation = self.grid.budget.reserve::<f64>("the operators of a step", rows as f64 * columns as f64)?;
        Ok(Arc::new(BudgetedMatrix { matrix: operator.matrix(), reservation }))
    }
}

/// The walls of a plane grid, by shape. No other crate can name it.
pub struct WallShapes {
    pub(crate) classes: Vec<ShapeClass>,
    points: usize,
}

/// How many values at each node go into a map, and how many come out.
#[derive(Clone, Copy)]
pub(crate) struct ValueCounts {
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
}

/// Whether a turn takes the series of one curve to within `distance` of that of the `other`, which is as long.
fn is_congruent(curve: &FourierCurve, other: &FourierCurve, distance: f64) -> bool {
    let terms = || {
        let both = |pair: &ModePair| [pair.forward, pair.backward];
        curve.modes.iter().flat_map(both).zip(other.modes.iter().flat_map(both))
    };
    let overlap: Complex = terms().map(|(own, other)| other * own.conj()).sum();
    let turn = overlap / overlap.norm();
    curve.encloses_fluid == other.encloses_fluid
        && curve.paused().is_some() == other.paused().is_some()
        && terms().map(|(own, other)| (own * turn - other).norm()).sum::<f64>() <= distance
}

impl WallShapes {
    pub(crate) fn new(grid: &WallGrid, plane: &PlaneGrid) -> Result<Self> {
        let mut classes = Vec::<ShapeClass>::new();
        // Only curves that agree in these numbers are compared.
        let mut candidates = HashMap::<[usize; 3], Vec<usize>>::new();
        for (wall, (curve, nodes)) in plane.curves().enumerate() {
            let size: f64 = curve.modes.iter().map(|pair| pair.forward.norm() + pair.backward.norm()).sum();
            let key = [nodes.points(), curve.modes.len(), (size as f32).to_bits() as usize];
            let alike = candidates.entry(key).or_default();
            let distance = CONGRUENCE_SHARE * grid.accuracy() * curve.feature.min(curve.least_speed);
            match alike.iter().find(|&&class| is_congruent(&classes[class].plane.outline.curves[0], curve, distance)) {
                Some(&class) => classes[class].members.push(nodes.range.clone()),
                None => {
                    alike.push(classes.len());
                    let plane = Arc::new(plane.alone(wall));
                    let grid = Arc::new(grid.alone(Arc::clone(&plane)));
                    let dense = (!is_long(curve, nodes)).then(|| DensePotential::graded(Arc::clone(&grid)));
                    classes.push(ShapeClass {
                        grid,
                        plane,
                        members: vec![nodes.range.clone()],
                        dense: dense.transpose()?,
                    });
                }
            }
        }
        Ok(Self { classes, points: plane.points() })
    }

    /// Makes something for each class, given its index too.
    pub(crate) fn each<R: Send>(&self, make: impl Fn(usize, &ShapeClass) -> Result<R> + Sync + Send) -> Result<Vec<R>> {
        let operations = self.classes.iter().map(|class| VALUE_OPERATIONS * class.plane.points().pow(3)).sum();
        let made = map_each(self.classes.iter().enumerate().collect(), operations, |(index, class)| make(index, class));
        made.into_iter().collect()
    }

    /// Adds to `output` a map of `input` that acts on each wall alone.
    ///
    /// `map` is given the index of a class and some vectors on a wall of that shape, and returns their images, or
    /// nothing if they are zero.
    pub(crate) fn add_mapped(
        &self,
        counts: ValueCounts,
        input: &[f64],
        output: &mut [f64],
        map: &(dyn Fn(usize, &[f64]) -> Vec<f64> + Sync),
    ) {
        let size = self.points;
        let classes = self.classes.iter().enumerate();
        let batches: Vec<(usize, &[Range<usize>])> =
            classes.flat_map(|(index, class)| class.members.chunks(BATCH).map(move |walls| (index, walls))).collect();
        let squares: usize = batches.iter().map(|(_, walls)| walls.len() * walls[0].len().pow(2)).sum();
        let images = map_each(batches.clone(), VALUE_OPERATIONS * squares * (input.len() / size), |(class, walls)| {
            let mut gathered = Vec::with_capacity(walls.len() * walls[0].len() * input.len() / size);
            for vector in input.chunks_exact(counts.inputs * size) {
                for nodes in walls {
                    vector.chunks_exact(size).for_each(|values| gathered.extend_from_slice(&values[nodes.clone()]));
                }
            }
            map(class, &gathered)
        });
        for ((_, walls), image) in batches.into_iter().zip(images) {
            let mut parts = image.chunks_exact(walls[0].len());
            for vector in output.chunks_exact_mut(counts.outputs * size) {
                for nodes in walls {
                    for (values, part) in vector.chunks_exact_mut(size).zip(&mut parts) {
                        add_scaled(&mut values[nodes.clone()], 1.0, part);
                    }
                }
            }
        }
    }

    /// The same with an operator for each class, or `None` for zero.
    pub(super) fn add_images(
        &self,
        operators: &[ShapeOperator],
        counts: ValueCounts,
        input: &[f64],
        output: &mut [f64],
    ) {
        self.add_mapped(counts, input, output, &|class, vectors| match &operators[class] {
            Some(operator) => image(operator.as_ref(), vectors, 1).into_values(),
            None => Vec::new(),
        });
    }
}

/// A shape's effect on itself; `None` stands for zero.
pub(super) type ShapeOperator = Option<Arc<dyn Operator<f64>>>;
