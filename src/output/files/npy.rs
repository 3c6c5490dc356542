//! NumPy's `.npy` format, version 1.0.

use std::path::Path;

use super::write_atomically;
use crate::error::Result;

/// Writes an array of the given `shape`, whose `values` come with the last index running fastest.
pub(crate) fn write_npy(path: &Path, shape: &[usize], mut values: impl Iterator<Item = f64>) -> Result<()> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let shape: String = shape.iter().map(|count| format!("{count},")).collect();
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape})}}");
    // The data starts at a multiple of 64 bytes, after two bytes of length and a header that ends a line.
    let before = MAGIC.len() + 2;
    let width = (before + header.len() + 1).next_multiple_of(64) - before - 1;
    write_atomically(path, |out| {
        out.write_all(MAGIC)?;
        out.write_all(&(width as u16 + 1).to_le_bytes())?;
        writeln!(out, "{header:<width$}")?;
        values.try_for_each(|value| out.write_all(&value.to_le_bytes()))
    })
}
