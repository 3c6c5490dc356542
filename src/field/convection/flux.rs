//! From the velocity in the fluid to the force that stands for advection.
//!
//! For a complex velocity u without divergence, u × ω = −∂_z(u²), with ∂_z = (∂x − i∂y)/2. So u² is extended beyond the
//! walls and differentiated by its modes. That needs no vorticity, and is far more stable than the product.

use serde::{Deserialize, Serialize};

use super::lattice::{FlowLattice, accumulate, multiplied};
use super::packed::PackedModes;
use super::rim::LatticeRim;
use crate::numerics::Matrix;
use crate::numerics::extension::{Extension, ExtensionRule, LatticeRegion, difference_weights};
use crate::numerics::fourier::Complex;

/// The order of the differences that show how well the lattice resolves a velocity.
const ROUGHNESS_ORDER: usize = 8;
/// With corners or a rim, the force is filtered by e^(−36 (k/k_max)^this) along each axis, which keeps ripples local.
const FILTER_ORDER: i32 = 24;

/// The advection term at one time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TermValues {
    /// F = u × ω, and its curl.
    pub(super) force: PackedModes,
    pub(super) curl: PackedModes,
    /// Δ⁻¹∇·F − |u|²/2 at the nodes of the walls, if it was asked for.
    pub(super) wall_pressure: Vec<f64>,
}

impl TermValues {
    /// Σ weight × term; there must be one or more.
    pub(crate) fn sum<'a>(terms: impl Iterator<Item = (f64, &'a Self)>) -> Option<Self> {
        let mut terms = terms.peekable();
        let (_, first) = terms.peek()?;
        let mut force = vec![Complex::default(); first.force.len()];
        let mut curl = force.clone();
        let mut wall_pressure = vec![0.0; first.wall_pressure.len()];
        for (weight, term) in terms {
            accumulate(&mut force, weight, &term.force);
            accumulate(&mut curl, weight, &term.curl);
            wall_pressure.iter_mut().zip(&term.wall_pressure).for_each(|(sum, own)| *sum += weight * own);
        }
        Some(Self { force: force.into(), curl: curl.into(), wall_pressure })
    }
}

pub(super) struct FluxOperator {
    pub(super) extension: Extension,
    pub(super) rim: Option<LatticeRim>,
    /// The symbols of −∂_z, and of the map −i conj ∇, whose real part is the curl.
    to_force: Vec<Complex>,
    to_curl: Vec<Complex>,
}

impl FluxOperator {
    pub(super) fn new(
        lattice: &FlowLattice,
        region: &LatticeRegion<'_>,
        rule: ExtensionRule,
        rim: Option<LatticeRim>,
    ) -> Self {
        let is_filtered = rim.is_some() || !region.rough_points.is_empty();
        let damping = |wave: f64| (wave * lattice.spacing / std::f64::consts::PI).powi(FILTER_ORDER);
        let filter =
            |wave: Complex| if is_filtered { (-36.0 * (damping(wave.re) + damping(wave.im))).exp() } else { 1.0 };
        Self {
            extension: Extension::new(region, rule),
            rim,
            to_force: lattice.tabulate(|wave| -0.5 * Complex::i() * wave.conj() * filter(wave)),
            to_curl: lattice.tabulate(|wave| wave.conj()),
        }
    }

    /// Continues each of `fluxes`, which is zero beyond the fluid, and takes its values `at_ties`.
    pub(super) fn extend(&self, fluxes: &mut [Vec<Complex>], at_ties: &[Vec<Complex>]) {
        let mut given = Vec::new();
        for (flux, at_ties) in fluxes.iter().zip(at_ties) {
            let values = || self.extension.sources().iter().map(|&node| flux[node]).chain(at_ties.iter().copied());
            given.extend(values().map(|value| value.re).chain(values().map(|value| value.im)));
        }
        let band = self.extension.extend(&Matrix::from_columns(given.len() / (2 * fluxes.len()), given));
        for (time, flux) in fluxes.iter_mut().enumerate() {
            for (index, &node) in self.extension.band().iter().enumerate() {
                flux[node] = Complex::new(band[(index, 2 * time)], band[(index, 2 * time + 1)]);
            }
        }
    }

    /// The term of an extended `flux`, without its pressure on the walls.
    pub(super) fn term(&self, lattice: &FlowLattice, flux: Vec<Complex>) -> TermValues {
        let faded = |mut values: Vec<Complex>, factors: &[f64]| {
            values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
            lattice.analyse(values)
        };
        let force = match &self.rim {
            Some(rim) => faded(lattice.synthesise(multiplied(faded(flux, &rim.flux), &self.to_force)), &rim.force),
            None => multiplied(lattice.analyse(flux), &self.to_force),
        };
        let curl = lattice.real_part(&multiplied(force.clone(), &self.to_curl));
        TermValues { force: force.into(), curl: curl.into(), wall_pressure: Vec::new() }
    }
}

/// The lines of nodes on which a velocity is expected to be smooth.
pub(super) struct RoughnessGauge {
    /// Along each axis, the distance between two nodes in memory and the first node of each line.
    lines: [(usize, Vec<usize>); 2],
}

impl RoughnessGauge {
    /// For the nodes that are `trusted`. None of those lies at the lattice's edge.
    pub(super) fn new(lattice: &FlowLattice, trusted: &[bool]) -> Self {
        let lines = [1, lattice.counts[0]].map(|stride| {
            let fits =
                |first: &usize| (0..=ROUGHNESS_ORDER).all(|step| trusted.get(first + step * stride) == Some(&true));
            (stride, (0..trusted.len()).filter(fits).collect())
        });
        Self { lines }
    }

    /// max |δ⁸u|/2⁸, which is the amplitude of the shortest wave if there is no other.
    pub(super) fn roughness(&self, velocity: &[Complex]) -> f64 {
        let weights = difference_weights(ROUGHNESS_ORDER);
        let mut most = 0.0f64;
        for (stride, firsts) in &self.lines {
            for first in firsts {
                let sum: Complex =
                    weights.iter().enumerate().map(|(step, weight)| weight * velocity[first + step * stride]).sum();
                most = most.max(sum.norm_sqr());
            }
        }
        most.sqrt() / (1 << ROUGHNESS_ORDER) as f64
    }
}
