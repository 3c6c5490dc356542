//! The discrete walls in space.

use std::sync::Arc;

use super::circulation::circulating;
use super::groups::groups;
use super::preconditioner::StageInverse;
use super::resolution::degrees_for;
use super::{Aim, ClosedSurface, Couplings, RadialKernel, SheetGrid, SpaceOutline, SurfaceFrame, WallGroup};
use crate::boundary::Topology;
use crate::error::Result;
use crate::numerics::{Matrix, RaceCell};
use crate::wall::grid::{Budget, Gauge, Geometry, Nodes, Outline, StageMap, Unknowns};
use crate::wall::lag::{HeatKernels, LagBasis, Scales};

/// The velocity of the modes that are left out, over the size of the sources in the last two degrees that are kept.
const TAIL_SHARE: f64 = 0.15;

pub(crate) struct SpaceGrid {
    pub(crate) outline: Arc<SpaceOutline>,
    pub(crate) grids: Vec<SheetGrid>,
    /// Quadrature aims at an error of e^(−digits).
    pub(crate) digits: f64,
    pub(crate) groups: Vec<WallGroup>,
    /// What the loads need of the geometry alone, for each wall of each group. It is made when first asked for.
    pub(crate) levers: RaceCell<Vec<Vec<Matrix<f64>>>>,
    couplings: RaceCell<Arc<Couplings>>,
    nodes: Nodes,
    scales: Scales,
    /// The places in a vortex source of the uniform fields of all tori.
    uniform: Vec<usize>,
    /// Orthonormal combinations of those whose steady flow circulates.
    circulating: Vec<Vec<f64>>,
}

/// The most that the map shortens a wave at a point: the largest singular value of the dual vectors a and b, whose
/// square is ½ (|a|² + |b|² + √((|a|² − |b|²)² + 4 (a·b)²)).
fn shortening(frame: &SurfaceFrame) -> f64 {
    let [first, second] = frame.duals();
    let sum = first.norm_squared() + second.norm_squared();
    let difference = first.norm_squared() - second.norm_squared();
    (0.5 * (sum + difference.hypot(2.0 * first.dot(&second)))).sqrt()
}

/// The largest wavenumber along a surface that its grid holds.
fn highest_wavenumber(sheet: &ClosedSurface, grid: &SheetGrid) -> f64 {
    let wavenumber = grid.basis.modes.iter().map(|mode| mode.wavenumber).fold(0.0, f64::max);
    wavenumber / sheet.length * sheet.samples.iter().map(shortening).fold(0.0, f64::max)
}

impl SpaceGrid {
    pub(super) fn new(outline: Arc<SpaceOutline>, points: &[usize], accuracy: f64) -> Self {
        let nodes = outline.nodes(points);
        let mut grids = Vec::<SheetGrid>::new();
        for (sheet, &points) in outline.sheets.iter().zip(points) {
            let modes = grids.last().map_or(0, |grid| grid.pressure.end);
            grids.push(SheetGrid::new(sheet, degrees_for(sheet, points), modes));
        }
        let wavenumber =
            outline.sheets.iter().zip(&grids).map(|(sheet, grid)| highest_wavenumber(sheet, grid)).fold(0.0, f64::max);
        let tori = grids.iter().filter(|grid| grid.basis.topology == Topology::Torus);
        Self {
            scales: Scales { dimension: 3, wavenumber, feature: outline.feature(), diameter: outline.diameter() },
            uniform: tori.flat_map(|grid| [grid.vortex.start, grid.solenoidal().start]).collect(),
            circulating: circulating(&outline.sheets),
            digits: -accuracy.ln(),
            groups: groups(&outline, &grids, -accuracy.ln()),
            levers: RaceCell::new(),
            couplings: RaceCell::new(),
            outline,
            grids,
            nodes,
        }
    }

    pub(crate) fn sheets(&self) -> impl Iterator<Item = (&ClosedSurface, &SheetGrid)> {
        self.outline.sheets.iter().zip(&self.grids)
    }

    /// The walls of the group that a `wall` stands in, itself included.
    pub(crate) fn companions(&self, wall: usize) -> &[usize] {
        let mut placements = self.groups.iter().flat_map(|group| &group.placements);
        placements.find(|placement| placement.walls.contains(&wall)).map_or(&[], |placement| &placement.walls)
    }

    /// What acts between the groups, for the run's lag `basis`; `None` if there is but one. It is made when first asked for.
    pub(crate) fn couplings(&self, basis: &LagBasis, budget: &Arc<Budget>) -> Result<Option<&Arc<Couplings>>> {
        let new = || Couplings::new(self, &RadialKernel::of_basis(basis), budget).map(Arc::new);
        self.is_scattered().then(|| self.couplings.get_or_try(new)).transpose()
    }

    /// The harmonic kernel for targets on the walls. It is cut at a lag whose Gaussian is no wider than the grid's
    /// shortest wave, and has faded within the smallest feature.
    pub(crate) fn harmonic(&self) -> RadialKernel {
        RadialKernel::Harmonic {
            cut: (0.5 / self.scales.wavenumber.powi(2)).min(self.scales.feature.powi(2) / (8.0 * self.digits)),
        }
    }

    /// A `node` of the surface `target` as the surface `source` sees it, for kernels whose narrowest has a `width`.
    pub(crate) fn aim(&self, (target, node): (usize, usize), source: usize, width: f64) -> Aim {
        let own = self.grids[target].foot(node);
        let sheets = &self.outline.sheets;
        if target == source {
            return Aim { target: own.frame.position, foot: own, width, spread: 0.0 };
        }
        let position = own.frame.position + (sheets[target].center - sheets[source].center);
        let foot = sheets[source].nearest(position);
        Aim { target: position, foot, width: foot.distance.abs(), spread: 0.0 }
    }
}

