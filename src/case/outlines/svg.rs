//! The closed shapes of an SVG drawing, in its user units and with y upwards.

use kurbo::Affine;
use roxmltree::{Document, Node, ParsingOptions};
use svgtypes::{Length, LengthUnit, Transform};

use super::FileOutline;
use super::svg_path::{self, Subpath};
use crate::error::{Error, Result};

const SHAPES: [&str; 6] = ["path", "polygon", "polyline", "rect", "circle", "ellipse"];
/// What is in these elements is not drawn where it stands.
const UNDRAWN: [&str; 7] = ["defs", "clipPath", "mask", "marker", "pattern", "symbol", "metadata"];
const TO_PATHS: &str = "convert the objects to plain paths in the drawing program";

pub(super) fn is_svg(text: &str) -> bool {
    text.trim_start().starts_with('<') && (text.contains("<svg") || text.contains(":svg"))
}

/// The outlines in `text`, in the order of the file. Messages call the file `name`.
pub(super) fn parse(text: &str, name: &str) -> Result<Vec<FileOutline>> {
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(text.trim_end(), options)
        .map_err(|error| Error::invalid(format!("the SVG is damaged: {error}"), "export it again").at(name))?;
    let line_starts: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset + 1).collect();
    let mut outlines = Vec::new();
    let mut left_out = 0;
    for node in document.descendants().filter(|node| node.is_element() && node.ancestors().all(is_drawn)) {
        let tag = node.tag_name().name();
        left_out += usize::from(["use", "text", "line", "image"].contains(&tag));
        if !SHAPES.contains(&tag) {
            continue;
        }
        let line = 1 + line_starts.partition_point(|&start| start <= node.range().start);
        for subpath in subpaths(node).map_err(|error| error.at(format!("{name}:{line}")))? {
            match subpath.outline() {
                Some(outline) => outlines.push(FileOutline { lines: vec![line; outline.points.len()], ..outline }),
                None => left_out += 1,
            }
        }
    }
    if outlines.is_empty() {
        let remedy = format!("join the outline into one closed path, and {TO_PATHS}");
        return Err(Error::invalid("the SVG has no closed path or shape", remedy).at(name));
    }
    let note = (left_out > 0).then(|| format!("open paths, texts, images and clones are left out: {left_out} in all"));
    outlines.iter_mut().for_each(|outline| outline.notes.extend(note.clone()));
    Ok(outlines)
}

fn is_drawn(node: Node<'_, '_>) -> bool {
    let is_hidden = node.attribute("display") == Some("none")
        || node.attribute("style").is_some_and(|style| style.replace(' ', "").contains("display:none"));
    !is_hidden && !UNDRAWN.contains(&node.tag_name().name())
}

fn subpaths(node: Node<'_, '_>) -> Result<Vec<Subpath>> {
    let mut placement = Affine::IDENTITY;
    for ancestor in node.ancestors() {
        let is_inner = ancestor.has_tag_name("svg") && ancestor.parent_element().is_some();
        let is_styled = ancestor.attribute("style").is_some_and(|style| {
            style.split(';').any(|rule| rule.split(':').next().is_some_and(|property| property.trim() == "transform"))
        });
        if is_styled || (is_inner && ["x", "y", "viewBox"].iter().any(|&key| ancestor.has_attribute(key))) {
            return Err(Error::invalid("the shape is placed by a style or by an inner <svg>", TO_PATHS));
        }
        if let Some(text) = ancestor.attribute("transform") {
            let Transform { a, b, c, d, e, f } = text
                .parse()
                .map_err(|error| Error::invalid(format!("a transform is damaged: {error}"), "export it again"))?;
            placement = Affine::new([a, b, c, d, e, f]) * placement;
        }
    }
    svg_path::subpaths(&path_data(node)?, Affine::FLIP_Y * placement)
}

/// Any shape as the data of a path.
fn path_data(node: Node<'_, '_>) -> Result<String> {
    let length = |key: &str| match node.attribute(key).map(|text| text.trim().parse()) {
        None => Ok(None),
        Some(Ok(Length { number, unit: LengthUnit::None | LengthUnit::Px })) => Ok(Some(number)),
        Some(_) => Err(Error::invalid(format!("the attribute {key} is not a plain number"), TO_PATHS)),
    };
    let number = |key: &str| Ok::<_, Error>(length(key)?.unwrap_or(0.0));
    let radius_x = length("r")?.or(length("rx")?).or(length("ry")?).unwrap_or(0.0);
    let radius_y = length("ry")?.unwrap_or(radius_x);
    let points = node.attribute("points").unwrap_or_default();
    Ok(match node.tag_name().name() {
        "path" => node.attribute("d").unwrap_or_default().to_owned(),
        "polygon" => format!("M {points} Z"),
        "polyline" => format!("M {points}"),
        "rect" => {
            let left = number("x")?;
            let top = number("y")?;
            let width = number("width")?;
            let height = number("height")?;
            let across = radius_x.min(0.5 * width);
            let down = radius_y.min(0.5 * height);
            let flat = width - 2.0 * across;
            let upright = height - 2.0 * down;
            let arc = format!("a {across} {down} 0 0 1");
            format!(
                "M {left} {top} m {across} 0 h {flat} {arc} {across} {down} v {upright} {arc} {0} {down} h {1} \
                 {arc} {0} {2} v {3} {arc} {across} {2} Z",
                -across, -flat, -down, -upright
            )
        }
        _ => {
            let arc = format!("a {radius_x} {radius_y} 0 0 1");
            let width = 2.0 * radius_x;
            format!("M {} {} {arc} {} 0 {arc} {width} 0 Z", number("cx")? + radius_x, number("cy")?, -width)
        }
    })
}
