//! Puts build results in place while other processes may be reading them.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

/// An empty folder in which a step assembles its results.
pub fn empty_folder(path: PathBuf) -> Result<PathBuf> {
    if path.exists() {
        fs::remove_dir_all(&path)?;
    }
    fs::create_dir_all(&path)?;
    Ok(path)
}

/// Moves each staged file into `destination` by a rename, so a reader never sees half of one. A file that
/// is unchanged keeps its time, which spares whatever depends on it a rebuild.
pub fn publish(staged: &Path, destination: &Path) -> Result<()> {
    for file in files_under(staged)? {
        let target = destination.join(file.strip_prefix(staged)?);
        if fs::read(&target).ok() != Some(fs::read(&file)?) {
            fs::create_dir_all(target.parent().unwrap_or(destination))?;
            fs::rename(&file, &target)?;
        }
    }
    Ok(())
}

/// Publishes, then deletes from `destination` whatever was not staged.
pub fn mirror(staged: &Path, destination: &Path) -> Result<()> {
    let mut leftovers = Vec::new();
    for file in files_under(destination)? {
        if !staged.join(file.strip_prefix(destination)?).exists() {
            leftovers.push(file);
        }
    }
    publish(staged, destination)?;
    Ok(leftovers.iter().try_for_each(fs::remove_file)?)
}

/// The files at or below `path`, in a fixed order and without installed packages; none if it does not exist.
pub fn files_under(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(path.exists().then(|| path.to_owned()).into_iter().collect());
    }
    let mut files = Vec::new();
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        if entry.file_name() != "node_modules" {
            files.extend(files_under(&entry.path())?);
        }
    }
    files.sort();
    Ok(files)
}
