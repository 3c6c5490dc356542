//! Gauss rules and orthogonal polynomials on [−1, 1].

use std::f64::consts::PI;
use std::sync::OnceLock;

use super::Matrix;
use super::fourier::Complex;
use super::simd::vectorised;

/// The most nodes that [`gauss`] offers.
pub(crate) const MAX_GAUSS: usize = 96;

/// The nodes and weights of the Gauss-Legendre rule with `count` nodes, at most [`MAX_GAUSS`].
pub(crate) fn gauss(count: usize) -> &'static [(f64, f64)] {
    static RULES: [OnceLock<Vec<(f64, f64)>>; MAX_GAUSS + 1] = [const { OnceLock::new() }; MAX_GAUSS + 1];
    let count = count.clamp(1, MAX_GAUSS);
    RULES[count].get_or_init(|| {
        let rule = bilby::GaussLegendre::new(count).expect("the count is positive");
        rule.rule().nodes.iter().copied().zip(rule.rule().weights.iter().copied()).collect()
    })
}

/// That rule on the interval [`from`, `to`].
pub(crate) fn gauss_on(count: usize, from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    let half = 0.5 * (to - from);
    gauss(count).iter().map(move |(node, weight)| (from + half * (1.0 + node), half * weight))
}

/// The `count` ≥ 1 Radau nodes in (0, 1], rising to exactly 1.
pub(crate) fn radau_nodes(count: usize) -> Vec<f64> {
    let rule = bilby::GaussRadau::right(count).expect("the count is positive");
    let mut nodes: Vec<f64> = rule.rule().nodes.iter().map(|node| 0.5 * (node + 1.0)).collect();
    nodes.sort_by(f64::total_cmp);
    nodes[count - 1] = 1.0;
    nodes
}

/// Fills `values` with the Legendre polynomials at `x`, from degree 0 up:
/// (n + 1) P_(n+1) = (2n + 1) x P_n − n P_(n−1).
#[inline]
pub(crate) fn legendre(x: f64, values: &mut [f64]) {
    let mut before = 0.0;
    let mut current = 1.0;
    for (degree, value) in values.iter_mut().enumerate() {
        *value = current;
        let share = degree as f64 / (degree + 1) as f64;
        let next = (1.0 + share) * x * current - share * before;
        before = current;
        current = next;
    }
}

/// One step of p_(n+1) = `slope` · x p_n − `carry` · p_(n−1).
struct Recurrence {
    slope: f64,
    carry: f64,
}

/// `size` polynomials (columns) at `places` (rows), from the `values` of the first and the `recurrence` at each degree.
fn table(places: &[f64], mut values: Vec<f64>, size: usize, recurrence: impl Fn(usize) -> Recurrence) -> Matrix<f64> {
    let rows = places.len();
    if rows == 0 {
        return Matrix::zeros(0, size);
    }
    values.resize(rows * size, 0.0);
    vectorised(
        #[inline(always)]
        || {
            for degree in 1..size {
                let (known, next) = values.split_at_mut(degree * rows);
                let Recurrence { slope, carry } = recurrence(degree - 1);
                let earlier = known[(degree - 1) * rows..].iter().zip(&known[degree.saturating_sub(2) * rows..]);
                for ((next, x), (current, before)) in next.iter_mut().zip(places).zip(earlier) {
                    *next = slope * x * current - carry * before;
                }
            }
        },
    );
    Matrix::from_columns(rows, values)
}

/// `size` Legendre polynomials (columns) at `places` (rows), times the `factors` of the places.
pub(crate) fn legendre_table(places: &[f64], factors: Vec<f64>, size: usize) -> Matrix<f64> {
    table(places, factors, size, |degree| {
        let share = degree as f64 / (degree + 1) as f64;
        Recurrence { slope: 1.0 + share, carry: share }
    })
}

