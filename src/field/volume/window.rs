//! Data on a mesh, faded to zero beyond the fluid so that a Fourier series fits it.

use std::f64::consts::PI;
use std::sync::Arc;

use super::band::{self, WallBand};
use super::checks::{Checks, Misfit};
use super::mesh::{Extent, Mesh, lattice_point};
use super::piece::{Beyond, DataPiece};
use super::scan::VolumeScan;
use super::source::{SourceSampler, greatest};
use super::waves::{PeriodicModes, WaveTables};
use crate::error::Result;
use crate::numerics::Matrix;
use crate::numerics::extension::ExtensionRule;
use crate::wall::grid::{Budget, Reservation};

/// The window is the region within about one radius of the fluid, blurred over that radius. It ends at this many radii.
const REACH: f64 = 2.3;
/// The share of the mesh's wavenumbers that the narrowest window takes up. The rest are left to the data.
const WINDOW_BAND: f64 = 0.55;
/// The window's own error, as a share of the accuracy.
const WINDOW_ERROR: f64 = 0.003;
/// Before the blur, the region fades out up to this many radii from the fluid, over the width that follows.
/// The fade begins beyond one radius, so the blur leaves the fluid at 1.
const EDGE_END: f64 = 1.27;
const EDGE_WIDTH: f64 = 0.24;
/// About the numbers that are held for each point of the mesh.
const NUMBERS_PER_POINT: f64 = 48.0;
/// Short waves below this share of a misfit are not its cause.
const ROUGH_SHARE: f64 = 0.1;

/// The lengths that fix a window.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) extent: Extent,
    pub(super) spacing: f64,
    pub(super) continuation: Continuation,
    /// How far beyond the extent the mesh goes.
    margin: f64,
}

/// Where the values beyond the walls come from.
#[derive(Clone, Copy)]
pub(super) enum Continuation {
    /// From the data, faded by a blur of this radius.
    Given { radius: f64 },
    /// From those in the fluid.
    Extended(ExtensionRule),
}

impl Layout {
    pub(super) fn new(piece: &DataPiece, spacing: f64, continuation: Continuation) -> Self {
        let margin = match continuation {
            _ if piece.is_enclosed => spacing,
            Continuation::Given { radius } => REACH * radius,
            Continuation::Extended(rule) => band::margin(rule, piece.beyond) * spacing,
        };
        Self { extent: piece.extent, spacing, continuation, margin }
    }

    /// How far beyond the fluid the data is used.
    pub(super) fn reach(&self) -> f64 {
        match self.continuation {
            Continuation::Given { radius } => REACH * radius,
            Continuation::Extended(_) => 0.0,
        }
    }

    pub(super) fn mesh(&self) -> Mesh {
        Mesh::new(self.extent.padded(self.margin), self.spacing)
    }
}

/// The radius of the narrowest blur that leaves about half of a mesh's wavenumbers to the data.
pub(super) fn narrowest_radius(spacing: f64, accuracy: f64) -> f64 {
    sharpness(accuracy) * spacing / (WINDOW_BAND * PI)
}

/// The blur's transform falls to e^(−sharpness) at the wavenumber sharpness / radius.
pub(super) fn sharpness(accuracy: f64) -> f64 {
    -(WINDOW_ERROR * accuracy).max(1e-16).ln()
}

/// A field in space, as values on a mesh.
pub(super) struct Pattern {
    /// One component in the plane, and three in space.
    pub(super) curl: Vec<Matrix<f64>>,
    pub(super) divergence: Matrix<f64>,
    /// The mean in a vessel's periodic box, which a uniform pressure gradient balances.
    pub(super) mean: [f64; 3],
}

/// A piece of the data on a mesh. A *snapshot* is all its components at each point where it is taken, times a factor:
/// the piece's share and the window.
pub(super) struct WindowedPiece {
    pub(super) mesh: Mesh,
    /// The middle of that mesh: in a vessel one period, and elsewhere the part where the curl is not zero.
    pub(super) core: Mesh,
    pub(super) piece: DataPiece,
    /// The first of those points are these nodes of the mesh. Any others are the ties of the band.
    nodes: Vec<usize>,
    factors: Vec<f64>,
    band: Option<WallBand>,
    sampler: SourceSampler,
    analysis: WaveTables,
    synthesis: WaveTables,
    checks: Checks,
    _memory: Reservation,
}

