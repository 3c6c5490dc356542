//! VTK's XML formats: image data for grids, unstructured grids for walls, and collections in time.

use std::io::{self, Write};
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use ndarray::{Array2, ArrayView2};

use super::{FieldGrid, escape, write_atomically};
use crate::error::Result;

/// The flag in `vtkGhostType` that hides a point and the cells around it.
const HIDDEN_POINT: u8 = 2;
/// VTK's numbers for kinds of cell.
const LINE: u8 = 3;
const POLYGON: u8 = 7;
const QUADRILATERAL: u8 = 9;

impl FieldGrid {
    /// Writes every field as image data (`.vti`). Points outside the fluid are hidden and have `fluid` = 0.
    pub(crate) fn write_vti(&self, path: &Path) -> Result<()> {
        let extent = [0, 1, 2].map(|axis| format!("0 {}", self.counts().get(axis).map_or(0, |count| count - 1)));
        let extent = extent.join(" ");
        let [origin, spacing] = [self.point(0), self.spacing()].map(|[x, y, z]| format!("{x:?} {y:?} {z:?}"));
        write_file(path, "ImageData", |out| {
            writeln!(out, r#"<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">"#)?;
            writeln!(out, "<Piece Extent=\"{extent}\">\n<PointData>")?;
            self.fields().try_for_each(|(name, values)| write_floats(out, name, values))?;
            let fluid = self.fluid().iter();
            write_array(out, "fluid", "UInt8", 1, fluid.clone().map(|&inside| u8::from(inside)))?;
            write_array(out, "vtkGhostType", "UInt8", 1, fluid.map(|&inside| if inside { 0 } else { HIDDEN_POINT }))?;
            writeln!(out, "</PointData>\n</Piece>")
        })
    }
}

/// A segment or a face.
#[derive(Clone, Debug)]
struct MeshCell {
    wall: usize,
    /// Indices into the points of all walls.
    corners: Vec<usize>,
}

/// Walls with values at their points. Add all the walls, then set the fields.
#[derive(Clone, Debug, Default)]
pub(crate) struct WallMesh {
    points: Vec<[f64; 3]>,
    cells: Vec<MeshCell>,
    walls: usize,
    fields: Vec<(String, Array2<f64>)>,
}

impl WallMesh {
    /// Adds a curve or a surface. Each segment or face lists its corners in order, as indices into `points`.
    pub(crate) fn add_wall(&mut self, points: &[[f64; 3]], faces: impl IntoIterator<Item = impl AsRef<[usize]>>) {
        assert!(self.fields.is_empty(), "walls are added before fields");
        for face in faces {
            assert!(face.as_ref().iter().all(|&corner| corner < points.len()), "a face's corners are on its wall");
            let corners = face.as_ref().iter().map(|corner| self.points.len() + corner).collect();
            self.cells.push(MeshCell { wall: self.walls, corners });
        }
        self.points.extend(points);
        self.walls += 1;
    }

    /// Adds or replaces a field. `values` has `components` numbers for each point, wall after wall.
    pub(crate) fn set(&mut self, name: &str, components: usize, values: &[f64]) {
        let values = Array2::from_shape_vec((self.points.len(), components), values.to_vec());
        self.fields.retain(|(known, _)| known != name);
        self.fields.push((name.to_owned(), values.expect("a field has a value at each point")));
    }

