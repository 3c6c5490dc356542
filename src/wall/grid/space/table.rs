//! Series summed and analysed on a product of two sets of angles, one angle at a time.

use faer::{MatMut, MatRef};

use super::basis::{WaveDerivative, derivative, waves};
use super::profiles::Profiles;
use super::{Basis, ProductRule, SeriesKind};
use crate::numerics::{Matrix, dense};

/// What is taken of each mode Y.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ModePart {
    /// Y.
    Value,
    /// The first component of ∇Y/κ.
    Slope,
    /// The second component of ∇Y/κ.
    Twist,
}

/// A basis at the nodes of a rule.
///
/// *Fields* are matrices with a column for each second angle. A column holds the values along the first angle, for one
/// function after another. *Spectra* are the same with a column for each wave.
///
/// A tangential field has two coefficients for each mode: first those of ∇Y/κ, then those of ∇Y/κ turned a quarter
/// to the right, which has no divergence. On the sphere the constant's two stand for nothing and stay zero.
pub(crate) struct BasisTable {
    groups: Vec<std::ops::Range<usize>>,
    profiles: Profiles,
    /// A row for each second angle.
    pub(crate) waves: Matrix<f64>,
}

/// A part of the modes, with the sign that it enters a sum with.
#[derive(Clone, Copy)]
struct SignedPart {
    part: ModePart,
    sign: f64,
}

const VALUE: SignedPart = SignedPart { part: ModePart::Value, sign: 1.0 };
const SLOPE: SignedPart = SignedPart { part: ModePart::Slope, sign: 1.0 };
const TWIST: SignedPart = SignedPart { part: ModePart::Twist, sign: 1.0 };

/// For each component of a tangential field, what each half of the coefficients multiplies.
/// ∇Y/κ is (slope, twist), and turned to the right it is (twist, −slope).
const TANGENTIAL: [[SignedPart; 2]; 2] = [[SLOPE, TWIST], [TWIST, SignedPart { sign: -1.0, ..SLOPE }]];

/// The modes from `first` on that share a wave. A part of each is `sign` × its column of `profiles` × that `wave`.
struct ModeGroup<'a> {
    first: usize,
    profiles: MatRef<'a, f64>,
    wave: usize,
    sign: f64,
}

/// What one of several series adds to one of as many components.
struct SeriesTerm {
    series: usize,
    component: usize,
    part: SignedPart,
}

/// The terms of some `series`, among which the two halves of a tangential field come first or not at all.
fn series_terms(series: &[SeriesKind]) -> Vec<SeriesTerm> {
    let mut terms = Vec::new();
    for (series, kind) in series.iter().enumerate() {
        if *kind == SeriesKind::Scalar {
            terms.push(SeriesTerm { series, component: series, part: VALUE });
        } else {
            terms.extend((0..2).map(|component| SeriesTerm { series, component, part: TANGENTIAL[component][series] }));
        }
    }
    terms
}

impl BasisTable {
    pub(crate) fn new(basis: &Basis, rule: &ProductRule) -> Self {
        Self {
            groups: basis.groups.clone(),
            profiles: Profiles::new(basis, &rule.angles[0]),
            waves: waves(&rule.angles[1], basis.degrees[1]),
        }
    }

    fn rings(&self) -> usize {
        self.profiles.of(ModePart::Value).rows()
    }

    pub(super) fn size(&self) -> usize {
        self.profiles.of(ModePart::Value).columns()
    }

