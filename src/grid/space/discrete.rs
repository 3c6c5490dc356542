//! Sources as series on the reference surfaces.
//!
//! What is expanded is source × stretch of areas, and for the vortex source J its components along the frame's tangents
//! (Piola's transform). The surface divergence of J is then exact, and so is the split into the part that has none.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use faer::MatRef;

use super::circulation::circulating;
use super::outline::{SPARE_DEGREES, node_counts};
use super::{Aim, Basis, Foot, Frame, Part, Radial, Rule, Sheet, SpaceOutline, Table, Vector};
use crate::boundary::Topology;
use crate::grid::{Geometry, Nodes, Outline, StageMap, flat_symbol};
use crate::lag::{HeatKernels, Scales};
use crate::numerics::Matrix;
use crate::numerics::dense::{self, Factors};

/// The modes and the nodes of one surface.
pub(crate) struct SheetGrid {
    pub(crate) basis: Basis,
    /// Its place in a pressure source.
    pub(crate) pressure: Range<usize>,
    /// Its place in a vortex source.
    pub(crate) vortex: Range<usize>,
    pub(crate) rule: Rule,
    pub(crate) table: Table,
    pub(crate) frames: Vec<Frame>,
    /// The nodes' weights on the reference surface, which add up to 1.
    pub(crate) weights: Vec<f64>,
}

impl SheetGrid {
    /// The grid for sources up to `degrees`, on a surface that comes after so many `modes` of others.
    pub(super) fn new(sheet: &Sheet, degrees: [usize; 2], modes: usize) -> Self {
        let basis = Basis::new(sheet.basis.topology, degrees, sheet.basis.girth);
        let rule = Rule::even(basis.topology, node_counts(&basis, degrees));
        Self {
            pressure: modes..modes + basis.size(),
            vortex: 2 * modes..2 * (modes + basis.size()),
            table: Table::new(&basis, &rule),
            frames: sheet.frames(&rule),
            weights: rule.weights(1.0),
            basis,
            rule,
        }
    }

    /// A `node` as its own foot.
    pub(crate) fn foot(&self, node: usize) -> Foot {
        Foot { angles: self.rule.node(node), frame: self.frames[node], distance: 0.0 }
    }

    /// Writes the traces of a `velocity` at the nodes.
    pub(super) fn project(&self, sheet: &Sheet, velocity: &[[f64; 3]], normal: &mut [f64], tangential: &mut [f64]) {
        let [across, first, second] = [0, 1, 2].map(|test| {
            let trace = |node: usize| sheet.tests(&self.frames[node])[test].dot(&Vector::from(velocity[node]));
            self.table.spectra_of(1, |node, _| self.weights[node] * trace(node))
        });
        normal.fill(0.0);
        tangential.fill(0.0);
        self.table.gather((Part::Value, 1.0), &across, dense::view_mut(normal, self.pressure.len()));
        self.table.gather_tangential([&first, &second], dense::view_mut(tangential, self.vortex.len()));
    }

    /// This surface's part of a vortex source or of tangential traces at the nodes, times the stretch of areas.
    pub(crate) fn vectors(&self, source: &[f64]) -> Vec<Vector> {
        let [first, second] = self.table.sum_tangential(dense::view(&source[self.vortex.clone()], self.vortex.len()));
        let components = first.as_slice().iter().zip(second.as_slice());
        self.frames.iter().zip(components).map(|(frame, (&first, &second))| frame.along([first, second])).collect()
    }

