//! From the data of an SVG path to points on it, and its corners.
//!
//! Arcs are sampled as arcs. The parsers that simplify paths turn them into cubics, which keep four digits.

use kurbo::{Affine, Arc, CubicBez, Line, ParamCurve, Point, QuadBez, SvgArc, Vec2};
use svgtypes::{PathParser, PathSegment};

use super::FileOutline;
use crate::error::{Error, Result};

/// The points on a path: so many in all, within these bounds for each segment.
const PATH_POINTS: usize = 640;
const SEGMENT_POINTS: [usize; 2] = [6, 32];
/// A joint that turns by more than this, in radians, is a corner. Less comes from rounded control points.
const CORNER_TURN: f64 = 0.05;
/// A path of more straight segments than this is a list of points, whose corners have to be found.
const MOST_SIDES: usize = 24;
/// Ends within this share of a path's size are joined, as relative coordinates gather rounding errors.
const JOINED: f64 = 1e-3;
/// The step of a segment's parameter over which its direction at an end is taken.
const NUDGE: f64 = 1e-4;
/// The most commands in one path: one for each point that an outline may have, and a few to spare.
const MAX_COMMANDS: usize = 110_000;

enum PathPart {
    Straight(Line),
    Cubic(CubicBez),
    Elliptic(Arc),
}

impl PathPart {
    fn at(&self, share: f64) -> Point {
        match self {
            Self::Straight(line) => line.eval(share),
            Self::Cubic(cubic) => cubic.eval(share),
            Self::Elliptic(arc) => {
                let on_circle = Vec2::from_angle(arc.start_angle + share * arc.sweep_angle).to_point();
                let shape = Affine::rotate(arc.x_rotation) * Affine::scale_non_uniform(arc.radii.x, arc.radii.y);
                arc.center + (shape * on_circle).to_vec2()
            }
        }
    }

    fn reach(&self, from: Point) -> f64 {
        [0.25, 0.5, 0.75, 1.0].map(|share| self.at(share).distance(from)).into_iter().fold(0.0, f64::max)
    }
}

/// Segments that follow one another.
pub(super) struct Subpath {
    segments: Vec<PathPart>,
    is_closed: bool,
    placement: Affine,
}

impl Subpath {
    /// Points on the path, if it is closed. Their lines are left for the caller to fill in.
    pub(super) fn outline(mut self) -> Option<FileOutline> {
        let start = self.segments.first()?.at(0.0);
        let end = self.segments.last()?.at(1.0);
        let size = self.segments.iter().map(|segment| segment.reach(start)).fold(0.0, f64::max);
        if end.distance(start) > JOINED * size {
            self.is_closed.then(|| self.segments.push(PathPart::Straight(Line::new(end, start))))?;
        }
        self.segments.retain(|segment| segment.reach(segment.at(0.0)) > 1e-9 * size);
        let count = self.segments.len();
        let is_polygon = self.segments.iter().all(|segment| matches!(segment, PathPart::Straight(_)));
        if is_polygon && count < 3 {
            return None;
        }
        let at = |index: usize, share: f64| self.placement * self.segments[index % count].at(share);
        let parts = if is_polygon { 1 } else { (PATH_POINTS / count).clamp(SEGMENT_POINTS[0], SEGMENT_POINTS[1]) };
        let points = (0..=count * parts).map(|index| at(index / parts, (index % parts) as f64 / parts as f64));
        let is_corner = |&joint: &usize| {
            let before = at(joint + count - 1, 1.0) - at(joint + count - 1, 1.0 - NUDGE);
            let after = at(joint, NUDGE) - at(joint, 0.0);
            is_polygon || before.cross(after).atan2(before.dot(after)).abs() > CORNER_TURN
        };
        let corners = (0..count).filter(is_corner).map(|joint| joint * parts).collect();
        Some(FileOutline {
            points: points.map(|point| [point.x, point.y]).collect(),
            corners: (!is_polygon || count <= MOST_SIDES).then_some(corners),
            ..FileOutline::default()
        })
    }
}

