//! A flow in a plane: a coloured field, streamlines and walls.

use std::path::Path;

use super::axis::{LARGEST_LEVEL, PlotAxis, rounded};
use super::colour::{self, Colour, INK};
use super::drawing::Point;
use super::frame::{ColourBar, PlotFrame, TICK_ROOM};
use super::interpolant::GridInterpolant;
use super::raster::{PRINT_SCALE, Raster};
use super::streamlines::{arrowheads, streamlines};
use crate::error::{Error, Result};
use crate::output::files::FieldGrid;

/// The colour of bodies, and of fluid that has no value anywhere near it.
pub(super) const SOLID: Colour = [205; 3];
const NO_VALUE: Colour = [140; 3];
/// The largest area for the data, and its least width or height, in points.
const LARGEST: [f64; 2] = [760.0, 520.0];
const THINNEST: f64 = 36.0;
/// The share of the values that the colour scale holds when it leaves the extremes out.
const HELD: f64 = 0.98;
/// Extremes are left out only if they pass the held values by this factor.
const WORTH_CLIPPING: f64 = 1.25;
/// The scale reaches this share of the extreme at least: when nearly all the fluid is at rest, the layer that moves is
/// all there is to see.
const LEAST_TOP: f64 = 0.02;
/// Steps in the table of colours, which are too fine to see.
const SHADES: u32 = 1024;

/// How values become colours.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shading {
    /// From zero up, as for speed.
    Sequential,
    /// Centred on zero, as for vorticity. Extremes in a small part of the fluid are clipped.
    Diverging,
}

impl Shading {
    pub(super) fn colour(self, fraction: f64) -> Colour {
        match self {
            Self::Sequential => colour::sequential(fraction),
            Self::Diverging => colour::diverging(fraction),
        }
    }

    pub(super) fn line_colour(self) -> Colour {
        match self {
            Self::Sequential => [240; 3],
            Self::Diverging => [50; 3],
        }
    }
}

/// A picture of a two-dimensional grid, which may be a slice of a flow in space.
#[derive(Clone, Debug)]
pub(crate) struct Picture<'a> {
    /// If it has a field `velocity`, streamlines follow the first two components of that.
    pub grid: &'a FieldGrid,
    /// The field that is coloured; of a vector, its length.
    pub field: &'a str,
    pub shading: Shading,
    pub title: String,
    /// The title of the colour bar.
    pub label: &'a str,
    pub axes: [&'a str; 2],
    /// Lines that together are closed.
    pub walls: &'a [Vec<[f64; 2]>],
    /// Whether the fluid lies outside all the walls, and not inside the outermost.
    pub exterior: bool,
    /// Below this speed the direction of the flow may be noise, and no line is drawn.
    pub noise: f64,
}

/// The values at the two ends of the colour bar, and the extremes of the data.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub axis: PlotAxis,
    extremes: [f64; 2],
}

impl Limits {
    /// One scale for all the `pictures`, which have the same shading.
    pub fn of(pictures: &[Picture<'_>], shading: Shading) -> Result<Self> {
        let mut extremes = [0.0_f64; 2];
        let mut top = 0.0_f64;
        for picture in pictures {
            let mut sizes = picture.values()?;
            sizes.retain(|value| value.is_finite());
            extremes = sizes.iter().fold(extremes, |[low, high], &value| [low.min(value), high.max(value)]);
            sizes.iter_mut().for_each(|value| *value = value.abs());
            if let Some(largest) = sizes.iter().copied().reduce(f64::max) {
                let rank = (HELD * sizes.len() as f64) as usize;
                let (_, &mut usual, _) = sizes.select_nth_unstable_by(rank, f64::total_cmp);
                let clips = shading == Shading::Diverging && largest > WORTH_CLIPPING * usual;
                top = top.max(if clips { usual.max(LEAST_TOP * largest) } else { largest });
            }
        }
        let top = if top > 1e-290 { top.min(LARGEST_LEVEL) } else { 1.0 };
        Ok(Self { axis: PlotAxis::linear(if shading == Shading::Diverging { -top } else { 0.0 }, top), extremes })
    }
}

impl Picture<'_> {
    pub(crate) fn write_png(&self, path: &Path) -> Result<()> {
        let limits = Limits::of(std::slice::from_ref(self), self.shading)?;
        let (raster, _) = self.render(limits, PRINT_SCALE)?;
        raster.write_png(path)
    }

    fn values(&self) -> Result<Vec<f64>> {
        let field = self.grid.field(self.field)?;
        let rows = field.outer_iter();
        Ok(rows
            .map(|row| if row.len() == 1 { row[0] } else { row.fold(0.0, |sum: f64, &part| sum.hypot(part)) })
            .collect())
    }

