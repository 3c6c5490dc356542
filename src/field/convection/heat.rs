//! The heat equation for the lattice's modes of vorticity, solved exactly for sources that are polynomials in time.

use super::domain::FlowDomain;
use super::flux::TermValues;
use super::lattice::accumulate;
use crate::error::Result;
use crate::history::TimeCache;
use crate::numerics::Matrix;
use crate::numerics::fourier::Complex;
use crate::numerics::polynomial::{exponential_moments, lagrange, legendre_projection};
use crate::wall::lag::Slab;

/// The tables that are kept. A step needs about ten, and equal steps need the same ones.
const CAPACITY: usize = 40;
/// e^(−x) is taken as zero beyond this, since subnormal numbers would slow all later work.
const MAX_EXPONENT: f64 = 80.0;

fn fading(exponent: f64) -> f64 {
    if exponent < MAX_EXPONENT { (-exponent).exp() } else { 0.0 }
}

pub(super) struct HeatTables {
    driven: TimeCache<Matrix<f64>>,
    handed: TimeCache<Matrix<f64>>,
}

impl HeatTables {
    pub(super) fn new() -> Self {
        Self { driven: TimeCache::new(CAPACITY), handed: TimeCache::new(CAPACITY / 4) }
    }

    /// q(τ) = e^(−λτ) q(0) + ∫ e^(−λ(τ − t)) c(t) dt with λ = νk², at a `fraction` of a step of this `length`.
    /// `modes` holds q(0), and then the values of the polynomial c at the fractions `nodes`.
    pub(super) fn advance(
        &mut self,
        domain: &FlowDomain,
        length: f64,
        fraction: f64,
        nodes: &[f64],
        modes: &[&[Complex]],
    ) -> Result<Vec<Complex>> {
        let lattice = &domain.green.lattice;
        let table = self.driven.try_get([&[length, fraction], nodes], || {
            let count = nodes.len();
            let time = fraction * length;
            let on_part = |x: f64, values: &mut [f64]| lagrange(nodes, 0.5 * fraction * (x + 1.0), values);
            let series = legendre_projection(count.max(1), (-1.0, 1.0), (count, count), on_part);
            let mut moments = vec![Complex::default(); count.max(1)];
            Ok(lattice.radial_table(count + 1, |square, weights| {
                let exponent = domain.viscosity * square * time;
                exponential_moments(exponent.into(), &mut moments);
                weights[0] = fading(exponent);
                for (node, weight) in weights[1..].iter_mut().enumerate() {
                    *weight = time
                        * series.column(node).iter().zip(&moments).map(|(own, moment)| own * moment.re).sum::<f64>();
                }
            }))
        })?;
        Ok(lattice.radial_sum(table, modes))
    }

    /// The vorticity k² ∫ e^(−k²s) μ̂ ds of a `slab` that ended the time `age` ago, which is a lag of δ or more.
    ///
    /// Coefficients are spread in pairs a + ib. With their weights A and B, the real part of (A − iB)(a + ib) is wanted.
    pub(super) fn of_slab(&mut self, domain: &FlowDomain, slab: &Slab<f64>, age: f64) -> Result<Vec<Complex>> {
        let lattice = &domain.green.lattice;
        let size = slab.degree() + 1;
        let table = self.handed.try_get([&[age, slab.length(), size as f64], &[]], || {
            let lag = domain.viscosity * slab.length();
            let rest = domain.viscosity * age - domain.smooth_lag();
            let mut moments = vec![Complex::default(); size];
            Ok(lattice.radial_table(size, |square, weights| {
                exponential_moments((square * lag).into(), &mut moments);
                let factor = square * lag * fading(square * rest);
                weights.iter_mut().zip(&moments).for_each(|(weight, moment)| *weight = factor * moment.re);
            }))
        })?;
        let coefficients = slab.coefficients();
        let mut terms = Vec::new();
        for first in (0..size).step_by(2) {
            let second = |node: usize| if first + 1 < size { coefficients[(node, first + 1)] } else { 0.0 };
            let pair: Vec<Complex> =
                (0..coefficients.rows()).map(|node| Complex::new(coefficients[(node, first)], second(node))).collect();
            let modes = lattice.analyse(domain.spread(&pair));
            let turned = modes.iter().map(|mode| Complex::new(mode.im, -mode.re)).collect();
            terms.extend([modes, turned]);
        }
        let terms: Vec<&[Complex]> = terms.iter().take(size).map(Vec::as_slice).collect();
        Ok(lattice.real_part(&lattice.radial_sum(table, &terms)))
    }
}

/// The largest speed, at the nodes that are trusted, of the flow that the `curl` of a weighted sum of terms drives from
/// within the fluid in this `time`. Beyond it the extension magnifies all noise, but the walls cancel that flow.
pub(super) fn driven_speed(domain: &FlowDomain, curl: &[(f64, &TermValues)], time: f64) -> f64 {
    let lattice = &domain.green.lattice;
    let mut sum = lattice.zeros();
    curl.iter().for_each(|(weight, term)| accumulate(&mut sum, *weight, &term.curl));
    let everywhere = lattice.synthesise(sum);
    let mut within = lattice.zeros();
    domain.fluid.iter().for_each(|&node| within[node] = everywhere[node]);
    let sum = lattice.analyse(within);
    let response =
        lattice.radial_table(1, |square, weight| weight[0] = time / (1.0 + 0.5 * domain.viscosity * square * time));
    let velocity = domain.green.periodic_gradient(lattice.radial_sum(&response, &[&sum]));
    let nodes = if domain.trusted.is_empty() { &domain.fluid } else { &domain.trusted };
    nodes.iter().map(|&node| velocity[node].norm_sqr()).fold(0.0, f64::max).sqrt()
}
