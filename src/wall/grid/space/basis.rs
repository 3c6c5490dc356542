//! Spherical harmonics on the sphere and Fourier modes on the torus.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::ops::Range;

use crate::boundary::Topology;
use crate::numerics::Matrix;

/// The *flip* a → π − a of the first angle (on the torus, a → −a), as a bit.
pub(super) const FLIP_FIRST: u8 = 1;
/// The flip b → −b of the second angle.
const FLIP_SECOND: u8 = 2;
/// The flip b → π − b.
const FLIP_SECOND_ABOUT_QUARTER: u8 = 4;
pub(super) const ALL_FLIPS: u8 = FLIP_FIRST | FLIP_SECOND | FLIP_SECOND_ABOUT_QUARTER;

/// One real function Y(a, b) = profile(a) × wave(b) of the two angles, with a mean square of 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SurfaceMode {
    /// The degree of the profile and the order of the wave.
    pub(crate) indices: [usize; 2],
    /// κ, where the reference surface's Laplacian takes Y to −κ²Y.
    pub(crate) wavenumber: f64,
    /// The flips that change its sign.
    pub(super) odd: u8,
}

/// The modes up to some degrees on a reference surface with the metric da² + h² db².
///
/// On the sphere h = sin a, and on the torus it is the constant `girth`. The first mode is the constant.
#[derive(Clone, Debug)]
pub(crate) struct Basis {
    pub(crate) topology: Topology,
    pub(crate) degrees: [usize; 2],
    pub(crate) girth: f64,
    pub(crate) modes: Vec<SurfaceMode>,
    /// The modes that share each of the waves 1, cos b, sin b, cos 2b, ..., by rising degree.
    pub(crate) groups: Vec<Range<usize>>,
}

impl Basis {
    /// On the sphere both `degrees` are the same. On the torus they are the semi-axes of an ellipse of modes.
    pub(crate) fn new(topology: Topology, degrees: [usize; 2], girth: f64) -> Self {
        let mut basis = Self { topology, degrees, girth, modes: Vec::new(), groups: Vec::new() };
        for wave in 0..=2 * degrees[1] {
            let first = basis.modes.len();
            let order = wave.div_ceil(2);
            let odd = FLIP_SECOND * u8::from(is_sine(wave))
                + FLIP_SECOND_ABOUT_QUARTER * u8::from(is_sine(wave) != (order % 2 == 1));
            let harmonic = |degree: usize| SurfaceMode {
                indices: [degree, order],
                wavenumber: ((degree * (degree + 1)) as f64).sqrt(),
                odd: odd + FLIP_FIRST * u8::from((degree + order) % 2 == 1),
            };
            let product = |profile: usize| SurfaceMode {
                indices: [profile.div_ceil(2), order],
                wavenumber: (profile.div_ceil(2) as f64).hypot(order as f64 / girth),
                odd: odd + FLIP_FIRST * u8::from(is_sine(profile)),
            };
            let modes: Vec<SurfaceMode> = match topology {
                Topology::Sphere => (order..=degrees[0]).map(harmonic).collect(),
                Topology::Torus => {
                    (0..=2 * degrees[0]).map(product).filter(|mode| basis.level(mode.indices) <= 1.0).collect()
                }
            };
            basis.modes.extend(modes);
            basis.groups.push(first..basis.modes.len());
        }
        basis
    }

    pub(crate) fn size(&self) -> usize {
        self.modes.len()
    }

    /// The places of the cosines and then of the sines of one `order`, in a `length` of series that follow one another.
    pub(crate) fn of_order(&self, order: usize, length: usize) -> Vec<usize> {
        let groups = &self.groups[(2 * order).saturating_sub(1)..=2 * order];
        let starts = groups.iter().flat_map(|group| (0..length).step_by(self.size()).map(move |start| (group, start)));
        starts.flat_map(|(group, start)| start + group.start..start + group.end).collect()
    }

    /// How far out a mode lies: 0 for the constant and 1 at the edge of this basis.
    pub(crate) fn level(&self, indices: [usize; 2]) -> f64 {
        self.level_among(indices, self.degrees)
    }

