//! The keys of `shape = "points"`.

use super::points::PointFile;
use super::shapes::{ShapeKeys, moved};
use crate::error::Result;
use crate::problem::Wall;

/// A point file that leaves its curve more uncertain than this, relative to the size, gets a warning.
const SILENT_DOUBT: f64 = 1e-9;

pub(super) fn points(keys: &ShapeKeys<'_>) -> Result<Wall> {
    let context = keys.table.context;
    let value = keys.table.require("file")?;
    let path = context.folder.join(keys.text("file")?);
    let mut outlines = context.outlines.borrow_mut();
    if !outlines.contains_key(&path) {
        outlines.insert(path.clone(), PointFile::read(&path).map_err(|error| error.at(context.source(value)))?);
    }
    let PointFile { curve, digest } = &outlines[&path];
    keys.table.note("file", *digest);
    let mut wall = moved(Wall::curve(curve.clone()), keys.center::<2>()?);
    if curve.doubt() > SILENT_DOUBT {
        wall.warnings.push(format!(
            "the points in {} lie up to {:.1e} of the outline's size from the smooth curve fitted to them, which may \
             be off by about {:.1e} between them; the flow is computed for the fitted curve, so for a closer one \
             give more decimals or more points, without noise or corners",
            path.display(),
            curve.misfit(),
            curve.doubt()
        ));
    }
    Ok(wall)
}
