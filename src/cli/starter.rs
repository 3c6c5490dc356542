//! `mixpot new`.

use std::path::PathBuf;

use clap::Args;

use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::files::write_bytes;

#[derive(Args)]
pub(super) struct New {
    /// The file to write
    #[arg(default_value = "case.toml")]
    path: PathBuf,
}

impl New {
    pub(super) fn execute(self) -> Result<()> {
        let name = self.path.display();
        if self.path.symlink_metadata().is_ok() {
            return Err(Error::invalid(format!("{name} exists already"), "give another name, or remove it"));
        }
        write_bytes(&self.path, Case::STARTER)?;
        super::print(&format!("Wrote {name}. Run it with: mixpot run {name}\n"))
    }
}
