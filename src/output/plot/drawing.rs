//! A figure as a list of shapes. Lengths are in points, x to the right and y downwards.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, GlyphId};

use super::colour::{Colour, INK};
use crate::output::files::one_line;

pub(super) type Point = [f64; 2];

/// DejaVu Sans. Its notice, LICENSE-DEJAVU, must go with any binary that embeds it.
pub(super) static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid"));

#[inline]
pub(super) fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1])).sqrt()
}

#[inline]
pub(super) fn between(a: Point, b: Point, fraction: f64) -> Point {
    [a[0] + fraction * (b[0] - a[0]), a[1] + fraction * (b[1] - a[1])]
}

/// `points` with the first repeated at the end.
pub(super) fn closed(mut points: Vec<Point>) -> Vec<Point> {
    points.extend(points.first().copied());
    points
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SheetArea {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl SheetArea {
    pub fn new(a: Point, b: Point) -> Self {
        Self { left: a[0].min(b[0]), top: a[1].min(b[1]), right: a[0].max(b[0]), bottom: a[1].max(b[1]) }
    }

    pub fn size(self) -> [f64; 2] {
        [self.right - self.left, self.bottom - self.top]
    }

    pub fn grown(self, margin: f64) -> Self {
        Self::new([self.left - margin, self.top - margin], [self.right + margin, self.bottom + margin])
    }

    pub fn contains(self, [x, y]: Point) -> bool {
        (self.left..=self.right).contains(&x) && (self.top..=self.bottom).contains(&y)
    }

    pub fn outline(self) -> Vec<Point> {
        closed(vec![[self.left, self.top], [self.right, self.top], [self.right, self.bottom], [self.left, self.bottom]])
    }

    /// The part of the segment from `a` to `b` that is inside.
    pub fn clip(self, a: Point, b: Point) -> Option<[Point; 2]> {
        let mut enter = 0.0_f64;
        let mut leave = 1.0_f64;
        for (axis, low, high) in [(0, self.left, self.right), (1, self.top, self.bottom)] {
            let change = b[axis] - a[axis];
            if !change.is_finite() || change == 0.0 && !(low..=high).contains(&a[axis]) {
                return None;
            }
            if change != 0.0 {
                let first = (low - a[axis]) / change;
                let second = (high - a[axis]) / change;
                enter = enter.max(first.min(second));
                leave = leave.min(first.max(second));
            }
        }
        (enter <= leave).then(|| [between(a, b, enter), between(a, b, leave)])
    }
}

/// Which part of a text lies at its point. Across the line it is always the middle of a digit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a text that reads upwards.
    Upwards,
}

impl Anchor {
    /// From the point to the baseline, in units of the font size.
    pub const DROP: f64 = 0.36;
}

#[derive(Clone, Debug)]
pub(super) enum Graphic {
    /// Sharp-edged, so that neighbours meet with no seam.
    Block(SheetArea),
    /// A closed line, filled.
    Polygon(Vec<Point>),
    /// Lines with round ends and joints.
    Lines {
        lines: Vec<Vec<Point>>,
        width: f64,
    },
    Text {
        text: String,
        at: Point,
        size: f64,
        anchor: Anchor,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Drawing {
    pub size: [f64; 2],
    /// From the back to the front.
    pub shapes: Vec<(Graphic, Colour)>,
}

impl Drawing {
    pub fn new(size: [f64; 2]) -> Self {
        Self { size: size.map(f64::ceil), shapes: Vec::new() }
    }

    pub fn block(&mut self, area: SheetArea, colour: Colour) {
        self.shapes.push((Graphic::Block(area), colour));
    }

    /// A sharp horizontal or vertical line.
    pub fn rule(&mut self, from: Point, to: Point, colour: Colour) {
        self.block(SheetArea::new(from, to).grown(0.5), colour);
    }

    pub fn border(&mut self, area: SheetArea) {
        area.outline().windows(2).for_each(|side| self.rule(side[0], side[1], INK));
    }

    pub fn polygon(&mut self, corners: Vec<Point>, colour: Colour) {
        self.shapes.push((Graphic::Polygon(closed(corners)), colour));
    }

    pub fn lines(&mut self, lines: Vec<Vec<Point>>, width: f64, colour: Colour) {
        self.shapes.push((Graphic::Lines { lines, width }, colour));
    }

    pub fn text(&mut self, text: &str, at: Point, size: f64, anchor: Anchor) {
        if !text.is_empty() {
            self.shapes.push((Graphic::Text { text: one_line(text), at, size, anchor }, INK));
        }
    }

    /// Adds `other` with its top left corner at `corner`, and enlarges the sheet to hold it.
    pub fn add_drawing(&mut self, other: &Self, corner: Point) {
        let moved = |[x, y]: Point| [x + corner[0], y + corner[1]];
        for (mut shape, colour) in other.shapes.iter().cloned() {
            match &mut shape {
                Graphic::Block(area) => {
                    *area = SheetArea::new(moved([area.left, area.top]), moved([area.right, area.bottom]));
                }
                Graphic::Polygon(outline) => outline.iter_mut().for_each(|point| *point = moved(*point)),
                Graphic::Lines { lines, .. } => lines.iter_mut().flatten().for_each(|point| *point = moved(*point)),
                Graphic::Text { at, .. } => *at = moved(*at),
            }
            self.shapes.push((shape, colour));
        }
        self.size = [0, 1].map(|axis| self.size[axis].max(moved(other.size)[axis].ceil()));
    }

    /// Adds small text at the foot of the sheet, in as many lines as it needs.
    pub fn add_footnote(&mut self, text: &str) {
        const SIZE: f64 = 12.0;
        const LINE_HEIGHT: f64 = 18.0;
        const INDENT: f64 = 16.0;
        let room = self.size[0] - 2.0 * INDENT;
        let mut lines: Vec<String> = Vec::new();
        for word in text.split(' ') {
            match lines.last_mut().filter(|line| text_width(&format!("{line} {word}"), SIZE) <= room) {
                Some(line) => *line += &format!(" {word}"),
                None => lines.push(word.to_owned()),
            }
        }
        for line in lines {
            self.text_within(room, &line, [INDENT, self.size[1] + 4.0], SIZE, Anchor::Start);
            self.size[1] += LINE_HEIGHT;
        }
    }

    /// Text that takes at most `room`: it is set smaller, and cut short if that is not enough.
    pub fn text_within(&mut self, room: f64, text: &str, at: Point, size: f64, anchor: Anchor) {
        let size = (room / text_width(text, 1.0)).clamp(0.75 * size, size);
        let (glyphs, width) = typeset(text, size);
        if width <= room + 1e-6 {
            return self.text(text, at, size, anchor);
        }
        let kept = glyphs.iter().skip(1).take_while(|(_, start)| start + size <= room).count();
        self.text(&text.chars().take(kept).chain(['…']).collect::<String>(), at, size, anchor);
    }
}

/// Each glyph of `text` with where it starts, and the width of them all.
pub(super) fn typeset(text: &str, size: f64) -> (Vec<(GlyphId, f64)>, f64) {
    let unit = size / f64::from(FONT.units_per_em().unwrap_or(1.0));
    let mut glyphs = Vec::<(GlyphId, f64)>::new();
    let mut pen = 0.0;
    for glyph in one_line(text).chars().map(|letter| FONT.glyph_id(letter)) {
        pen += glyphs.last().map_or(0.0, |&(before, _)| unit * f64::from(FONT.kern_unscaled(before, glyph)));
        glyphs.push((glyph, pen));
        pen += unit * f64::from(FONT.h_advance_unscaled(glyph));
    }
    (glyphs, pen)
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    typeset(text, size).1
}
