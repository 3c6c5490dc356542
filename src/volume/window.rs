//! Data on a mesh, faded to zero beyond the fluid so that a Fourier series fits it.

use std::f64::consts::PI;
use std::sync::Arc;

use super::region::{lattice_point, staggered};
use super::source::{Sampler, greatest, magnitude};
use super::survey::{ACROSS, Event, Survey};
use super::waves::{Mesh, Rectangle, Tables, sides};
use crate::error::Result;
use crate::grid::{Budget, Reservation};
use crate::numerics::Matrix;

/// The window is the region within about one radius of the fluid, blurred over that radius. It ends at this many radii.
const REACH: f64 = 2.3;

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
        Self { extent, spacing, radius: sharpness(accuracy) * spacing / (0.55 * PI) }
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
fn sharpness(accuracy: f64) -> f64 {
    -(0.003 * accuracy).max(1e-16).ln()
}

/// How far the series is from the data in the fluid, and where it is farthest.
#[derive(Clone, Copy, Default)]
pub(super) struct Misfit {
    pub(super) error: f64,
    pub(super) event: Event,
}

/// A mesh with a window. A *snapshot* is both components of the windowed data at each point where the window is not zero.
pub(super) struct Window {
    pub(super) mesh: Mesh,
    /// The mesh's index of each such point, and the window there.
    cells: Vec<(usize, f64)>,
    sampler: Sampler,
    analysis: Tables,
    synthesis: Tables,
    /// Points in the fluid that are not on the mesh: their indices in a lattice, the waves on it, and the data.
    checks: Vec<usize>,
    check_tables: Tables,
    check_sampler: Sampler,
    _memory: Reservation,
}

impl Window {
    /// If the data `is_confined` to the layout's extent, the series must match it beyond that too.
    pub(super) fn new(survey: &Survey<'_>, layout: Layout, is_confined: bool, budget: &Arc<Budget>) -> Result<Self> {
        let (mesh, region, radius) = (layout.mesh(), survey.region, layout.radius);
        let memory = budget.reserve::<f64>("the volume grid", 48.0 * mesh.size() as f64)?;
        let (waves, coordinates) = (mesh.waves(), mesh.coordinates());
        let mut distances = region.distances(&mesh, layout.reach());
        if region.exterior {
            let [low, high] = layout.extent;
            for (index, distance) in distances.iter_mut().enumerate() {
                let point = lattice_point(&coordinates, index);
                let beyond = |axis: usize| (low[axis] - point[axis]).max(point[axis] - high[axis]).max(0.0);
                *distance = distance.max(beyond(0).hypot(beyond(1)));
            }
        }
        // A soft edge keeps the mesh's staircase out of the flow at the walls, which would then need more points.
        let edge = |distance: &f64| {
            let share = ((1.27 - distance / radius) / 0.24).clamp(0.0, 1.0);
            share * share * (3.0 - 2.0 * share)
        };
        let (analysis, sharpness) = (waves.analysis(&mesh), sharpness(survey.accuracy));
        let sharp = analysis.analyse(&Matrix::from_columns(mesh.counts[0], distances.iter().map(edge).collect()));
        // This is the transform of a kernel that ends at the radius, up to e^(−sharpness).
        let blurred = waves.filtered(&sharp, |square| match sharpness * sharpness - square * radius * radius {
            rest if rest > 0.0 => (rest.sqrt() - sharpness).exp(),
            _ => 0.0,
        });
        let synthesis = waves.tables(&mesh.offsets(), |_, _| 1.0);
        let weights = synthesis.on_lattice(&blurred);
        let cells: Vec<(usize, f64)> = (0..mesh.size())
            .filter(|&index| distances[index] < layout.reach())
            .map(|index| (index, if distances[index] == 0.0 { 1.0 } else { weights.as_slice()[index] }))
            .collect();

        let margin = if is_confined && region.exterior { layout.reach() } else { 0.0 };
        let checked = [layout.extent[0].map(|low| low - margin), layout.extent[1].map(|high| high + margin)];
        let mut lattice = staggered(checked, sides(checked).map(|side| ((side / mesh.spacing) as usize).max(ACROSS)));
        for (axis, line) in lattice.iter_mut().enumerate() {
            let peak = survey.peak.point[axis].clamp(checked[0][axis], checked[1][axis]);
            line.insert(line.partition_point(|coordinate| *coordinate < peak), peak);
        }
        let mask = region.mask(&lattice);
        let checks: Vec<usize> = (0..mask.len()).filter(|&index| mask[index]).collect();
        let offsets =
            [0, 1].map(|axis| lattice[axis].iter().map(|coordinate| coordinate - mesh.center[axis]).collect());
        Ok(Self {
            sampler: survey.source.at(cells.iter().map(|(index, _)| lattice_point(&coordinates, *index))),
            check_sampler: survey.source.at(checks.iter().map(|&index| lattice_point(&lattice, index))),
            check_tables: waves.tables(&offsets, |_, _| 1.0),
            mesh,
            cells,
            analysis,
            synthesis,
            checks,
            _memory: memory,
        })
    }

    /// The length of a snapshot.
    pub(super) fn length(&self) -> usize {
        2 * self.cells.len()
    }

    /// The point that an `entry` of a snapshot belongs to, and the window there.
    pub(super) fn point(&self, entry: usize) -> ([f64; 3], f64) {
        (self.sampler.points[entry / 2], self.cells[entry / 2].1)
    }

    pub(super) fn snapshot(&self, time: f64) -> Result<Vec<f64>> {
        let values = self.sampler.values(time)?;
        let pairs: Vec<[f64; 2]> =
            values.iter().zip(&self.cells).map(|([x, y, _], (_, weight))| [weight * x, weight * y]).collect();
        Ok(pairs.into_flattened())
    }

    /// The Fourier coefficients of both components of a snapshot.
    pub(super) fn series(&self, snapshot: &[f64]) -> [Matrix<f64>; 2] {
        [0, 1].map(|axis| {
            let mut values = Matrix::zeros(self.mesh.counts[0], self.mesh.counts[1]);
            for ((index, _), pair) in self.cells.iter().zip(snapshot.chunks_exact(2)) {
                values.as_mut_slice()[*index] = pair[axis];
            }
            self.analysis.analyse(&values)
        })
    }

    /// The values of a series on the mesh.
    pub(super) fn values(&self, series: &Matrix<f64>) -> Matrix<f64> {
        self.synthesis.on_lattice(series)
    }

    /// Compares the series of the `snapshot` at `time` with the data, and tells the `survey` how large that is.
    pub(super) fn misfit(&self, snapshot: &[f64], time: f64, survey: &mut Survey<'_>) -> Result<Misfit> {
        let data = self.check_sampler.values(time)?;
        survey.size = survey.size.max(greatest(data.iter().copied().map(magnitude)).1);
        let fitted = self.series(snapshot).map(|series| self.check_tables.on_lattice(&series));
        let (worst, error) = greatest(self.checks.iter().zip(&data).map(|(&index, [x, y, _])| {
            magnitude([fitted[0].as_slice()[index] - x, fitted[1].as_slice()[index] - y, 0.0])
        }));
        Ok(Misfit { error, event: Event { point: self.check_sampler.points[worst], time } })
    }
}