impl WindowedPiece {
    pub(super) fn new(scan: &VolumeScan<'_>, piece: &DataPiece, layout: Layout, budget: &Arc<Budget>) -> Result<Self> {
        let mesh = layout.mesh();
        let core = match piece.beyond {
            // The windows of neighbouring images may overlap, as long as each keeps out of the other's fluid.
            // That saves two thirds of the modes in space. In the plane it would cost more points on the walls than it saves.
            Beyond::Walls if mesh.dimension == 3 => mesh.resized(layout.extent.padded(0.5 * layout.reach())),
            Beyond::Irrotational => mesh.resized(layout.extent),
            Beyond::Walls | Beyond::Nothing => mesh,
        };
        let memory = budget.reserve::<f64>("the volume grid", NUMBERS_PER_POINT * mesh.size() as f64)?;
        let waves = PeriodicModes::of(&mesh);
        let coordinates = mesh.coordinates();
        let analysis = waves.analysis(&mesh);
        let synthesis = waves.tables(&mesh.offsets(), |_, _| 1.0);
        let point = |&node: &usize| lattice_point(&coordinates, node);
        let mut band = None;
        let mut nodes = Vec::new();
        let mut factors = Vec::new();
        match layout.continuation {
            Continuation::Given { radius } => {
                let distances = distances(scan, piece, layout, &mesh);
                let blurred = blurred_region(&mesh, &analysis, &distances, radius, sharpness(scan.accuracy));
                let weights = synthesis.on_lattice(&blurred);
                for node in (0..mesh.size()).filter(|&node| distances[node] < layout.reach()) {
                    let factor = piece.weight(point(&node))
                        * if distances[node] == 0.0 { 1.0 } else { weights.as_slice()[node] };
                    if factor != 0.0 {
                        nodes.push(node);
                        factors.push(factor);
                    }
                }
            }
            Continuation::Extended(rule) => {
                let band = band.insert(WallBand::new(scan.region, piece, &mesh, rule, budget)?);
                nodes = std::mem::take(&mut band.known);
                factors.extend(nodes.iter().map(point).chain(band.ties.iter().copied()).map(|at| piece.weight(at)));
            }
        }
        let sampler =
            scan.source.at(nodes.iter().map(point).chain(band.iter().flat_map(|band| band.ties.iter().copied())));
        let checks = Checks::new(scan, piece, &mesh, layout.margin);
        Ok(Self {
            mesh,
            core,
            piece: piece.clone(),
            nodes,
            factors,
            band,
            sampler,
            analysis,
            synthesis,
            checks,
            _memory: memory,
        })
    }

    /// Whether any of the piece lies in the fluid.
    pub(super) fn meets_fluid(&self) -> bool {
        self.checks.meet_piece
    }

    /// The length of a snapshot.
    pub(super) fn length(&self) -> usize {
        self.mesh.dimension * self.factors.len()
    }

    /// The point that an `entry` of a snapshot belongs to, and the factor on the data there.
    pub(super) fn point(&self, entry: usize) -> ([f64; 3], f64) {
        let cell = entry / self.mesh.dimension;
        (self.sampler.points[cell], self.factors[cell])
    }

    pub(super) fn snapshot(&self, time: f64) -> Result<Vec<f64>> {
        let values = self.sampler.values(time)?;
        let dimension = self.mesh.dimension;
        let mut snapshot = vec![0.0; self.length()];
        for ((parts, value), factor) in snapshot.chunks_exact_mut(dimension).zip(&values).zip(&self.factors) {
            parts.iter_mut().zip(value).for_each(|(part, value)| *part = factor * value);
        }
        Ok(snapshot)
    }

    /// The Fourier coefficients of each component of a snapshot.
    fn series(&self, snapshot: &[f64]) -> Vec<Matrix<f64>> {
        let Mesh { dimension, counts: [across, up, deep], .. } = self.mesh;
        let component = |axis: usize| {
            let mut values = Matrix::zeros(across, up * deep);
            let mut given = snapshot.iter().skip(axis).step_by(dimension).copied();
            self.nodes.iter().zip(&mut given).for_each(|(&node, value)| values.as_mut_slice()[node] = value);
            if let Some(band) = &self.band {
                band.fill(values.as_mut_slice(), given);
            }
            self.analysis.analyse(&values)
        };
        (0..dimension).map(component).collect()
    }