/// The same for Chebyshev polynomials.
pub(crate) fn chebyshev_table(places: &[f64], factors: Vec<f64>, size: usize) -> Matrix<f64> {
    table(places, factors, size, |degree| {
        if degree == 0 { Recurrence { slope: 1.0, carry: 0.0 } } else { Recurrence { slope: 2.0, carry: 1.0 } }
    })
}

/// The matrix that takes `size` Legendre coefficients to those of the derivative:
/// P_n′ = Σ (2k + 1) P_k over k = n − 1, n − 3, …
pub(crate) fn legendre_derivative(size: usize) -> Matrix<f64> {
    Matrix::from_fn(
        size,
        size,
        |low, high| if high > low && (high - low) % 2 == 1 { (2 * low + 1) as f64 } else { 0.0 },
    )
}

/// The first `size` Legendre coefficients (rows) of several polynomials (columns) that are zero outside
/// [`from`, `to`]. `polynomials` writes their values at a point of that interval; their degree is at most `degree`.
///
/// Coefficient n of p is (n + ½) ∫ p P_n dx, by a Gauss rule that is exact.
pub(crate) fn legendre_projection(
    size: usize,
    (from, to): (f64, f64),
    (count, degree): (usize, usize),
    mut polynomials: impl FnMut(f64, &mut [f64]),
) -> Matrix<f64> {
    let mut projection = Matrix::zeros(size, count);
    let mut basis = vec![0.0; size];
    let mut values = vec![0.0; count];
    for (x, weight) in gauss_on((size + degree).div_ceil(2), from, to) {
        legendre(x, &mut basis);
        basis.iter_mut().enumerate().for_each(|(degree, value)| *value *= weight * (degree as f64 + 0.5));
        polynomials(x, &mut values);
        for (column, &value) in values.iter().enumerate() {
            super::add_scaled(projection.column_mut(column), value, &basis);
        }
    }
    projection
}

/// Fills `values` with the Lagrange polynomials of `nodes` at `x`: ℓ_j = Π (x − x_k)/(x_j − x_k) over k ≠ j.
pub(crate) fn lagrange(nodes: &[f64], x: f64, values: &mut [f64]) {
    for (index, (value, node)) in values.iter_mut().zip(nodes).enumerate() {
        let others = nodes.iter().enumerate().filter(|(other, _)| *other != index);
        *value = others.map(|(_, other)| (x - other) / (node - other)).product();
    }
}

/// Node `index` of the `count` Chebyshev nodes of the first kind, which rise.
pub(crate) fn chebyshev_node(index: usize, count: usize) -> f64 {
    -(PI * (index as f64 + 0.5) / count as f64).cos()
}

/// Fills `values` with the Chebyshev polynomials at `x`, from degree 0 up: T_(n+1) = 2x T_n − T_(n−1).
#[inline(always)]
pub(crate) fn chebyshev(x: f64, values: &mut [f64]) {
    let mut before = x;
    let mut current = 1.0;
    for value in values {
        *value = current;
        let next = 2.0 * x * current - before;
        before = current;
        current = next;
    }
}

/// The matrix that takes values at the `count` Chebyshev nodes to Chebyshev coefficients:
/// c_k = (2/count) Σ f(x_j) T_k(x_j), with half of that for k = 0.
pub(crate) fn chebyshev_transform(count: usize) -> Matrix<f64> {
    let cosines: Vec<f64> = (0..4 * count).map(|index| (0.5 * PI * index as f64 / count as f64).cos()).collect();
    Matrix::from_fn(count, count, |degree, node| {
        let share = if degree == 0 { 1.0 } else { 2.0 } / count as f64;
        share * cosines[degree * (2 * (count - node) - 1) % (4 * count)]
    })
}

/// The degree beyond which the Fourier or Chebyshev coefficients of e^(i · `phase` · cos θ) are below `accuracy`.
pub(crate) fn bandwidth(phase: f64, accuracy: f64) -> usize {
    // Debye's estimate of the Bessel function J_degree(phase).
    let logarithm = |degree: f64| (degree * degree - phase * phase).sqrt() - degree * (degree / phase).acosh();
    (phase as usize + 1..).find(|&degree| phase <= 0.0 || logarithm(degree as f64) < accuracy.ln()).unwrap_or(1)
}

