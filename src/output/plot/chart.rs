//! Lines and markers on linear or logarithmic axes.

use std::path::Path;

use super::axis::{AxisScale, LARGEST_LEVEL, PlotAxis, number};
use super::colour::{GREY, SERIES};
use super::drawing::{Anchor, Drawing, Point, text_width};
use super::frame::{PlotFrame, SMALL, TICK_ROOM};
use super::symbols::{dashed, draw_marker};
use crate::error::Result;

/// The data's area, in points like all lengths here.
const SIZE: [f64; 2] = [520.0, 390.0];
/// With equal aspect, the largest area and its least side.
const LARGEST: [f64; 2] = [620.0, 460.0];
const SHORTEST_SIDE: f64 = 200.0;
/// The gap between a guide and its data, as a share of the y axis.
const GUIDE_GAP: f64 = 0.025;
/// A series of more points gets small markers.
const CROWDED: usize = 40;
const LEGEND_ROW: f64 = 21.0;
const LEGEND_SAMPLE: f64 = 32.0;
const LONGEST_LABEL: f64 = 280.0;

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Style {
    Line,
    Markers,
    LineAndMarkers,
}

#[derive(Clone, Debug)]
struct ChartSeries {
    label: String,
    style: Style,
    /// The points as levels on the two axes.
    levels: Vec<[f64; 2]>,
}

#[derive(Clone, Debug)]
struct AxisStyle {
    title: String,
    scale: AxisScale,
}

/// The size of the data's area, and the ranges that it shows.
struct ChartLayout {
    size: [f64; 2],
    axes: [PlotAxis; 2],
}

/// Labelled series, with a legend beside them.
#[derive(Clone, Debug)]
pub(crate) struct Chart {
    title: String,
    axes: [AxisStyle; 2],
    series: Vec<ChartSeries>,
    slopes: Vec<f64>,
    equal_aspect: bool,
}

fn is_shown(levels: &[f64; 2]) -> bool {
    levels.iter().all(|level| level.is_finite())
}

/// A dashed line, with its `slope` as a label that continues it at its lower end.
fn draw_guide(drawing: &mut Drawing, slope: f64, [start, end]: [Point; 2]) {
    drawing.lines(dashed(&[start, end], 1), 1.2, GREY);
    let [x, y] = if start[1] > end[1] { start } else { end };
    if x < start[0].max(end[0]) {
        drawing.text(&number(slope), [x - 3.0, y + 4.0], SMALL - 2.0, Anchor::End);
    } else {
        drawing.text(&number(slope), [x + 3.0, y + 4.0], SMALL - 2.0, Anchor::Start);
    }
}

impl Chart {
    /// An empty chart. Each axis has a title and a scale.
    pub(crate) fn new(title: &str, x: (&str, AxisScale), y: (&str, AxisScale)) -> Self {
        let axes = [x, y].map(|(title, scale)| AxisStyle { title: title.to_owned(), scale });
        Self { title: title.to_owned(), axes, series: Vec::new(), slopes: Vec::new(), equal_aspect: false }
    }

    /// Adds a series; an empty label keeps it out of the legend.
    /// A point that the axes cannot show leaves a gap in the line, so NaN separates the curves of one series.
    pub(crate) fn add(&mut self, label: &str, style: Style, points: impl IntoIterator<Item = [f64; 2]>) {
        let levels =
            points.into_iter().map(|[x, y]| [self.axes[0].scale.level(x), self.axes[1].scale.level(y)]).collect();
        self.series.push(ChartSeries { label: label.to_owned(), style, levels });
    }

    /// Adds a guide under the data that it fits best. On two logarithmic axes it follows x to the power `slope`.
    pub(crate) fn add_slope(&mut self, slope: f64) {
        if slope.is_finite() && !self.slopes.contains(&slope) {
            self.slopes.push(slope);
        }
    }

    /// Gives a unit the same length on both axes.
    pub(crate) fn set_equal_aspect(&mut self) {
        self.equal_aspect = true;
    }

    /// Writes PNG or SVG, as the extension of `path` says.
    pub(crate) fn write(&self, path: &Path) -> Result<()> {
        let (drawing, _) = self.drawing();
        super::write_drawing(&drawing, path)
    }

    pub(super) fn drawing(&self) -> (Drawing, PlotFrame) {
        let guides: Vec<_> = self.slopes.iter().filter_map(|&slope| Some((slope, self.guide(slope)?))).collect();
        let ChartLayout { size, axes } = self.layout(guides.iter().flat_map(|(_, ends)| ends));
        let ticks = [0, 1].map(|axis| axes[axis].ticks(&self.axes[axis].title, size[axis] / TICK_ROOM[axis]));
        let frame = PlotFrame::new(size, ticks);
        let place = |[x, y]: [f64; 2]| frame.point([axes[0].fraction(x), axes[1].fraction(y)]);
        let mut drawing = frame.sheet();
        frame.draw_grid(&mut drawing);
        for (slope, ends) in &guides {
            draw_guide(&mut drawing, *slope, ends.map(place));
        }
        for (index, series) in self.series.iter().enumerate() {
            let runs = series.levels.split(|levels| !is_shown(levels));
            let runs: Vec<Vec<Point>> = runs.map(|run| run.iter().copied().map(place).collect()).collect();
            // A point with no neighbour would vanish from a plain line.
            let marked = runs.iter().filter(|run| series.style != Style::Line || run.len() == 1);
            self.draw_series(&mut drawing, index, &runs, marked.flatten().copied());
        }
        self.draw_legend(&mut drawing, &frame, !guides.is_empty());
        frame.draw(&mut drawing, &self.title);
        (drawing, frame)
    }