    /// Compares the series of the `snapshot` at `time` with the data, and tells the `scan` how large that is.
    pub(super) fn misfit(&self, snapshot: &[f64], time: f64, scan: &mut VolumeScan<'_>) -> Result<Misfit> {
        self.checks.misfit(&self.series(snapshot), time, scan)
    }

    /// Where the cause of a `misfit` lies, perhaps beyond the fluid: the point at which the shortest waves are largest.
    pub(super) fn roughest(&self, misfit: Misfit) -> Result<[f64; 3]> {
        let waves = PeriodicModes::of(&self.mesh);
        let highest = (PI / self.mesh.spacing).powi(2);
        // The high-pass filter 1 − exp(−(k/k_max)³²).
        let short = |series| waves.filtered(series, |square| -(-(square / highest).powi(16)).exp_m1());
        let series = self.series(&self.snapshot(misfit.event.time)?);
        let parts: Vec<Matrix<f64>> = series.iter().map(|series| self.synthesis.on_lattice(&short(series))).collect();
        let roughness = |index: usize| parts.iter().map(|part| part.as_slice()[index].abs()).sum();
        let (index, size) = greatest((0..self.mesh.size()).map(roughness));
        // A feature that falls between the points of the mesh leaves no waves.
        Ok(if size > ROUGH_SHARE * misfit.error {
            lattice_point(&self.mesh.coordinates(), index)
        } else {
            misfit.event.point
        })
    }

    /// The curl and the divergence of a snapshot.
    pub(super) fn pattern(&self, snapshot: &[f64]) -> Pattern {
        let waves = PeriodicModes::of(&self.mesh);
        let series = self.series(snapshot);
        let mut curl: Vec<_> = waves.curl(&series).iter().map(|series| self.synthesis.on_lattice(series)).collect();
        let divergence = self.synthesis.on_lattice(&waves.divergence(&series));
        if self.piece.beyond == Beyond::Irrotational {
            // The curl beyond the extent is the window's own.
            let coordinates = self.mesh.coordinates();
            for index in
                (0..self.mesh.size()).filter(|&index| !self.piece.extent.holds(lattice_point(&coordinates, index)))
            {
                curl.iter_mut().for_each(|curl| curl.as_mut_slice()[index] = 0.0);
            }
        }
        let mut mean = [0.0; 3];
        if self.piece.beyond == Beyond::Walls {
            let crowding = self.mesh.size() as f64 / self.core.size() as f64;
            mean.iter_mut().zip(&series).for_each(|(mean, series)| *mean = crowding * series[(0, 0)]);
        }
        Pattern { curl, divergence, mean }
    }
}

/// The distance from each point of `mesh` to the fluid or, if fluid lies beyond the extent, to that if it is farther.
fn distances(scan: &VolumeScan<'_>, piece: &DataPiece, layout: Layout, mesh: &Mesh) -> Vec<f64> {
    let mut distances = scan.region.distances(mesh, layout.reach());
    if piece.beyond != Beyond::Walls && !piece.is_enclosed {
        let coordinates = mesh.coordinates();
        for (index, distance) in distances.iter_mut().enumerate() {
            *distance = distance.max(layout.extent.distance(lattice_point(&coordinates, index)));
        }
    }
    distances
}

/// The series of the window: the region where `distances` are below about one `radius`, blurred over that radius.
///
/// The blur multiplies each wave by exp(√(β² − k² radius²) − β), with β the `sharpness`. Up to e^(−β), that is the
/// transform of a kernel that ends at the radius.
fn blurred_region(mesh: &Mesh, analysis: &WaveTables, distances: &[f64], radius: f64, sharpness: f64) -> Matrix<f64> {
    // A soft edge keeps the mesh's staircase out of the flow at the walls, which would then need more points.
    let edge = |distance: &f64| {
        let share = ((EDGE_END - distance / radius) / EDGE_WIDTH).clamp(0.0, 1.0);
        share * share * (3.0 - 2.0 * share)
    };
    let region = analysis.analyse(&Matrix::from_columns(mesh.counts[0], distances.iter().map(edge).collect()));
    PeriodicModes::of(mesh).filtered(&region, |square| match sharpness * sharpness - square * radius * radius {
        rest if rest > 0.0 => (rest.sqrt() - sharpness).exp(),
        _ => 0.0,
    })
}
