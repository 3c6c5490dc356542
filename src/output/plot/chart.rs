//! Lines and markers on linear or logarithmic axes.

use std::path::Path;

use super::axis::{AxisScale, PlotAxis, Ticks, number};
use super::drawing::{Drawing, Point, text_width};
use super::frame::{PlotFrame, SMALL, TICK_ROOM};
use super::guide::{Guide, Obstacle};
use super::series::{ChartSeries, Style, draw_legend, draw_series, is_shown};
use crate::error::Result;

/// The data's area, in points like all lengths here.
const SIZE: [f64; 2] = [520.0, 390.0];
/// With equal aspect, the area may exceed the usual one by this factor, and has a least side.
const EQUAL_ASPECT_ROOM: f64 = 1.18;
const SHORTEST_SIDE: f64 = 200.0;
/// The room under the data for guides, as a share of the y axis.
const GUIDE_ROOM: f64 = 0.06;
/// The height of a row of a chart that has names along y.
const NAMED_ROW: f64 = 26.0;

#[derive(Clone, Debug)]
struct AxisStyle {
    title: String,
    scale: AxisScale,
    /// If there are any, the values 0, 1, … stand for these.
    names: Vec<String>,
    /// The values to label in the place of round ones, if there is room. They rise.
    marks: Vec<f64>,
}

/// The size of the data's area, and the ranges that it shows.
struct ChartLayout {
    size: [f64; 2],
    axes: [PlotAxis; 2],
}

/// A chart without its legend and remarks.
pub(super) struct DrawnChart {
    pub drawing: Drawing,
    pub frame: PlotFrame,
    pub guides: Vec<Guide>,
}

/// Labelled series, with a legend beside them.
#[derive(Clone, Debug)]
pub(crate) struct Chart {
    pub(super) title: String,
    axes: [AxisStyle; 2],
    pub(super) series: Vec<ChartSeries>,
    slopes: Vec<f64>,
    equal_aspect: bool,
    /// Levels that the axes hold besides the data.
    included: Vec<[f64; 2]>,
    pub(super) remarks: Vec<String>,
}

impl Chart {
    /// An empty chart. Each axis has a title and a scale.
    pub(crate) fn new(title: &str, x: (&str, AxisScale), y: (&str, AxisScale)) -> Self {
        Self {
            title: title.to_owned(),
            axes: [x, y].map(|(title, scale)| AxisStyle {
                title: title.to_owned(),
                scale,
                names: Vec::new(),
                marks: Vec::new(),
            }),
            series: Vec::new(),
            slopes: Vec::new(),
            equal_aspect: false,
            included: Vec::new(),
            remarks: Vec::new(),
        }
    }

