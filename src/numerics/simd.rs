//! Loops that are compiled for each instruction set and chosen at run time.

/// Adding this rounds to a whole number, which then sits in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// e^(−x) is taken as 0 from here on, where it is 2e-35 and so still a normal number in `f32`.
const DECAY_CUTOFF: f64 = 80.0;
/// The bits of an `f64` below its exponent.
const MANTISSA_BITS: u32 = 52;
/// 1/k!.
const TAYLOR: [f64; 18] = {
    let mut terms = [1.0; 18];
    let mut degree = 1;
    while degree < 18 {
        terms[degree] = terms[degree - 1] / degree as f64;
        degree += 1;
    }
    terms
};

/// Runs `work` with the widest vectors that this processor has. Whatever it calls must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// e^(−x) for x ≥ 0, without branches. The cutoff keeps subnormal numbers out of later products.
///
/// With −x = n ln 2 + r and |r| ≤ ½ ln 2, it is 2ⁿ e^r, and the Taylor series of e^r to degree 12 is right to rounding.
#[inline(always)]
pub(crate) fn decay(x: f64) -> f64 {
    // What rounding takes from ln 2.
    const LOG_TWO_REST: f64 = 2.319_046_813_846_299_6e-17;
    let shifted = x.mul_add(-std::f64::consts::LOG2_E, ROUNDER);
    let doublings = shifted - ROUNDER;
    let rest = doublings.mul_add(-LOG_TWO_REST, doublings.mul_add(-std::f64::consts::LN_2, -x));
    let mut series = TAYLOR[12];
    let mut degree = 12;
    while degree > 0 {
        degree -= 1;
        series = series.mul_add(rest, TAYLOR[degree]);
    }
    let value = f64::from_bits(series.to_bits().wrapping_add(shifted.to_bits() << MANTISSA_BITS));
    if x < DECAY_CUTOFF { value } else { 0.0 }
}

/// ln x for a normal, positive x, without branches.
///
/// With x = 2ⁿ m and m between √½ and √2, it is n ln 2 + 2 artanh z for z = (m − 1)/(m + 1), and ten terms of the
/// series of artanh are right to rounding.
#[inline(always)]
pub(crate) fn logarithm(x: f64) -> f64 {
    const ROOT_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const BIAS: f64 = 1023.0;
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - ROOT_HALF);
    let doublings = f64::from_bits(ROUNDER.to_bits() | shifted >> MANTISSA_BITS) - (ROUNDER + BIAS);
    let rest = f64::from_bits((shifted & ((1 << MANTISSA_BITS) - 1)) + ROOT_HALF);
    let ratio = (rest - 1.0) / (rest + 1.0);
    let mut series = 0.0f64;
    let mut term = 10;
    while term > 0 {
        term -= 1;
        series = series.mul_add(ratio * ratio, 2.0 / f64::from(2 * term + 1));
    }
    doublings.mul_add(std::f64::consts::LN_2, ratio * series)
}

/// The cosine and the sine of a moderate `angle`, without branches.
///
/// With angle = nπ + 2h and |h| ≤ π/4, they are (−1)ⁿ (cos²h − sin²h) and (−1)ⁿ 2 cos h sin h, from Taylor series in h.
#[inline(always)]
pub(crate) fn turn(angle: f64) -> [f64; 2] {
    // What rounding takes from π.
    const PI_REST: f64 = 1.224_646_799_147_353_2e-16;
    let shifted = angle.mul_add(std::f64::consts::FRAC_1_PI, ROUNDER);
    let flips = shifted - ROUNDER;
    let half = 0.5 * flips.mul_add(-PI_REST, flips.mul_add(-std::f64::consts::PI, angle));
    let mut cosine = TAYLOR[16];
    let mut sine = TAYLOR[17];
    let mut degree = 16;
    while degree > 0 {
        degree -= 2;
        cosine = cosine.mul_add(-half * half, TAYLOR[degree]);
        sine = sine.mul_add(-half * half, TAYLOR[degree + 1]);
    }
    let sine = half * sine;
    let sign = f64::from_bits(1f64.to_bits() | shifted.to_bits() << 63);
    [sign * (cosine - sine) * (cosine + sine), sign * 2.0 * cosine * sine]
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

    #[test]
    fn the_vector_logarithm_is_right_to_rounding() {
        for x in (-5000..5000).flat_map(|index| [0.1397, 3e-4].map(|rate| (f64::from(index) * rate).exp())) {
            approx::assert_relative_eq!(super::logarithm(x), x.ln(), max_relative = 7e-16, epsilon = 0.0);
        }
    }

    #[test]
    fn the_vector_cosine_and_sine_are_right_to_rounding() {
        for angle in (-5000..5000).map(|index| f64::from(index) * 0.0317) {
            let [cosine, sine] = super::turn(angle);
            assert!((cosine - angle.cos()).hypot(sine - angle.sin()) < 6e-16, "at {angle}");
        }
    }
}
