//! NumPy's `.npy` format, version 1.0.

use std::path::Path;

use super::{FieldGrid, write_atomically};
use crate::error::Result;

/// Writes an array of the given `shape`, whose `values` come with the last index running fastest.
pub(crate) fn write_npy(path: &Path, shape: &[usize], values: impl ExactSizeIterator<Item = f64>) -> Result<()> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    assert_eq!(values.len(), shape.iter().product::<usize>(), "the values fill the shape");
    let shape: String = shape.iter().map(|count| format!("{count},")).collect();
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape})}}");
    // The data starts at a multiple of 64 bytes, after two bytes of length and a header that ends a line.
    let before = MAGIC.len() + 2;
    let width = (before + header.len() + 1).next_multiple_of(64) - before - 1;
    write_atomically(path, |out| {
        out.write_all(MAGIC)?;
        out.write_all(&(width as u16 + 1).to_le_bytes())?;
        writeln!(out, "{header:<width$}")?;
        values.into_iter().try_for_each(|value| out.write_all(&value.to_le_bytes()))
    })
}

impl FieldGrid {
    /// Writes one field, indexed `[y, x]` or `[z, y, x]`, and then by component if it is a vector.
    pub(crate) fn write_npy(&self, path: &Path, name: &str) -> Result<()> {
        let field = self.field(name)?;
        write_npy(path, &self.shape(field.ncols()), field.iter().copied())
    }

    /// Writes the coordinates of all points, indexed like a vector field.
    pub(crate) fn write_points_npy(&self, path: &Path) -> Result<()> {
        let dimension = self.counts().len();
        let values = (0..self.fluid().len() * dimension).map(|index| self.point(index / dimension)[index % dimension]);
        write_npy(path, &self.shape(dimension), values)
    }

    fn shape(&self, components: usize) -> Vec<usize> {
        self.counts().iter().rev().copied().chain((components > 1).then_some(components)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(path: &Path) -> (String, Vec<f64>) {
        let bytes = std::fs::read(path).unwrap();
        assert_eq!(&bytes[..8], b"\x93NUMPY\x01\x00");
        let start = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
        assert_eq!((start % 64, bytes[start - 1]), (0, b'\n'));
        let values = bytes[start..].chunks(8).map(|value| f64::from_le_bytes(value.try_into().unwrap()));
        (String::from_utf8(bytes[10..start].to_vec()).unwrap(), values.collect())
    }

    #[test]
    fn fields_are_indexed_by_row_and_are_nan_outside_the_fluid() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("field.npy");
        let mut grid = FieldGrid::new(&[0.0, 5.0], &[2.0, 6.0], &[3, 2], |[x, y, _]| x + y < 8.0).unwrap();
        grid.set("pressure", 1, &[1.0, 2.0, 3.0, 4.0, 5.0]);
        grid.write_npy(&path, "pressure").unwrap();
        let (header, values) = read(&path);
        assert!(header.contains("'shape': (2,3,)"));
        assert_eq!(format!("{values:?}"), "[1.0, 2.0, 3.0, 4.0, 5.0, NaN]");
        grid.write_points_npy(&path).unwrap();
        let (header, values) = read(&path);
        assert!(header.contains("'shape': (2,3,2,)"));
        assert_eq!(values[4..8], [2.0, 5.0, 0.0, 6.0]);
    }
}
