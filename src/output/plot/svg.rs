//! Renders drawings as SVG.

use std::path::Path;

use super::colour::Colour;
use super::drawing::{Anchor, Drawing, Graphic, Point};
use crate::error::Result;
use crate::output::files::{write_bytes, xml};

/// Text is laid out in the first. The second has nearly the same widths.
const FONTS: &str = "DejaVu Sans, Verdana, sans-serif";

pub(super) fn write(drawing: &Drawing, path: &Path) -> Result<()> {
    write_bytes(path, render(drawing))
}

fn render(drawing: &Drawing) -> String {
    let [width, height] = drawing.size;
    let mut lines = vec![
        format!(r#"<svg width="{width}" height="{height}" viewBox="0 0 {width} {height}""#),
        format!(r#" xmlns="http://www.w3.org/2000/svg" font-family="{FONTS}""#),
        r#" stroke-linecap="round" stroke-linejoin="round">"#.to_owned(),
        format!(r#"<rect width="{width}" height="{height}" fill="white"/>"#),
    ];
    lines.extend(drawing.shapes.iter().map(|(shape, colour)| element(shape, *colour)));
    lines.push("</svg>\n".to_owned());
    lines.join("\n")
}

fn element(shape: &Graphic, [red, green, blue]: Colour) -> String {
    let colour = format!("#{red:02x}{green:02x}{blue:02x}");
    match shape {
        Graphic::Block(area) => {
            format!(r#"<path d="{}" fill="{colour}" shape-rendering="crispEdges"/>"#, path_data(&area.outline()))
        }
        Graphic::Polygon(outline) => format!(r#"<path d="{}" fill="{colour}"/>"#, path_data(outline)),
        Graphic::Lines { lines, width } => {
            let data: String = lines.iter().map(|line| path_data(line)).collect();
            format!(r#"<path d="{data}" fill="none" stroke="{colour}" stroke-width="{width:.2}"/>"#)
        }
        Graphic::Text { text, at: [x, y], size, anchor } => {
            let side = match anchor {
                Anchor::Start => "start",
                Anchor::Middle | Anchor::Upwards => "middle",
                Anchor::End => "end",
            };
            let turn = match anchor {
                Anchor::Upwards => format!(r#" transform="rotate(-90 {x:.2} {y:.2})""#),
                _ => String::new(),
            };
            let baseline = y + Anchor::DROP * size;
            let place = format!(r#"x="{x:.2}" y="{baseline:.2}" text-anchor="{side}"{turn}"#);
            format!(r#"<text {place} font-size="{size:.2}" fill="{colour}">{}</text>"#, xml(text))
        }
    }
}

/// A move to the first of `points`, and lines through the rest.
fn path_data(points: &[Point]) -> String {
    let command = |index: usize| if index == 0 { 'M' } else { 'L' };
    points.iter().enumerate().map(|(index, [x, y])| format!("{}{x:.2} {y:.2}", command(index))).collect()
}
