//! Keeping the slabs of a pass, and writing them as a checkpoint.

use std::fs::OpenOptions;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::SpooledTempFile;

use super::{Header, MAGIC, VERSION};
use crate::error::{Error, Result};
use crate::numerics::Real;
use crate::output::files::{prepare_folder, write_atomically};
use crate::simulation::march::TimedSlab;

/// Beyond so many bytes, the slabs move from memory to a nameless temporary file.
const IN_MEMORY: usize = 8 << 20;

pub(super) struct Journal {
    path: PathBuf,
    /// A failure to keep the slabs only matters once a checkpoint is due.
    slabs: io::Result<BufWriter<SpooledTempFile>>,
    checksum: crc32fast::Hasher,
    bytes: Vec<u8>,
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Journal {
    /// Proves that a checkpoint can be written to `path`, and that it would replace nothing but another checkpoint.
    pub(super) fn prepare(path: &Path) -> Result<()> {
        if path.is_dir() || path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
            return Err(Error::write(path, io::ErrorKind::IsADirectory.into()));
        }
        if path.is_file() {
            let mut front = Vec::new();
            let file = OpenOptions::new().read(true).write(true).open(path);
            file.and_then(|file| file.take(MAGIC.len() as u64).read_to_end(&mut front))
                .map_err(|error| Error::write(path, error))?;
            if !MAGIC.starts_with(&front) {
                let cause = format!("{} exists and is not a checkpoint", path.display());
                return Err(Error::invalid(cause, "give the checkpoint another name"));
            }
        }
        prepare_folder(folder(path))
    }

    pub(super) fn new(path: &Path) -> Self {
        let slabs = Ok(BufWriter::with_capacity(1 << 16, SpooledTempFile::new(IN_MEMORY)));
        Self { path: path.to_owned(), slabs, checksum: crc32fast::Hasher::new(), bytes: Vec::new() }
    }

    pub(super) fn push<T: Real>(&mut self, TimedSlab { times, slab }: &TimedSlab<T>) {
        let coefficients = slab.coefficients();
        let pressure = slab.pressure_source.as_deref().unwrap_or_default();
        self.bytes.clear();
        self.bytes.extend([times.start, times.end, slab.length()].map(f64::to_le_bytes).as_flattened());
        self.bytes.extend([coefficients.columns() as u32, pressure.len() as u32].map(u32::to_le_bytes).as_flattened());
        for values in [coefficients.as_slice(), pressure] {
            self.bytes.extend(values.iter().flat_map(|value| value.as_f64().to_le_bytes()));
        }
        self.checksum.update(&self.bytes);
        if let Ok(Err(error)) = self.slabs.as_mut().map(|slabs| slabs.write_all(&self.bytes)) {
            self.slabs = Err(error);
        }
    }

    /// Writes the checkpoint. If that fails, the error tells of a copy in the temporary folder, should one succeed.
    pub(super) fn save(&mut self, header: &Header) -> Result<()> {
        self.save_as(&self.path.clone(), header).map_err(|error| self.save_instead_of(error, header))
    }

    /// Writes to the temporary folder after an `error`, which then tells of that copy.
    pub(super) fn save_instead_of(&mut self, error: Error, header: &Header) -> Error {
        match (error, self.save_spare(header)) {
            (Error::Write { path, source }, Some(spare)) => {
                Error::write(path, io::Error::new(source.kind(), format!("{source}, so it is in {}", spare.display())))
            }
            (error, _) => error,
        }
    }

    pub(super) fn save_spare(&mut self, header: &Header) -> Option<PathBuf> {
        let spare = tempfile::Builder::new().prefix("mixpot-").suffix(".checkpoint").tempfile().ok()?;
        self.save_as(spare.path(), header).ok()?;
        spare.into_temp_path().keep().ok()
    }

    pub(super) fn save_as(&mut self, path: &Path, header: &Header) -> Result<()> {
        let lost =
            |error: &mut io::Error| Error::write(std::env::temp_dir(), io::Error::new(error.kind(), error.to_string()));
        let slabs = self.slabs.as_mut().map_err(lost)?;
        write_atomically(path, |out| {
            let text = serde_json::to_vec(header)?;
            let front = [&MAGIC[..], &VERSION.to_le_bytes(), &(text.len() as u32).to_le_bytes(), &text].concat();
            let mut checksum = crc32fast::Hasher::new();
            checksum.update(&front);
            checksum.combine(&self.checksum);
            out.write_all(&front)?;
            slabs.rewind()?;
            let copied = io::copy(slabs.get_mut(), out);
            slabs.seek(SeekFrom::End(0))?;
            copied?;
            out.write_all(&checksum.finalize().to_le_bytes())
        })
    }
}
