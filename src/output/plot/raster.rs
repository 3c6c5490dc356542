//! Renders drawings as anti-aliased pixels.

use std::ops::Range;
use std::path::Path;

use ab_glyph::Font;

use super::colour::{Colour, WHITE, mix};
use super::drawing::{Anchor, Drawing, FONT, Graphic, Point, SheetArea, between, distance, typeset};
use crate::error::Result;
use crate::output::files::write_atomically;

/// Pixels to the point in a PNG file.
pub(super) const PRINT_SCALE: f64 = 2.0;
/// Scan lines in each row of pixels when a polygon is filled.
const SCANS: usize = 8;

pub(super) struct Raster {
    pub width: usize,
    pub height: usize,
    /// Row by row from the top.
    pub pixels: Vec<Colour>,
    /// Pixels to the point.
    scale: f64,
    /// The columns and rows that may be painted.
    window: [Range<usize>; 2],
    /// How much of each pixel the lines being drawn cover; zero between shapes.
    coverage: Vec<f32>,
}

impl Raster {
    /// A white sheet of `size` points.
    pub fn new(size: [f64; 2], scale: f64) -> Self {
        let [width, height] = size.map(|length| (length * scale).ceil() as usize);
        let pixels = vec![WHITE; width * height];
        let coverage = vec![0.0; width * height];
        Self { width, height, pixels, scale, window: [0..width, 0..height], coverage }
    }

    pub fn of(drawing: &Drawing) -> Self {
        let mut raster = Self::new(drawing.size, PRINT_SCALE);
        raster.draw(drawing);
        raster
    }

    /// Runs `paint`, which can then change `area` only.
    pub fn within(&mut self, area: SheetArea, paint: impl FnOnce(&mut Self)) {
        let inner = self.snap(area);
        let outer = std::mem::replace(&mut self.window, inner);
        paint(self);
        self.window = outer;
    }

    pub fn draw(&mut self, drawing: &Drawing) {
        for (shape, colour) in &drawing.shapes {
            match shape {
                Graphic::Block(area) => self.shade(*area, |_| *colour),
                Graphic::Polygon(outline) => self.fill(std::slice::from_ref(outline), *colour),
                Graphic::Lines { lines, width } => self.stroke(lines, *width, *colour),
                Graphic::Text { text, at, size, anchor } => self.text(text, *at, *size, *anchor, *colour),
            }
        }
    }

    /// Gives each pixel in `area` the `colour` of its centre.
    pub fn shade(&mut self, area: SheetArea, colour: impl Fn(Point) -> Colour) {
        let [columns, rows] = self.snap(area);
        for row in rows {
            for column in columns.clone() {
                let centre = [(column as f64 + 0.5) / self.scale, (row as f64 + 0.5) / self.scale];
                self.pixels[row * self.width + column] = colour(centre);
            }
        }
    }

    /// The part of the window from `low` to `high` pixels along `axis`.
    fn span(&self, axis: usize, low: f64, high: f64) -> Range<usize> {
        let limit = |place: f64| (place as usize).clamp(self.window[axis].start, self.window[axis].end);
        limit(low)..limit(high)
    }

    fn snap(&self, area: SheetArea) -> [Range<usize>; 2] {
        let span = |axis, low: f64, high: f64| self.span(axis, (low * self.scale).round(), (high * self.scale).round());
        [span(0, area.left, area.right), span(1, area.top, area.bottom)]
    }

    fn scaled(&self, [x, y]: Point) -> Point {
        [x * self.scale, y * self.scale]
    }

    /// Paints what `lines` enclose an odd number of times. Together, in any order, they must close.
    pub fn fill(&mut self, lines: &[Vec<Point>], colour: Colour) {
        let heights = lines.iter().flatten().map(|point| point[1] * self.scale);
        let (top, bottom) = heights.fold((f64::MAX, f64::MIN), |(top, bottom), y| (top.min(y), bottom.max(y)));
        let rows = self.span(1, top, bottom.ceil());
        let mut crossings = vec![Vec::new(); rows.len() * SCANS];
        for edge in lines.iter().flat_map(|line| line.windows(2)) {
            let a = self.scaled(edge[0]);
            let b = self.scaled(edge[1]);
            let [from, to] = [a, b].map(|[_, y]| (y - rows.start as f64) * SCANS as f64 - 0.5);
            let scans = crossings.iter_mut().enumerate().take(from.max(to).ceil() as usize);
            for (scan, found) in scans.skip(from.min(to).ceil() as usize) {
                found.push(between(a, b, (scan as f64 - from) / (to - from))[0]);
            }
        }
        for (row, scans) in rows.zip(crossings.chunks_mut(SCANS)) {
            let start = row * self.width;
            let mut first = self.width;
            let mut last = 0;
            for scan in scans {
                scan.sort_by(f64::total_cmp);
                for pair in scan.chunks_exact(2) {
                    let columns = self.span(0, pair[0], pair[1].ceil());
                    first = first.min(columns.start);
                    last = last.max(columns.end);
                    for column in columns {
                        let overlap = pair[1].min(column as f64 + 1.0) - pair[0].max(column as f64);
                        self.coverage[start + column] += overlap as f32 / SCANS as f32;
                    }
                }
            }
            self.paint_covered(start + first..start + last, colour);
        }
    }

