//! Renders drawings as SVG.

use std::io;
use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::drawing::{Anchor, Drawing, Point, Shape};
use crate::error::{Error, Result};
use crate::output::write_bytes;

/// Units of the file to the point: plotters takes whole numbers only.
const FINE: f64 = 20.0;
/// plotters divides a font's size by this.
const FONT_FACTOR: f64 = 1.24;

pub(super) fn write(drawing: &Drawing, path: &Path) -> Result<()> {
    write_bytes(path, render(drawing).map_err(|error| Error::write(path, io::Error::other(error)))?)
}

fn render(drawing: &Drawing) -> Result<String, Box<dyn std::error::Error + Send + Sync>> {
    let fine = |[x, y]: Point| ((x * FINE).round() as i32, (y * FINE).round() as i32);
    let mut file = String::new();
    let (width, height) = fine(drawing.size);
    let mut svg = SVGBackend::with_string(&mut file, (width as u32, height as u32));
    svg.draw_rect((0, 0), (width, height), &WHITE, true)?;
    for (shape, [red, green, blue]) in &drawing.shapes {
        let colour = RGBColor(*red, *green, *blue);
        match shape {
            Shape::Block(area) => {
                svg.draw_rect(fine([area.left, area.top]), fine([area.right, area.bottom]), &colour, true)?
            }
            Shape::Polygon(outline) => svg.fill_polygon(outline.iter().copied().map(fine), &colour)?,
            Shape::Lines { lines, width } => {
                let style = colour.stroke_width((width * FINE) as u32);
                lines.iter().try_for_each(|line| svg.draw_path(line.iter().copied().map(fine), &style))?;
            }
            Shape::Text { text, at, size, anchor } => {
                let (side, turn) = match anchor {
                    Anchor::Start => (HPos::Left, FontTransform::None),
                    Anchor::Middle => (HPos::Center, FontTransform::None),
                    Anchor::End => (HPos::Right, FontTransform::None),
                    Anchor::Upwards => (HPos::Center, FontTransform::Rotate270),
                };
                let font = ("DejaVu Sans, Verdana, sans-serif", size * FINE * FONT_FACTOR).into_font().transform(turn);
                svg.draw_text(text, &font.color(&colour).pos(Pos::new(side, VPos::Center)), fine(*at))?;
            }
        }
    }
    svg.present()?;
    drop(svg);
    let [true_width, true_height] = drawing.size;
    let header =
        format!(r#"width="{true_width}" height="{true_height}" stroke-linecap="round" stroke-linejoin="round""#);
    let file = file.replacen(&format!(r#"width="{width}" height="{height}""#), &header, 1);
    Ok(file.replace("<rect ", r#"<rect shape-rendering="crispEdges" "#))
}
