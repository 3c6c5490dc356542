//! How far each node of a lattice lies beyond a region.

use crate::numerics::fourier::Complex;

/// The distance of each node, with x running fastest, from the edges of closed `polygons`: negative within the region,
/// and cut off at `reach`. Points are x + iy in cells from the first node. The region holds the far field if it
/// `is_unbounded`.
pub(crate) fn depths(counts: [usize; 2], polygons: &[Vec<Complex>], is_unbounded: bool, reach: f64) -> Vec<f64> {
    let [across, up] = counts;
    let mut squares = vec![reach * reach; across * up];
    // The node after each crossing of an edge is marked, and the marks are then counted along each row.
    let mut is_crossed = vec![false; across * up];
    let nodes_from = |low: f64, count: usize| (low.ceil().max(0.0) as usize).min(count);
    for (&from, &to) in polygons.iter().flat_map(|polygon| polygon.iter().zip(polygon.iter().cycle().skip(1))) {
        let edge = to - from;
        let low = Complex::new(from.re.min(to.re), from.im.min(to.im));
        let high = Complex::new(from.re.max(to.re), from.im.max(to.im));
        for row in nodes_from(low.im, up)..nodes_from(high.im, up) {
            let column = nodes_from(from.re + (row as f64 - from.im) / edge.im * edge.re, across);
            if column < across {
                is_crossed[row * across + column] ^= true;
            }
        }
        let inverse_square = 1.0 / edge.norm_sqr().max(f64::MIN_POSITIVE);
        for row in nodes_from(low.im - reach, up)..nodes_from(high.im + reach, up) {
            for column in nodes_from(low.re - reach, across)..nodes_from(high.re + reach, across) {
                let offset = Complex::new(column as f64, row as f64) - from;
                let share = ((offset * edge.conj()).re * inverse_square).clamp(0.0, 1.0);
                let square = &mut squares[row * across + column];
                *square = square.min((offset - share * edge).norm_sqr());
            }
        }
    }
    for (squares, is_crossed) in squares.chunks_exact_mut(across).zip(is_crossed.chunks_exact(across)) {
        let mut is_within = is_unbounded;
        for (square, is_crossed) in squares.iter_mut().zip(is_crossed) {
            is_within ^= is_crossed;
            *square = if is_within { -square.sqrt() } else { square.sqrt() };
        }
    }
    squares
}