    /// A layout that holds the data and the `extra` levels.
    fn layout<'a>(&'a self, extra: impl Iterator<Item = &'a [f64; 2]> + Clone) -> ChartLayout {
        let shown = self.series.iter().flat_map(|series| &series.levels).chain(extra).filter(|levels| is_shown(levels));
        let axes = [0, 1].map(|axis| PlotAxis::around(self.axes[axis].scale, shown.clone().map(|levels| levels[axis])));
        if !self.equal_aspect {
            return ChartLayout { size: SIZE, axes };
        }
        let unit = (axes[0].span() / LARGEST[0]).max(axes[1].span() / LARGEST[1]);
        let size = axes.map(|axis| (axis.span() / unit).round().max(SHORTEST_SIDE));
        ChartLayout { size, axes: [0, 1].map(|axis| axes[axis].with_span(size[axis] * unit)) }
    }

    /// The ends of a line of `slope` a little under the stretch of data that comes nearest to that slope.
    fn guide(&self, slope: f64) -> Option<[[f64; 2]; 2]> {
        let stretches = self.series.iter().flat_map(|series| {
            let count = series.levels.iter().filter(|levels| is_shown(levels)).count();
            series.levels.windows((count / 3 + 1).max(2)).step_by(count / 50 + 1)
        });
        let stretches = stretches.filter(|stretch| stretch.iter().all(is_shown));
        let misfit = |stretch: &[[f64; 2]]| {
            let first = stretch[0];
            let last = stretch[stretch.len() - 1];
            ((last[1] - first[1]) / (last[0] - first[0]) - slope).abs()
        };
        // Among stretches that fit about equally well the lowest wins, since errors fan out as they fall.
        let span = self.layout([].iter()).axes[1].span();
        let cost = |stretch: &[[f64; 2]]| misfit(stretch) + 0.3 * stretch[0][1] / span;
        let best = stretches.filter(|stretch| cost(stretch).is_finite()).min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        let gap = GUIDE_GAP * span;
        let intercept = best.iter().map(|[x, y]| y - slope * x).fold(f64::INFINITY, f64::min) - gap;
        let ends = [best[0][0], best[best.len() - 1][0]].map(|x| [x, intercept + slope * x]);
        ends.iter().flatten().all(|level| level.abs() < LARGEST_LEVEL).then_some(ends)
    }

    fn draw_series(
        &self,
        drawing: &mut Drawing,
        index: usize,
        runs: &[Vec<Point>],
        marks: impl Iterator<Item = Point>,
    ) {
        let series = &self.series[index];
        let colour = SERIES[index % SERIES.len()];
        if series.style != Style::Markers {
            let lines = runs.iter().filter(|run| run.len() > 1).flat_map(|run| dashed(run, index / SERIES.len()));
            drawing.lines(lines.collect(), 1.7, colour);
        }
        let radius = if series.levels.len() > CROWDED { 2.4 } else { 3.8 };
        marks.for_each(|mark| draw_marker(drawing, index, mark, radius, colour));
    }

    /// The legend stands to the right of the data, in as many columns as it needs.
    fn draw_legend(&self, drawing: &mut Drawing, frame: &PlotFrame, has_guides: bool) {
        let labelled = self.series.iter().enumerate().filter(|(_, series)| !series.label.is_empty());
        let entries = labelled.map(|(index, series)| (Some(index), series.label.as_str()));
        let entries: Vec<_> = entries.chain(has_guides.then_some((None, "reference slope"))).collect();
        let mut left = frame.area.right + 20.0;
        for column in entries.chunks((frame.area.size()[1] / LEGEND_ROW) as usize) {
            for (row, &(index, label)) in column.iter().enumerate() {
                let y = frame.area.top + (row as f64 + 0.5) * LEGEND_ROW;
                let sample = vec![[left, y], [left + LEGEND_SAMPLE, y]];
                if let Some(index) = index {
                    let mark = (self.series[index].style != Style::Line).then_some([left + 0.5 * LEGEND_SAMPLE, y]);
                    self.draw_series(drawing, index, &[sample], mark.into_iter());
                } else {
                    drawing.lines(dashed(&sample, 1), 1.2, GREY);
                }
                drawing.text_within(LONGEST_LABEL, label, [left + LEGEND_SAMPLE + 8.0, y], SMALL, Anchor::Start);
            }
            let widest = column.iter().map(|(_, label)| text_width(label, SMALL)).fold(0.0, f64::max);
            left += LEGEND_SAMPLE + widest.min(LONGEST_LABEL).ceil() + 24.0;
            drawing.size[0] = left;
        }
    }
}
