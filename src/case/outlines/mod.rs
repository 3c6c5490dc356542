//! Files that hold outlines: lists of points and SVG drawings.

mod columns;
mod foreign;
mod keys;
mod layout;
mod svg;
mod svg_limits;
mod svg_path;
mod text;

use std::ops::RangeInclusive;
use std::path::Path;

pub(super) use keys::points;
#[cfg(test)]
pub(super) use text::parse;

use super::decode::{check_size, decode, read_bytes};
use crate::boundary::{FitOptions, Sampled};
use crate::digest::Digest;
use crate::error::Result;

/// The points of one outline, in their order round it.
#[derive(Default)]
pub(super) struct FileOutline {
    pub(super) points: Vec<[f64; 2]>,
    /// The line of the file that each point comes from.
    lines: Vec<usize>,
    /// The stretches of lines that list it: one, or one for each side.
    listings: Vec<RangeInclusive<usize>>,
    /// The indices of its corners, if the file tells them.
    corners: Option<Vec<usize>>,
    /// How the file was read, where it could be read otherwise.
    notes: Vec<String>,
}

impl FileOutline {
    /// A hash of the points, without repeats.
    fn digest(&self) -> Digest {
        let mut points = self.points.clone();
        points.dedup();
        if points.first() == points.last() {
            points.pop();
        }
        Digest::of("points").numbers(points.as_flattened())
    }
}

/// The curve of one outline, and what it was fitted with.
struct KeptCurve {
    outline: usize,
    options: FitOptions,
    curve: Sampled,
}

/// The outlines in a file, and the curves fitted to them so far.
pub(super) struct PointFile {
    name: String,
    outlines: Vec<FileOutline>,
    curves: Vec<KeptCurve>,
}

impl PointFile {
    fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let bytes = read_bytes(path)?;
        let text = foreign::refuse(path, &bytes).and_then(|()| check_size(bytes.len())).and_then(|()| decode(&bytes));
        let text = text.map_err(|error| error.at(&name))?;
        let outlines = if svg::is_svg(&text) { svg::parse(&text, &name) } else { text::parse(&text, &name) }?;
        Ok(Self { name, outlines, curves: Vec::new() })
    }

    fn curve(&mut self, outline: usize, options: &FitOptions) -> Result<Sampled> {
        if let Some(kept) = self.curves.iter().find(|kept| kept.outline == outline && kept.options == *options) {
            return Ok(kept.curve.clone());
        }
        let FileOutline { points, lines, .. } = &self.outlines[outline];
        let name = |index: usize| format!("the point on line {}", lines[index]);
        let curve = Sampled::with_options(points, options, &name).map_err(|error| error.at(&self.name))?;
        self.curves.push(KeptCurve { outline, options: options.clone(), curve: curve.clone() });
        Ok(curve)
    }
}
