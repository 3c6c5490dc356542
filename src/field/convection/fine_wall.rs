//! The walls on enough nodes for the trapezoidal rule to integrate a Gaussian against their sources.

use std::f64::consts::TAU;

use super::lattice::FlowLattice;
use crate::numerics::fourier::{Complex, Transform, fast_size};
use crate::wall::grid::plane::{FourierCurve, PlaneGrid};

/// A Gaussian has more modes along a curve than along a line, by about this factor.
const BENDING_MARGIN: f64 = 1.05;

/// The points of a `curve` at so many equal steps of its parameter, in cells of the `lattice`.
pub(super) fn curve_places(
    plane: &PlaneGrid,
    curve: &FourierCurve,
    lattice: &FlowLattice,
    count: usize,
) -> Vec<Complex> {
    let mut points = vec![Complex::default(); count];
    for (mode, pair) in (1..).zip(&curve.modes) {
        points[mode % count] += pair.forward;
        points[(count - mode % count) % count] += pair.backward;
    }
    Transform::new(count).synthesise(&mut points);
    let center = plane.outline.origin + curve.center;
    let center = lattice.place([center.re, center.im, 0.0]);
    points.into_iter().map(|point| center + point / lattice.spacing).collect()
}

pub(super) struct FineWall {
    /// For each curve, its number of nodes and their transform.
    curves: Vec<(usize, Transform)>,
}

impl FineWall {
    /// For Gaussians of this `lag` or more, to the accuracy e^(−`digits`). They have wavenumbers up to √(digits/lag),
    /// and a source has up to half as many modes as nodes.
    pub(super) fn new(plane: &PlaneGrid, lag: f64, digits: f64) -> Self {
        let curves = plane.curves().map(|(curve, grid)| {
            let fastest = grid.speeds.iter().copied().fold(0.0, f64::max);
            let of_gaussian = (BENDING_MARGIN * fastest * (digits / lag).sqrt()).max(digits / curve.strip.max(1.0));
            let count = fast_size((grid.points() / 2 + of_gaussian as usize).max(grid.points()) + 1);
            (count, Transform::new(count))
        });
        Self { curves: curves.collect() }
    }

    /// Its nodes, in cells of the `lattice`.
    pub(super) fn places(&self, plane: &PlaneGrid, lattice: &FlowLattice) -> Vec<Complex> {
        let curves = plane.outline.curves.iter().zip(&self.curves);
        curves.flat_map(|(curve, (count, _))| curve_places(plane, curve, lattice, *count)).collect()
    }

    /// The strength of each of its nodes, from a complex `source` at those of the grid.
    pub(super) fn strengths(&self, plane: &PlaneGrid, source: &[Complex]) -> Vec<Complex> {
        let mut strengths = Vec::new();
        for (grid, (count, transform)) in plane.grids.iter().zip(&self.curves) {
            let weight = TAU / *count as f64;
            let spectrum = grid.spectrum(source[grid.range.clone()].iter().map(|value| weight * value));
            strengths.extend(transform.refine(&spectrum));
        }
        strengths
    }
}