    /// The groups of modes in which a part is not zero.
    fn groups(&self, SignedPart { part, sign }: SignedPart) -> impl Iterator<Item = ModeGroup<'_>> {
        self.groups.iter().enumerate().filter_map(move |(wave, modes)| {
            let profiles = self.profiles.of(part).view().subcols(modes.start, modes.len());
            let mut group = ModeGroup { first: modes.start, profiles, wave, sign };
            if part == ModePart::Twist {
                let WaveDerivative { partner, sign } = derivative(wave);
                group.wave = partner;
                group.sign *= sign;
            }
            (group.sign != 0.0).then_some(group)
        })
    }

    /// Zero spectra for `count` functions.
    pub(crate) fn spectra(&self, count: usize) -> Matrix<f64> {
        Matrix::zeros(self.rings() * count, self.waves.columns())
    }

    /// The fields Σ part × coefficients, summed first along the profiles and then along the waves.
    fn sum_of(&self, parts: &[SignedPart], coefficients: &[MatRef<'_, f64>]) -> Matrix<f64> {
        let mut spectra = self.spectra(coefficients[0].ncols());
        for (&part, coefficients) in parts.iter().zip(coefficients) {
            for ModeGroup { first, profiles, wave, sign } in self.groups(part) {
                let target = dense::view_mut(spectra.column_mut(wave), self.rings());
                dense::multiply_add(target, sign, profiles, coefficients.subrows(first, profiles.ncols()));
            }
        }
        dense::product(spectra.view(), self.waves.view().transpose())
    }

    /// The fields of one `part` of the series whose `coefficients` are columns.
    pub(crate) fn sum(&self, part: ModePart, coefficients: MatRef<'_, f64>) -> Matrix<f64> {
        self.sum_of(&[SignedPart { part, sign: 1.0 }], &[coefficients])
    }

    /// The two components of the tangential fields whose `coefficients` are columns.
    pub(crate) fn sum_tangential(&self, coefficients: MatRef<'_, f64>) -> [Matrix<f64>; 2] {
        let (gradient, turned) = coefficients.split_at_row(self.size());
        TANGENTIAL.map(|halves| self.sum_of(&halves, &[gradient, turned]))
    }

    /// Adds the sums of `spectra` against each mode to `coefficients`, a column for each function.
    pub(crate) fn gather(&self, spectra: &Matrix<f64>, coefficients: MatMut<'_, f64>) {
        self.gather_part(VALUE, spectra, coefficients);
    }

    fn gather_part(&self, part: SignedPart, spectra: &Matrix<f64>, mut coefficients: MatMut<'_, f64>) {
        for ModeGroup { first, profiles, wave, sign } in self.groups(part) {
            let target = coefficients.as_mut().subrows_mut(first, profiles.ncols());
            dense::multiply_add(target, sign, profiles.transpose(), dense::view(spectra.column(wave), self.rings()));
        }
    }

    /// As [`gather`](Self::gather), for the two components of tangential fields.
    pub(crate) fn gather_tangential(&self, spectra: [&Matrix<f64>; 2], mut coefficients: MatMut<'_, f64>) {
        for (spectra, halves) in spectra.into_iter().zip(TANGENTIAL) {
            for (half, part) in halves.into_iter().enumerate() {
                self.gather_part(part, spectra, coefficients.as_mut().subrows_mut(half * self.size(), self.size()));
            }
        }
    }

    /// The spectra of `count` functions, from `value(node, function)`, which includes the weight of the node.
    pub(crate) fn spectra_of(&self, count: usize, value: impl Fn(usize, usize) -> f64) -> Matrix<f64> {
        let rings = self.rings();
        Matrix::from_fn(rings * count, self.waves.rows(), |row, column| {
            value(column * rings + row % rings, row / rings)
        })
        .times(&self.waves)
    }

    /// The coefficients (columns) of functions that are given as in [`spectra_of`](Self::spectra_of).
    pub(crate) fn analyse(&self, count: usize, value: impl Fn(usize, usize) -> f64) -> Matrix<f64> {
        let mut coefficients = Matrix::zeros(self.size(), count);
        self.gather(&self.spectra_of(count, value), coefficients.view_mut());
        coefficients
    }

    /// Sums many functions at once. Each has a row of `coefficients`, with its `series` side by side. The result has a
    /// column for each node, with all functions' first component, then their second, and so on.
    pub(super) fn sum_rows(&self, series: &[SeriesKind], coefficients: &Matrix<f64>) -> Matrix<f64> {
        let count = coefficients.rows();
        let rows = count * series.len();
        let mut spectra = self.spectra(rows);
        for SeriesTerm { series, component, part } in series_terms(series) {
            for ModeGroup { first, profiles, wave, sign } in self.groups(part) {
                let target = dense::view_mut(spectra.column_mut(wave), rows).subrows_mut(component * count, count);
                let own = coefficients.view().subcols(series * self.size() + first, profiles.ncols());
                dense::multiply_add(target, sign, own, profiles.transpose());
            }
        }
        dense::product(spectra.view(), self.waves.view().transpose()).reshaped(rows)
    }

    /// The transpose of [`sum_rows`](Self::sum_rows): the sums of `values` against every mode.
    pub(crate) fn gather_rows(&self, series: &[SeriesKind], values: &Matrix<f64>) -> Matrix<f64> {
        let rows = values.rows();
        let count = rows / series.len();
        let spectra = dense::product(dense::view(values.as_slice(), rows * self.rings()), self.waves.view());
        let mut coefficients = Matrix::zeros(count, series.len() * self.size());
        for SeriesTerm { series, component, part } in series_terms(series) {
            for ModeGroup { first, profiles, wave, sign } in self.groups(part) {
                let target = coefficients.view_mut().subcols_mut(series * self.size() + first, profiles.ncols());
                let own = dense::view(spectra.column(wave), rows).subrows(component * count, count);
                dense::multiply_add(target, sign, own, profiles);
            }
        }
        coefficients
    }

    /// The value of one `function` of `fields` at a `node`.
    #[inline(always)]
    pub(crate) fn read(&self, fields: &Matrix<f64>, node: usize, function: usize) -> f64 {
        fields[(function * self.rings() + node % self.rings(), node / self.rings())]
    }

    /// At one `node`: every mode, and then each component of every tangential basis field.
    pub(crate) fn at(&self, node: usize) -> [Vec<f64>; 3] {
        let part = |part: SignedPart| {
            let mut values = vec![0.0; self.size()];
            for ModeGroup { first, profiles, wave, sign } in self.groups(part) {
                let factor = sign * self.waves[(node / self.rings(), wave)];
                (0..profiles.ncols())
                    .for_each(|mode| values[first + mode] = factor * profiles[(node % self.rings(), mode)]);
            }
            values
        };
        let [first, second] = TANGENTIAL.map(|halves| halves.map(part).concat());
        [part(VALUE), first, second]
    }
}
