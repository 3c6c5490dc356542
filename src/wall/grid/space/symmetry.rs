//! The rotations and reflections that take surfaces and their nodes to themselves.
//!
//! Operators couple only modes of the same *class*, and the integrals at one node give those at all its images.

use nalgebra::{Matrix3, Rotation3};

use super::basis::{ALL_FLIPS, FLIP_FIRST, WaveDerivative, derivative};
use super::{Basis, ClosedSurface, ProductRule, Vector};
use crate::boundary::Topology;

/// What a series of coefficients stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SeriesKind {
    Scalar,
    /// The first half of a tangential field.
    Gradient,
    /// The second half, which has no divergence.
    Turned,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Symmetry {
    /// The direction through the centre about which the second angle turns a surface of revolution.
    pub(super) axis: Option<Vector>,
    /// For each [flip](super::basis::SurfaceMode::odd) of the angles that is a reflection, its normal. An axis overrides these.
    mirrors: [Option<Vector>; 3],
}

/// A node as the image of an `original` one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Image {
    /// The original's place among the originals.
    pub(crate) original: usize,
    /// The motion in space.
    pub(crate) motion: Matrix3<f64>,
    /// The same motion in the angles: a turn or some flips.
    turn: f64,
    flips: u8,
}

/// The nodes of a rule, sorted by which are images of which.
pub(crate) struct Orbits {
    /// The nodes of which all are images.
    pub(crate) originals: Vec<usize>,
    /// Every node as such an image.
    pub(crate) images: Vec<Image>,
}

/// The flips under which a field changes sign, if it is a scalar or a polar vector.
fn parity(basis: &Basis, series: SeriesKind, mode: usize) -> u8 {
    // The constant's place holds the uniform field along the first angle.
    let gradient = if mode == 0 { FLIP_FIRST } else { basis.modes[mode].odd };
    match series {
        SeriesKind::Scalar => basis.modes[mode].odd,
        SeriesKind::Gradient => gradient,
        SeriesKind::Turned => gradient ^ ALL_FLIPS,
    }
}

impl Symmetry {
    /// That of one surface.
    pub(super) fn of(sheet: &ClosedSurface) -> Self {
        Self { axis: axis(sheet), mirrors: [0, 1, 2].map(|flip| mirror(sheet, flip)) }
    }

    /// What all `sheets`, which are not none, have in common.
    pub(crate) fn shared<'a>(sheets: impl IntoIterator<Item = &'a ClosedSurface>) -> Self {
        let sheets: Vec<&ClosedSurface> = sheets.into_iter().collect();
        let first = sheets[0];
        let mut shared = sheets[0].symmetry;
        for sheet in sheets {
            let offset = sheet.center - first.center;
            let radius = sheet.radius.max(first.radius);
            let agree = |tilt: Vector, shift: f64| tilt.norm() * radius + shift <= sheet.slack + first.slack;
            shared.axis = shared
                .axis
                .filter(|axis| sheet.symmetry.axis.is_some_and(|own| agree(own - axis, axis.cross(&offset).norm())));
            for (mirror, own) in shared.mirrors.iter_mut().zip(sheet.symmetry.mirrors) {
                *mirror =
                    mirror.filter(|normal| own.is_some_and(|own| agree(own.cross(normal), normal.dot(&offset).abs())));
            }
        }
        shared
    }

    fn flips(&self) -> impl Iterator<Item = (usize, Vector)> {
        self.mirrors.into_iter().enumerate().filter_map(|(flip, normal)| Some((flip, normal?)))
    }

    /// The number of classes in `basis`. None is empty.
    pub(crate) fn classes(&self, basis: &Basis) -> usize {
        if self.axis.is_some() { basis.degrees[1] + 1 } else { 1 << self.flips().count() }
    }

    /// The places of one `class` in sources or traces that are the given `series` one after another.
    /// About an axis, a class is an order of wave, and the cosines come before the sines.
    pub(crate) fn members(&self, basis: &Basis, class: usize, series: &[SeriesKind]) -> Vec<usize> {
        let size = basis.size();
        let length = series.len() * basis.size();
        if self.axis.is_some() {
            return if class < self.classes(basis) { basis.of_order(class, length) } else { Vec::new() };
        }
        let class_of = |place: usize| {
            // The velocity is the curl of the vortex source's potential, so it has the opposite parity.
            let own = series[place / size];
            let odd = parity(basis, own, place % size) ^ if own == SeriesKind::Scalar { 0 } else { ALL_FLIPS };
            self.flips().fold(0, |class, (flip, _)| 2 * class + usize::from(odd >> flip & 1))
        };
        (0..length).filter(|&place| class_of(place) == class).collect()
    }

    /// Whether each cosine of a class turns into its sine.
    pub(crate) fn mixes_waves(&self, class: usize) -> bool {
        self.axis.is_some() && class > 0
    }

    /// The orbits of the nodes of an even `rule`.
    pub(crate) fn orbits(&self, topology: Topology, rule: &ProductRule) -> Orbits {
        let [rings, meridians] = rule.counts();
        let identity = Matrix3::identity();
        let mut originals = Vec::new();
        let mut images = Vec::<Image>::with_capacity(rule.size());
        for node in 0..rule.size() {
            let ring = node % rings;
            let meridian = node / rings;
            let opposite = if topology == Topology::Sphere { rings - 1 - ring } else { (rings - ring) % rings };
            // The node that each flip takes this one to.
            let flipped = [
                meridian * rings + opposite,
                (meridians - meridian) % meridians * rings + ring,
                (meridians + meridians / 2 - meridian) % meridians * rings + ring,
            ];
            let image = match self.axis {
                Some(axis) => (meridian > 0).then(|| {
                    let turn = rule.node(node)[1];
                    Image { original: ring, motion: Rotation3::new(turn * axis).into_inner(), turn, flips: 0 }
                }),
                None => self.flips().find(|(flip, _)| flipped[*flip] < node).map(|(flip, normal)| {
                    let earlier = images[flipped[flip]];
                    let motion = (identity - 2.0 * normal * normal.transpose()) * earlier.motion;
                    Image { motion, flips: earlier.flips ^ (1 << flip), ..earlier }
                }),
            };
            images.push(image.unwrap_or(Image { original: originals.len(), motion: identity, turn: 0.0, flips: 0 }));
            originals.extend(image.is_none().then_some(node));
        }
        Orbits { originals, images }
    }
}

