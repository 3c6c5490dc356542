//! Loops that are compiled for each instruction set and chosen at run time.

/// Runs `work` with the widest vectors that this processor has. Whatever it calls must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// e^(−x) for x ≥ 0, without branches. Beyond x = 80 it is 0, which keeps subnormal numbers out of later products.
#[inline(always)]
pub(crate) fn decay(x: f64) -> f64 {
    // Adding this rounds to a whole number, which then sits in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    const LOG_TWO_REST: f64 = 2.319_046_813_846_299_6e-17;
    const TAYLOR: [f64; 13] = {
        let (mut terms, mut degree) = ([1.0; 13], 1);
        while degree < 13 {
            terms[degree] = terms[degree - 1] / degree as f64;
            degree += 1;
        }
        terms
    };
    let shifted = x.mul_add(-std::f64::consts::LOG2_E, ROUNDER);
    let doublings = shifted - ROUNDER;
    let rest = doublings.mul_add(-LOG_TWO_REST, doublings.mul_add(-std::f64::consts::LN_2, -x));
    let (mut series, mut degree) = (TAYLOR[12], 12);
    while degree > 0 {
        degree -= 1;
        series = series.mul_add(rest, TAYLOR[degree]);
    }
    let value = f64::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << 52));
    if x < 80.0 { value } else { 0.0 }
}

/// `values = scale · e^(−rate · squares)`.
pub(crate) fn gaussian(scale: f64, rate: f64, squares: &[f64], values: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (value, &square) in values.iter_mut().zip(squares) {
                *value = scale * decay(rate * square);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_vector_exponential_is_right_to_rounding() {
        let squares: Vec<f64> =
            (0..5000).map(|index| index as f64 * 0.0159).chain([1e3, 1e300, f64::INFINITY]).collect();
        let mut values = vec![1.0; squares.len()];
        super::gaussian(2.0, 1.0, &squares, &mut values);
        for (square, value) in squares.iter().zip(values) {
            approx::assert_relative_eq!(value, 2.0 * (-square).exp(), max_relative = 7e-16, epsilon = 0.0);
        }
    }
}
