//! The keys of `shape = "points"`, and what the user is told about the wall that they give.

use std::collections::hash_map::Entry;

use super::{FileOutline, PointFile};
use crate::boundary::{Boundary, FitOptions, Sampled};
use crate::case::document::Content;
use crate::case::shapes::{ShapeKeys, moved};
use crate::error::{Error, Result};
use crate::problem::{ShapeRemark, Wall};

/// A named corner must be within this share of the outline's size from one of its points.
const CORNER_REACH: f64 = 0.05;
/// The most outlines or corners that a message lists.
const MOST_LISTED: usize = 8;

pub(in crate::case) fn points(keys: &ShapeKeys<'_>) -> Result<Wall> {
    let context = keys.table.context;
    let source = context.source(keys.table.require("file")?);
    let path = context.folder.join(keys.text("file")?);
    let mut files = context.outlines.borrow_mut();
    let file = match files.entry(path.clone()) {
        Entry::Occupied(entry) => entry.into_mut(),
        Entry::Vacant(entry) => entry.insert(PointFile::read(&path).map_err(|error| error.at(&source))?),
    };
    let index = chosen_outline(keys, file)?;
    let options = FitOptions { smoothing: smoothing(keys)?, corners: corners(keys, &file.outlines[index])? };
    let curve = file.curve(index, &options).map_err(|error| error.at(&source))?;
    let outline = &file.outlines[index];
    keys.table.note("file", outline.digest());
    let mut wall = moved(Wall::curve(curve.clone()), keys.center::<2>()?);
    let found = found_corners(&curve).filter(|_| options.corners.is_none());
    let remark = |note: &String, doubt: f64| ShapeRemark { text: format!("in {}, {note}", file.name), doubt };
    // A file that was misread gives another shape altogether.
    wall.remarks.extend(outline.notes.iter().map(|note| remark(note, 1.0)));
    wall.remarks.extend(found.iter().map(|note| remark(note, 0.0)));
    if curve.doubt() > ShapeRemark::SILENT_DOUBT {
        let text = format!(
            "the points in {} lie up to {:.1e} ({:.1e} of the outline's size) from the curve fitted to them, which may \
             be off by about {:.1e} of that size between them; the flow is computed for the fitted curve, so for a \
             closer one give more decimals or more points, or set `smoothing`",
            file.name,
            curve.misfit() * curve.size(),
            curve.misfit(),
            curve.doubt()
        );
        wall.remarks.push(ShapeRemark { text, doubt: curve.doubt() });
    }
    Ok(wall)
}

fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = if items.len() > MOST_LISTED { ", ..." } else { "" };
    items.take(MOST_LISTED).collect::<Vec<_>>().join(", ") + more
}

fn chosen_outline(keys: &ShapeKeys<'_>, file: &PointFile) -> Result<usize> {
    let count = file.outlines.len();
    let number = if keys.has("outline") { Some(keys.count("outline")?) } else { None };
    let starts = listed(file.outlines.iter().map(|outline| outline.lines.iter().min().unwrap_or(&0).to_string()));
    match number {
        None if count == 1 => Ok(0),
        Some(number) if (1..=count).contains(&number) => Ok(number - 1),
        None => Err(Error::invalid(
            format!("{} holds {count} outlines, which start on lines {starts}", file.name),
            format!("choose one with `outline = 1` to `outline = {count}`, in a [[boundary]] for each that you want"),
        )),
        Some(number) => Err(Error::invalid(
            format!("`outline` cannot be {number}, as {} holds {count}", file.name),
            "count the outlines from 1",
        )),
    }
}

fn smoothing(keys: &ShapeKeys<'_>) -> Result<Option<f64>> {
    match keys.has("smoothing").then(|| keys.number("smoothing")).transpose()? {
        Some(length) if length <= 0.0 => Err(Error::invalid(
            format!("`smoothing` cannot be {length}"),
            "give the distance, above 0 and in the file's units, by which the wall may miss the points",
        )),
        length => Ok(length),
    }
}

/// The indices of the points that the key or else the file names as corners.
fn corners(keys: &ShapeKeys<'_>, outline: &FileOutline) -> Result<Option<Vec<usize>>> {
    let points = &outline.points;
    let Some(value) = keys.table.get("corners") else { return Ok(outline.corners.clone()) };
    if matches!(value.content, Content::Text(_)) {
        let is_all = keys.table.choice("corners", &["none", "all"])? == 1;
        return Ok(Some((0..points.len()).filter(|_| is_all).collect()));
    }
    let distance = |[x, y]: [f64; 2], index: usize| (points[index][0] - x).hypot(points[index][1] - y);
    let size = (0..points.len()).map(|index| distance(points[0], index)).fold(0.0, f64::max);
    let nearest = |corner: [f64; 2]| {
        let index =
            (0..points.len()).min_by(|&left, &right| distance(corner, left).total_cmp(&distance(corner, right)));
        index.filter(|&index| distance(corner, index) <= CORNER_REACH * size).ok_or_else(|| {
            let cause = format!("`corners` names {corner:?}, but the outline has no point near there");
            Error::invalid(cause, "give x and y as they are read from the file, before `center` is added")
        })
    };
    keys.points::<2>("corners")?.into_iter().map(nearest).collect::<Result<_>>().map(Some)
}

fn found_corners(curve: &Sampled) -> Option<String> {
    let corners = curve.corners();
    let place = |&corner: &f64| {
        // Six digits of the size hide the rounding errors of the fit.
        let decimals = (6.0 - curve.size().log10()).clamp(0.0, 100.0) as usize;
        let [x, y] = [0, 1].map(|axis| {
            let value = curve.anchor()[axis] + curve.position(corner)[axis];
            format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0
        });
        format!("[{x}, {y}]")
    };
    (!corners.is_empty()).then(|| {
        let places = listed(corners.iter().map(place));
        format!("corners were found at [{places}]; the key `corners` names them, and `corners = []` rounds them off")
    })
}