impl Image {
    /// The `coefficients` of the scalar or polar field that the original node sees as this node sees the given one.
    pub(crate) fn pull_back(&self, basis: &Basis, series: SeriesKind, coefficients: &[f64]) -> Vec<f64> {
        let mut pulled = Vec::with_capacity(basis.size());
        for (wave, group) in basis.groups.iter().enumerate() {
            let (sine, cosine) = (self.turn * wave.div_ceil(2) as f64).sin_cos();
            let WaveDerivative { partner, sign } = derivative(wave);
            pulled.extend(group.clone().zip(basis.groups[partner].clone()).map(|(mode, partner)| {
                let turned = cosine * coefficients[mode] - sign * sine * coefficients[partner];
                if (parity(basis, series, mode) & self.flips).count_ones() % 2 == 1 { -turned } else { turned }
            }));
        }
        pulled
    }
}

/// The axis e of the rotation that advances the second angle b, if that is a rotation: ∂x/∂b = e × x.
fn axis(sheet: &ClosedSurface) -> Option<Vector> {
    let velocities = sheet.samples.iter().enumerate().map(|(node, frame)| {
        (frame.position, sheet.length * sheet.basis.ring(sheet.sampling.node(node)[0]) * frame.tangents[1])
    });
    let axis = velocities.clone().map(|(position, velocity)| position.cross(&velocity)).sum::<Vector>().normalize();
    let is_turned = |(position, velocity): (Vector, Vector)| (velocity - axis.cross(&position)).norm() <= sheet.slack;
    velocities.clone().all(is_turned).then_some(axis)
}

/// The normal of the reflection that a `flip` is, if it is one: the odd modes lie along it and the even ones across.
fn mirror(sheet: &ClosedSurface, flip: usize) -> Option<Vector> {
    let modes = sheet.basis.modes.iter().enumerate();
    let terms = modes.map(|(index, mode)| (mode.odd >> flip & 1 == 1, sheet.coefficient(index)));
    let odd = terms.clone().filter_map(|(is_odd, term)| is_odd.then_some(term));
    let normal = odd.max_by(|left, right| left.norm().total_cmp(&right.norm()))?.normalize();
    let miss = |(is_odd, term): (bool, Vector)| if is_odd { term.cross(&normal).norm() } else { term.dot(&normal) };
    (terms.map(|term| miss(term).powi(2)).sum::<f64>().sqrt() <= sheet.slack).then_some(normal)
}

/// Turns spheres that stand in a row so that their poles lie on it, which gives them a common axis.
pub(super) fn align(sheets: &mut [ClosedSurface]) {
    let offsets = || sheets.iter().map(|sheet| sheet.center - sheets[0].center);
    let longest = offsets().max_by(|left, right| left.norm().total_cmp(&right.norm())).unwrap_or_default();
    let row = longest.normalize();
    let fits = |(sheet, offset): (&ClosedSurface, Vector)| sheet.is_round() && offset.cross(&row).norm() <= sheet.slack;
    if Symmetry::shared(sheets.iter()).axis.is_some() || !sheets.iter().zip(offsets()).all(fits) {
        return;
    }
    for sheet in sheets {
        if let Some(rotation) = sheet.symmetry.axis.and_then(|axis| Rotation3::rotation_between(&axis, &row)) {
            sheet.rotate(&rotation);
        }
    }
}
