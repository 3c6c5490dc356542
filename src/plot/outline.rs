//! A smooth wall for a grid that has only a mask.

use ndarray::Array2;

use super::drawing::{Point, between};

/// Segments that together enclose the fluid, in fractions of the grid's width and height.
/// Every point of the grid stays on its own side.
pub(super) fn outline(counts: [usize; 2], fluid: &[bool]) -> Vec<[Point; 2]> {
    // Two rings of points are added. The inner repeats the edge and the outer is solid, which closes the outline
    // out of sight.
    let shape = (counts[0] + 4, counts[1] + 4);
    let is_rim = |column: usize, row: usize| column == 0 || row == 0 || column == shape.0 - 1 || row == shape.1 - 1;
    let nearest = |index: usize, axis: usize| index.clamp(2, counts[axis] + 1);
    let sides = Array2::from_shape_fn(shape, |(column, row)| {
        let inside = fluid[(nearest(row, 1) - 2) * counts[0] + nearest(column, 0) - 2];
        if inside && !is_rim(column, row) { 1.0 } else { -1.0 }
    });
    let mut level = sides.clone();
    for _ in 0..6 {
        level = Array2::from_shape_fn(shape, |(column, row)| {
            let at = |column: usize, row: usize| level[[nearest(column, 0), nearest(row, 1)]];
            let (side, x, y) = (sides[[column, row]], nearest(column, 0), nearest(row, 1));
            let mean: f64 = 0.2 * (at(x, y) + at(x - 1, y) + at(x + 1, y) + at(x, y - 1) + at(x, y + 1));
            side * f64::max(side * mean, 0.01)
        });
    }
    let mut segments = Vec::new();
    for (column, row) in ndarray::indices((shape.0 - 1, shape.1 - 1)) {
        let corners = [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1]];
        let place = |corner: [usize; 2]| [0, 1].map(|axis| (corner[axis] as f64 - 2.0) / (counts[axis] - 1) as f64);
        let crossings = (0..4).filter_map(|side| {
            // The same order in the two cells that share a side gives them the very same point.
            let (from, to) = (corners[side].min(corners[(side + 1) % 4]), corners[side].max(corners[(side + 1) % 4]));
            let (a, b) = (level[from], level[to]);
            (a * b < 0.0).then(|| between(place(from), place(to), a / (a - b)))
        });
        segments.extend(crossings.collect::<Vec<_>>().chunks_exact(2).map(|pair| [pair[0], pair[1]]));
    }
    segments
}
