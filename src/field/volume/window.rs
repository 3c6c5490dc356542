//! Data on a mesh, faded to zero beyond the fluid so that a Fourier series fits it.

use std::f64::consts::PI;
use std::sync::Arc;

use super::checks::{Checks, Misfit};
use super::piece::{Beyond, DataPiece};
use super::region::lattice_point;
use super::scan::VolumeScan;
use super::source::{SourceSampler, greatest};
use super::waves::{Mesh, Rectangle, WaveTables, holds};
use crate::error::Result;
use crate::numerics::Matrix;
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
    pub(super) extent: Rectangle,
    pub(super) spacing: f64,
    /// The radius of the blur.
    pub(super) radius: f64,
}

impl Layout {
    /// The narrowest window that leaves about half the mesh's wavenumbers to the data.
    pub(super) fn narrowest(extent: Rectangle, spacing: f64, accuracy: f64) -> Self {
        Self { extent, spacing, radius: sharpness(accuracy) * spacing / (WINDOW_BAND * PI) }
    }

    /// How far beyond the fluid the data is used.
    pub(super) fn reach(&self) -> f64 {
        REACH * self.radius
    }

    pub(super) fn mesh(&self) -> Mesh {
        Mesh::new(self.extent, self.reach(), self.spacing)
    }
}

/// The blur's transform falls to e^(−sharpness) at the wavenumber sharpness / radius.
pub(super) fn sharpness(accuracy: f64) -> f64 {
    -(WINDOW_ERROR * accuracy).max(1e-16).ln()
}

/// A field in space, as values on a mesh.
pub(super) struct Pattern {
    pub(super) curl: Matrix<f64>,
    pub(super) divergence: Matrix<f64>,
    /// The mean in a periodic box, which a uniform pressure gradient balances.
    pub(super) mean: [f64; 2],
}

/// A point of the mesh at which the window is not zero.
struct WindowCell {
    index: usize,
    /// The factor on the data there.
    factor: f64,
}

/// A piece of the data on a mesh. A *snapshot* is both its components, windowed, at each point where that is not zero.
pub(super) struct WindowedPiece {
    pub(super) mesh: Mesh,
    pub(super) piece: DataPiece,
    cells: Vec<WindowCell>,
    sampler: SourceSampler,
    analysis: WaveTables,
    synthesis: WaveTables,
    checks: Checks,
    _memory: Reservation,
}

impl WindowedPiece {
    pub(super) fn new(scan: &VolumeScan<'_>, piece: &DataPiece, layout: Layout, budget: &Arc<Budget>) -> Result<Self> {
        let mesh = layout.mesh();

        let memory = budget.reserve::<f64>("the volume grid", NUMBERS_PER_POINT * mesh.size() as f64)?;
        let waves = mesh.waves();
        let coordinates = mesh.coordinates();
        let distances = distances(scan, piece, layout, &mesh);
        let analysis = waves.analysis(&mesh);
        let blurred = blurred_region(&mesh, &analysis, &distances, layout.radius, sharpness(scan.accuracy));
        let synthesis = waves.tables(&mesh.offsets(), |_, _| 1.0);
        let weights = synthesis.on_lattice(&blurred);
        let cell = |index: usize| {
            let window = if distances[index] == 0.0 { 1.0 } else { weights.as_slice()[index] };
            WindowCell { index, factor: window * piece.weight(lattice_point(&coordinates, index)) }
        };
        let reached = (0..mesh.size()).filter(|&index| distances[index] < layout.reach());
        let cells: Vec<WindowCell> = reached.map(cell).filter(|cell| cell.factor != 0.0).collect();
        let sampler = scan.source.at(cells.iter().map(|cell| lattice_point(&coordinates, cell.index)));
        let checks = Checks::new(scan, piece, &mesh, layout.reach());
        Ok(Self { mesh, piece: piece.clone(), cells, sampler, analysis, synthesis, checks, _memory: memory })
    }

    /// Whether any of the piece lies in the fluid.
    pub(super) fn meets_fluid(&self) -> bool {
        self.checks.meet_piece
    }

    /// The length of a snapshot.
    pub(super) fn length(&self) -> usize {
        2 * self.cells.len()
    }

    /// The point that an `entry` of a snapshot belongs to, and the factor on the data there.
    pub(super) fn point(&self, entry: usize) -> ([f64; 3], f64) {
        (self.sampler.points[entry / 2], self.cells[entry / 2].factor)
    }

