//! The closed shapes of an SVG drawing, in its user units and with y upwards.

use std::collections::HashMap;

use kurbo::Affine;
use roxmltree::{Document, Node, ParsingOptions};
use svgtypes::{Length, LengthUnit, Transform};

use super::FileOutline;
use super::svg_limits;
use super::svg_path;
use crate::error::{Error, Result};

const SHAPES: [&str; 6] = ["path", "polygon", "polyline", "rect", "circle", "ellipse"];
/// What is in these elements is not drawn where it stands.
const UNDRAWN: [&str; 7] = ["defs", "clipPath", "mask", "marker", "pattern", "symbol", "metadata"];
const TO_PATHS: &str = "convert the objects to plain paths in the drawing program";
/// The most points that are sampled on all the shapes together.
const MAX_POINTS: usize = 2_000_000;

pub(super) fn is_svg(text: &str) -> bool {
    text.trim_start().starts_with('<') && (text.contains("<svg") || text.contains(":svg"))
}

/// The outlines in `text`, in the order of the file. Messages call the file `name`.
pub(super) fn parse(text: &str, name: &str) -> Result<Vec<FileOutline>> {
    let document = document(text).map_err(|error| error.at(name))?;
    let line_starts: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset + 1).collect();
    let mut outlines = Vec::new();
    let mut left_out = 0;
    let mut points = 0;
    let mut placements = HashMap::new();
    for node in document.descendants().filter(Node::is_element) {
        let inherited = node.parent_element().map(|parent| placements[&parent.id()]);
        let placement = inherited.unwrap_or(Placement::At(Affine::FLIP_Y)).of_child(node);
        placements.insert(node.id(), placement);
        let placement = match placement {
            Placement::Hidden => continue,
            Placement::At(map) => Ok(map),
            Placement::SpoiltBy(ancestor) => Err(ancestor),
        };
        let tag = node.tag_name().name();
        left_out += usize::from(["use", "text", "line", "image"].contains(&tag));
        if !SHAPES.contains(&tag) {
            continue;
        }
        let line = 1 + line_starts.partition_point(|&start| start <= node.range().start);
        let subpaths = placement.or_else(own_transform).and_then(|map| svg_path::subpaths(&path_data(node)?, map));
        for subpath in subpaths.map_err(|error| error.at(format!("{name}:{line}")))? {
            let Some(outline) = subpath.outline() else {
                left_out += 1;
                continue;
            };
            points += outline.points.len();
            if points > MAX_POINTS {
                let cause = format!("the shapes of the SVG take more than {MAX_POINTS} points");
                return Err(Error::invalid(cause, "delete those that are not walls").at(name));
            }
            outlines.push(FileOutline { lines: vec![line; outline.points.len()], ..outline });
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

fn document(text: &str) -> Result<Document<'_>> {
    svg_limits::check(text)?;
    let options = ParsingOptions { allow_dtd: true, nodes_limit: svg_limits::MAX_NODES, ..ParsingOptions::default() };
    Document::parse_with_options(text.trim_end(), options).map_err(|error| match error {
        roxmltree::Error::NodesLimitReached => Error::invalid(
            format!("the SVG has more than {} elements and texts", svg_limits::MAX_NODES),
            "delete those that are not walls",
        ),
        _ => Error::invalid(format!("the SVG is damaged: {error}"), "export it again"),
    })
}

/// What an element hands down to its children, so that none has to look at all its ancestors.
#[derive(Clone, Copy)]
enum Placement<'a> {
    Hidden,
    At(Affine),
    /// The transform of this element cannot be read, which matters only if it holds a shape.
    SpoiltBy(Node<'a, 'a>),
}

impl<'a> Placement<'a> {
    fn of_child(self, child: Node<'a, 'a>) -> Self {
        match self {
            _ if !is_drawn(child) => Self::Hidden,
            Self::At(outer) => own_transform(child).map_or(Self::SpoiltBy(child), |inner| Self::At(outer * inner)),
            _ => self,
        }
    }
}

fn is_drawn(node: Node<'_, '_>) -> bool {
    let is_hidden = node.attribute("display") == Some("none")
        || node.attribute("style").is_some_and(|style| style.replace(' ', "").contains("display:none"));
    !is_hidden && !UNDRAWN.contains(&node.tag_name().name())
}

/// The map from the coordinates of an element to those of its parent.
fn own_transform(node: Node<'_, '_>) -> Result<Affine> {
    let is_inner = node.has_tag_name("svg") && node.parent_element().is_some();
    let is_styled = node.attribute("style").is_some_and(|style| {
        style.split(';').any(|rule| rule.split(':').next().is_some_and(|property| property.trim() == "transform"))
    });
    if is_styled || (is_inner && ["x", "y", "viewBox"].iter().any(|&key| node.has_attribute(key))) {
        return Err(Error::invalid("the shape is placed by a style or by an inner <svg>", TO_PATHS));
    }
    let Some(text) = node.attribute("transform") else { return Ok(Affine::IDENTITY) };
    let Transform { a, b, c, d, e, f } =
        text.parse().map_err(|error| Error::invalid(format!("a transform is damaged: {error}"), "export it again"))?;
    Ok(Affine::new([a, b, c, d, e, f]))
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
