//! The markers and dashes that tell series apart without colour.

use std::f64::consts::TAU;

use super::colour::Colour;
use super::drawing::{Drawing, Point, between, closed, distance};

/// A regular polygon.
#[derive(Clone, Copy)]
struct Marker {
    corners: u32,
    /// The place of the first corner, in turns from the top.
    turn: f64,
    /// The radius that makes all markers look equally large.
    size: f64,
}

const MARKERS: [Marker; 6] = [
    Marker { corners: 20, turn: 0.0, size: 1.0 },
    Marker { corners: 4, turn: 0.125, size: 1.25 },
    Marker { corners: 3, turn: 0.0, size: 1.35 },
    Marker { corners: 4, turn: 0.0, size: 1.3 },
    Marker { corners: 3, turn: 0.5, size: 1.35 },
    Marker { corners: 3, turn: 0.25, size: 1.35 },
];

fn marker_corners(kind: usize, [x, y]: Point, radius: f64) -> Vec<Point> {
    let Marker { corners: count, turn, size } = MARKERS[kind % MARKERS.len()];
    let corners = (0..count).map(|corner| {
        let (sine, cosine) = (TAU * (turn + f64::from(corner) / f64::from(count))).sin_cos();
        [x + size * radius * sine, y - size * radius * cosine]
    });
    corners.collect()
}

/// Draws marker number `kind`: filled shapes first, then the same ones open.
pub(super) fn draw_marker(drawing: &mut Drawing, kind: usize, at: Point, radius: f64, colour: Colour) {
    if (kind / MARKERS.len()).is_multiple_of(2) {
        drawing.polygon(marker_corners(kind, at, radius), colour);
    } else {
        draw_outline(drawing, kind, at, radius, colour);
    }
}

/// Draws a circle, which is the outline of the first marker.
pub(super) fn draw_ring(drawing: &mut Drawing, at: Point, radius: f64, colour: Colour) {
    draw_outline(drawing, 0, at, radius, colour);
}

fn draw_outline(drawing: &mut Drawing, kind: usize, at: Point, radius: f64, colour: Colour) {
    drawing.lines(vec![closed(marker_corners(kind, at, radius))], 1.3, colour);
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
