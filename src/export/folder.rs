//! The names of the files.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::output::write_pvd;

/// Holds the VTK files of single times.
pub(super) const FRAME_FOLDER: &str = "frames";

/// The folder of an export, and the names that have been given out in it.
pub(super) struct Folder<'a> {
    pub(super) path: &'a Path,
    pub(super) names: Vec<String>,
}

impl Folder<'_> {
    pub(super) fn add(&mut self, name: &str) -> PathBuf {
        self.names.push(name.to_owned());
        self.path.join(name)
    }

    /// Calls `write` with the number and the path of a file for each of `times`, and lists them in `STEM.pvd`.
    pub(super) fn collect(
        &mut self,
        [stem, extension]: [&str; 2],
        times: impl Iterator<Item = f64>,
        mut write: impl FnMut(usize, &Path) -> Result<()>,
    ) -> Result<()> {
        let name = |index: usize| format!("{FRAME_FOLDER}/{stem}-{:04}.{extension}", index + 1);
        let files: Vec<(f64, String)> = times.enumerate().map(|(index, time)| (time, name(index))).collect();
        files.iter().enumerate().try_for_each(|(index, (_, name))| write(index, &self.path.join(name)))?;
        write_pvd(&self.add(&format!("{stem}.pvd")), &files)?;
        // The last frames of a longer export would pass for the continuation of this one.
        (files.len()..)
            .map(name)
            .take_while(|stale| std::fs::remove_file(self.path.join(stale)).is_ok())
            .for_each(drop);
        Ok(())
    }
}
