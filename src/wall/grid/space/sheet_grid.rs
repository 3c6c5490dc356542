//! Sources as series on the reference surfaces.
//!
//! What is expanded is source × stretch of areas, and for the vortex source J its components along the frame's tangents
//! (Piola's transform). The surface divergence of J is then exact, and so is the split into the part that has none.

use std::ops::Range;

use faer::MatRef;

use super::rule::counts;
use super::{Basis, BasisTable, ClosedSurface, ModePart, ProductRule, SurfaceFoot, SurfaceFrame, Vector};
use crate::numerics::{Matrix, dense};

/// The nodes tell apart this many degrees more than the sources have.
const SPARE_DEGREES: usize = 2;
/// The filter is ½ level^this, as in the plane, so it leaves all but the highest modes alone.
const FILTER_POWER: i32 = 32;

/// The modes and the nodes of one surface.
pub(crate) struct SheetGrid {
    pub(crate) basis: Basis,
    /// Its place in a pressure source.
    pub(crate) pressure: Range<usize>,
    /// Its place in a vortex source.
    pub(crate) vortex: Range<usize>,
    pub(crate) rule: ProductRule,
    pub(crate) table: BasisTable,
    pub(crate) frames: Vec<SurfaceFrame>,
    /// The nodes' weights on the reference surface, which add up to 1.
    pub(crate) weights: Vec<f64>,
}

impl SheetGrid {
    /// The grid for sources up to `degrees`, on a surface that comes after so many `modes` of others.
    pub(super) fn new(sheet: &ClosedSurface, degrees: [usize; 2], modes: usize) -> Self {
        let basis = Basis::new(sheet.basis.topology, degrees, sheet.basis.girth);
        let rule = Self::rule(sheet, degrees);
        Self {
            pressure: modes..modes + basis.size(),
            vortex: 2 * modes..2 * (modes + basis.size()),
            table: BasisTable::new(&basis, &rule),
            frames: sheet.frames(&rule),
            weights: rule.weights(1.0),
            basis,
            rule,
        }
    }

    /// The numbers of nodes along each angle for sources up to `degrees`.
    pub(super) fn counts(sheet: &ClosedSurface, degrees: [usize; 2]) -> [usize; 2] {
        counts(sheet.basis.topology, degrees.map(|degree| degree + SPARE_DEGREES))
    }

    /// Those nodes.
    pub(super) fn rule(sheet: &ClosedSurface, degrees: [usize; 2]) -> ProductRule {
        ProductRule::even(sheet.basis.topology, Self::counts(sheet, degrees))
    }

    /// A `node` as its own foot.
    pub(crate) fn foot(&self, node: usize) -> SurfaceFoot {
        SurfaceFoot { angles: self.rule.node(node), frame: self.frames[node], distance: 0.0 }
    }

    /// Writes the traces of a `velocity` at the nodes.
    pub(super) fn project(
        &self,
        sheet: &ClosedSurface,
        velocity: &[[f64; 3]],
        normal: &mut [f64],
        tangential: &mut [f64],
    ) {
        let [across, first, second] = [0, 1, 2].map(|test| {
            let trace = |node: usize| sheet.tests(&self.frames[node])[test].dot(&Vector::from(velocity[node]));
            self.table.spectra_of(1, |node, _| self.weights[node] * trace(node))
        });
        normal.fill(0.0);
        tangential.fill(0.0);
        self.table.gather(&across, dense::view_mut(normal, self.pressure.len()));
        self.table.gather_tangential([&first, &second], dense::view_mut(tangential, self.vortex.len()));
    }

    /// This surface's part of a vortex source or of tangential traces at the nodes, times the stretch of areas.
    pub(crate) fn vectors(&self, source: &[f64]) -> Vec<Vector> {
        let [first, second] = self.table.sum_tangential(dense::view(&source[self.vortex.clone()], self.vortex.len()));
        let components = first.as_slice().iter().zip(second.as_slice());
        self.frames.iter().zip(components).map(|(frame, (&first, &second))| frame.along([first, second])).collect()
    }

    /// This surface's rows of vortex `sources`.
    pub(crate) fn vortex_rows<'a>(&self, sources: &'a Matrix<f64>) -> MatRef<'a, f64> {
        sources.view().subrows(self.vortex.start, self.vortex.len())
    }

    /// The series of the surface divergence of vortex `sources`. That of ∇Y/κ is −κY, and the turned half has none.
    pub(crate) fn divergence(&self, sheet: &ClosedSurface, sources: &Matrix<f64>) -> Matrix<f64> {
        let own = self.vortex_rows(sources);
        Matrix::from_fn(self.basis.size(), sources.columns(), |mode, column| {
            -self.basis.modes[mode].wavenumber / sheet.length * own[(mode, column)]
        })
    }

    /// At the nodes, and up to a constant, the function whose gradient has these `tangential` traces.
    pub(crate) fn antiderivative(&self, sheet: &ClosedSurface, tangential: &[f64]) -> Vec<f64> {
        let slopes = &tangential[self.solenoidal()];
        let scale = sheet.orientation * sheet.length;
        let coefficient =
            |mode: usize, _| if mode == 0 { 0.0 } else { scale * slopes[mode] / self.basis.modes[mode].wavenumber };
        self.table.sum(ModePart::Value, Matrix::from_fn(slopes.len(), 1, coefficient).view()).as_slice().to_vec()
    }

    /// The derivatives along the frame's two tangents of a vector with these `values` at the nodes.
    pub(crate) fn derivatives(&self, sheet: &ClosedSurface, values: &[[f64; 3]]) -> Vec<[Vector; 2]> {
        let degrees = self.basis.degrees.map(|degree| degree + SPARE_DEGREES);
        let basis = Basis::new(self.basis.topology, degrees, self.basis.girth);
        let table = BasisTable::new(&basis, &self.rule);
        let series = table.analyse(3, |node, axis| self.weights[node] * values[node][axis]);
        let slopes = basis.differentiated(&series, 1.0 / sheet.length);
        let fields = [ModePart::Slope, ModePart::Twist].map(|part| table.sum(part, slopes.view()));
        let at = |node: usize| fields.each_ref().map(|field| Vector::from_fn(|axis, _| table.read(field, node, axis)));
        (0..values.len()).map(at).collect()
    }

    /// The symbol of the filter F on each mode. It acts on the part without divergence, which alone is ill-conditioned.
    pub(super) fn damping(&self) -> impl Iterator<Item = f64> {
        self.basis.modes.iter().map(|mode| 0.5 * self.basis.level(mode.indices).powi(FILTER_POWER))
    }

    /// The place in a vortex source of the part without divergence.
    pub(super) fn solenoidal(&self) -> Range<usize> {
        self.vortex.start + self.basis.size()..self.vortex.end
    }
}
