//! Fields on a grid, for ParaView and for NumPy.

use super::folder::{Folder, FrameKind};
use super::sampling::AXES;
use crate::error::Result;
use crate::field::flow::Flow;
use crate::output::files::{FieldGrid, write_npy};

/// Writes the `grids`, one for each of `flows`.
pub(super) fn write(folder: &mut Folder<'_>, flows: &[Flow], grids: &[FieldGrid]) -> Result<()> {
    let times = flows.iter().map(Flow::time);
    folder.write_frames(FrameKind::FIELDS, times.clone(), |index, path| grids[index].write_vti(path))?;
    folder.write("time.npy", |path| write_npy(path, &[flows.len()], times))?;

    let first = &grids[0];
    for (axis, &count) in first.counts().iter().enumerate() {
        let coordinates = (0..count).map(|index| first.coordinate(axis, index));
        folder.write(&format!("{}.npy", AXES[axis]), |path| write_npy(path, &[count], coordinates))?;
    }
    for (name, values) in first.fields() {
        // The indices are the frame, the axes from the last to the first, and the component of a vector.
        let mut shape = vec![grids.len()];
        shape.extend(first.counts().iter().rev());
        if values.ncols() > 1 {
            shape.push(values.ncols());
        }
        let frames = grids.iter().map(|grid| grid.field(name)).collect::<Result<Vec<_>>>()?;
        folder.write(&format!("{name}.npy"), |path| write_npy(path, &shape, frames.iter().flatten().copied()))?;
    }
    Ok(())
}
