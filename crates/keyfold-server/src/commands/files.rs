//! Files that only their owner can read, and that are whole or absent after a crash.

use std::{
    fs::{self, DirBuilder, File, OpenOptions},
    io::{self, Write},
    path::Path,
};

use keyfold_platform::settings::Refusal;
use tempfile::{NamedTempFile, TempDir};

/// A private folder that is removed with its contents. It is beside `target`, so that a file can be renamed from it
/// into place.
pub fn scratch_beside(target: &Path) -> Result<TempDir, Refusal> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    builder.tempdir_in(target.with_file_name(".")).map_err(fault(target))
}

pub fn private_folder() -> DirBuilder {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder
}

/// Opens a file for writing, and makes it if need be.
pub fn open_private(file: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create(true).truncate(false).open(file)
}

pub fn write_private(file: &Path, bytes: &[u8]) -> Result<(), Refusal> {
    let mut draft = NamedTempFile::new_in(file.with_file_name(".")).map_err(fault(file))?;
    draft.write_all(bytes).map_err(fault(file))?;
    rename(draft.path(), file)
}

/// Returns once both the contents and the new name are on disk.
pub fn rename(from: &Path, to: &Path) -> Result<(), Refusal> {
    let durably = || {
        OpenOptions::new().write(true).open(from)?.sync_all()?;
        fs::rename(from, to)?;
        match std::path::absolute(to)?.parent() {
            Some(folder) if cfg!(unix) => File::open(folder)?.sync_all(),
            _ => Ok(()),
        }
    };
    durably().map_err(fault(to))
}

pub fn fault(file: &Path) -> impl FnOnce(io::Error) -> Refusal {
    move |error| Refusal(format!("{}: {error}", file.display()))
}
