//! The list of the files that exports have left in a folder, so that the next one removes those and no others.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::path::{Component, Path};

use super::folder::{FRAME_FOLDER, FrameKind};
use crate::error::{Error, Result};
use crate::output::files::write_bytes;

const FILE_NAME: &str = ".mixpot-files.json";

/// The CRC-32 of each file, by its path within the folder. A file with other content has become the user's.
#[derive(Default)]
pub(super) struct Manifest {
    checksums: BTreeMap<String, u32>,
}

impl Manifest {
    /// What earlier exports left in `folder`.
    pub(super) fn read(folder: &Path) -> Self {
        let text = fs::read(folder.join(FILE_NAME)).unwrap_or_default();
        match serde_json::from_slice(&text) {
            Ok(checksums) => Self { checksums },
            Err(_) => Self::infer(folder),
        }
    }

    /// Without a list, an export is known by its collection of frames, which never comes without these other files.
    /// A picture may as well be the user's own plot, so it does not count.
    fn infer(folder: &Path) -> Self {
        let mut manifest = Self::default();
        let collection = fs::read_to_string(folder.join(FrameKind::FIELDS.collection())).unwrap_or_default();
        let frames = (0..).take_while(|&index| collection.contains(&FrameKind::FIELDS.file(index))).count();
        if frames == 0 {
            return manifest;
        }
        let mut names = vec!["walls.csv".to_owned()];
        for kind in [FrameKind::FIELDS, FrameKind::WALLS] {
            names.push(kind.collection());
            names.extend((0..frames).map(|index| kind.file(index)));
        }
        let by_dimension = if folder.join("stream_function.npy").exists() { "stream_function" } else { "z" };
        let arrays = ["time", "x", "y", "velocity", "pressure", "vorticity", by_dimension];
        names.extend(arrays.map(|array| format!("{array}.npy")));
        manifest.add(folder, &names);
        manifest
    }

    /// Lists those of `names` that exist, as they are now.
    pub(super) fn add(&mut self, folder: &Path, names: &[String]) {
        for name in names {
            if let Ok(checksum) = checksum(&folder.join(name)) {
                self.checksums.insert(name.clone(), checksum);
            }
        }
    }

    /// Removes the listed files that are unchanged and not among `kept`, and empties the list.
    pub(super) fn remove_all_but(&mut self, folder: &Path, kept: &[String]) -> Result<()> {
        for (name, listed) in std::mem::take(&mut self.checksums) {
            let path = folder.join(&name);
            let is_inside = Path::new(&name).components().all(|part| matches!(part, Component::Normal(_)));
            if is_inside && !kept.contains(&name) && checksum(&path).is_ok_and(|found| found == listed) {
                remove(&path)?;
            }
        }
        // This fails, as it should, unless the folder is empty.
        let _ = fs::remove_dir(folder.join(FRAME_FOLDER));
        Ok(())
    }

    pub(super) fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(FILE_NAME);
        if self.checksums.is_empty() {
            return remove(&path);
        }
        let text = serde_json::to_vec_pretty(&self.checksums).map_err(|error| Error::write(&path, error.into()))?;
        write_bytes(&path, text)
    }
}

fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::write(path, error)),
        _ => Ok(()),
    }
}

fn checksum(path: &Path) -> io::Result<u32> {
    // Reading a pipe would wait for ever.
    if !path.is_file() {
        return Err(ErrorKind::NotFound.into());
    }
    let mut reader = BufReader::new(File::open(path)?);
    let mut hasher = crc32fast::Hasher::new();
    while !reader.fill_buf()?.is_empty() {
        hasher.update(reader.buffer());
        reader.consume(reader.buffer().len());
    }
    Ok(hasher.finalize())
}
