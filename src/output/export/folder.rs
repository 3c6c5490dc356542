//! The names of the files.

use std::path::Path;

use crate::error::Result;
use crate::output::files::write_pvd;

/// Holds the VTK files of single times.
pub(super) const FRAME_FOLDER: &str = "frames";

/// A series of VTK files, one for each time, with the ParaView collection that lists them.
#[derive(Clone, Copy)]
pub(super) struct FrameKind {
    stem: &'static str,
    extension: &'static str,
}

impl FrameKind {
    pub(super) const FIELDS: Self = Self { stem: "fields", extension: "vti" };
    pub(super) const WALLS: Self = Self { stem: "walls", extension: "vtu" };

    pub(super) fn collection(self) -> String {
        format!("{}.pvd", self.stem)
    }

    /// The name of frame number `index`, counted from 0.
    pub(super) fn file(self, index: usize) -> String {
        format!("{FRAME_FOLDER}/{}-{:04}.{}", self.stem, index + 1, self.extension)
    }
}

/// The folder of an export, and the files that have been written in it.
pub(super) struct Folder<'a> {
    pub(super) path: &'a Path,
    /// Paths within the folder, in the order of writing.
    pub(super) written: Vec<String>,
}

impl Folder<'_> {
    /// Calls `write` with the path of the file `name`, and notes the file if that succeeds.
    pub(super) fn write(&mut self, name: &str, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        write(&self.path.join(name))?;
        self.written.push(name.to_owned());
        Ok(())
    }

    /// Calls `write` with the number and the path of a file for each of `times`, and writes their collection.
    pub(super) fn write_frames(
        &mut self,
        kind: FrameKind,
        times: impl Iterator<Item = f64>,
        mut write: impl FnMut(usize, &Path) -> Result<()>,
    ) -> Result<()> {
        let mut files = Vec::new();
        for (index, time) in times.enumerate() {
            let name = kind.file(index);
            self.write(&name, |path| write(index, path))?;
            files.push((time, name));
        }
        self.write(&kind.collection(), |path| write_pvd(path, &files))
    }
}
