//! Many targets at once: distant sources are summed at a box's Chebyshev nodes and interpolated.

use super::sum::{Part, Summation, Values};
use crate::grid::Geometry;
use crate::grid::plane::PlaneGrid;
use crate::numerics::dense::map_each;
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::{chebyshev, chebyshev_node, chebyshev_transform};
use crate::numerics::{Matrix, add_scaled};

/// Sources this many half widths from the middle of a box are smooth within it.
const SEPARATION: f64 = 3.0;

pub(super) struct Tree<'a> {
    plane: &'a PlaneGrid,
    summation: &'a Summation,
    /// Nodes along a side of a box.
    order: usize,
}

impl<'a> Tree<'a> {
    pub(super) fn new(plane: &'a PlaneGrid, summation: &'a Summation, accuracy: f64) -> Self {
        Self { plane, summation, order: (-accuracy.ln() / 1.5).ceil() as usize + 1 }
    }

    /// The values at `targets`, which are measured from the outline's origin.
    pub(super) fn evaluate(&self, targets: &[Complex]) -> Vec<Values> {
        self.visit(targets, (0..self.plane.grids.len()).map(|curve| Part { curve, panel: None }).collect())
    }

    fn direct(&self, targets: &[Complex], parts: &[Part]) -> Vec<Values> {
        let nodes = self.plane.unknowns().1 * parts.len() / self.plane.grids.len();
        map_each(targets.to_vec(), 300 * nodes * targets.len(), |target| {
            let mut values = Values::default();
            self.summation.add(self.plane, parts, target, &mut values);
            values
        })
    }

    fn visit(&self, targets: &[Complex], parts: Vec<Part>) -> Vec<Values> {
        let span = |part: fn(&Complex) -> f64| {
            targets.iter().map(part).fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)))
        };
        let (left, right) = span(|target| target.re);
        let (bottom, top) = span(|target| target.im);
        let middle = 0.5 * Complex::new(left + right, bottom + top);
        let half = 0.5 * (right - left).max(top - bottom);
        if targets.len() <= 2 * self.order * self.order || parts.is_empty() || half <= 1e-12 * middle.l1_norm() {
            return self.direct(targets, &parts);
        }
        let (far, near) = self.divide(parts, middle, half);
        let quadrant = |target: &Complex| usize::from(target.re > middle.re) + 2 * usize::from(target.im > middle.im);
        let children = map_each((0..4).collect(), 100_000 * targets.len(), |child| {
            self.visit(
                &targets.iter().filter(|target| quadrant(target) == child).copied().collect::<Vec<_>>(),
                near.clone(),
            )
        });
        let mut children: Vec<_> = children.into_iter().map(Vec::into_iter).collect();
        let mut values: Vec<Values> = targets.iter().filter_map(|target| children[quadrant(target)].next()).collect();
        if !far.is_empty() {
            self.add_interpolated(&far, (middle, half), targets, &mut values);
        }
        values
    }

    /// The parts that are far from a box, and the rest. Curves that are larger than the box are cut into panels.
    fn divide(&self, parts: Vec<Part>, middle: Complex, half: f64) -> (Vec<Part>, Vec<Part>) {
        let mut far = Vec::new();
        let mut near = Vec::new();
        let gap = |center: Complex, radius: f64| (center - middle).re.abs().max((center - middle).im.abs()) - radius;
        for part in parts {
            let curve = &self.plane.outline.curves[part.curve];
            let whole = gap(curve.center, curve.radius);
            if part.panel.is_none() && whole >= (SEPARATION * half).max(half + self.summation.clearance(part.curve)) {
                far.push(part);
            } else if part.panel.is_none() && curve.radius < 0.5 * half {
                near.push(part);
            } else {
                let disks = &self.summation.panels(self.plane, part.curve).disks;
                for panel in part.panel.map_or(0..disks.len(), |panel| panel..panel + 1) {
                    let (center, radius) = disks[panel];
                    let is_far = gap(curve.center + center, radius) >= (SEPARATION * half).max(half + radius);
                    if is_far { &mut far } else { &mut near }.push(Part { curve: part.curve, panel: Some(panel) });
                }
            }
        }
        (far, near)
    }

    fn add_interpolated(
        &self,
        parts: &[Part],
        (middle, half): (Complex, f64),
        targets: &[Complex],
        values: &mut [Values],
    ) {
        let order = self.order;
        let kinds = Values::default().len();
        let node = |index: usize| {
            middle + half * Complex::new(chebyshev_node(index % order, order), chebyshev_node(index / order, order))
        };
        let samples = self.direct(&(0..order * order).map(node).collect::<Vec<_>>(), parts);
        let samples = Matrix::from_columns(kinds * order, samples.concat());
        let transform = chebyshev_transform(order);
        for (targets, values) in targets.chunks(256).zip(values.chunks_mut(256)) {
            let shares = |part: fn(Complex) -> f64| {
                let mut polynomials = Matrix::zeros(order, targets.len());
                for (column, target) in targets.iter().enumerate() {
                    chebyshev(part(target - middle) / half, polynomials.column_mut(column));
                }
                crate::numerics::dense::product(transform.view().transpose(), polynomials.view())
            };
            let across = shares(|offset| offset.re);
            let lines = samples.times(&shares(|offset| offset.im));
            for (column, values) in values.iter_mut().enumerate() {
                for (line, &share) in lines.column(column).chunks_exact(kinds).zip(across.column(column)) {
                    add_scaled(values, share, line);
                }
            }
        }
    }
}