    /// Whether the basis of other `degrees` would hold a mode.
    pub(super) fn is_within(&self, indices: [usize; 2], degrees: [usize; 2]) -> bool {
        indices == [0, 0] || self.level_among(indices, degrees) <= 1.0
    }

    fn level_among(&self, indices: [usize; 2], degrees: [usize; 2]) -> f64 {
        let share = |axis: usize, margin: f64| indices[axis] as f64 / (degrees[axis] as f64 + margin);
        match self.topology {
            Topology::Sphere => share(0, 0.0),
            Topology::Torus => share(0, 0.5).hypot(share(1, 0.5)),
        }
    }

    /// The area of the reference surface.
    pub(super) fn area(&self) -> f64 {
        match self.topology {
            Topology::Sphere => 4.0 * PI,
            Topology::Torus => TAU * TAU * self.girth,
        }
    }

    /// h at the first angle.
    pub(super) fn ring(&self, angle: f64) -> f64 {
        match self.topology {
            Topology::Sphere => angle.sin(),
            Topology::Torus => self.girth,
        }
    }

    /// The angles that lie a short `step` away on the reference surface.
    pub(super) fn walk(&self, [first, second]: [f64; 2], step: [f64; 2]) -> [f64; 2] {
        match self.topology {
            Topology::Sphere => {
                let (sine, cosine) = first.sin_cos();
                let outward = sine + step[0] * cosine;
                let height = cosine - step[0] * sine;
                [outward.hypot(step[1]).atan2(height), second + step[1].atan2(outward)]
            }
            Topology::Torus => [first + step[0], second + step[1] / self.girth],
        }
    }

    /// Each column of `coefficients` times κ and `scale`.
    pub(crate) fn differentiated(&self, coefficients: &Matrix<f64>, scale: f64) -> Matrix<f64> {
        Matrix::from_fn(self.size(), coefficients.columns(), |mode, column| {
            scale * self.modes[mode].wavenumber * coefficients[(mode, column)]
        })
    }

    /// The series with `coefficients` in the basis `other`, cut or padded to this one.
    pub(super) fn converted(&self, other: &Self, coefficients: &Matrix<f64>) -> Matrix<f64> {
        let mut converted = Matrix::zeros(self.size(), coefficients.columns());
        for (to, from) in self.groups.iter().zip(&other.groups).flat_map(|(own, other)| own.clone().zip(other.clone()))
        {
            (0..coefficients.columns()).for_each(|column| converted[(to, column)] = coefficients[(from, column)]);
        }
        converted
    }
}

/// Whether the wave with this index, in the order 1, cos, sin, cos, sin, ..., is a sine.
fn is_sine(wave: usize) -> bool {
    wave > 0 && wave.is_multiple_of(2)
}

/// 1, √2 cos x, √2 sin x, √2 cos 2x, ... up to an `order` (columns), at `angles` (rows).
pub(super) fn waves(angles: &[f64], order: usize) -> Matrix<f64> {
    let mut waves = Matrix::zeros(angles.len(), 2 * order + 1);
    for (row, angle) in angles.iter().enumerate() {
        let (sine, cosine) = angle.sin_cos();
        let mut wave = [SQRT_2, 0.0];
        waves[(row, 0)] = 1.0;
        for order in 1..=order {
            wave = [wave[0] * cosine - wave[1] * sine, wave[1] * cosine + wave[0] * sine];
            waves[(row, 2 * order - 1)] = wave[0];
            waves[(row, 2 * order)] = wave[1];
        }
    }
    waves
}

/// The derivative of a wave of order m is m × `sign` × the wave `partner`.
#[derive(Clone, Copy)]
pub(super) struct WaveDerivative {
    pub(super) partner: usize,
    pub(super) sign: f64,
}

pub(super) fn derivative(wave: usize) -> WaveDerivative {
    match wave {
        0 => WaveDerivative { partner: 0, sign: 0.0 },
        _ if is_sine(wave) => WaveDerivative { partner: wave - 1, sign: 1.0 },
        _ => WaveDerivative { partner: wave + 1, sign: -1.0 },
    }
}
