//! From the sources of a wall to the scalar fields that it sends, and from those that it gets to its traces.
//!
//! A field is a source times a low power of the shape, so each mode meets only a few others. Both maps are kept as lists
//! of their terms, about the wall's own centre, and equal walls share them.

use std::sync::Arc;

use nalgebra::{Matrix3, SMatrix};

use crate::error::Result;
use crate::numerics::simd::vectorised;
use crate::numerics::{Matrix, dense};
use crate::wall::grid::space::{ALL_SERIES, ClosedSurface, Couplings, Port, SpaceGrid, SurfaceFrame, Vector, mix_rows};
use crate::wall::grid::{Budget, Reservation};

/// The fields are the *moment* y × J + yρ, then J, then ρ.
const FIELDS: usize = 7;
pub(super) const ALL_FIELDS: [usize; FIELDS] = [0, 1, 2, 3, 4, 5, 6];
/// Terms below this share of the accuracy are dropped. Many of them add up.
const NEGLIGIBLE: f64 = 0.01;
/// So are those below this, which are rounding errors.
const NOISE: f64 = 2e-15;
/// The unknowns whose terms are found at once.
const BATCH: usize = 16;

/// What links one coefficient of a source or of a trace to one mode of one field.
struct FieldTerm {
    /// Its place among the three series of the wall.
    unknown: u32,
    /// The mode times [`FIELDS`], plus the field.
    slot: u32,
    value: f64,
}

/// The terms of one shape, by rising unknown.
struct ShapeTerms {
    emission: Vec<FieldTerm>,
    absorption: Vec<FieldTerm>,
    /// The modes of a field, and of a series.
    field_size: usize,
    series_size: usize,
    _reservation: Reservation,
}

/// The maps of one wall. They work on many vectors at once, laid out as for a [`Port`].
pub(super) struct WallFields {
    terms: Arc<ShapeTerms>,
    /// From the fields of the shape about its centre to those of this wall about the outline's origin, and back.
    outward: SMatrix<f64, FIELDS, FIELDS>,
    inward: SMatrix<f64, FIELDS, FIELDS>,
}

/// From the two components of J and from ρ to the fields.
fn emission(frame: &SurfaceFrame) -> SMatrix<f64, FIELDS, 3> {
    let mut factors = SMatrix::<f64, FIELDS, 3>::zeros();
    for (component, tangent) in frame.tangents.iter().enumerate() {
        factors.fixed_view_mut::<3, 1>(0, component).copy_from(&frame.position.cross(tangent));
        factors.fixed_view_mut::<3, 1>(3, component).copy_from(tangent);
    }
    factors.fixed_view_mut::<3, 1>(0, 2).copy_from(&frame.position);
    factors[(6, 2)] = 1.0;
    factors
}

/// The weights of the fields' integrals M, A and B in each trace of the velocity M − x × A − xB, the normal one last.
fn absorption(sheet: &ClosedSurface, frame: &SurfaceFrame) -> SMatrix<f64, FIELDS, 3> {
    let [normal, first, second] = sheet.tests(frame);
    let tests = Matrix3::from_columns(&[first, second, normal]);
    let mut factors = SMatrix::<f64, FIELDS, 3>::zeros();
    factors.fixed_rows_mut::<3>(0).copy_from(&tests);
    factors.fixed_rows_mut::<3>(3).copy_from(&(frame.position.cross_matrix() * tests));
    factors.set_row(6, &(-frame.position.transpose() * tests));
    factors
}

/// What becomes of the fields if a wall is turned by R and then moved by c: (RM + c × RA + cB, RA, B).
fn motion(rotation: &Matrix3<f64>, shift: Vector) -> SMatrix<f64, FIELDS, FIELDS> {
    let mut motion = SMatrix::<f64, FIELDS, FIELDS>::identity();
    motion.fixed_view_mut::<3, 3>(0, 0).copy_from(rotation);
    motion.fixed_view_mut::<3, 3>(3, 3).copy_from(rotation);
    motion.fixed_view_mut::<3, 3>(0, 3).copy_from(&(shift.cross_matrix() * rotation));
    motion.fixed_view_mut::<3, 1>(0, 6).copy_from(&shift);
    motion
}

/// The terms of the fields that `factors` makes of each unknown, if they exceed what is `negligible` in their field.
fn terms(
    port: &Port,
    unknowns: usize,
    factors: &(dyn Fn(&SurfaceFrame) -> SMatrix<f64, FIELDS, 3> + Sync),
    negligible: [f64; FIELDS],
) -> Vec<FieldTerm> {
    let factors = port.factors(factors);
    let of_batch = |first: usize| {
        let count = BATCH.min(unknowns - first);
        let units = Matrix::from_fn(count, unknowns, |row, unknown| f64::from(unknown == first + row));
        let fields = port.emit(&units, &factors);
        let mut terms = Vec::new();
        for (slot, values) in fields.as_slice().chunks_exact(count).enumerate() {
            for (row, &value) in values.iter().enumerate().filter(|(_, value)| value.abs() > negligible[slot % FIELDS])
            {
                terms.push(FieldTerm { unknown: (first + row) as u32, slot: slot as u32, value });
            }
        }
        terms.sort_by_key(|term| term.unknown);
        terms
    };
    dense::map_each((0..unknowns).step_by(BATCH).collect(), usize::MAX, of_batch).into_iter().flatten().collect()
}

