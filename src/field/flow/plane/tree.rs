//! Many targets at once: distant sources are summed at a box's Chebyshev nodes and interpolated.

use super::NODE_OPERATIONS;
use super::piece::PointValues;
use super::sum::{CurvePart, PlaneSummation};
use crate::numerics::dense::{for_chunks, map_each, threads_for};
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::{chebyshev, chebyshev_node, chebyshev_transform};
use crate::numerics::{Matrix, add_scaled};
use crate::wall::grid::plane::PlaneGrid;

/// Sources this many half widths from the middle of a box are smooth within it.
const SEPARATION: f64 = 3.0;
/// At that separation, each further node along a side is counted on for this much in the exponent of the error.
const DIGITS_PER_NODE: f64 = 1.5;
/// Panels have five times the nodes of a grid, so a curve is cut into them only if few stay near a box. They do if its
/// radius is this many times the half width of the smallest boxes.
const CUT_RATIO: f64 = 8.0;
/// About the operations for a target in a whole subtree. It only decides when to use threads.
const TARGET_OPERATIONS: usize = 100_000;
/// Targets that are interpolated by one product.
const CHUNK: usize = 256;

/// A square with sides along the axes.
#[derive(Clone, Copy)]
struct TreeBox {
    middle: Complex,
    half_width: f64,
}

impl TreeBox {
    fn round(targets: &[Complex]) -> Self {
        let mut low = Complex::new(f64::MAX, f64::MAX);
        let mut high = Complex::new(f64::MIN, f64::MIN);
        for target in targets {
            low = Complex::new(low.re.min(target.re), low.im.min(target.im));
            high = Complex::new(high.re.max(target.re), high.im.max(target.im));
        }
        Self { middle: 0.5 * (low + high), half_width: 0.5 * (high.re - low.re).max(high.im - low.im) }
    }

    /// Whether it is too small for its quadrants to be told apart.
    fn is_point(&self) -> bool {
        self.half_width <= 1e-12 * self.middle.l1_norm()
    }

    fn quadrant(&self, target: &Complex) -> usize {
        usize::from(target.re > self.middle.re) + 2 * usize::from(target.im > self.middle.im)
    }

    /// Whether the sources in a disk are smooth within the box, and at least `clearance` from it.
    fn is_far_from(&self, center: Complex, radius: f64, clearance: f64) -> bool {
        let offset = center - self.middle;
        offset.re.abs().max(offset.im.abs()) - radius >= (SEPARATION * self.half_width).max(self.half_width + clearance)
    }
}

/// Sources as one box sees them.
#[derive(Default)]
struct DividedParts {
    far: Vec<CurvePart>,
    near: Vec<CurvePart>,
}

pub(super) struct TargetTree<'a> {
    plane: &'a PlaneGrid,
    summation: &'a PlaneSummation,
    /// Nodes along a side of a box.
    order: usize,
    /// Whether the targets are the first nodes of the curves, and each is spared its own.
    spares_own: bool,
}

impl<'a> TargetTree<'a> {
    pub(super) fn new(summation: &'a PlaneSummation, accuracy: f64) -> Self {
        Self {
            plane: &summation.plane,
            summation,
            order: (-accuracy.ln() / DIGITS_PER_NODE).ceil() as usize + 1,
            spares_own: false,
        }
    }

    /// The values at `targets`, which are measured from the outline's origin.
    pub(super) fn evaluate(&self, targets: &[Complex]) -> Vec<PointValues> {
        self.visit(targets, (0..self.plane.grids.len()).map(|curve| CurvePart { curve, panel: None }).collect())
    }

    /// The values at the first node of each curve that the other curves cause. Smooth curves alone get them.
    pub(super) fn between_walls(self) -> Vec<PointValues> {
        let is_smooth = |wall: &usize| self.plane.outline.curves[*wall].paused().is_none();
        let smooth: Vec<usize> = (0..self.plane.grids.len()).filter(is_smooth).collect();
        let targets: Vec<Complex> = smooth.iter().map(|&wall| self.first_node(wall)).collect();
        let mut values = vec![PointValues::default(); self.plane.grids.len()];
        let found = Self { spares_own: true, ..self }.evaluate(&targets);
        smooth.into_iter().zip(found).for_each(|(wall, found)| values[wall] = found);
        values
    }

    fn first_node(&self, wall: usize) -> Complex {
        self.plane.outline.curves[wall].center + self.plane.grids[wall].positions[0]
    }

    /// The most targets in a box that is not divided. Interpolation pays only for clearly more than it has nodes.
    fn leaf_targets(&self) -> usize {
        2 * self.order * self.order
    }

