//! From the bytes of a file, however it was saved, to text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// The most bytes in a case file or a point file.
pub(super) const MAX_BYTES: usize = 16_000_000;

pub(super) fn check_size(bytes: usize) -> Result<()> {
    match bytes <= MAX_BYTES {
        true => Ok(()),
        false => Err(Error::invalid(
            format!("the file is larger than {} MB", MAX_BYTES / 1_000_000),
            "check that it is the right file, or use fewer points",
        )),
    }
}

/// The text of a file, [`tidy`].
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let bytes = read_bytes(path)?;
    check_size(bytes.len()).and_then(|()| decode(&bytes)).map_err(|error| error.at(path.display()))
}

/// The bytes of a file, up to one more than [`check_size`] allows.
pub(super) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)).map_err(|error| {
        Error::invalid(format!("cannot read {}: {error}", path.display()), "check the path and its permissions")
    })?;
    Ok(bytes)
}

pub(super) fn decode(bytes: &[u8]) -> Result<String> {
    // In UTF-16, every second byte of plain ASCII is zero.
    let zeros = |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|byte| **byte == 0).count();
    let encoding = match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if zeros(1) > bytes.len() / 8 => UTF_16LE,
        None if zeros(0) > bytes.len() / 8 => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => UTF_8,
        // Numbers and keys are ASCII, so a wrong guess at the code page changes no value.
        None => WINDOWS_1252,
    };
    let (text, _) = encoding.decode_with_bom_removal(bytes);
    match text.contains('\0') {
        true => Err(Error::invalid("this is not a text file in UTF-8 or UTF-16", "save it as plain text in UTF-8")),
        false => Ok(tidy(&text)),
    }
}

/// Text with `\n` for line ends and ordinary spaces, and without byte-order and end-of-file marks.
pub(super) fn tidy(text: &str) -> String {
    let plain = |letter| match letter {
        '\u{feff}' | '\u{200b}' => None,
        '\r' => Some('\n'),
        '\u{a0}' | '\u{202f}' => Some(' '),
        other => Some(other),
    };
    text.trim_end_matches('\u{1a}').replace("\r\r\n", "\n").replace("\r\n", "\n").chars().filter_map(plain).collect()
}
