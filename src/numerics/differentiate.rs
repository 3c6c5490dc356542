//! Time derivatives of data that is known only by its values.

use super::polynomial::{chebyshev_node, chebyshev_transform};
use super::{Matrix, add_scaled, dense, largest};
use crate::error::Result;

const NODES: usize = 14;
/// A series that is resolved misses the end of its interval by less than this many times its tail.
const END_MISFIT: f64 = 30.0;

/// The derivative at `time` of a vector of `size` entries, from its values up to `reach` earlier.
///
/// A Chebyshev series is fitted on ever shorter intervals until its tail is at the level of rounding, or until
/// shortening only magnifies the data's noise. Looking back alone keeps clear of jumps and of the end of the data.
pub(crate) fn rate_before(
    time: f64,
    reach: f64,
    size: usize,
    mut values: impl FnMut(f64, &mut [f64]) -> Result<()>,
) -> Result<Vec<f64>> {
    let transform = chebyshev_transform(NODES);
    let mut samples = Matrix::zeros(size, NODES);
    let mut best = vec![0.0; size];
    let mut best_error = f64::INFINITY;
    let mut width = reach;
    let mut end_misfit = vec![0.0; size];
    let mut previous_tail = f64::INFINITY;
    for _ in 0..24 {
        for node in 0..NODES {
            values(time - 0.5 * width * (1.0 - chebyshev_node(node, NODES)), samples.column_mut(node))?;
        }
        let series = dense::product(samples.view(), transform.view().transpose());
        let scale = largest(samples.as_slice());
        let tail = largest(series.span(NODES - 2..NODES));
        // The nodes stop short of `time`, so a pulse or a kink just there shows only in the value itself.
        values(time, &mut end_misfit)?;
        (0..NODES).for_each(|degree| add_scaled(&mut end_misfit, -1.0, series.column(degree)));
        let tail = if largest(&end_misfit) > END_MISFIT * tail + 1e-13 * scale { largest(&end_misfit) } else { tail };
        let variation = largest(series.span(1..NODES));
        // An unresolved oscillation has a tail as large as its variation, however wide the interval is.
        let error = if tail > 1e-3 * variation + 1e-13 * scale { f64::MAX } else { tail / width };
        if error <= best_error {
            let slopes = Matrix::from_fn(NODES, 1, |degree, _| 2.0 * (degree * degree) as f64 / width);
            best = series.times(&slopes).as_slice().to_vec();
            best_error = error;
        }
        let is_noise = tail < 1e-11 * scale && tail > 0.1 * previous_tail;
        if tail <= 2e-15 * scale || is_noise || width < 1e-10 * time {
            break;
        }
        previous_tail = tail;
        width *= 0.3;
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    #[test]
    fn fast_and_slow_signals_are_differentiated() {
        for (frequency, accuracy) in [(0.5, 1e-11), (983.0, 1e-9), (1e5, 1e-7)] {
            let signal = |time: f64, values: &mut [f64]| {
                values[0] = (frequency * time).sin() + (-1.0 / time).exp();
                Ok(())
            };
            let expected = frequency * f64::cos(frequency) + (-1f64).exp();
            approx::assert_relative_eq!(
                super::rate_before(1.0, 0.5, 1, signal).unwrap()[0],
                expected,
                max_relative = accuracy
            );
        }
    }
}