    /// Draws at `scale` pixels to the point.
    pub(super) fn render(&self, limits: Limits, scale: f64) -> Result<(Raster, PlotFrame)> {
        let &[columns, rows] = self.grid.counts() else {
            return Err(Error::invalid("a picture cannot show a grid in three dimensions", "give it a plane slice"));
        };
        let counts = [columns, rows];
        let lower = self.grid.point(0);
        let upper = self.grid.point(columns * rows - 1);
        let axes = [0, 1].map(|axis| PlotAxis::linear(lower[axis], upper[axis]));
        let frame = self.frame(axes);
        let mut surround = frame.sheet();
        self.colour_bar(limits, &|fraction| self.shading.colour(fraction)).draw(&mut surround, frame.area);
        frame.draw(&mut surround, &self.title);

        let place = |&[x, y]: &[f64; 2]| frame.point([axes[0].fraction(x), axes[1].fraction(y)]);
        let walls: Vec<Vec<Point>> = self.walls.iter().map(|wall| wall.iter().map(place).collect()).collect();
        let mut solids = walls.clone();
        if !self.exterior {
            solids.push(frame.area.grown(10.0).outline());
        }
        let mut lines = frame.sheet();
        let traced = self.streamlines(counts, &frame, axes, &solids);
        arrowheads(&traced).for_each(|head| lines.polygon(head, self.shading.line_colour()));
        lines.lines(traced, 0.8, self.shading.line_colour());

        let field = GridInterpolant::new(counts, self.values()?.into_iter().map(|value| limits.axis.fraction(value)));
        let palette: Vec<Colour> =
            (0..=SHADES).map(|index| self.shading.colour(f64::from(index) / f64::from(SHADES))).collect();
        let mut raster = Raster::new(surround.size, scale);
        raster.within(frame.area, |raster| {
            raster.shade(frame.area, |point| match field.at(frame.fractions(point)) {
                value if value.is_nan() => NO_VALUE,
                value => palette[(f64::from(SHADES) * value.clamp(0.0, 1.0) + 0.5) as usize],
            });
            raster.draw(&lines);
            raster.fill(&solids, SOLID);
            raster.stroke(&walls, 1.5, INK);
        });
        raster.draw(&surround);
        Ok((raster, frame))
    }

    /// Equal aspect, unless one side would be too thin to see: that side is stretched, and its title says so.
    fn frame(&self, axes: [PlotAxis; 2]) -> PlotFrame {
        let unit = (axes[0].span() / LARGEST[0]).max(axes[1].span() / LARGEST[1]);
        let [(width, x), (height, y)] = [0, 1].map(|axis| {
            let natural = axes[axis].span() / unit;
            let stretch = if natural < THINNEST { (3.0 * THINNEST / natural).round() } else { 1.0 };
            let length = (natural * stretch).round();
            let mut ticks = axes[axis].ticks(self.axes[axis], length / TICK_ROOM[0]);
            if stretch > 1.0 {
                ticks.title = format!("{}, stretched {}×", ticks.title, rounded(stretch, 4));
            }
            (length, ticks)
        });
        PlotFrame::new([width, height], [x, y])
    }

    fn colour_bar<'b>(&self, limits: Limits, colour: &'b dyn Fn(f64) -> Colour) -> ColourBar<'b> {
        let [least, most] = limits.extremes;
        let clipped = [least < limits.axis.low, most > limits.axis.high];
        let mut ticks = limits.axis.ticks(self.label, 7.0);
        if clipped.contains(&true) {
            ticks.title = format!("{}  (full range {} to {})", ticks.title, rounded(least, 3), rounded(most, 3));
        }
        ColourBar { colour, ticks, clipped }
    }

    fn streamlines(
        &self,
        counts: [usize; 2],
        frame: &PlotFrame,
        axes: [PlotAxis; 2],
        solids: &[Vec<Point>],
    ) -> Vec<Vec<Point>> {
        let Some(velocity) = self.grid.field("velocity").ok().filter(|velocity| velocity.ncols() >= 2) else {
            return Vec::new();
        };
        let top = velocity.iter().filter(|part| part.is_finite()).fold(0.0, |top: f64, part| top.max(part.abs()));
        let [u, v] =
            [0, 1].map(|axis| GridInterpolant::new(counts, velocity.column(axis).iter().map(|part| part / top)));
        let size = frame.area.size();
        let stretch = (size[1] / size[0]) * (axes[0].span() / axes[1].span());
        let mut mask = Raster::new(frame.sheet().size, 1.0);
        mask.fill(solids, INK);
        // Lines stop just short of a wall: at a still wall the flow vanishes and its direction is unreliable.
        mask.stroke(solids, 6.0, INK);
        let direction = |point: Point| {
            let fractions = frame.fractions(point);
            let right = u.at(fractions);
            let up = v.at(fractions);
            let in_fluid = mask.pixels[point[1] as usize * mask.width + point[0] as usize] != INK;
            let length = (right * right + (stretch * up).powi(2)).sqrt();
            (in_fluid && right.abs().max(up.abs()) > self.noise / top).then(|| [right / length, -stretch * up / length])
        };
        streamlines(frame.area, (size[0].min(size[1]) / 8.0).clamp(9.0, 18.0), &direction)
    }
}