impl ShapeTerms {
    fn new(space: &SpaceGrid, port: &Port, wall: usize, budget: &Arc<Budget>) -> Result<Self> {
        let sheet = &space.outline.sheets[wall];
        let series_size = space.grids[wall].basis.size();
        let unknowns = ALL_SERIES.len() * series_size;
        let share = (NEGLIGIBLE * (-space.digits).exp()).max(NOISE);
        let sizes =
            |of_moment: f64, of_rest: f64| ALL_FIELDS.map(|field| share * if field < 3 { of_moment } else { of_rest });
        let measure = sheet.measure();
        let emission =
            terms(port, unknowns, &|frame| measure * emission(frame), sizes(measure * sheet.radius, measure));
        let absorption = terms(port, unknowns, &|frame| absorption(sheet, frame), sizes(1.0, sheet.radius));
        let reservation = budget.reserve::<FieldTerm>(super::OPERATORS, (emission.len() + absorption.len()) as f64)?;
        Ok(Self { emission, absorption, field_size: port.size(), series_size, _reservation: reservation })
    }
}

/// For each slot, where it lies if only the given `fields` are held.
fn places(fields: &[usize], modes: usize) -> Vec<Option<usize>> {
    let within = ALL_FIELDS.map(|field| fields.iter().position(|&held| held == field));
    (0..modes * FIELDS).map(|slot| Some(slot / FIELDS * fields.len() + within[slot % FIELDS]?)).collect()
}

/// Adds `value` times the run `from` of `sources` to the run `to` of `sums`. Each run has `count` entries.
#[inline(always)]
fn add_run(sums: &mut [f64], to: usize, value: f64, sources: &[f64], from: usize, count: usize) {
    let sums = &mut sums[to * count..][..count];
    let sources = &sources[from * count..][..count];
    for index in 0..count {
        sums[index] += value * sources[index];
    }
}

impl WallFields {
    /// Those of every wall.
    pub(super) fn of_all(space: &SpaceGrid, couplings: &Couplings, budget: &Arc<Budget>) -> Result<Vec<Self>> {
        let mut walls: Vec<Option<Self>> = space.grids.iter().map(|_| None).collect();
        for group in &space.groups {
            for (index, &original) in group.walls.iter().enumerate() {
                let terms = Arc::new(ShapeTerms::new(space, &couplings.ports[original], original, budget)?);
                for copy in &group.placements {
                    let center = space.outline.sheets[copy.walls[index]].center;
                    let back = copy.rotation.transpose();
                    walls[copy.walls[index]] = Some(Self {
                        terms: Arc::clone(&terms),
                        outward: motion(&copy.rotation, center),
                        inward: motion(&back, -back * center),
                    });
                }
            }
        }
        Ok(walls.into_iter().flatten().collect())
    }

    /// The modes of the chosen `fields` of sources, whose `coefficients` are those of the unknowns from `first` on.
    pub(super) fn emit(&self, coefficients: &Matrix<f64>, first: usize, fields: &[usize]) -> Matrix<f64> {
        let ShapeTerms { emission, field_size, .. } = self.terms.as_ref();
        let count = coefficients.rows();
        let [start, end] = [first, first + coefficients.columns()]
            .map(|limit| emission.partition_point(|term| (term.unknown as usize) < limit));
        let places = places(fields, *field_size);
        let mut modes = Matrix::zeros(count * fields.len(), *field_size);
        let sums = modes.as_mut_slice();
        let sources = coefficients.as_slice();
        vectorised(
            #[inline(always)]
            || {
                for term in &emission[start..end] {
                    let Some(place) = places[term.slot as usize] else { continue };
                    add_run(sums, place, term.value, sources, term.unknown as usize - first, count);
                }
            },
        );
        mix_rows(&modes, fields, fields, |_| &self.outward)
    }

    /// The coefficients, in all three series, of the traces that come from the `modes` of the chosen `fields`.
    pub(super) fn absorb(&self, modes: &Matrix<f64>, fields: &[usize]) -> Matrix<f64> {
        let ShapeTerms { absorption, field_size, series_size, .. } = self.terms.as_ref();
        let count = modes.rows() / fields.len();
        let modes = mix_rows(modes, fields, fields, |_| &self.inward);
        let places = places(fields, *field_size);
        let mut traces = Matrix::zeros(count, ALL_SERIES.len() * series_size);
        let sums = traces.as_mut_slice();
        let sources = modes.as_slice();
        vectorised(
            #[inline(always)]
            || {
                for term in absorption {
                    let Some(place) = places[term.slot as usize] else { continue };
                    add_run(sums, term.unknown as usize, term.value, sources, place, count);
                }
            },
        );
        traces
    }
}
