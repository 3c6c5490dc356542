//! Even rules on the surfaces, and how fine they must be for a kernel that comes from another surface.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::shells::{ShellTable, exact_rule, tails};
use crate::error::Result;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, largest};
use crate::wall::grid::Budget;
use crate::wall::grid::space::radial::harmonic_pulls;
use crate::wall::grid::space::{ClosedSurface, Vector};

/// Between surfaces that are not far apart, the closest approaches are sought from so many samples.
const STARTS: usize = 8;
/// Each by so many projections to and fro.
const PROJECTIONS: usize = 2;
/// A symmetric spectrum has gaps, so it is trusted once this many of the last shells are negligible.
const QUIET_SHELLS: usize = 2;
/// A spectrum is noise below this many roundings of the function's largest value, for each degree.
const NOISE_ROUNDINGS: f64 = 4.0;
/// Tables up to this degree are kept. Larger ones take much memory, and little time beside the work done with them.
const CACHED_DEGREE: usize = 32;
/// About the numbers in a table, over the cube of its degree.
const TABLE_NUMBERS: f64 = 8.0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct TableKey {
    kept: usize,
    bandwidth: usize,
}

/// The tables of one surface, which its pairs share.
pub(super) struct SurfaceSampler<'a> {
    pub(super) sheet: &'a ClosedSurface,
    /// The degree of the Cartesian components of the sources and of the traces' tests. Higher modes take no part.
    pub(super) field_degree: usize,
    budget: &'a Arc<Budget>,
    tables: Mutex<BTreeMap<TableKey, Arc<ShellTable>>>,
}

impl<'a> SurfaceSampler<'a> {
    pub(super) fn new(sheet: &'a ClosedSurface, field_degree: usize, budget: &'a Arc<Budget>) -> Self {
        Self { sheet, field_degree, budget, tables: Mutex::default() }
    }

    /// The table for the modes up to the degree `kept` of functions with a `bandwidth`.
    fn table(&self, kept: usize, bandwidth: usize) -> Result<Arc<ShellTable>> {
        let key = TableKey { kept, bandwidth };
        let tables = || self.tables.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = tables().get(&key) {
            return Ok(Arc::clone(table));
        }
        self.budget.reserve::<f64>(super::COUPLINGS, TABLE_NUMBERS * (kept * kept * bandwidth) as f64)?;
        let table = Arc::new(ShellTable::new(self.sheet, kept, &exact_rule(self.sheet, kept, bandwidth)));
        if bandwidth <= CACHED_DEGREE {
            tables().insert(key, Arc::clone(&table));
        }
        Ok(table)
    }

    /// The table that finds the modes of a pull toward any point of `other`, with an error below `negligible`.
    ///
    /// The harmonic kernel is the sum of the Gaussians of all lags, so its spectrum stands for theirs. It is measured,
    /// since it depends on the surface's map as much as on the distance.
    pub(super) fn table_toward(&self, other: &ClosedSurface, negligible: f64) -> Result<Arc<ShellTable>> {
        let Approaches { points, distance } = approaches(self.sheet, other);
        let mut peak = [0.0];
        harmonic_pulls(&[distance * distance], &mut peak);
        let digits = (peak[0] / negligible).ln().clamp(1.0, -f64::EPSILON.ln());
        let mut degree = self.sheet.usual_bandwidth(distance, digits) as usize + 1 + QUIET_SHELLS;
        loop {
            let bandwidth = bandwidth(self.table(degree, degree)?.as_ref(), &points, negligible);
            if bandwidth + QUIET_SHELLS <= degree {
                return self.table(bandwidth.min(self.field_degree), bandwidth);
            }
            degree += 1 + degree / 3;
        }
    }
}

/// The least degree beyond which the harmonic pull toward each of `points` is `negligible`.
fn bandwidth(table: &ShellTable, points: &[Vector], negligible: f64) -> usize {
    let squares = squared_distances(points, table);
    let mut pulls = Matrix::zeros(squares.rows(), squares.columns());
    harmonic_pulls(squares.as_slice(), pulls.as_mut_slice());
    let noise = NOISE_ROUNDINGS * f64::EPSILON * table.ends.len() as f64 * largest(pulls.as_slice());
    let spectra = table.analyse(&mut pulls);
    let of_point = |point: usize| {
        let squares: Vec<f64> = (0..table.size()).map(|mode| spectra[(point, mode)].powi(2)).collect();
        tails(&squares, &table.ends).iter().rposition(|tail| tail.norm > negligible.max(noise)).unwrap_or(0)
    };
    (0..points.len()).map(of_point).fold(1, usize::max)
}

/// From `points` (rows), which are measured from the surface's centre, to the nodes of its `table` (columns).
pub(super) fn squared_distances(points: &[Vector], table: &ShellTable) -> Matrix<f64> {
    let [xs, ys, zs] = [0, 1, 2].map(|axis| points.iter().map(|point| point[axis]).collect::<Vec<_>>());
    let mut squares = Matrix::zeros(points.len(), table.frames.len());
    vectorised(
        #[inline(always)]
        || {
            for (column, frame) in squares.as_mut_slice().chunks_exact_mut(points.len()).zip(&table.frames) {
                let node = frame.position;
                for (((square, x), y), z) in column.iter_mut().zip(&xs).zip(&ys).zip(&zs) {
                    *square = (x - node.x).powi(2) + (y - node.y).powi(2) + (z - node.z).powi(2);
                }
            }
        },
    );
    squares
}

/// The points of one surface that come closest to another.
struct Approaches {
    /// Measured from the centre of the surface that they approach.
    points: Vec<Vector>,
    /// The least of their distances from it.
    distance: f64,
}

fn approaches(sheet: &ClosedSurface, other: &ClosedSurface) -> Approaches {
    let shift = other.center - sheet.center;
    let apart = shift.norm() - sheet.radius - other.radius;
    if apart > sheet.radius {
        // From afar, the nearest that the other's ball comes is as hard as any point of it.
        return Approaches { points: vec![shift * (1.0 - other.radius / shift.norm())], distance: apart };
    }
    let mut found = Approaches { points: Vec::new(), distance: f64::INFINITY };
    for start in 0..STARTS {
        let mut point = shift + other.scattered_sample(start, STARTS);
        let mut distance = f64::INFINITY;
        for _ in 0..PROJECTIONS {
            let foot = other.nearest(sheet.nearest(point).frame.position - shift);
            point = shift + foot.frame.position;
            distance = foot.distance.abs();
        }
        found.points.push(point);
        found.distance = found.distance.min(distance);
    }
    found
}