    /// This surface's rows of vortex `sources`, and the series of their surface divergence.
    pub(crate) fn with_divergence<'a>(
        &self,
        sheet: &Sheet,
        sources: &'a Matrix<f64>,
    ) -> (MatRef<'a, f64>, Matrix<f64>) {
        let own = sources.view().subrows(self.vortex.start, self.vortex.len());
        let divergence = |mode: usize, column| -self.basis.modes[mode].wavenumber / sheet.length * own[(mode, column)];
        (own, Matrix::from_fn(self.basis.size(), sources.columns(), divergence))
    }

    /// At the nodes, and up to a constant, the function whose gradient has these `tangential` traces.
    pub(crate) fn antiderivative(&self, sheet: &Sheet, tangential: &[f64]) -> Vec<f64> {
        let (slopes, scale) = (&tangential[self.solenoidal()], sheet.orientation * sheet.length);
        let coefficient =
            |mode: usize, _| if mode == 0 { 0.0 } else { scale * slopes[mode] / self.basis.modes[mode].wavenumber };
        self.table.sum(Part::Value, Matrix::from_fn(slopes.len(), 1, coefficient).view()).as_slice().to_vec()
    }

    /// The derivatives along the frame's two tangents of a vector with these `values` at the nodes.
    pub(crate) fn derivatives(&self, sheet: &Sheet, values: &[[f64; 3]]) -> Vec<[Vector; 2]> {
        let degrees = self.basis.degrees.map(|degree| degree + SPARE_DEGREES);
        let basis = Basis::new(self.basis.topology, degrees, self.basis.girth);
        let table = Table::new(&basis, &self.rule);
        let series = table.analyse(3, |node, axis| self.weights[node] * values[node][axis]);
        let slopes = basis.differentiated(&series, 1.0 / sheet.length);
        let fields = [Part::Slope, Part::Twist].map(|part| table.sum(part, slopes.view()));
        let at = |node: usize| fields.each_ref().map(|field| Vector::from_fn(|axis, _| table.read(field, node, axis)));
        (0..values.len()).map(at).collect()
    }

    /// The symbol of the filter F on each mode. It acts on the part without divergence, which alone is ill-conditioned.
    fn damping(&self) -> impl Iterator<Item = f64> {
        self.basis.modes.iter().map(|mode| 0.5 * self.basis.level(mode.indices).powi(32))
    }

    /// The place in a vortex source of the part without divergence.
    fn solenoidal(&self) -> Range<usize> {
        self.vortex.start + self.basis.size()..self.vortex.end
    }
}

pub(crate) struct SpaceGrid {
    pub(crate) outline: Arc<SpaceOutline>,
    pub(crate) grids: Vec<SheetGrid>,
    /// Quadrature aims at an error of e^(−digits).
    pub(crate) digits: f64,
    /// What the loads need of the geometry alone, made when first asked for.
    pub(crate) levers: OnceLock<Vec<Matrix<f64>>>,
    nodes: Nodes,
    scales: Scales,
    /// The places in a vortex source of the uniform fields of all tori.
    uniform: Vec<usize>,
    /// Orthonormal combinations of those whose steady flow circulates.
    circulating: Vec<Vec<f64>>,
}

impl SpaceGrid {
    pub(super) fn new(outline: Arc<SpaceOutline>, points: &[usize], accuracy: f64) -> Self {
        let (grids, nodes) = outline.grids(points);
        let highest = |(sheet, grid): (&Sheet, &SheetGrid)| {
            // The largest singular value of the duals is the most that the map shortens a wave.
            let shortening = |frame: &Frame| {
                let [first, second] = frame.duals();
                let (sum, difference) =
                    (first.norm_squared() + second.norm_squared(), first.norm_squared() - second.norm_squared());
                (0.5 * (sum + difference.hypot(2.0 * first.dot(&second)))).sqrt()
            };
            let wavenumber = grid.basis.modes.iter().map(|mode| mode.wavenumber).fold(0.0, f64::max);
            wavenumber / sheet.length * sheet.samples.iter().map(shortening).fold(0.0, f64::max)
        };
        let wavenumber = outline.sheets.iter().zip(&grids).map(highest).fold(0.0, f64::max);
        let tori = grids.iter().filter(|grid| grid.basis.topology == Topology::Torus);
        Self {
            scales: Scales { dimension: 3, wavenumber, feature: outline.feature(), diameter: outline.diameter() },
            uniform: tori.flat_map(|grid| [grid.vortex.start, grid.solenoidal().start]).collect(),
            circulating: circulating(&outline.sheets),
            digits: -accuracy.ln(),
            levers: OnceLock::new(),
            outline,
            grids,
            nodes,
        }
    }

    pub(crate) fn sheets(&self) -> impl Iterator<Item = (&Sheet, &SheetGrid)> {
        self.outline.sheets.iter().zip(&self.grids)
    }

    /// Faces that close the surface `wall`, each anticlockwise as seen from the fluid.
    pub(crate) fn faces(&self, wall: usize) -> Vec<Vec<usize>> {
        let grid = &self.grids[wall];
        let ([rings, meridians], is_sphere) = (grid.rule.counts(), grid.basis.topology == Topology::Sphere);
        let node = |ring: usize, meridian: usize| meridian % meridians * rings + ring % rings;
        let corners =
            (0..meridians).flat_map(|meridian| (0..rings - usize::from(is_sphere)).map(move |ring| (ring, meridian)));
        let mut faces: Vec<Vec<usize>> =
            corners.map(|(a, b)| vec![node(a, b), node(a + 1, b), node(a + 1, b + 1), node(a, b + 1)]).collect();
        if is_sphere {
            faces.push((0..meridians).map(|meridian| node(0, meridian)).collect());
            faces.push((0..meridians).rev().map(|meridian| node(rings - 1, meridian)).collect());
        }
        if self.outline.sheets[wall].orientation > 0.0 {
            faces.iter_mut().for_each(|face| face.reverse());
        }
        faces
    }

