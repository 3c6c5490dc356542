//! Fields on a grid, for ParaView and for NumPy.

use super::folder::Folder;
use super::lattice::AXES;
use crate::error::Result;
use crate::flow::Flow;
use crate::output::{FieldGrid, write_npy};

/// Writes the `grids`, one for each of `flows`.
pub(super) fn write(folder: &mut Folder<'_>, flows: &[Flow], grids: &[FieldGrid]) -> Result<()> {
    let (times, first) = (flows.iter().map(Flow::time), &grids[0]);
    folder.collect(["fields", "vti"], times.clone(), |index, path| grids[index].write_vti(path))?;
    write_npy(&folder.add("time.npy"), &[flows.len()], times)?;
    for (axis, &count) in first.counts().iter().enumerate() {
        let coordinates = (0..count).map(|index| first.coordinate(axis, index));
        write_npy(&folder.add(&format!("{}.npy", AXES[axis])), &[count], coordinates)?;
    }
    for (name, values) in first.fields() {
        let components = (values.ncols() > 1).then_some(values.ncols());
        let counts = first.counts().iter().rev().copied();
        let shape: Vec<usize> = [grids.len()].into_iter().chain(counts).chain(components).collect();
        let frames = grids.iter().map(|grid| grid.field(name)).collect::<Result<Vec<_>>>()?;
        write_npy(&folder.add(&format!("{name}.npy")), &shape, frames.iter().flatten().copied())?;
    }
    Ok(())
}
