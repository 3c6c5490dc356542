//! Writing that leaves either the whole new file or the old one.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::{Error, Result};

/// As many links as Linux follows.
const MAX_LINKS: usize = 40;

/// Replaces `path` by what `content` writes, or leaves it as it was.
///
/// A symbolic link stays, and the file that it names is replaced. A device or pipe is written in place.
pub(crate) fn write_atomically(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    replace(path, content).map_err(|source| Error::write(path, source))
}

/// [`write_atomically`] for content that is already in memory.
pub(crate) fn write_bytes(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_atomically(path, |out| out.write_all(bytes.as_ref()))
}

/// Creates the folder `path` and proves that it takes data. Call it before long work.
pub(crate) fn prepare_folder(path: &Path) -> Result<()> {
    let attempt = || {
        if path.exists() && !path.is_dir() {
            return Err(io::Error::new(ErrorKind::NotADirectory, "it is a file, not a folder"));
        }
        fs::create_dir_all(path)?;
        let (_removed_on_drop, mut file) = Temporary::create(path)?;
        // A full disk may still accept an empty or tiny file.
        file.write_all(&[b'?'; 8192])?;
        file.sync_all()
    };
    attempt().map_err(|source| Error::write(path, source))
}

fn replace(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        content(&mut out)?;
        out.flush()
    };
    let existing = fs::metadata(path).ok();
    if let Some(existing) = &existing {
        // A rename would ignore the file's protection, so ask for the right to write first.
        let file = OpenOptions::new().write(true).open(path)?;
        if !existing.is_file() {
            return fill(&file);
        }
    }
    let target = follow_links(path)?;
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let (temporary, file) = Temporary::create(folder)?;
    if let Some(existing) = existing {
        // Some file systems have no permissions to set.
        let _ = file.set_permissions(existing.permissions());
    }
    fill(&file)?;
    file.sync_all()?;
    drop(file);
    fs::rename(&temporary.path, &target)?;
    // Makes the rename outlast a power cut, on the systems that can sync a folder.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Unlike `canonicalize`, this accepts a link to a file that does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(next) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(next);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// A file that is removed on every way out, a panic included.
struct Temporary {
    path: PathBuf,
}

impl Temporary {
    fn create(folder: &Path) -> io::Result<(Self, File)> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        loop {
            let count = COUNT.fetch_add(1, Ordering::Relaxed);
            let path = folder.join(format!(".mixpot-{}-{count}.tmp", std::process::id()));
            match File::create_new(&path) {
                // Machines that share a folder can have the same process number.
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                file => return file.map(|file| (Self { path }, file)),
            }
        }
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entries(folder: &Path) -> usize {
        fs::read_dir(folder).unwrap().count()
    }

    #[test]
    fn a_full_disk_keeps_the_old_file_and_leaves_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("results.csv");
        write_bytes(&path, "first").unwrap();
        write_bytes(&path, "old").unwrap();
        let failure = write_atomically(&path, |out| {
            out.write_all(&[0; 100_000])?;
            Err(ErrorKind::StorageFull.into())
        });
        assert!(matches!(failure, Err(Error::Write { path: named, .. }) if named == path));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(entries(folder.path()), 1);
    }

    #[test]
    fn folders_are_made_and_files_in_their_place_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        let nested = folder.path().join("a/b");
        prepare_folder(&nested).unwrap();
        assert_eq!(entries(&nested), 0);
        assert!(write_bytes(&nested, "x").is_err());
        write_bytes(&nested.join("file"), "x").unwrap();
        assert!(prepare_folder(&nested.join("file")).unwrap_err().to_string().contains("not a folder"));
        assert!(prepare_folder(&nested.join("file/below")).is_err());
    }

    #[cfg(unix)]
    #[test]
    fn links_and_permissions_are_kept() {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let folder = tempfile::tempdir().unwrap();
        let [link, target, cycle] = ["link", "target", "cycle"].map(|name| folder.path().join(name));
        symlink("target", &link).unwrap();
        write_bytes(&link, "one").unwrap();
        fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
        write_bytes(&link, "two").unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&target).unwrap(), "two");
        assert_eq!(fs::metadata(&target).unwrap().permissions().mode() & 0o777, 0o640);
        symlink("cycle", &cycle).unwrap();
        assert!(write_bytes(&cycle, "x").unwrap_err().to_string().contains("loop"));
    }

    #[cfg(unix)]
    #[test]
    fn a_pipe_is_written_in_place() {
        let folder = tempfile::tempdir().unwrap();
        let pipe = folder.path().join("pipe");
        assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        let source = pipe.clone();
        let reader = std::thread::spawn(move || fs::read_to_string(source).unwrap());
        write_bytes(&pipe, "through").unwrap();
        assert!(!pipe.is_file());
        assert_eq!(reader.join().unwrap(), "through");
    }
}