/// The subpaths of the path with this `data`, which `placement` then moves.
pub(super) fn subpaths(data: &str, placement: Affine) -> Result<Vec<Subpath>> {
    let mut subpaths = Vec::new();
    let mut segments = Vec::new();
    let mut start = Point::ZERO;
    let mut pen = Point::ZERO;
    // The last control point of the segment before, which the smooth kinds of segment reflect.
    let mut cubic_control = None;
    let mut quadratic_control = None;
    for (index, command) in PathParser::from(data).enumerate() {
        if index == MAX_COMMANDS {
            let cause = format!("the path has more than {MAX_COMMANDS} segments");
            return Err(Error::invalid(cause, "simplify it in the drawing program"));
        }
        let command =
            command.map_err(|error| Error::invalid(format!("the path is damaged: {error}"), "export it again"))?;
        let from = pen;
        let origin = if command.is_abs() { Point::ZERO } else { from };
        let place = |x: f64, y: f64| origin + Vec2::new(x, y);
        let reflected = |control: Option<Point>| control.map_or(from, |control| from + (from - control));
        let smooth_cubic = reflected(cubic_control.take());
        let smooth_quadratic = reflected(quadratic_control.take());
        let straight = |to: Point| PathPart::Straight(Line::new(from, to));
        let mut cubic = |first: Point, second: Point, to: Point| {
            cubic_control = Some(second);
            (PathPart::Cubic(CubicBez::new(from, first, second, to)), to)
        };
        let mut quadratic = |control: Point, to: Point| {
            quadratic_control = Some(control);
            (PathPart::Cubic(QuadBez::new(from, control, to).raise()), to)
        };
        let line = |to: Point| (straight(to), to);
        let (segment, to) = match command {
            PathSegment::MoveTo { .. } | PathSegment::ClosePath { .. } => {
                let is_closed = matches!(command, PathSegment::ClosePath { .. });
                subpaths.push(Subpath { segments: std::mem::take(&mut segments), is_closed, placement });
                if let PathSegment::MoveTo { x, y, .. } = command {
                    start = place(x, y);
                }
                pen = start;
                continue;
            }
            PathSegment::LineTo { x, y, .. } => line(place(x, y)),
            PathSegment::HorizontalLineTo { x, .. } => line(Point::new(origin.x + x, from.y)),
            PathSegment::VerticalLineTo { y, .. } => line(Point::new(from.x, origin.y + y)),
            PathSegment::CurveTo { x1, y1, x2, y2, x, y, .. } => cubic(place(x1, y1), place(x2, y2), place(x, y)),
            PathSegment::SmoothCurveTo { x2, y2, x, y, .. } => cubic(smooth_cubic, place(x2, y2), place(x, y)),
            PathSegment::Quadratic { x1, y1, x, y, .. } => quadratic(place(x1, y1), place(x, y)),
            PathSegment::SmoothQuadratic { x, y, .. } => quadratic(smooth_quadratic, place(x, y)),
            PathSegment::EllipticalArc { rx, ry, x_axis_rotation, large_arc, sweep, x, y, .. } => {
                let to = place(x, y);
                let arc = SvgArc {
                    from,
                    to,
                    radii: Vec2::new(rx, ry),
                    x_rotation: x_axis_rotation.to_radians(),
                    large_arc,
                    sweep,
                };
                (elliptic(arc).map_or_else(|| straight(to), PathPart::Elliptic), to)
            }
        };
        segments.push(segment);
        pen = to;
    }
    subpaths.push(Subpath { segments, is_closed: false, placement });
    subpaths.retain(|subpath| !subpath.segments.is_empty());
    Ok(subpaths)
}

/// The arc in terms of its centre, found at unit size, since kurbo takes any radius below 1e-5 for a line.
fn elliptic(arc: SvgArc) -> Option<Arc> {
    let chord = arc.to - arc.from;
    let size = chord.hypot();
    let unit = SvgArc { from: Point::ZERO, to: (chord / size).to_point(), radii: arc.radii / size, ..arc };
    let unit = (unit.to.is_finite() && unit.radii.is_finite()).then(|| Arc::from_svg_arc(&unit))??;
    Some(Arc { center: arc.from + unit.center.to_vec2() * size, radii: unit.radii * size, ..unit })
}