/// e^z − 1 without cancellation: (e^x − 1) e^(iy) + (e^(iy) − 1), with cos y − 1 = −2 sin²(y/2).
pub(crate) fn exp_minus_one(z: Complex) -> Complex {
    let (sine, cosine) = (0.5 * z.im).sin_cos();
    let turn = Complex::new(-2.0 * sine * sine, 2.0 * sine * cosine);
    z.re.exp_m1() * (turn + 1.0) + turn
}

/// Fills `moments` with the means over [−1, 1] of e^(−`decay` · (1 − x)/2) times each Legendre polynomial.
pub(crate) fn exponential_moments(decay: Complex, moments: &mut [Complex]) {
    // These are e^(−z) i_j(z) with z = decay/2, where i_j is the modified spherical Bessel function.
    let z = 0.5 * decay;
    let count = moments.len();
    let size = z.norm();
    moments.fill(Complex::default());
    if size < 1e-100 {
        moments[0] = 1.0.into();
        return;
    }
    let inverse = z.inv();
    moments[0] = -0.5 * exp_minus_one(-decay) * inverse;
    // i_(j+1) = i_(j−1) − (2j + 1) i_j / z, which is stable upward while |z| is large beside j².
    if size > (count * count) as f64 / 3.0 + 2.0 {
        let mut before = 0.5 * (1.0 + (-decay).exp()) * inverse;
        for degree in 1..count {
            moments[degree] = before - (2 * degree - 1) as f64 * inverse * moments[degree - 1];
            before = moments[degree - 1];
        }
        return;
    }
    // The upward recurrence would lose digits, so the ratios come from its continued fraction,
    // i_j / i_(j−1) = 1 / ((2j + 1)/z + i_(j+1) / i_j). Its error falls like e^(−j²/|z|), hence the depth.
    let mut ratio = Complex::default();
    let depth = count + 8 + (8.0 * size.sqrt()) as usize;
    for degree in (1..depth).rev() {
        ratio = ((2 * degree + 1) as f64 * inverse + ratio).inv();
        if degree < count {
            moments[degree] = ratio;
        }
    }
    for degree in 1..count {
        let before = moments[degree - 1];
        moments[degree] *= before;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exponential_moments_match_quadrature() {
        for size in [0.0, 1e-9, 0.3, 4.0, 30.0, 84.0, 86.0, 400.0] {
            for (angle, count) in [(0.0, 11), (0.8, 11), (0.8, 2), (0.0, 5)] {
                let decay = Complex::from_polar(size, angle);
                let mut moments = vec![Complex::default(); count];
                let mut expected = vec![Complex::default(); count];
                exponential_moments(decay, &mut moments);
                let mut basis = vec![0.0; count];
                for (x, weight) in
                    (0..40).flat_map(|panel| gauss_on(24, panel as f64 / 20.0 - 1.0, (panel + 1) as f64 / 20.0 - 1.0))
                {
                    legendre(x, &mut basis);
                    for (sum, value) in expected.iter_mut().zip(&basis) {
                        *sum += 0.5 * weight * value * (-0.5 * decay * (1.0 - x)).exp();
                    }
                }
                for (moment, expected) in moments.iter().zip(expected) {
                    assert!((moment - expected).norm() < 5e-14 / (1.0 + size), "{decay}: {moment} against {expected}");
                }
            }
        }
    }

    #[test]
    fn radau_nodes_match_the_closed_form() {
        let root = 6f64.sqrt();
        approx::assert_abs_diff_eq!(
            radau_nodes(3)[..],
            [(4.0 - root) / 10.0, (4.0 + root) / 10.0, 1.0][..],
            epsilon = 1e-15
        );
        assert_eq!(radau_nodes(1), [1.0]);
    }
}
