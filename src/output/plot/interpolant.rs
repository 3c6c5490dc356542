//! Values between the points of a grid, and a little way beyond the fluid.

/// Cells around the grid, which give the interpolation its neighbours at the edges.
const BORDER: usize = 2;
/// How many cells a field is continued beyond the fluid, and for how many of them it keeps its slope.
const LAYERS: usize = 8;
const SLOPED_LAYERS: usize = 2;

/// A smooth function through the finite values on a grid.
pub(super) struct GridInterpolant {
    counts: [usize; 2],
    /// With the border, x running fastest.
    values: Vec<f64>,
}

impl GridInterpolant {
    /// `values` come with x running fastest, and are NaN outside the fluid.
    pub fn new(counts: [usize; 2], values: impl Iterator<Item = f64>) -> Self {
        let [columns, rows] = counts.map(|count| count + 2 * BORDER);
        let mut padded = vec![f64::NAN; columns * rows];
        for (index, value) in values.enumerate().filter(|(_, value)| value.is_finite()) {
            padded[(index / counts[0] + BORDER) * columns + index % counts[0] + BORDER] = value;
        }
        let mut unknown: Vec<usize> = (0..padded.len()).filter(|&index| padded[index].is_nan()).collect();
        for layer in 0..LAYERS {
            let guess = |&index: &usize| extrapolate(&padded, columns, index, layer < SLOPED_LAYERS);
            let guesses: Vec<f64> = unknown.iter().map(guess).collect();
            unknown.iter().zip(guesses).for_each(|(&index, guess)| padded[index] = guess);
            unknown.retain(|&index| padded[index].is_nan());
        }
        Self { counts, values: padded }
    }

    /// The Catmull-Rom interpolant at these fractions of the grid's width and height; NaN far from any value.
    #[inline]
    pub fn at(&self, [x, y]: [f64; 2]) -> f64 {
        let (column, across) = stencil(x, self.counts[0]);
        let (row, up) = stencil(y, self.counts[1]);
        let columns = self.counts[0] + 2 * BORDER;
        let line = |step: usize| {
            let values = &self.values[(row + step) * columns + column..][..4];
            across[0] * values[0] + across[1] * values[1] + across[2] * values[2] + across[3] * values[3]
        };
        up[0] * line(0) + up[1] * line(1) + up[2] * line(2) + up[3] * line(3)
    }
}

/// The first of four neighbouring points of the padded grid, and their weights.
#[inline]
fn stencil(fraction: f64, count: usize) -> (usize, [f64; 4]) {
    let place = fraction.clamp(0.0, 1.0) * (count - 1) as f64;
    let cell = place as u32;
    let after = place - f64::from(cell);
    let before = 1.0 - place + f64::from(cell);
    let bend = 0.5 * after * before;
    let weights =
        [-bend * before, before + bend * (2.0 - 3.0 * after), after + bend * (2.0 - 3.0 * before), -bend * after];
    (cell as usize + BORDER - 1, weights)
}

/// The mean of what the eight directions predict for the point `index`; NaN if it has no known neighbour.
fn extrapolate(values: &[f64], columns: usize, index: usize, keep_slope: bool) -> f64 {
    let known = |right: isize, up: isize| {
        let column = (index % columns).checked_add_signed(right).filter(|&column| column < columns)?;
        let row = (index / columns).checked_add_signed(up)?;
        values.get(row * columns + column).copied().filter(|value| !value.is_nan())
    };
    let mut sum = 0.0;
    let mut total = 0.0;
    for (right, up) in [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)] {
        let Some(near) = known(right, up) else { continue };
        // A constant counts only where no direction has a slope to offer.
        let (guess, weight) = match known(2 * right, 2 * up).filter(|_| keep_slope) {
            Some(far) => (2.0 * near - far, 1.0),
            None => (near, 1e-9),
        };
        let weight = weight / ((right * right + up * up) as f64).powi(2);
        sum += weight * guess;
        total += weight;
    }
    sum / total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plane_is_exact_up_to_a_wall_and_the_edges() {
        let plane = |[x, y]: [f64; 2]| 1.0 + 2.0 * x - 3.0 * y;
        let points = (0..41 * 21).map(|index| [f64::from(index % 41) / 40.0, f64::from(index / 41) / 20.0]);
        let interpolant =
            GridInterpolant::new([41, 21], points.map(|point| if point[0] < 0.51 { plane(point) } else { f64::NAN }));
        for point in [[0.0, 0.0], [0.01, 0.99], [0.3, 0.47], [0.52, 0.33], [0.2, 1.0]] {
            assert!((interpolant.at(point) - plane(point)).abs() < 1e-8, "{point:?}");
        }
        assert!(interpolant.at([0.95, 0.5]).is_nan());
    }
}