    /// Draws `lines`. A pixel's cover follows from its distance to the nearest of them, so joints are even.
    pub fn stroke(&mut self, lines: &[Vec<Point>], width: f64, colour: Colour) {
        let reach = 0.5 * width * self.scale + 0.5;
        let sheet = SheetArea::new([0.0; 2], [self.width as f64, self.height as f64]).grown(reach);
        let mut touched = Vec::new();
        for edge in lines.iter().flat_map(|line| line.windows(2)) {
            let Some([start, end]) = sheet.clip(self.scaled(edge[0]), self.scaled(edge[1])) else { continue };
            // Short pieces keep the boxes that are searched close to the line.
            let pieces = (distance(start, end) / 8.0).ceil().max(1.0);
            for piece in 0..pieces as usize {
                let [a, b] = [piece, piece + 1].map(|index| between(start, end, index as f64 / pieces));
                let area = SheetArea::new(a, b).grown(reach);
                let along = [b[0] - a[0], b[1] - a[1]];
                let squared = (along[0] * along[0] + along[1] * along[1]).max(1e-12);
                for row in self.span(1, area.top, area.bottom + 0.5) {
                    for column in self.span(0, area.left, area.right + 0.5) {
                        let centre = [column as f64 + 0.5, row as f64 + 0.5];
                        let fraction = ((centre[0] - a[0]) * along[0] + (centre[1] - a[1]) * along[1]) / squared;
                        let cover = (reach - distance(centre, between(a, b, fraction.clamp(0.0, 1.0)))) as f32;
                        let index = row * self.width + column;
                        if cover > self.coverage[index] {
                            self.coverage[index] = cover;
                            touched.push(index);
                        }
                    }
                }
            }
        }
        self.paint_covered(touched.into_iter(), colour);
    }

    fn paint_covered(&mut self, indices: impl Iterator<Item = usize>, colour: Colour) {
        for index in indices {
            let cover = std::mem::take(&mut self.coverage[index]).min(1.0);
            self.pixels[index] = mix(self.pixels[index], colour, cover);
        }
    }

    fn text(&mut self, text: &str, at: Point, size: f64, anchor: Anchor, colour: Colour) {
        let size = size * self.scale;
        let [x, y] = self.scaled(at).map(|place| place.round() as i64);
        let (glyphs, width) = typeset(text, size);
        let start = match anchor {
            Anchor::Start => 0.0,
            Anchor::Middle | Anchor::Upwards => -0.5 * width,
            Anchor::End => -width,
        };
        let height = size as f32 * FONT.height_unscaled() / FONT.units_per_em().unwrap_or(1.0);
        for (glyph, pen) in glyphs {
            let position = ((start + pen) as f32, (Anchor::DROP * size).round() as f32);
            let Some(outline) = FONT.outline_glyph(glyph.with_scale_and_position(height, position)) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|along, down, cover| {
                let along = corner.x as i64 + i64::from(along);
                let down = corner.y as i64 + i64::from(down);
                let (column, row) =
                    if anchor == Anchor::Upwards { (x + down, y - along) } else { (x + along, y + down) };
                if let (Ok(column), Ok(row)) = (usize::try_from(column), usize::try_from(row))
                    && self.window[0].contains(&column)
                    && self.window[1].contains(&row)
                {
                    let pixel = &mut self.pixels[row * self.width + column];
                    *pixel = mix(*pixel, colour, cover.min(1.0));
                }
            });
        }
    }

    pub fn write_png(&self, path: &Path) -> Result<()> {
        write_atomically(path, |out| {
            let mut encoder = png::Encoder::new(out, self.width as u32, self.height as u32);
            encoder.set_color(png::ColorType::Rgb);
            // The default takes many times as long, for a file that is a quarter smaller.
            encoder.set_compression(png::Compression::Fast);
            encoder.set_adaptive_filter(png::AdaptiveFilterType::Adaptive);
            let mut writer = encoder.write_header()?;
            writer.write_image_data(self.pixels.as_flattened())?;
            Ok(writer.finish()?)
        })
    }
}