impl Geometry for SpaceGrid {
    fn nodes(&self) -> &Nodes {
        &self.nodes
    }

    /// Faces that close the surface `wall`, each anticlockwise as seen from the fluid.
    fn cells(&self, wall: usize) -> Vec<Vec<usize>> {
        let grid = &self.grids[wall];
        let [rings, meridians] = grid.rule.counts();
        let is_sphere = grid.basis.topology == Topology::Sphere;
        let node = |ring: usize, meridian: usize| meridian % meridians * rings + ring % rings;
        let corners =
            (0..meridians).flat_map(|meridian| (0..rings - usize::from(is_sphere)).map(move |ring| (ring, meridian)));
        let mut faces: Vec<Vec<usize>> = corners
            .map(|(ring, meridian)| {
                vec![
                    node(ring, meridian),
                    node(ring + 1, meridian),
                    node(ring + 1, meridian + 1),
                    node(ring, meridian + 1),
                ]
            })
            .collect();
        if is_sphere {
            faces.push((0..meridians).map(|meridian| node(0, meridian)).collect());
            faces.push((0..meridians).rev().map(|meridian| node(rings - 1, meridian)).collect());
        }
        if self.outline.sheets[wall].orientation > 0.0 {
            faces.iter_mut().for_each(|face| face.reverse());
        }
        faces
    }

    fn unknowns(&self) -> Unknowns {
        let last = self.grids.last();
        Unknowns { pressure: last.map_or(0, |grid| grid.pressure.end), vortex: last.map_or(0, |grid| grid.vortex.end) }
    }

    fn scales(&self) -> Scales {
        self.scales
    }

    fn project(&self, velocity: &[[f64; 3]], traces: &mut [f64]) {
        let pressure_unknowns = self.unknowns().pressure;
        let (normal, tangential) = traces.split_at_mut(pressure_unknowns);
        for ((sheet, grid), nodes) in self.sheets().zip(&self.nodes.ranges) {
            grid.project(
                sheet,
                &velocity[nodes.clone()],
                &mut normal[grid.pressure.clone()],
                &mut tangential[grid.vortex.clone()],
            );
        }
    }

    fn gauge(&self) -> Gauge<f64> {
        // The null vector is the equilibrium charge of the enclosing wall, whose first mode is its mean.
        let pressure_unknowns = self.unknowns().pressure;
        let mut unit = vec![0.0; pressure_unknowns];
        unit[0] = 1.0;
        Gauge { column: unit.clone(), row: unit }
    }

    fn filter_by(&self, factor: fn(f64) -> f64, source: &mut [f64]) {
        for grid in &self.grids {
            source[grid.vortex.start..grid.solenoidal().start].fill(0.0);
            source[grid.solenoidal()]
                .iter_mut()
                .zip(grid.damping())
                .for_each(|(value, damping)| *value *= factor(damping));
        }
    }

    fn keep_gradient_part(&self, source: &mut [f64]) {
        let mut uniform: Vec<f64> = self.uniform.iter().map(|&place| source[place]).collect();
        for field in &self.circulating {
            let overlap: f64 = field.iter().zip(&uniform).map(|(a, b)| a * b).sum();
            crate::numerics::add_scaled(&mut uniform, -overlap, field);
        }
        // The steady flow of a source with divergence has vorticity.
        self.grids.iter().for_each(|grid| source[grid.vortex.start..=grid.solenoidal().start].fill(0.0));
        self.uniform.iter().zip(uniform).for_each(|(&place, value)| source[place] = value);
    }

    fn is_scattered(&self) -> bool {
        self.groups[0].walls.len() < self.grids.len()
    }

    /// The map serves the deficit form too, which it knows by the length of the traces.
    fn stage_inverse(&self, kernels: &HeatKernels, filtered: bool) -> StageMap {
        let inverse = StageInverse::new(self, kernels, filtered);
        let reduced_length = kernels.outputs() * self.unknowns().vortex;
        Box::new(move |traces| {
            if traces.len() == reduced_length { inverse.invert_reduced(traces) } else { inverse.invert_deficit(traces) }
        })
    }

    fn preconditions_deficit(&self) -> bool {
        true
    }

    fn precondition_deficit(&self, stage_inverse: &StageMap, traces: &mut [f64]) {
        stage_inverse(traces);
    }

    fn speed(&self, tangential: &[f64]) -> f64 {
        let speeds = self.grids.iter().flat_map(|grid| {
            grid.vectors(tangential)
                .into_iter()
                .zip(&grid.frames)
                .map(|(vector, frame)| vector.norm() / frame.normal.norm())
        });
        crate::numerics::largest(&speeds.collect::<Vec<_>>())
    }

    fn unresolved(&self, pressure_source: &[f64], vortex_source: &[f64], filtered: bool) -> Vec<f64> {
        let estimate = |grid: &SheetGrid| {
            let basis = &grid.basis;
            let size = grid.basis.size();
            let mut squares = 0.0;
            let pressure = &pressure_source[grid.pressure.clone()];
            let vortex = &vortex_source[grid.vortex.clone()];
            for ((index, mode), damping) in basis.modes.iter().enumerate().zip(grid.damping()) {
                // A symmetric flow has gaps in its spectrum, so the tail is two degrees deep.
                let [degree, order] = mode.indices;
                if basis.level([degree + 2, order]).max(basis.level([degree, order + 2])) > 1.0 {
                    squares += TAIL_SHARE.powi(2)
                        * (pressure[index].powi(2) + vortex[index].powi(2) + vortex[size + index].powi(2));
                }
                squares += if filtered { (damping * vortex[size + index]).powi(2) } else { 0.0 };
            }
            squares.sqrt()
        };
        self.grids.iter().map(estimate).collect()
    }
}
