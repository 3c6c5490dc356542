//! The stresses on the walls, as a table and for ParaView.

use super::folder::Folder;
use super::series;
use crate::error::Result;
use crate::flow::{Flow, Stress};
use crate::output::{WallMesh, write_atomically};

pub(super) fn write(folder: &mut Folder<'_>, flows: &[Flow]) -> Result<()> {
    let stresses = flows.iter().map(Flow::stresses).collect::<Result<Vec<_>>>()?;
    write_atomically(&folder.add("walls.csv"), |out| {
        // One time at a time, since all together may be millions of rows.
        flows.iter().zip(&stresses).enumerate().try_for_each(|(index, (flow, walls))| {
            let text = series::stresses(flow.grid().dimension(), flow.time(), walls).to_csv();
            text.lines().skip(index.min(1)).try_for_each(|line| writeln!(out, "{line}"))
        })
    })?;
    let mut mesh = WallMesh::default();
    for (index, wall) in stresses[0].iter().enumerate() {
        let points: Vec<[f64; 3]> = wall.iter().map(|node| node.position).collect();
        mesh.add_wall(&points, flows[0].grid().cells(index));
    }
    folder.collect(["walls", "vtu"], flows.iter().map(Flow::time), |index, path| {
        let nodes = || stresses[index].iter().flatten();
        let vectors = |vector: fn(&Stress) -> [f64; 3]| nodes().flat_map(vector).collect::<Vec<_>>();
        mesh.set("normal", 3, &vectors(|node| node.normal));
        mesh.set("pressure", 1, &nodes().map(|node| node.pressure).collect::<Vec<_>>());
        mesh.set("traction", 3, &vectors(|node| node.traction));
        mesh.set("shear", 3, &vectors(Stress::shear));
        mesh.write_vtu(path)
    })
}
