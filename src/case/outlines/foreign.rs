//! Files of geometry that cannot be read, named for what they are.

use std::path::Path;

use crate::error::{Error, Result};

const FROM_DRAWING: &str = "export the outline as SVG, or as rows of x and y";
const FROM_MESH: &str = "meshes are not supported, so give a section as SVG or as rows of x and y; in three \
                         dimensions, use a built-in shape or `shape = \"surface\"`";
const FROM_IMAGE: &str = "trace the outline, and give it as SVG or as rows of x and y";
/// A format shows within this many bytes of the start.
const HEAD: usize = 2048;

/// Refuses a file that its contents, or for Gmsh's scripts its name, show to be of another kind.
pub(super) fn refuse(path: &Path, bytes: &[u8]) -> Result<()> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(HEAD)]);
    let words: Vec<&str> = head.trim_start_matches('\u{feff}').split_whitespace().collect();
    let has_words = |wanted: [&str; 2]| words.windows(2).any(|pair| pair == wanted);
    let has_extension = |wanted: &str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted));
    // A binary STL file has 80 bytes of title, the number of triangles, and 50 bytes for each.
    let triangles = bytes.get(80..).and_then(<[u8]>::first_chunk).map(|count| u64::from(u32::from_le_bytes(*count)));
    let is_binary_stl = triangles.is_some_and(|count| {
        84 + 50 * count == bytes.len() as u64 || (has_extension("stl") && 84 + 50 * count < 1 << 30)
    });
    let (kind, remedy) =
        if is_binary_stl && bytes.contains(&0) || has_words(["outer", "loop"]) && head.contains("facet") {
            ("an STL mesh", FROM_MESH)
        } else if has_words(["0", "SECTION"]) || head.starts_with("AutoCAD Binary DXF") {
            ("a DXF drawing", FROM_DRAWING)
        } else if head.starts_with("AC10") && bytes.contains(&0) {
            ("a DWG drawing", FROM_DRAWING)
        } else if words.first().is_some_and(|word| ["$MeshFormat", "$NOD"].contains(word)) {
            ("a Gmsh mesh", FROM_MESH)
        } else if head.contains("};") && (has_extension("geo") || head.contains("Point(")) {
            ("a Gmsh geometry script", FROM_DRAWING)
        } else if head.starts_with("ISO-10303") {
            ("a STEP model", FROM_DRAWING)
        } else if bytes.starts_with(b"\x89PNG") || bytes.starts_with(b"\xff\xd8\xff") {
            ("an image", FROM_IMAGE)
        } else if bytes.starts_with(b"PK\x03\x04") {
            ("a workbook or another zip archive", "save the sheet as CSV, or unpack the archive")
        } else {
            return Ok(());
        };
    Err(Error::invalid(format!("this is {kind}, which cannot be read"), remedy))
}
