//! The stresses on the walls, as a table and for ParaView.

use std::path::Path;

use super::folder::{Folder, FrameKind};
use super::series;
use crate::error::Result;
use crate::field::flow::{Flow, Stress};
use crate::output::files::{WallMesh, write_atomically};

pub(super) fn write(folder: &mut Folder<'_>, flows: &[Flow]) -> Result<()> {
    let stresses = flows.iter().map(Flow::stresses).collect::<Result<Vec<_>>>()?;
    folder.write("walls.csv", |path| write_table(path, flows, &stresses))?;
    folder.write_frames(FrameKind::WALLS, flows.iter().map(Flow::time), |index, path| {
        let mut mesh = WallMesh::default();
        for (wall, nodes) in stresses[index].iter().enumerate() {
            let points: Vec<[f64; 3]> = nodes.iter().map(|node| node.position).collect();
            mesh.add_wall(&points, flows[index].grid().cells(wall));
        }
        let nodes = || stresses[index].iter().flatten();
        let vectors = |vector: fn(&Stress) -> [f64; 3]| nodes().flat_map(vector).collect::<Vec<_>>();
        mesh.set("normal", 3, &vectors(|node| node.normal));
        mesh.set("pressure", 1, &nodes().map(|node| node.pressure).collect::<Vec<_>>());
        mesh.set("traction", 3, &vectors(|node| node.traction));
        mesh.set("shear", 3, &vectors(Stress::shear));
        mesh.write_vtu(path)
    })
}

/// `stresses` are by flow, wall and node. They are written one time at a time, since all may be millions of rows.
fn write_table(path: &Path, flows: &[Flow], stresses: &[Vec<Vec<Stress>>]) -> Result<()> {
    write_atomically(path, |out| {
        for (index, (flow, walls)) in flows.iter().zip(stresses).enumerate() {
            let text = series::stresses(flow.grid().dimension(), flow.time(), walls).to_csv();
            let repeated_headings = usize::from(index > 0);
            text.lines().skip(repeated_headings).try_for_each(|line| writeln!(out, "{line}"))?;
        }
        Ok(())
    })
}
