//! What surrounds the data: the border, ticks, titles and the colour bar.

use super::axis::Ticks;
use super::colour::{Colour, GRID, INK};
use super::drawing::{Anchor, Drawing, Point, SheetArea, between, closed, text_width};

/// Font sizes, for labels, the titles of axes and the title of the figure.
pub(super) const SMALL: f64 = 13.0;
const MEDIUM: f64 = 14.5;
pub(super) const LARGE: f64 = 16.0;
/// The room for a tick with its label, along x and along y.
pub(super) const TICK_ROOM: [f64; 2] = [70.0, 42.0];
/// The room under the data for labels and a title.
const BELOW: f64 = 54.0;
const BAR_WIDTH: f64 = 16.0;
/// Beside lower data, the colour bar lies under it and has this length.
const LEAST_UPRIGHT_BAR: f64 = 220.0;
const LYING_BAR: f64 = 420.0;

fn widest_label(ticks: &Ticks) -> f64 {
    ticks.labelled.iter().map(|(_, label)| text_width(label, SMALL)).fold(0.0, f64::max).ceil()
}

/// The area of the data, with ticks along x and y.
pub(super) struct PlotFrame {
    pub area: SheetArea,
    ticks: [Ticks; 2],
}

impl PlotFrame {
    pub fn new(size: [f64; 2], ticks: [Ticks; 2]) -> Self {
        // Beside a low area the title of the y axis needs room of its own.
        let overhang = (0.5 * (text_width(&ticks[1].title, MEDIUM).min(240.0) - size[1]) + 6.0).ceil();
        let corner = [widest_label(&ticks[1]) + 44.0, overhang.max(42.0)];
        Self { area: SheetArea::new(corner, [corner[0] + size[0], corner[1] + size[1]]), ticks }
    }

    /// The point at these fractions of the two axes.
    pub fn point(&self, [x, y]: [f64; 2]) -> Point {
        let [width, height] = self.area.size();
        [self.area.left + x * width, self.area.bottom - y * height]
    }

    /// The inverse of [`point`](Self::point).
    #[inline]
    pub fn fractions(&self, [x, y]: Point) -> [f64; 2] {
        let SheetArea { left, top, right, bottom } = self.area;
        [(x - left) / (right - left), (bottom - y) / (bottom - top)]
    }

    /// A blank sheet that holds the frame. A legend or colour bar enlarges it.
    pub fn sheet(&self) -> Drawing {
        Drawing::new([(self.area.right + 28.0).max(280.0), self.area.bottom + BELOW.max(self.area.top)])
    }

    pub fn draw_grid(&self, drawing: &mut Drawing) {
        for (x, _) in &self.ticks[0].labelled {
            drawing.rule(self.point([*x, 0.0]), self.point([*x, 1.0]), GRID);
        }
        for (y, _) in &self.ticks[1].labelled {
            drawing.rule(self.point([0.0, *y]), self.point([1.0, *y]), GRID);
        }
    }

    /// Call this last: the title is fitted to the sheet as it then is.
    pub fn draw(&self, drawing: &mut Drawing, title: &str) {
        drawing.border(self.area);
        draw_ticks(drawing, self.area, FrameSide::Below, &self.ticks[0]);
        draw_ticks(drawing, self.area, FrameSide::Left, &self.ticks[1]);
        let room = drawing.size[0] - 16.0;
        let half = 0.5 * text_width(title, LARGE).min(room);
        let middle = self.point([0.5, 1.0])[0].min(room + 8.0 - half).max(8.0 + half);
        drawing.text_within(room, title, [middle, self.area.top - 20.0], LARGE, Anchor::Middle);
    }
}

#[derive(Clone, Copy, PartialEq)]
enum FrameSide {
    Below,
    Left,
    Right,
}

impl FrameSide {
    /// The ends of this side of `area`, in the direction of rising values.
    fn ends(self, area: SheetArea) -> [Point; 2] {
        match self {
            Self::Below => [[area.left, area.bottom], [area.right, area.bottom]],
            Self::Left => [[area.left, area.bottom], [area.left, area.top]],
            Self::Right => [[area.right, area.bottom], [area.right, area.top]],
        }
    }

