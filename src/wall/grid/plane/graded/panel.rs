//! A stretch of a side as a Chebyshev series.

use std::f64::consts::PI;
use std::ops::Range;

use crate::error::Result;
use crate::numerics::fourier::{Complex, Transform};

const FIRST_DEGREE: usize = 32;
const MAX_DEGREE: usize = 256;

/// A point of a side, and dZ/da there.
pub(super) struct SidePoint {
    pub(super) position: Complex,
    pub(super) tangent: Complex,
}

/// Half the Chebyshev coefficients of `point` on some `shares`, up to a `degree`; the first is whole.
pub(super) fn chebyshev_terms(
    point: &dyn Fn(f64) -> Result<Complex>,
    shares: &Range<f64>,
    degree: usize,
) -> Result<Vec<Complex>> {
    let node = |index: usize| {
        let to_end = 0.5 - 0.5 * (PI * index as f64 / degree as f64).cos();
        point((shares.end - (shares.end - shares.start) * to_end).max(shares.start))
    };
    let mut values = (0..=degree).map(node).collect::<Result<Vec<_>>>()?;
    // A Chebyshev series is a cosine series in the angle of its nodes.
    values.extend_from_within(1..degree);
    values[degree + 1..].reverse();
    Transform::new(2 * degree).analyse(&mut values);
    values.truncate(degree + 1);
    Ok(values)
}

/// Z(a) = Σ c_n T_n(x), where x runs from −1 to 1 as a runs through the `shares`.
#[derive(Clone, Debug)]
pub(super) struct SidePanel {
    pub(super) shares: Range<f64>,
    coefficients: Vec<Complex>,
}

impl SidePanel {
    /// The series of `point` on these `shares`, without the `negligible` terms; `None` if it does not fall so far.
    pub(super) fn fit(
        point: &dyn Fn(f64) -> Result<Complex>,
        shares: Range<f64>,
        negligible: f64,
    ) -> Result<Option<Self>> {
        let start = point(shares.start)?;
        let end = point(shares.end)?;
        let mut degree = FIRST_DEGREE;
        while degree <= MAX_DEGREE {
            let values = chebyshev_terms(point, &shares, degree)?;
            let kept = values.iter().rposition(|value| value.norm() > negligible).unwrap_or(0).max(1) + 1;
            if 4 * kept <= 3 * degree {
                let mut coefficients: Vec<Complex> = values[..kept].iter().map(|value| 2.0 * value).collect();
                // The first two are chosen so that neighbours meet exactly.
                let sum_from = |first: usize| coefficients.iter().skip(first).step_by(2).sum::<Complex>();
                let linear = [0.5 * (end + start) - sum_from(2), 0.5 * (end - start) - sum_from(3)];
                coefficients[..2].copy_from_slice(&linear);
                return Ok(Some(Self { shares, coefficients }));
            }
            degree *= 2;
        }
        Ok(None)
    }

    /// The same stretch of the side that is walked the other way.
    pub(super) fn reversed(&self) -> Self {
        let signs = [1.0, -1.0].into_iter().cycle();
        Self {
            shares: 1.0 - self.shares.end..1.0 - self.shares.start,
            coefficients: self.coefficients.iter().zip(signs).map(|(coefficient, sign)| coefficient * sign).collect(),
        }
    }

    pub(super) fn degree(&self) -> usize {
        self.coefficients.len() - 1
    }

    /// By Clenshaw's recurrence and its derivative.
    pub(super) fn at(&self, share: f64) -> SidePoint {
        let scale = 2.0 / (self.shares.end - self.shares.start);
        let x = scale * (share - self.shares.start) - 1.0;
        let [mut next, mut after, mut next_slope, mut after_slope] = [Complex::default(); 4];
        for coefficient in self.coefficients[1..].iter().rev() {
            let slope = 2.0 * (next + x * next_slope) - after_slope;
            after_slope = std::mem::replace(&mut next_slope, slope);
            let value = coefficient + 2.0 * x * next - after;
            after = std::mem::replace(&mut next, value);
        }
        SidePoint {
            position: self.coefficients[0] + x * next - after,
            tangent: scale * (next + x * next_slope - after_slope),
        }
    }
}