    fn direct(&self, targets: &[Complex], parts: &[CurvePart]) -> Vec<PointValues> {
        let nodes = self.plane.points() * parts.len() / self.plane.grids.len();
        let operations = NODE_OPERATIONS * nodes * targets.len();
        // Targets that are summed together share the pieces of the wall. What each gets does not depend on the others.
        let batch = targets.len().div_ceil(threads_for(operations)).max(1);
        let mut values = vec![PointValues::default(); targets.len()];
        for_chunks(&mut values, batch, operations, |index, values| {
            let targets = &targets[index * batch..][..values.len()];
            self.summation.add_where(parts, targets, values, &|wall, target| {
                !(self.spares_own && target == self.first_node(wall))
            });
        });
        values
    }

    fn visit(&self, targets: &[Complex], parts: Vec<CurvePart>) -> Vec<PointValues> {
        let square = TreeBox::round(targets);
        if targets.len() <= self.leaf_targets() || parts.is_empty() || square.is_point() {
            return self.direct(targets, &parts);
        }
        let DividedParts { far, near } = self.divide(parts, square, targets.len());
        let children = map_each((0..4).collect(), TARGET_OPERATIONS * targets.len(), |child| {
            let own: Vec<Complex> = targets.iter().filter(|target| square.quadrant(target) == child).copied().collect();
            self.visit(&own, near.clone())
        });
        let mut children: Vec<_> = children.into_iter().map(Vec::into_iter).collect();
        let mut values: Vec<PointValues> =
            targets.iter().filter_map(|target| children[square.quadrant(target)].next()).collect();
        if !far.is_empty() {
            self.add_interpolated(&far, square, targets, &mut values);
        }
        values
    }

    /// The parts that are far from a box with so many `targets`, and the rest. Large curves are cut into panels.
    fn divide(&self, parts: Vec<CurvePart>, square: TreeBox, targets: usize) -> DividedParts {
        // About the half width of the boxes that this one will end in.
        let leaf = square.half_width * (self.leaf_targets() as f64 / targets as f64).sqrt();
        let mut divided = DividedParts::default();
        for part in parts {
            let curve = &self.plane.outline.curves[part.curve];
            let is_whole = part.panel.is_none();
            if is_whole && square.is_far_from(curve.center, curve.radius, self.summation.clearance(part.curve)) {
                divided.far.push(part);
            } else if self.spares_own || (is_whole && curve.radius < (0.5 * square.half_width).max(CUT_RATIO * leaf)) {
                divided.near.push(part);
            } else {
                let panels = self.summation.panels(part.curve);
                for panel in part.panels(panels) {
                    let disk = panels.disks[panel];
                    let is_far = square.is_far_from(curve.center + disk.middle, disk.half_length, disk.half_length);
                    let list = if is_far { &mut divided.far } else { &mut divided.near };
                    list.push(CurvePart { curve: part.curve, panel: Some(panel) });
                }
            }
        }
        divided
    }

    /// Sums `parts` at the Chebyshev nodes of the box, and interpolates first along y and then along x.
    fn add_interpolated(&self, parts: &[CurvePart], square: TreeBox, targets: &[Complex], values: &mut [PointValues]) {
        let order = self.order;
        let TreeBox { middle, half_width } = square;
        let node = |index: usize| {
            middle
                + half_width * Complex::new(chebyshev_node(index % order, order), chebyshev_node(index / order, order))
        };
        let samples = self.direct(&(0..order * order).map(node).collect::<Vec<_>>(), parts);
        let samples = Matrix::from_columns(
            PointValues::COUNT * order,
            samples.into_iter().flat_map(PointValues::to_array).collect(),
        );
        let transform = chebyshev_transform(order);
        for (targets, values) in targets.chunks(CHUNK).zip(values.chunks_mut(CHUNK)) {
            let shares = |part: fn(Complex) -> f64| {
                let mut polynomials = Matrix::zeros(order, targets.len());
                for (column, target) in targets.iter().enumerate() {
                    chebyshev(part(target - middle) / half_width, polynomials.column_mut(column));
                }
                crate::numerics::dense::product(transform.view().transpose(), polynomials.view())
            };
            let across = shares(|offset| offset.re);
            let lines = samples.times(&shares(|offset| offset.im));
            for (column, values) in values.iter_mut().enumerate() {
                let mut sums = values.to_array();
                for (line, &share) in lines.column(column).chunks_exact(PointValues::COUNT).zip(across.column(column)) {
                    add_scaled(&mut sums, share, line);
                }
                *values = PointValues::from_array(sums);
            }
        }
    }
}
