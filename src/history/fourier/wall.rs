//! The walls of either dimension as weighted points, which integrate a vortex source against waves.

use std::sync::Arc;

use crate::error::Result;
use crate::numerics::Matrix;
use crate::numerics::fourier::Complex;
use crate::wall::grid::WallGrid;
use crate::wall::grid::plane::{PlaneGrid, WaveNodes};
use crate::wall::grid::space::{BasisTable, SpaceGrid, SurfaceFrame, Vector};

const NAME: &str = "the Fourier history";

/// A rule on one surface.
struct SheetRule {
    /// The surface's place in a vortex source.
    vortex: std::ops::Range<usize>,
    table: BasisTable,
    frames: Vec<SurfaceFrame>,
    weights: Vec<f64>,
}

enum WaveRule {
    Plane { plane: Arc<PlaneGrid>, nodes: WaveNodes },
    Space(Vec<SheetRule>),
}

/// Points are measured from the outline's origin.
pub(super) struct WaveWall {
    /// The nodes of the rule.
    pub(super) sources: Vec<[f64; 3]>,
    /// The nodes of the grid.
    pub(super) targets: Vec<[f64; 3]>,
    rule: WaveRule,
}

impl WaveWall {
    /// For Gaussians whose spectrum ends at the wavenumber `top`.
    pub(super) fn new(grid: &WallGrid, top: f64) -> Result<Self> {
        Ok(match grid.dimension() {
            2 => Self::in_plane(grid.plane_with_corners(NAME)?, top),
            _ => Self::in_space(grid.space(NAME)?, top),
        })
    }

    fn in_plane(plane: &Arc<PlaneGrid>, top: f64) -> Self {
        let point = |point: &Complex| [point.re, point.im, 0.0];
        let nodes = WaveNodes::new(plane, top);
        Self {
            sources: nodes.curves.iter().flat_map(|curve| &curve.nodes).map(point).collect(),
            targets: plane.targets().iter().map(point).collect(),
            rule: WaveRule::Plane { plane: Arc::clone(plane), nodes },
        }
    }

    fn in_space(space: &SpaceGrid, top: f64) -> Self {
        let mut sources = Vec::new();
        let mut targets = Vec::new();
        let mut rules = Vec::new();
        for (sheet, grid) in space.sheets() {
            // A kernel seen from this distance has the same bandwidth.
            let rule = sheet.even_rule(grid.basis.degrees, space.digits, space.digits / top);
            let frames = sheet.frames(&rule);
            let point = |frame: &SurfaceFrame| <[f64; 3]>::from(sheet.center + frame.position);
            sources.extend(frames.iter().map(point));
            targets.extend(grid.frames.iter().map(point));
            let table = BasisTable::new(&grid.basis, &rule);
            rules.push(SheetRule {
                vortex: grid.vortex.clone(),
                table,
                frames,
                weights: rule.weights(sheet.measure()),
            });
        }
        Self { sources, targets, rule: WaveRule::Space(rules) }
    }

    /// Those of the vortex source: it is a scalar in the plane and a vector in space.
    pub(super) fn components(&self) -> usize {
        if matches!(self.rule, WaveRule::Plane { .. }) { 1 } else { 3 }
    }

    /// The lowest and the highest coordinate of all points along an `axis`.
    pub(super) fn span(&self, axis: usize) -> [f64; 2] {
        let coordinates = self.sources.iter().chain(&self.targets).map(|point| point[axis]);
        coordinates.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
    }

    /// The weighted values at the rule's nodes (rows) of each component of one of the `sources` after another.
    pub(super) fn strengths(&self, sources: &Matrix<f64>) -> Matrix<f64> {
        let mut strengths = Matrix::zeros(self.sources.len(), self.components() * sources.columns());
        match &self.rule {
            WaveRule::Plane { plane, nodes } => write_plane_strengths(plane, nodes, sources, &mut strengths),
            WaveRule::Space(rules) => write_space_strengths(rules, sources, &mut strengths),
        }
        strengths
    }
}

fn write_plane_strengths(plane: &PlaneGrid, nodes: &WaveNodes, sources: &Matrix<f64>, strengths: &mut Matrix<f64>) {
    // Two real sources share one complex transform.
    for first in (0..sources.columns()).step_by(2) {
        let last = (first + 1).min(sources.columns() - 1);
        let both = nodes.strengths(plane, &|node| Complex::new(sources[(node, first)], sources[(node, last)]));
        for (node, both) in both.iter().enumerate() {
            strengths[(node, last)] = both.im;
            strengths[(node, first)] = both.re;
        }
    }
}

fn write_space_strengths(rules: &[SheetRule], sources: &Matrix<f64>, strengths: &mut Matrix<f64>) {
    let mut start = 0;
    for SheetRule { vortex, table, frames, weights } in rules {
        let fields = table.sum_tangential(sources.view().subrows(vortex.start, vortex.len()));
        for column in 0..sources.columns() {
            for (node, (frame, weight)) in frames.iter().zip(weights).enumerate() {
                let strength: Vector =
                    *weight * frame.along(fields.each_ref().map(|field| table.read(field, node, column)));
                (0..3).for_each(|axis| strengths[(start + node, 3 * column + axis)] = strength[axis]);
            }
        }
        start += frames.len();
    }
}
