//! Reference slopes, set where neither the line nor its label meets anything else.

use super::axis::number;
use super::colour::{GREY, WHITE};
use super::drawing::{Anchor, Drawing, Point, SheetArea, between, distance, text_width};
use super::frame::SMALL;
use super::symbols::dashed;

/// The distances from the data that are tried, in points.
const OFFSETS: [f64; 6] = [11.0, 16.0, 22.0, 30.0, 40.0, 54.0];
/// The least room round a guide and its label. It exceeds the radius of a marker.
const CLEARANCE: f64 = 6.0;
const LABEL_GAP: f64 = 3.0;
/// A guide may accompany data whose slope differs from its own by up to this share.
const MOST_MISFIT: f64 = 0.25;
/// The stretches of one curve that are tried.
const MOST_STRETCHES: usize = 50;

pub(super) struct Guide {
    label: String,
    pub(super) ends: [Point; 2],
    pub(super) label_area: SheetArea,
}

/// A straight piece of something that is drawn. A marker is one of no length.
pub(super) type Obstacle = [Point; 2];

/// A part of a curve, and how far its slope is from the guide's, as a share of that.
struct CurveSection<'a> {
    points: &'a [Point],
    misfit: f64,
}

impl Guide {
    /// A guide for `slope`, which is `gradient` on the sheet, beside the stretch of `curves` that fits it best.
    /// `None` if there is no room in `area`.
    pub(super) fn place(
        slope: f64,
        gradient: f64,
        curves: &[Vec<Point>],
        obstacles: &[Obstacle],
        area: SheetArea,
    ) -> Option<Self> {
        let mut stretches = Vec::new();
        for curve in curves {
            for points in curve.windows((curve.len() / 3 + 1).max(2)).step_by(curve.len() / MOST_STRETCHES + 1) {
                let first = points[0];
                let last = points[points.len() - 1];
                let misfit = ((last[1] - first[1]) / (last[0] - first[0]) / gradient - 1.0).abs();
                stretches.extend((misfit <= MOST_MISFIT).then_some(CurveSection { points, misfit }));
            }
        }
        stretches.sort_by(|a, b| a.misfit.total_cmp(&b.misfit));
        let offsets = OFFSETS.into_iter().flat_map(|offset| [offset, -offset]);
        let mut candidates = offsets.flat_map(|offset| {
            stretches.iter().map(move |stretch| Self::beside(stretch.points, slope, gradient, offset))
        });
        candidates.find(|guide| guide.is_clear(obstacles, area))
    }

    /// The guide at a distance `offset` below `points`, or above if that is negative, with its label on the far side.
    fn beside(points: &[Point], slope: f64, gradient: f64, offset: f64) -> Self {
        let side = offset.signum();
        let outermost = points.iter().map(|[x, y]| side * (y - gradient * x)).fold(f64::NEG_INFINITY, f64::max);
        let intercept = side * outermost + offset * gradient.hypot(1.0);
        let span = [points[0], points[points.len() - 1]];
        let ends = [0.15, 0.85].map(|share| between(span[0], span[1], share)[0]).map(|x| [x, intercept + gradient * x]);
        let label = number(slope);
        let middle = between(ends[0], ends[1], 0.5);
        // A corner of the label is next to the line, so it is clear of it at any gradient.
        let away = [-side * gradient.signum(), side];
        let near = [middle[0] + LABEL_GAP * away[0], middle[1] + LABEL_GAP * away[1]];
        let far = [near[0] + text_width(&label, SMALL) * away[0], near[1] + SMALL * away[1]];
        Self { label, ends, label_area: SheetArea::new(near, far) }
    }

    fn is_clear(&self, obstacles: &[Obstacle], area: SheetArea) -> bool {
        let [start, end] = self.ends;
        let inside = area.grown(-0.5 * CLEARANCE);
        if !self.label_area.outline().into_iter().chain(self.ends).all(|point| inside.contains(point)) {
            return false;
        }
        let pieces = (distance(start, end) / CLEARANCE).ceil().max(1.0) as u32;
        let along = (0..=pieces).map(|piece| between(start, end, f64::from(piece) / f64::from(pieces)));
        let mut taken = along.map(|point| SheetArea::new(point, point)).chain([self.label_area]);
        taken.all(|part| obstacles.iter().all(|&[from, to]| part.grown(CLEARANCE).clip(from, to).is_none()))
    }

    /// What later guides must keep clear of.
    pub(super) fn obstacles(&self) -> Vec<Obstacle> {
        self.label_area.outline().windows(2).map(|side| [side[0], side[1]]).chain([self.ends]).collect()
    }

    pub(super) fn draw(&self, drawing: &mut Drawing) {
        let SheetArea { left, top, right, bottom } = self.label_area;
        // This keeps the grid out of the label.
        drawing.block(self.label_area, WHITE);
        drawing.text(&self.label, between([left, top], [right, bottom], 0.5), SMALL, Anchor::Middle);
        Self::draw_line(drawing, self.ends);
    }

    pub(super) fn draw_line(drawing: &mut Drawing, ends: [Point; 2]) {
        drawing.lines(dashed(&ends, 1), 1.2, GREY);
    }
}
