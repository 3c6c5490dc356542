//! The factor P(a) of each mode Y = P(a) × wave(b), with those of its gradient.

use super::basis::{WaveDerivative, derivative, waves};
use super::{Basis, ModePart};
use crate::boundary::Topology;
use crate::numerics::Matrix;

/// A column for each mode, and a row for each first angle. The mode's order is m and its wavenumber κ.
pub(super) struct Profiles {
    /// P.
    values: Matrix<f64>,
    /// P′/κ.
    slopes: Matrix<f64>,
    /// mP/(hκ).
    twists: Matrix<f64>,
}

/// An associated Legendre function P(cos a) of order m at one angle, scaled to a mean square of 1 on the sphere.
#[derive(Clone, Copy, Default)]
struct AssociatedLegendre {
    value: f64,
    /// dP/da.
    slope: f64,
    /// mP/sin a. It has its own recurrence, so that nothing is divided by zero at a pole.
    twist: f64,
}

impl AssociatedLegendre {
    /// From the degree and order m − 1 to the degree and order m: Pₘ = √(1 + 1/2m) sin a Pₘ₋₁.
    fn next_order(self, order: f64, sine: f64, cosine: f64) -> Self {
        let twist = order * (1.0 + 0.5 / order).sqrt() * self.value;
        Self { value: twist * sine / order, slope: twist * cosine, twist }
    }

    /// From the degree n to n + 1: Pₙ₊₁ = cₙ₊₁ (cos a Pₙ − Pₙ₋₁/cₙ), where `factor` is cₙ₊₁ and `link` is 1/cₙ.
    fn next_degree(self, before: Self, factor: f64, link: f64, sine: f64, cosine: f64) -> Self {
        Self {
            value: factor * (cosine * self.value - link * before.value),
            slope: factor * (cosine * self.slope - sine * self.value - link * before.slope),
            twist: factor * (cosine * self.twist - link * before.twist),
        }
    }
}

impl Profiles {
    pub(super) fn new(basis: &Basis, angles: &[f64]) -> Self {
        let zeros = || Matrix::zeros(angles.len(), basis.size());
        let mut profiles = Self { values: zeros(), slopes: zeros(), twists: zeros() };
        match basis.topology {
            Topology::Sphere => profiles.fill_legendre(basis, angles),
            Topology::Torus => profiles.fill_fourier(basis, angles),
        }
        profiles
    }

    pub(super) fn of(&self, part: ModePart) -> &Matrix<f64> {
        match part {
            ModePart::Value => &self.values,
            ModePart::Slope => &self.slopes,
            ModePart::Twist => &self.twists,
        }
    }

    fn fill_legendre(&mut self, basis: &Basis, angles: &[f64]) {
        let circle: Vec<(f64, f64)> = angles.iter().map(|angle| angle.sin_cos()).collect();
        // The functions whose degree equals their order.
        let mut sectoral = vec![AssociatedLegendre { value: 1.0, slope: 0.0, twist: 0.0 }; angles.len()];
        for order in 0..=basis.degrees[1] {
            let group = basis.groups[2 * order].clone();
            if order > 0 {
                for (function, &(sine, cosine)) in sectoral.iter_mut().zip(&circle) {
                    *function = function.next_order(order as f64, sine, cosine);
                }
            }
            let mut current = sectoral.clone();
            let mut before = vec![AssociatedLegendre::default(); angles.len()];
            let mut link = 0.0;
            for mode in group.clone() {
                let [degree, _] = basis.modes[mode].indices;
                self.store(mode, &current, if degree == 0 { 0.0 } else { 1.0 / basis.modes[mode].wavenumber });
                // cₙ = √((4n² − 1)/(n² − m²)).
                let square = (degree + 1).pow(2) as f64;
                let factor = ((4.0 * square - 1.0) / (square - order.pow(2) as f64)).sqrt();
                for ((before, current), &(sine, cosine)) in before.iter_mut().zip(&current).zip(&circle) {
                    *before = current.next_degree(*before, factor, link, sine, cosine);
                }
                std::mem::swap(&mut current, &mut before);
                link = 1.0 / factor;
            }
            if order > 0 {
                // Those were the sines. The cosines come just before them, and have the same profiles.
                let span = group.start * angles.len()..group.end * angles.len();
                for table in [&mut self.values, &mut self.slopes, &mut self.twists] {
                    table.as_mut_slice().copy_within(span.clone(), span.start - span.len());
                }
            }
        }
    }

    /// Writes the columns of one `mode`, with `scale` for 1/κ.
    fn store(&mut self, mode: usize, functions: &[AssociatedLegendre], scale: f64) {
        self.values.column_mut(mode).iter_mut().zip(functions).for_each(|(to, from)| *to = from.value);
        self.slopes.column_mut(mode).iter_mut().zip(functions).for_each(|(to, from)| *to = scale * from.slope);
        self.twists.column_mut(mode).iter_mut().zip(functions).for_each(|(to, from)| *to = scale * from.twist);
    }

    fn fill_fourier(&mut self, basis: &Basis, angles: &[f64]) {
        let waves = waves(angles, basis.degrees[0]);
        for (profile, mode) in basis.groups.iter().flat_map(|group| group.clone().enumerate()) {
            self.values.column_mut(mode).copy_from_slice(waves.column(profile));
            if mode == 0 {
                // The constant has no gradient. Its place holds the two uniform fields, which no potential has.
                self.slopes.column_mut(mode).fill(1.0);
                continue;
            }
            let [degree, order] = basis.modes[mode].indices;
            let wavenumber = basis.modes[mode].wavenumber;
            let WaveDerivative { partner, sign } = derivative(profile);
            let fill = |to: &mut [f64], scale: f64, from: &[f64]| {
                to.iter_mut().zip(from).for_each(|(to, from)| *to = scale / wavenumber * from);
            };
            fill(self.slopes.column_mut(mode), sign * degree as f64, waves.column(partner));
            fill(self.twists.column_mut(mode), order as f64 / basis.girth, waves.column(profile));
        }
    }
}
