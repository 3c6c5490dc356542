//! The series of a chart, and their legend.

use super::colour::{BAND, SERIES};
use super::drawing::{Anchor, Drawing, Point, SheetArea, distance, text_width};
use super::frame::SMALL;
use super::guide::Guide;
use super::symbols::{dashed, draw_marker, draw_ring};

/// A series of more points gets small markers.
const CROWDED: usize = 40;
const MARKER_RADIUS: f64 = 3.8;
const SMALL_MARKER_RADIUS: f64 = 1.8;
/// A marker this near to one of an earlier series would hide it, so it becomes a ring round them.
const COINCIDENT: f64 = 3.0;
const FIRST_RING: f64 = 6.2;
const RING_STEP: f64 = 2.0;
/// More rings than this would cover the neighbouring points.
const MOST_RINGS: usize = 6;
const BAND_WIDTH: f64 = 7.0;
const LEGEND_ROW: f64 = 21.0;
const LEGEND_SAMPLE: f64 = 32.0;
const LONGEST_LABEL: f64 = 400.0;

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Style {
    Line,
    Markers,
    LineAndMarkers,
    /// A law to compare with: a pale band behind all data, wide enough to show round their markers.
    Band,
}

#[derive(Clone, Debug)]
pub(super) struct ChartSeries {
    pub label: String,
    pub style: Style,
    /// Its place in the chart, which gives its colour, marker and dashes.
    pub index: usize,
    /// The points as levels on the two axes.
    pub levels: Vec<[f64; 2]>,
}

pub(super) fn is_shown(levels: &[f64; 2]) -> bool {
    levels.iter().all(|level| level.is_finite())
}

impl ChartSeries {
    /// The unbroken pieces of the curve, on the sheet.
    pub fn pieces(&self, place: impl Fn([f64; 2]) -> Point) -> Vec<Vec<Point>> {
        let pieces = self.levels.split(|levels| !is_shown(levels));
        pieces.map(|piece| piece.iter().copied().map(&place).collect()).collect()
    }

    fn draw_lines(&self, drawing: &mut Drawing, pieces: &[Vec<Point>]) {
        let lines = pieces.iter().filter(|piece| piece.len() > 1);
        match self.style {
            Style::Markers => {}
            Style::Band => drawing.lines(lines.cloned().collect(), BAND_WIDTH, BAND),
            Style::Line | Style::LineAndMarkers => {
                let dashes = lines.flat_map(|line| dashed(line, self.index / SERIES.len()));
                drawing.lines(dashes.collect(), 1.7, SERIES[self.index % SERIES.len()]);
            }
        }
    }

    /// Draws a marker where so many others are `already`.
    fn draw_marker(&self, drawing: &mut Drawing, at: Point, already: usize) {
        let colour = SERIES[self.index % SERIES.len()];
        match already.min(MOST_RINGS) {
            _ if self.levels.len() > CROWDED => draw_marker(drawing, self.index, at, SMALL_MARKER_RADIUS, colour),
            0 => draw_marker(drawing, self.index, at, MARKER_RADIUS, colour),
            rings => draw_ring(drawing, at, FIRST_RING + RING_STEP * (rings - 1) as f64, colour),
        }
    }

    /// Whether the points of a piece with so many of them get markers. One alone would vanish from a plain line.
    fn marks(&self, points: usize) -> bool {
        self.style != Style::Band && (self.style != Style::Line || points == 1)
    }
}

/// Draws the bands, then the lines and then the markers, so that no line covers a marker.
pub(super) fn draw_series(drawing: &mut Drawing, all: &[ChartSeries], place: impl Fn([f64; 2]) -> Point) {
    let mut ordered: Vec<&ChartSeries> = all.iter().collect();
    ordered.sort_by_key(|series| series.style != Style::Band);
    ordered.iter().for_each(|series| series.draw_lines(drawing, &series.pieces(&place)));
    let mut earlier: Vec<Point> = Vec::new();
    for series in ordered {
        let marks: Vec<Point> =
            series.pieces(&place).into_iter().filter(|piece| series.marks(piece.len())).flatten().collect();
        for &mark in &marks {
            let already = earlier.iter().filter(|&&other| distance(mark, other) < COINCIDENT).count();
            series.draw_marker(drawing, mark, already);
        }
        if series.levels.len() <= CROWDED {
            earlier.extend(marks);
        }
    }
}

/// Adds the legend to the right of `data`, in as many columns as it needs, and widens the sheet to hold it.
pub(super) fn draw_legend(drawing: &mut Drawing, data: SheetArea, all: &[ChartSeries], has_guides: bool) {
    let labelled = all.iter().filter(|series| !series.label.is_empty());
    let entries = labelled.map(|series| (Some(series), series.label.as_str()));
    let entries: Vec<_> = entries.chain(has_guides.then_some((None, "reference slope"))).collect();
    let mut left = data.right + 24.0;
    for column in entries.chunks(((data.size()[1] / LEGEND_ROW) as usize).max(1)) {
        for (row, &(series, label)) in column.iter().enumerate() {
            let y = data.top + (row as f64 + 0.5) * LEGEND_ROW;
            let sample = [[left, y], [left + LEGEND_SAMPLE, y]];
            match series {
                Some(series) => series.draw_lines(drawing, &[sample.to_vec()]),
                None => Guide::draw_line(drawing, sample),
            }
            if let Some(series) = series.filter(|series| series.marks(sample.len())) {
                series.draw_marker(drawing, [left + 0.5 * LEGEND_SAMPLE, y], 0);
            }
            drawing.text_within(LONGEST_LABEL, label, [left + LEGEND_SAMPLE + 10.0, y], SMALL, Anchor::Start);
        }
        let widest = column.iter().map(|(_, label)| text_width(label, SMALL)).fold(0.0, f64::max);
        left += LEGEND_SAMPLE + widest.min(LONGEST_LABEL).ceil() + 26.0;
        drawing.size[0] = left;
    }
}
