//! The markers and dashes that tell series apart without colour.

use std::f64::consts::TAU;

use super::colour::Colour;
use super::drawing::{Drawing, Point, between, closed, distance};

/// Draws marker number `kind`: filled shapes first, then the same ones open.
pub(super) fn draw_marker(drawing: &mut Drawing, kind: usize, [x, y]: Point, radius: f64, colour: Colour) {
    // Corners, the turn of the first, and the radius that makes the shapes look equally large.
    const SHAPES: [(u32, f64, f64); 6] =
        [(20, 0.0, 1.0), (4, 0.125, 1.25), (3, 0.0, 1.35), (4, 0.0, 1.3), (3, 0.5, 1.35), (3, 0.25, 1.35)];
    let (count, turn, size) = SHAPES[kind % SHAPES.len()];
    let corners = (0..count).map(|corner| {
        let (sine, cosine) = (TAU * (turn + f64::from(corner) / f64::from(count))).sin_cos();
        [x + size * radius * sine, y - size * radius * cosine]
    });
    if (kind / SHAPES.len()).is_multiple_of(2) {
        drawing.polygon(corners.collect(), colour);
    } else {
        drawing.lines(vec![closed(corners.collect())], 1.3, colour);
    }
}

/// `line` cut into dash pattern number `kind`; 0 is solid.
pub(super) fn dashed(line: &[Point], kind: usize) -> Vec<Vec<Point>> {
    const PATTERNS: [&[f64]; 4] = [&[f64::INFINITY], &[6.0, 5.0], &[0.5, 4.0], &[8.0, 4.0, 0.5, 4.0]];
    let pattern = PATTERNS[kind % PATTERNS.len()];
    // The line is cut at the end of each length of the pattern, and every other piece is kept.
    let mut pieces = vec![line.iter().take(1).copied().collect::<Vec<_>>()];
    let mut next_cut = pattern[0];
    for edge in line.windows(2) {
        let length = distance(edge[0], edge[1]);
        while next_cut < length {
            let cut = between(edge[0], edge[1], next_cut / length);
            let count = pieces.len();
            pieces[count - 1].push(cut);
            pieces.push(vec![cut]);
            next_cut += pattern[count % pattern.len()];
        }
        next_cut -= length;
        let count = pieces.len();
        pieces[count - 1].push(edge[1]);
    }
    pieces.into_iter().step_by(2).collect()
}