    fn levels(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.axes[0].scale.level(x), self.axes[1].scale.level(y)]
    }

    /// Adds a series; an empty label keeps it out of the legend.
    /// A point that the axes cannot show leaves a gap in the line, so NaN separates the curves of one series.
    pub(crate) fn add(&mut self, label: &str, style: Style, points: impl IntoIterator<Item = [f64; 2]>) {
        let levels = points.into_iter().map(|point| self.levels(point)).collect();
        self.series.push(ChartSeries { label: label.to_owned(), style, index: self.series.len(), levels });
    }

    /// Adds a guide beside the data that fits it, if there is room. On two logarithmic axes it follows x^`slope`.
    pub(crate) fn add_slope(&mut self, slope: f64) {
        if slope.is_finite() && !self.slopes.contains(&slope) {
            self.slopes.push(slope);
        }
    }

    /// Adds a line of text under the chart.
    pub(crate) fn add_remark(&mut self, remark: String) {
        self.remarks.push(remark);
    }

    /// Makes the axes hold `points`, which are not drawn.
    pub(crate) fn include(&mut self, points: impl IntoIterator<Item = [f64; 2]>) {
        let levels: Vec<_> = points.into_iter().map(|point| self.levels(point)).collect();
        self.included.extend(levels);
    }

    /// Lets the values 0, 1, … of a linear `axis` stand for `names`, from the left or from the top.
    pub(crate) fn set_names(&mut self, axis: usize, names: Vec<String>) {
        self.axes[axis].names = names;
    }

    /// Labels the x axis at `values` and not at round ones, if their labels fit side by side.
    pub(crate) fn set_marks(&mut self, values: &[f64]) {
        let AxisStyle { scale, marks, .. } = &mut self.axes[0];
        *marks = values.iter().copied().filter(|value| scale.level(*value).is_finite()).collect();
        marks.sort_by(f64::total_cmp);
        marks.dedup();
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
        let DrawnChart { mut drawing, frame, guides } = self.draw_data(SIZE, true);
        draw_legend(&mut drawing, frame.area, &self.series, !guides.is_empty());
        frame.draw(&mut drawing, &self.title);
        self.remarks.iter().for_each(|remark| drawing.add_footnote(remark));
        (drawing, frame)
    }

    /// The names along y.
    pub(super) fn row_names(&self) -> &[String] {
        &self.axes[1].names
    }

    /// Draws all that lies inside the frame, on an area of about this `size`.
    pub(super) fn draw_data(&self, size: [f64; 2], shows_row_names: bool) -> DrawnChart {
        let ChartLayout { size, axes } = self.layout(size);
        let mut ticks = [0, 1].map(|axis| self.ticks(axis, axes[axis], size[axis]));
        if !shows_row_names {
            ticks[1].title.clear();
            ticks[1].labelled.iter_mut().for_each(|(_, name)| name.clear());
        }
        let frame = PlotFrame::new(size, ticks);
        let place = |[x, y]: [f64; 2]| frame.point([axes[0].fraction(x), axes[1].fraction(y)]);
        let mut drawing = frame.sheet();
        frame.draw_grid(&mut drawing);

        let curves: Vec<Vec<Point>> = self.series.iter().flat_map(|series| series.pieces(place)).collect();
        let markers = curves.iter().flatten().map(|&point| [point; 2]);
        let edges = curves.iter().flat_map(|curve| curve.windows(2)).map(|edge| [edge[0], edge[1]]);
        let mut obstacles: Vec<Obstacle> = edges.chain(markers).collect();
        let mut guides = Vec::new();
        for &slope in &self.slopes {
            let gradient = -slope * (size[1] / axes[1].span()) / (size[0] / axes[0].span());
            if let Some(guide) = Guide::place(slope, gradient, &curves, &obstacles, frame.area) {
                guide.draw(&mut drawing);
                obstacles.extend(guide.obstacles());
                guides.push(guide);
            }
        }
        draw_series(&mut drawing, &self.series, place);
        DrawnChart { drawing, frame, guides }
    }

    fn ticks(&self, axis: usize, range: PlotAxis, length: f64) -> Ticks {
        let AxisStyle { title, scale, names, marks } = &self.axes[axis];
        let with_labels = |labelled| Ticks { title: title.clone(), labelled, minor: Vec::new() };
        if !names.is_empty() {
            return with_labels(
                names.iter().enumerate().map(|(place, name)| (range.fraction(place as f64), name.clone())).collect(),
            );
        }
        let mut marked: Vec<_> = marks.iter().map(|&mark| (range.fraction(scale.level(mark)), number(mark))).collect();
        marked.retain(|(fraction, _)| (0.0..=1.0).contains(fraction));
        let widest = marked.iter().map(|(_, label)| text_width(label, SMALL)).fold(0.0, f64::max);
        let has_room = marked.windows(2).all(|pair| (pair[1].0 - pair[0].0) * length > widest + SMALL);
        if marked.len() > 1 && has_room { with_labels(marked) } else { range.ticks(title, length / TICK_ROOM[axis]) }
    }

    fn range(&self, axis: usize) -> PlotAxis {
        let AxisStyle { scale, names, .. } = &self.axes[axis];
        let last = names.len() as f64 - 0.5;
        match axis {
            0 if !names.is_empty() => return PlotAxis::linear(-0.5, last),
            1 if !names.is_empty() => return PlotAxis::linear(last, -0.5),
            _ => {}
        }
        let levels = self.series.iter().flat_map(|series| &series.levels).chain(&self.included);
        let mut range = PlotAxis::around(*scale, levels.filter(|levels| is_shown(levels)).map(|levels| levels[axis]));
        if axis == 1 && !self.slopes.is_empty() {
            range.low -= GUIDE_ROOM * range.span();
        }
        range
    }

    fn layout(&self, usual: [f64; 2]) -> ChartLayout {
        let axes = [0, 1].map(|axis| self.range(axis));
        if !self.row_names().is_empty() {
            return ChartLayout { size: [usual[0], NAMED_ROW * (self.row_names().len() as f64).max(4.0)], axes };
        }
        if !self.equal_aspect {
            return ChartLayout { size: usual, axes };
        }
        let unit = (axes[0].span() / usual[0]).max(axes[1].span() / usual[1]) / EQUAL_ASPECT_ROOM;
        let size = axes.map(|axis| (axis.span() / unit).round().max(SHORTEST_SIDE));
        ChartLayout { size, axes: [0, 1].map(|axis| axes[axis].with_span(size[axis] * unit)) }
    }
}
