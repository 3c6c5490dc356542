//! Old vortices, one by one or merged onto a lattice.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::kernel::core_share;
use crate::numerics::fourier::Complex;
use crate::numerics::simd::{decay, vectorised};

/// The lattice is held in square tiles of this side, so that it may be as sparse as the path of the walls.
const TILE: usize = 8;
/// A lattice has about this many vortices times the square of its digits, so fewer are only put together.
const LATTICE_SIZE: f64 = 6.0;
/// The targets that are kept in the nearest cache while all vortices pass.
const TARGET_BLOCK: usize = 256;

/// A Lamb-Oseen vortex. Times are multiplied by the viscosity here.
#[derive(Clone, Copy)]
pub(super) struct ShedVortex {
    pub(super) position: Complex,
    pub(super) circulation: f64,
    /// When it was a point.
    pub(super) birth: f64,
}

pub(crate) struct VortexCloud {
    pub(super) vortices: Vec<ShedVortex>,
    /// The first and the last time at which the wall shed what it stands for.
    pub(super) first: f64,
    pub(super) last: f64,
    /// The time from which its field is right.
    pub(super) ready: f64,
}

/// The velocity and the vorticity at some points.
pub(crate) struct CloudField {
    pub(crate) velocities: Vec<Complex>,
    pub(crate) vorticities: Vec<f64>,
}

impl VortexCloud {
    /// The field of all `clouds` at the `targets`, at the time `now`.
    pub(crate) fn field<'a>(
        clouds: impl Iterator<Item = &'a Self> + Clone,
        targets: &[Complex],
        now: f64,
    ) -> CloudField {
        let mut field = CloudField { velocities: Vec::new(), vorticities: Vec::new() };
        for block in targets.chunks(TARGET_BLOCK) {
            let across: Vec<f64> = block.iter().map(|target| target.re).collect();
            let up: Vec<f64> = block.iter().map(|target| target.im).collect();
            let [mut first, mut second, mut curls] = [(); 3].map(|()| vec![0.0; block.len()]);
            for cloud in clouds.clone() {
                vectorised(
                    #[inline(always)]
                    || {
                        for &ShedVortex { position, circulation, birth } in &cloud.vortices {
                            let rate = 0.25 / (now - birth);
                            let height = circulation * rate / PI;
                            let sums = first.iter_mut().zip(&mut second).zip(&mut curls);
                            for (((u, v), curl), (x, y)) in sums.zip(across.iter().zip(&up)) {
                                let [x, y] = [x - position.re, y - position.im];
                                let exponent = rate * x.mul_add(x, y * y);
                                let gaussian = decay(exponent);
                                let factor = 0.5 * height * core_share(exponent, gaussian);
                                *u = factor.mul_add(-y, *u);
                                *v = factor.mul_add(x, *v);
                                *curl = height.mul_add(gaussian, *curl);
                            }
                        }
                    },
                );
            }
            field.velocities.extend(first.into_iter().zip(second).map(|(u, v)| Complex::new(u, v)));
            field.vorticities.extend(curls);
        }
        field
    }

    /// The last time at which one of its vortices was a point.
    pub(crate) fn latest_birth(&self) -> f64 {
        self.vortices.iter().map(|vortex| vortex.birth).fold(0.0, f64::max)
    }

    /// One cloud for two, from the time `now` on: [on a lattice](Self::on_lattice) if that has fewer vortices.
    pub(super) fn merged(parts: [&Self; 2], birth: f64, now: f64, digits: f64) -> Self {
        let [older, younger] = parts;
        let count = older.vortices.len() + younger.vortices.len();
        let lattice =
            (count as f64 > LATTICE_SIZE * digits * digits).then(|| Self::on_lattice(parts, birth, now, digits));
        // A lattice that was no gain is not tried again at once.
        let ready = if lattice.is_some() { now } else { older.ready.max(younger.ready) };
        lattice.filter(|lattice| lattice.vortices.len() < count).unwrap_or_else(|| {
            let vortices = [&older.vortices[..], &younger.vortices].concat();
            Self { vortices, first: older.first, last: younger.last, ready }
        })
    }

    /// One cloud on a lattice that has the field of two from the time `now` on, to e^(−`digits`).
    ///
    /// The heat kernel at the lag a + b is the convolution of those at a and b. The trapezoidal rule with the spacing h
    /// takes it to e^(−(2π/h)² ab/(a + b)). So the vorticity at a time `birth` is sampled, and becomes new vortices.
    fn on_lattice(parts: [&Self; 2], birth: f64, now: f64, digits: f64) -> Self {
        let last = parts[1].last;
        let spacing = 2.0 * PI * ((birth - last) * (now - birth) / (now - last) / digits).sqrt();
        let side = TILE as f64 * spacing;
        let mut tiles: BTreeMap<[i64; 2], [[f64; TILE]; TILE]> = BTreeMap::new();
        let mut total = 0.0;
        let mut profiles = [Vec::new(), Vec::new()];
        for vortex in parts.iter().flat_map(|part| &part.vortices) {
            let rate = 0.25 / (birth - vortex.birth);
            let reach = (digits / rate).sqrt();
            let mut firsts = [0; 2];
            for (axis, center) in [vortex.position.re, vortex.position.im].into_iter().enumerate() {
                firsts[axis] = ((center - reach) / side).floor() as i64;
                let count = TILE * (((center + reach) / side).floor() as i64 - firsts[axis] + 1) as usize;
                let first = firsts[axis] as f64 * side - center;
                let profile = &mut profiles[axis];
                profile.resize(count, 0.0);
                vectorised(
                    #[inline(always)]
                    || {
                        for (index, value) in (0i32..).zip(profile.iter_mut()) {
                            *value = decay(rate * spacing.mul_add(f64::from(index), first).powi(2));
                        }
                    },
                );
            }
            let height = vortex.circulation * spacing * spacing * rate / PI;
            total += vortex.circulation.abs();
            for (row, heights) in (firsts[1]..).zip(profiles[1].as_chunks::<TILE>().0) {
                for (column, widths) in (firsts[0]..).zip(profiles[0].as_chunks::<TILE>().0) {
                    for (line, factor) in tiles.entry([row, column]).or_default().iter_mut().zip(heights) {
                        line.iter_mut().zip(widths).for_each(|(value, width)| *value += height * factor * width);
                    }
                }
            }
        }
        // A ring of about `digits` vortices lies just below the cut.
        let least = total * (-digits).exp() / digits;
        let mut vortices = Vec::new();
        for ([row, column], tile) in tiles {
            for (index, &circulation) in tile.as_flattened().iter().enumerate().filter(|(_, value)| value.abs() > least)
            {
                let corner = side * Complex::new(column as f64, row as f64);
                let position = corner + spacing * Complex::new((index % TILE) as f64, (index / TILE) as f64);
                vortices.push(ShedVortex { position, circulation, birth });
            }
        }
        Self { vortices, first: parts[0].first, last, ready: now }
    }
}