    /// Writes an unstructured grid (`.vtu`). The cell array `boundary` numbers the walls from 1.
    pub(crate) fn write_vtu(&self, path: &Path) -> Result<()> {
        let corners = self.cells.iter().map(|cell| &cell.corners);
        let ends = corners.clone().scan(0, |end, corners| {
            *end += corners.len();
            Some(*end)
        });
        let kinds = corners.clone().map(|corners| match corners.len() {
            2 => LINE,
            4 => QUADRILATERAL,
            _ => POLYGON,
        });
        write_file(path, "UnstructuredGrid", |out| {
            let points = self.points.len();
            let cells = self.cells.len();
            writeln!(
                out,
                "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{cells}\">\n<Points>"
            )?;
            write_floats(out, "points", ndarray::aview2(&self.points))?;
            writeln!(out, "</Points>\n<Cells>")?;
            write_indices(out, "connectivity", corners.flatten().copied())?;
            write_indices(out, "offsets", ends)?;
            write_array(out, "types", "UInt8", 1, kinds)?;
            writeln!(out, "</Cells>\n<PointData>")?;
            self.fields.iter().try_for_each(|(name, values)| write_floats(out, name, values.view()))?;
            writeln!(out, "</PointData>\n<CellData>")?;
            write_indices(out, "boundary", self.cells.iter().map(|cell| cell.wall + 1))?;
            writeln!(out, "</CellData>\n</Piece>")
        })
    }
}

/// Writes a time collection (`.pvd`) of `files`, each a time and a name relative to the collection.
pub(crate) fn write_pvd(path: &Path, files: &[(f64, String)]) -> Result<()> {
    write_file(path, "Collection", |out| {
        writeln!(out, "<Collection>")?;
        for (time, name) in files {
            writeln!(out, r#"<DataSet timestep="{time:?}" file="{}"/>"#, escape::xml(name))?;
        }
        Ok(())
    })
}

/// `body` opens the element `kind`, which is closed here.
fn write_file(path: &Path, kind: &str, body: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    write_atomically(path, |out| {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#)?;
        body(out)?;
        writeln!(out, "</{kind}>\n</VTKFile>")
    })
}

/// Plane vectors get a third component of zero, since VTK's filters want three.
fn write_floats(out: &mut dyn Write, name: &str, values: ArrayView2<'_, f64>) -> io::Result<()> {
    let components = if values.ncols() == 2 { 3 } else { values.ncols() };
    let mut padded = vec![0f64.to_le_bytes(); components * values.nrows()];
    for (component, values) in values.columns().into_iter().enumerate() {
        (0..values.len()).for_each(|point| padded[components * point + component] = values[point].to_le_bytes());
    }
    write_array(out, name, "Float64", components, padded.into_flattened().into_iter())
}

fn write_indices(out: &mut dyn Write, name: &str, indices: impl Iterator<Item = usize>) -> io::Result<()> {
    write_array(out, name, "Int64", 1, indices.flat_map(|index| (index as i64).to_le_bytes()))
}

fn write_array(
    out: &mut dyn Write,
    name: &str,
    kind: &str,
    components: usize,
    bytes: impl Iterator<Item = u8>,
) -> io::Result<()> {
    // The data is preceded by its length.
    let mut block: Vec<u8> = [0; 8].into_iter().chain(bytes).collect();
    let length = block.len() as u64 - 8;
    block[..8].copy_from_slice(&length.to_le_bytes());
    let components = if components > 1 { format!(r#" NumberOfComponents="{components}""#) } else { String::new() };
    write!(out, r#"<DataArray type="{kind}" Name="{}"{components} format="binary">"#, escape::xml(name))?;
    // Base64 pads only the last piece if the others are multiples of three bytes.
    block.chunks(3 << 16).try_for_each(|piece| out.write_all(BASE64_STANDARD.encode(piece).as_bytes()))?;
    writeln!(out, "</DataArray>")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(write: impl FnOnce(&Path) -> Result<()>) -> String {
        let folder = tempfile::tempdir().unwrap();
        write(&folder.path().join("file")).unwrap();
        std::fs::read_to_string(folder.path().join("file")).unwrap()
    }

    fn bytes(file: &str, name: &str) -> Vec<u8> {
        let line = file.lines().find(|line| line.contains(&format!("Name=\"{name}\""))).unwrap();
        let block = BASE64_STANDARD.decode(line.split(['<', '>']).nth(2).unwrap()).unwrap();
        assert_eq!(u64::from_le_bytes(block[..8].try_into().unwrap()), block.len() as u64 - 8);
        block[8..].to_vec()
    }

    fn numbers<T>(file: &str, name: &str, decode: fn([u8; 8]) -> T) -> Vec<T> {
        bytes(file, name).chunks(8).map(|value| decode(value.try_into().unwrap())).collect()
    }

    #[test]
    fn image_data_reads_back() {
        let mut grid = FieldGrid::new(&[[1.0, 1.5], [2.0, 4.0]], &[2, 2], |[x, y, _]| x + y < 5.2).unwrap();
        grid.set("u<\"", 2, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
        let file = written(|path| grid.write_vti(path));
        assert!(file.contains(r#"WholeExtent="0 1 0 1 0 0" Origin="1.0 2.0 0.0" Spacing="0.5 2.0 1.0""#));
        let velocity = numbers(&file, "u&#60;&#34;", f64::from_le_bytes);
        assert_eq!(velocity[..9], [1.0, 2.0, 0.0, 3.0, 4.0, 0.0, 5.0, 6.0, 0.0]);
        assert!(velocity[9].is_nan());
        assert_eq!([bytes(&file, "fluid"), bytes(&file, "vtkGhostType")], [[1, 1, 1, 0], [0, 0, 0, 2]]);
    }

    #[test]
    fn walls_are_numbered() {
        let mut mesh = WallMesh::default();
        mesh.add_wall(&[[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], [[0, 1], [1, 2], [2, 0]]);
        mesh.add_wall(&[[0.0, 0.0, 7.0]; 4], [vec![0, 1, 2, 3], vec![3, 2, 1]]);
        mesh.set("pressure", 1, &[0.5; 7]);
        let file = written(|path| mesh.write_vtu(path));
        assert_eq!(numbers(&file, "connectivity", i64::from_le_bytes), [0, 1, 1, 2, 2, 0, 3, 4, 5, 6, 6, 5, 4]);
        assert_eq!(numbers(&file, "offsets", i64::from_le_bytes), [2, 4, 6, 10, 13]);
        assert_eq!(numbers(&file, "boundary", i64::from_le_bytes), [1, 1, 1, 2, 2]);
        assert_eq!(bytes(&file, "types"), [3, 3, 3, 9, 7]);
        assert_eq!(numbers(&file, "points", f64::from_le_bytes)[6..12], [0.0, 1.0, 0.0, 0.0, 0.0, 7.0]);
        assert_eq!(numbers(&file, "pressure", f64::from_le_bytes), [0.5; 7]);
    }

    #[test]
    fn collections_list_files_by_time() {
        let files = [(0.1, "a&b.vtu"), (0.2, "c.vtu")].map(|(time, name)| (time, name.to_owned()));
        let file = written(|path| write_pvd(path, &files));
        assert!(
            file.contains(r#"timestep="0.1" file="a&#38;b.vtu""#) && file.contains(r#"timestep="0.2" file="c.vtu""#)
        );
    }
}