    fn outward(self) -> Point {
        match self {
            Self::Below => [0.0, 1.0],
            Self::Left => [-1.0, 0.0],
            Self::Right => [1.0, 0.0],
        }
    }

    fn label_anchor(self) -> Anchor {
        match self {
            Self::Below => Anchor::Middle,
            Self::Left => Anchor::End,
            Self::Right => Anchor::Start,
        }
    }
}

fn draw_ticks(drawing: &mut Drawing, area: SheetArea, side: FrameSide, ticks: &Ticks) {
    let [start, end] = side.ends(area);
    let outward = side.outward();
    let at = |fraction: f64, out: f64| {
        let [x, y] = between(start, end, fraction);
        [x + out * outward[0], y + out * outward[1]]
    };
    for &fraction in &ticks.minor {
        drawing.rule(at(fraction, 0.0), at(fraction, 2.0), INK);
    }
    for (fraction, label) in &ticks.labelled {
        drawing.rule(at(*fraction, 0.0), at(*fraction, 4.5), INK);
        drawing.text(
            label,
            at(*fraction, if side == FrameSide::Below { 16.0 } else { 8.0 }),
            SMALL,
            side.label_anchor(),
        );
    }
    let is_upright = side != FrameSide::Below;
    let axis = usize::from(is_upright);
    let anchor = if is_upright { Anchor::Upwards } else { Anchor::Middle };
    let middle = at(0.5, if is_upright { widest_label(ticks) + 25.0 } else { 37.0 });
    let room = 2.0 * middle[axis].min(drawing.size[axis] - middle[axis]) - 8.0;
    drawing.text_within(room, &ticks.title, middle, MEDIUM, anchor);
}

pub(super) struct ColourBar<'a> {
    /// The colour at a fraction of the bar.
    pub colour: &'a dyn Fn(f64) -> Colour,
    pub ticks: Ticks,
    /// Whether data lies beyond the low and the high end, which is then drawn as a point.
    pub clipped: [bool; 2],
}

impl ColourBar<'_> {
    /// Adds the bar beside `data`, or under it if it is low, and widens the sheet to hold it.
    pub fn draw(&self, drawing: &mut Drawing, data: SheetArea) {
        const STEPS: u32 = 250;
        let upright = data.size()[1] >= LEAST_UPRIGHT_BAR;
        let tips = self.clipped.map(|clipped| if clipped { BAR_WIDTH } else { 0.0 });
        let side = if upright { FrameSide::Right } else { FrameSide::Below };
        let across = side.outward().map(|part| BAR_WIDTH * part);
        let [start, end] = if upright {
            let x = data.right + 24.0;
            drawing.size[0] = drawing.size[0].max(x + BAR_WIDTH + widest_label(&self.ticks) + 44.0);
            [[x, data.bottom - tips[0]], [x, data.top + tips[1]]]
        } else {
            let x = 0.5 * (data.left + data.right);
            let y = data.bottom + BELOW + 6.0;
            drawing.size[1] = y + BAR_WIDTH + BELOW;
            [[x - 0.5 * LYING_BAR, y], [x + 0.5 * LYING_BAR, y]]
        };
        let at = |fraction: f64, over: f64| {
            let [x, y] = between(start, end, fraction);
            [x + over * across[0], y + over * across[1]]
        };
        for step in 0..STEPS {
            let [low, middle] = [0.0, 0.5].map(|part| (f64::from(step) + part) / f64::from(STEPS));
            drawing.block(SheetArea::new(at(low, 0.0), at(1.0, 1.0)), (self.colour)(middle));
        }
        let area = SheetArea::new(at(0.0, 0.0), at(1.0, 1.0));
        let length = area.size()[usize::from(upright)];
        for (end, tip) in [(0.0, -tips[0]), (1.0, tips[1])].into_iter().filter(|(_, tip)| *tip != 0.0) {
            let corners = vec![at(end, 0.0), at(end + tip / length, 0.5), at(end, 1.0)];
            drawing.polygon(corners.clone(), (self.colour)(end));
            drawing.lines(vec![closed(corners)], 1.0, INK);
        }
        drawing.border(area);
        draw_ticks(drawing, area, side, &self.ticks);
    }
}