    /// The harmonic kernel for targets on the walls.
    pub(crate) fn harmonic(&self) -> Radial {
        Radial::Harmonic {
            cut: (0.5 / self.scales.wavenumber.powi(2)).min(self.scales.feature.powi(2) / (8.0 * self.digits)),
        }
    }

    /// A `node` of the surface `target` as the surface `source` sees it, for kernels whose narrowest has a `width`.
    pub(crate) fn aim(&self, (target, node): (usize, usize), source: usize, width: f64) -> Aim {
        let (own, sheets) = (self.grids[target].foot(node), &self.outline.sheets);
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

    fn unknowns(&self) -> (usize, usize) {
        self.grids.last().map_or((0, 0), |grid| (grid.pressure.end, grid.vortex.end))
    }

    fn scales(&self) -> Scales {
        self.scales
    }

    fn project(&self, velocity: &[[f64; 3]], traces: &mut [f64]) {
        let (normal, tangential) = traces.split_at_mut(self.unknowns().0);
        for ((sheet, grid), nodes) in self.sheets().zip(&self.nodes.ranges) {
            grid.project(
                sheet,
                &velocity[nodes.clone()],
                &mut normal[grid.pressure.clone()],
                &mut tangential[grid.vortex.clone()],
            );
        }
    }

    fn gauge(&self) -> (Vec<f64>, Vec<f64>) {
        // The null vector is the equilibrium charge of the enclosing wall, whose first mode is its mean.
        let mut unit = vec![0.0; self.unknowns().0];
        unit[0] = 1.0;
        (unit.clone(), unit)
    }

    fn filter(&self, source: &mut [f64]) {
        for grid in &self.grids {
            source[grid.vortex.start..grid.solenoidal().start].fill(0.0);
            source[grid.solenoidal()].iter_mut().zip(grid.damping()).for_each(|(value, damping)| *value *= damping);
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

    fn stage_inverse(&self, kernels: &HeatKernels, filtered: bool) -> StageMap {
        let (stages, size, floor) = (kernels.outputs(), self.unknowns().1, self.scales.wavenumber.powi(-2));
        let rules: Vec<_> = (0..stages).map(|stage| kernels.rule_within(stage, floor, 0.0..f64::INFINITY)).collect();
        // On a flat wall the part with divergence meets its jump alone, and the rest behaves as μ does in the plane.
        let mut inverses = vec![Factors::new(flat_symbol(&rules, 0.0, 0.0)).inverse(); size];
        for (sheet, grid) in self.sheets() {
            for ((place, mode), damping) in grid.solenoidal().zip(&grid.basis.modes).zip(grid.damping()) {
                let symbol = flat_symbol(&rules, mode.wavenumber / sheet.length, if filtered { damping } else { 0.0 });
                inverses[place] = Factors::new(symbol).inverse();
            }
        }
        Box::new(move |sources| {
            let given = sources.to_vec();
            for (index, value) in sources.iter_mut().enumerate() {
                let (stage, place) = (index / size, index % size);
                *value = (0..stages).map(|input| inverses[place][(stage, input)] * given[input * size + place]).sum();
            }
        })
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

    fn unresolved(&self, pressure_source: &[f64], vortex_source: &[f64]) -> Vec<f64> {
        let estimate = |grid: &SheetGrid| {
            let (basis, size, mut squares) = (&grid.basis, grid.basis.size(), 0.0);
            let (pressure, vortex) = (&pressure_source[grid.pressure.clone()], &vortex_source[grid.vortex.clone()]);
            for ((index, mode), damping) in basis.modes.iter().enumerate().zip(grid.damping()) {
                // A symmetric flow has gaps in its spectrum, so the tail is two degrees deep.
                let [degree, order] = mode.indices;
                if basis.level([degree + 2, order]).max(basis.level([degree, order + 2])) > 1.0 {
                    squares += TAIL_SHARE.powi(2)
                        * (pressure[index].powi(2) + vortex[index].powi(2) + vortex[size + index].powi(2));
                }
                squares += (damping * vortex[size + index]).powi(2);
            }
            squares.sqrt()
        };
        self.grids.iter().map(estimate).collect()
    }
}

/// The velocity of the modes that are left out, over the size of the sources in the last two degrees that are kept.
const TAIL_SHARE: f64 = 0.15;
