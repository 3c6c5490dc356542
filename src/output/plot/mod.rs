//! Charts, stability maps, pictures of flows and animations. Everything here works on plain data.
//!
//! Each kind of figure lays itself out as a `drawing`, which `raster` or `svg` then renders.

mod animation;
mod axis;
mod chart;
mod colour;
mod drawing;
mod frame;
mod guide;
mod heat_map;
mod interpolant;
mod panels;
mod picture;
mod raster;
mod series;
mod streamlines;
mod svg;
mod symbols;
#[cfg(test)]
mod tests;

use std::path::Path;

pub(crate) use animation::write_gif;
pub(crate) use axis::{AxisScale, rounded};
pub(crate) use chart::Chart;
pub(crate) use heat_map::HeatMap;
pub(crate) use panels::Panels;
pub(crate) use picture::{Picture, Shading};
pub(crate) use series::Style;

use crate::error::{Error, Result};

/// Writes `drawing` in the format that the extension of `path` names.
fn write_drawing(drawing: &drawing::Drawing, path: &Path) -> Result<()> {
    match path.extension().and_then(|extension| extension.to_str()).map(str::to_lowercase).as_deref() {
        Some("png") => raster::Raster::of(drawing).write_png(path),
        Some("svg") => svg::write(drawing, path),
        _ => Err(Error::invalid(format!("cannot tell the format of {}", path.display()), "end it in .png or .svg")),
    }
}
