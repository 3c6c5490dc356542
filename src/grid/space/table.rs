//! Series summed and analysed on a product of two sets of angles, one angle at a time.

use faer::{MatMut, MatRef};

use super::basis::{derivative, waves};
use super::{Basis, Rule};
use crate::numerics::{Matrix, dense};

/// What is taken of each mode Y.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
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
pub(crate) struct Table {
    groups: Vec<std::ops::Range<usize>>,
    profiles: [Matrix<f64>; 3],
    /// A row for each second angle.
    pub(crate) waves: Matrix<f64>,
}

/// For each component of a tangential field, the part and the sign that each half of the coefficients enters with.
const TANGENTIAL: [[(Part, f64); 2]; 2] =
    [[(Part::Slope, 1.0), (Part::Twist, 1.0)], [(Part::Twist, 1.0), (Part::Slope, -1.0)]];

impl Table {
    pub(crate) fn new(basis: &Basis, rule: &Rule) -> Self {
        Self {
            groups: basis.groups.clone(),
            profiles: basis.profiles(&rule.angles[0]),
            waves: waves(&rule.angles[1], basis.degrees[1]),
        }
    }

    fn rings(&self) -> usize {
        self.profiles[0].rows()
    }

    pub(super) fn size(&self) -> usize {
        self.profiles[0].columns()
    }

    /// For each group of modes: its range, its profiles, and the wave and sign that they multiply.
    fn blocks(&self, part: Part) -> impl Iterator<Item = (usize, MatRef<'_, f64>, usize, f64)> {
        self.groups.iter().enumerate().filter_map(move |(wave, group)| {
            let (wave, sign) = if part == Part::Twist { derivative(wave) } else { (wave, 1.0) };
            let profiles = self.profiles[part as usize].view().subcols(group.start, group.len());
            (sign != 0.0).then_some((group.start, profiles, wave, sign))
        })
    }

    /// Zero spectra for `count` functions.
    pub(crate) fn spectra(&self, count: usize) -> Matrix<f64> {
        Matrix::zeros(self.rings() * count, self.waves.columns())
    }

    fn sum_of(&self, terms: &[((Part, f64), MatRef<'_, f64>)]) -> Matrix<f64> {
        let mut spectra = self.spectra(terms[0].1.ncols());
        for &((part, scale), coefficients) in terms {
            for (first, profiles, wave, sign) in self.blocks(part) {
                let target = dense::view_mut(spectra.column_mut(wave), self.rings());
                dense::multiply_add(target, scale * sign, profiles, coefficients.subrows(first, profiles.ncols()));
            }
        }
        dense::product(spectra.view(), self.waves.view().transpose())
    }

    /// The fields of one `part` of the series whose `coefficients` are columns.
    pub(crate) fn sum(&self, part: Part, coefficients: MatRef<'_, f64>) -> Matrix<f64> {
        self.sum_of(&[((part, 1.0), coefficients)])
    }

    /// The two components of the tangential fields whose `coefficients` are columns.
    pub(crate) fn sum_tangential(&self, coefficients: MatRef<'_, f64>) -> [Matrix<f64>; 2] {
        let (gradient, turned) = coefficients.split_at_row(self.size());
        TANGENTIAL.map(|[first, second]| self.sum_of(&[(first, gradient), (second, turned)]))
    }

    /// Adds the sums of `spectra` against each mode to `coefficients`, a column for each function.
    pub(crate) fn gather(&self, (part, scale): (Part, f64), spectra: &Matrix<f64>, mut coefficients: MatMut<'_, f64>) {
        for (first, profiles, wave, sign) in self.blocks(part) {
            let target = coefficients.as_mut().subrows_mut(first, profiles.ncols());
            dense::multiply_add(
                target,
                scale * sign,
                profiles.transpose(),
                dense::view(spectra.column(wave), self.rings()),
            );
        }
    }

    /// As [`gather`](Self::gather), for the two components of tangential fields.
    pub(crate) fn gather_tangential(&self, spectra: [&Matrix<f64>; 2], mut coefficients: MatMut<'_, f64>) {
        for (spectra, halves) in spectra.into_iter().zip(TANGENTIAL) {
            for (half, part) in halves.into_iter().enumerate() {
                self.gather(part, spectra, coefficients.as_mut().subrows_mut(half * self.size(), self.size()));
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
        self.gather((Part::Value, 1.0), &self.spectra_of(count, value), coefficients.view_mut());
        coefficients
    }

    /// The value of one `function` of `fields` at a `node`.
    #[inline(always)]
    pub(crate) fn read(&self, fields: &Matrix<f64>, node: usize, function: usize) -> f64 {
        fields[(function * self.rings() + node % self.rings(), node / self.rings())]
    }

    /// At one `node`: every mode, and then each component of every tangential basis field.
    pub(crate) fn at(&self, node: usize) -> [Vec<f64>; 3] {
        let part = |(part, scale): (Part, f64)| {
            let mut values = vec![0.0; self.size()];
            for (first, profiles, wave, sign) in self.blocks(part) {
                let factor = scale * sign * self.waves[(node / self.rings(), wave)];
                (0..profiles.ncols())
                    .for_each(|mode| values[first + mode] = factor * profiles[(node % self.rings(), mode)]);
            }
            values
        };
        let [first, second] = TANGENTIAL.map(|halves| halves.map(part).concat());
        [part((Part::Value, 1.0)), first, second]
    }
}