    pub(super) fn snapshot(&self, time: f64) -> Result<Vec<f64>> {
        let values = self.sampler.values(time)?;
        let pairs: Vec<[f64; 2]> =
            values.iter().zip(&self.cells).map(|([x, y, _], cell)| [cell.factor * x, cell.factor * y]).collect();
        Ok(pairs.into_flattened())
    }

    /// The Fourier coefficients of both components of a snapshot.
    fn series(&self, snapshot: &[f64]) -> [Matrix<f64>; 2] {
        [0, 1].map(|axis| {
            let mut values = Matrix::zeros(self.mesh.counts[0], self.mesh.counts[1]);
            for (cell, pair) in self.cells.iter().zip(snapshot.chunks_exact(2)) {
                values.as_mut_slice()[cell.index] = pair[axis];
            }
            self.analysis.analyse(&values)
        })
    }

    /// Compares the series of the `snapshot` at `time` with the data, and tells the `scan` how large that is.
    pub(super) fn misfit(&self, snapshot: &[f64], time: f64, scan: &mut VolumeScan<'_>) -> Result<Misfit> {
        self.checks.misfit(&self.series(snapshot), time, scan)
    }

    /// Where the cause of a `misfit` lies, perhaps beyond the fluid: the point at which the shortest waves are largest.
    pub(super) fn roughest(&self, misfit: Misfit) -> Result<[f64; 3]> {
        let waves = self.mesh.waves();
        let highest = (PI / self.mesh.spacing).powi(2);
        // The high-pass filter 1 − exp(−(k/k_max)³²).
        let short = |series| waves.filtered(&series, |square| -(-(square / highest).powi(16)).exp_m1());
        let parts = self.series(&self.snapshot(misfit.event.time)?).map(short);
        let [across, up] = parts.map(|series| self.synthesis.on_lattice(&series));
        let (index, size) = greatest(across.as_slice().iter().zip(up.as_slice()).map(|(x, y)| x.abs() + y.abs()));
        // A feature that falls between the points of the mesh leaves no waves.
        Ok(if size > ROUGH_SHARE * misfit.error {
            lattice_point(&self.mesh.coordinates(), index)
        } else {
            misfit.event.point
        })
    }

    /// The curl and the divergence of a snapshot.
    pub(super) fn pattern(&self, snapshot: &[f64]) -> Pattern {
        let waves = self.mesh.waves();
        let [across, up] = self.series(snapshot);
        let mut curl = waves.derivative(&up, 0, 1.0);
        let mut divergence = waves.derivative(&across, 0, 1.0);
        curl.add_scaled(1.0, &waves.derivative(&across, 1, -1.0));
        divergence.add_scaled(1.0, &waves.derivative(&up, 1, 1.0));
        let [mut curl, divergence] = [curl, divergence].map(|series| self.synthesis.on_lattice(&series));
        if self.piece.beyond == Beyond::Irrotational {
            // The curl beyond the extent is the window's own.
            let coordinates = self.mesh.coordinates();

            for (index, curl) in curl.as_mut_slice().iter_mut().enumerate() {
                if !holds(self.piece.extent, lattice_point(&coordinates, index)) {
                    *curl = 0.0;
                }
            }
        }
        let mean = if self.piece.beyond == Beyond::Walls { [across[(0, 0)], up[(0, 0)]] } else { [0.0; 2] };
        Pattern { curl, divergence, mean }
    }
}

/// The distance from each point of `mesh` to the fluid or, if fluid lies beyond the extent, to that if it is farther.
fn distances(scan: &VolumeScan<'_>, piece: &DataPiece, layout: Layout, mesh: &Mesh) -> Vec<f64> {
    let mut distances = scan.region.distances(mesh, layout.reach());
    if piece.beyond != Beyond::Walls {
        let coordinates = mesh.coordinates();
        let [low, high] = layout.extent;
        for (index, distance) in distances.iter_mut().enumerate() {
            let point = lattice_point(&coordinates, index);
            let beyond = |axis: usize| (low[axis] - point[axis]).max(point[axis] - high[axis]).max(0.0);
            *distance = distance.max(beyond(0).hypot(beyond(1)));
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
    mesh.waves().filtered(&region, |square| match sharpness * sharpness - square * radius * radius {
        rest if rest > 0.0 => (rest.sqrt() - sharpness).exp(),
        _ => 0.0,
    })
}
