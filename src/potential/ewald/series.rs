//! Laurent and Taylor series of Σ q/(z − w) on disks, for several sets of charges q at once.
//!
//! About the centre c of a disk with the radius r, sources within it give Σ a_k rᵏ/(z − c)^(k+1) with
//! a_k = Σ q ((w − c)/r)ᵏ, and sources far from it give Σ b_k ((z − c)/r)ᵏ. A complex vector is kept as two columns.

use faer::MatRef;

use super::tree::{Disk, WORST_RATIO};
use crate::numerics::fourier::Complex;
use crate::numerics::{Matrix, dense};

/// Series go on for so many e-folds beyond the accuracy, since the errors of many add up.
const SPARE_FOLDS: f64 = 1.0;

/// A complex matrix as its real part above its imaginary part.
pub(super) fn stacked(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Complex) -> Matrix<f64> {
    let mut matrix = Matrix::zeros(2 * rows, columns);
    for column in 0..columns {
        let (real, imaginary) = matrix.column_mut(column).split_at_mut(rows);
        for (row, (real, imaginary)) in real.iter_mut().zip(imaginary).enumerate() {
            Complex { re: *real, im: *imaginary } = entry(row, column);
        }
    }
    matrix
}

/// The complex vectors that a [`stacked`] matrix makes of others, from its real `product` with their columns.
pub(super) fn joined(product: &Matrix<f64>) -> Matrix<f64> {
    let rows = product.rows() / 2;
    let mut values = Vec::with_capacity(rows * product.columns());
    for parts in product.as_slice().chunks_exact(4 * rows) {
        let (of_real, of_imaginary) = parts.split_at(2 * rows);
        values.extend(of_real[..rows].iter().zip(&of_imaginary[rows..]).map(|(first, second)| first - second));
        values.extend(of_real[rows..].iter().zip(&of_imaginary[..rows]).map(|(first, second)| first + second));
    }
    Matrix::from_columns(rows, values)
}

fn powers(first: Complex, ratio: Complex) -> impl Iterator<Item = Complex> {
    std::iter::successors(Some(first), move |power| Some(power * ratio))
}

/// Work space for [`Series::add_far`].
#[derive(Default)]
pub(super) struct SeriesWorkspace {
    factors: Vec<f64>,
    scaled: Matrix<f64>,
    summed: Matrix<f64>,
}

impl SeriesWorkspace {
    /// Tabulates `first` · `ratio`ᵏ for so many `terms`: the real parts and then the imaginary ones.
    fn tabulate(&mut self, first: Complex, ratio: Complex, terms: usize) {
        self.factors.resize(2 * terms, 0.0);
        let (real, imaginary) = self.factors.split_at_mut(terms);
        for ((real, imaginary), power) in real.iter_mut().zip(imaginary).zip(powers(first, ratio)) {
            *real = power.re;
            *imaginary = power.im;
        }
    }
}

/// Adds the `factors` times the first terms of each complex vector of `source` to those of `target`.
#[inline(always)]
fn add_products(target: &mut Matrix<f64>, factors: &[f64], source: &Matrix<f64>) {
    let terms = factors.len() / 2;
    let (factor_real, factor_imaginary) = (&factors[..terms], &factors[terms..2 * terms]);
    let rows = target.rows();
    for (target, given) in
        target.as_mut_slice().chunks_exact_mut(2 * rows).zip(source.as_slice().chunks_exact(2 * source.rows()))
    {
        let (real, imaginary) = target.split_at_mut(rows);
        let [real, imaginary] = [&mut real[..terms], &mut imaginary[..terms]];
        let [given_real, given_imaginary] = [&given[..terms], &given[source.rows()..][..terms]];
        for term in 0..terms {
            real[term] += factor_real[term] * given_real[term] - factor_imaginary[term] * given_imaginary[term];
            imaginary[term] += factor_real[term] * given_imaginary[term] + factor_imaginary[term] * given_real[term];
        }
    }
}

pub(super) struct Series {
    /// The most terms.
    pub(super) order: usize,
    digits: f64,
    /// (k + l)!/(k! l!).
    binomials: Matrix<f64>,
}

impl Series {
    pub(super) fn new(accuracy: f64) -> Self {
        let digits = SPARE_FOLDS - accuracy.ln();
        let order = Self::terms(digits, WORST_RATIO);
        let mut binomials = Matrix::from_fn(order, order, |_, _| 1.0);
        for column in 1..order {
            for row in 1..order {
                binomials[(row, column)] = binomials[(row - 1, column)] + binomials[(row, column - 1)];
            }
        }
        Self { order, digits, binomials }
    }

    /// The terms that a series needs if they fall by this `ratio`, in whole vectors of the processor.
    fn terms(digits: f64, ratio: f64) -> usize {
        ((-digits / ratio.ln()).ceil() as usize).max(1).next_multiple_of(4)
    }

    /// ((z − c)/r)ᵏ at some `points` z of a `disk`, point after point.
    pub(super) fn monomials(&self, disk: Disk, points: &[Complex]) -> Vec<Complex> {
        points
            .iter()
            .flat_map(|point| powers(1.0.into(), (point - disk.center) / disk.radius).take(self.order))
            .collect()
    }

    /// The coefficient of xᵏ in a `parent` disk's monomial l, where x is the `child`'s variable: C(l, k) tˡ⁻ᵏ (r/R)ᵏ,
    /// with t the child's centre in the parent's variable. It takes a_k up to a_l, and b_l down to b_k.
    pub(super) fn shift(&self, parent: Disk, child: Disk) -> impl Fn(usize, usize) -> Complex {
        let [offsets, scales] = [child.center - parent.center, child.radius.into()]
            .map(|length| powers(1.0.into(), length / parent.radius).take(self.order).collect::<Vec<_>>());
        move |outer, inner| match outer.checked_sub(inner) {
            Some(rest) => self.binomials[(inner, rest)] * scales[inner].re * offsets[rest],
            None => Complex::default(),
        }
    }

    /// Adds to the Taylor series `local` on the disk `to` the Laurent series `moments` of the disk `from`:
    /// b_l += (1/d) (−r_to/d)ˡ Σ C(k + l, k) (r_from/d)ᵏ a_k, with d the way between their centres.
    #[inline(always)]
    pub(super) fn add_far(
        &self,
        to: Disk,
        from: Disk,
        moments: &Matrix<f64>,
        local: &mut Matrix<f64>,
        space: &mut SeriesWorkspace,
    ) {
        let inverse = (to.center - from.center).inv();
        let distance = (to.center - from.center).norm_sqr().sqrt();
        let [sources, targets] = [from.radius / (distance - to.radius), to.radius / (distance - from.radius)]
            .map(|ratio| Self::terms(self.digits, ratio).min(self.order));
        space.tabulate(1.0.into(), from.radius * inverse, sources);
        space.scaled.reset(sources, moments.columns());
        add_products(&mut space.scaled, &space.factors, moments);
        space.summed.resize(targets, moments.columns());
        let binomials: MatRef<'_, f64> = self.binomials.view().submatrix(0, 0, targets, sources);
        dense::multiply(space.summed.view_mut(), binomials, space.scaled.view());
        space.tabulate(inverse, -to.radius * inverse, targets);
        add_products(local, &space.factors, &space.summed);
    }
}
