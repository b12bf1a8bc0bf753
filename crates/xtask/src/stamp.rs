//! Skips a build step whose inputs and outputs are as it left them.

use std::fs::{self, File, TryLockError};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::outputs::files_under;
use crate::workspace::Workspace;

/// One step's record. Holding it keeps every other xtask out of the same step.
pub struct Stamp {
    file: PathBuf,
    inputs: u64,
    output: PathBuf,
    _lock: File,
}

impl Stamp {
    /// `inputs` are files or folders of the checkout.
    pub fn acquire(workspace: &Workspace, step: &str, inputs: &[&str], output: &Path) -> Result<Self> {
        let folder = workspace.target.join("stamps");
        let lock = lock(&folder.join(format!("{step}.lock")))?;
        // Taken before the step runs, so that an edit made meanwhile is built the next time.
        let inputs = fingerprint(inputs.iter().map(|path| workspace.path(path)))?;
        Ok(Self { file: folder.join(step), inputs, output: output.to_owned(), _lock: lock })
    }

    /// Whether the step last finished, in one of these variants, with the present inputs and output.
    pub fn is_fresh(&self, variants: &[&str]) -> Result<bool> {
        let recorded = fs::read_to_string(&self.file).unwrap_or_default();
        Ok(recorded.strip_prefix(&self.state()?).is_some_and(|variant| variants.contains(&variant)))
    }

    pub fn record(&self, variant: &str) -> Result<()> {
        Ok(fs::write(&self.file, self.state()? + variant)?)
    }

    fn state(&self) -> Result<String> {
        Ok(format!("{:016x} {:016x} ", self.inputs, fingerprint([self.output.clone()])?))
    }
}

/// Waits for an exclusive lock, which lasts until the file is dropped or the process ends.
pub fn lock(path: &Path) -> Result<File> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder)?;
    }
    let file = File::create(path)?;
    match file.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => {
            eprintln!("xtask: waiting for another xtask, which holds {}", path.display());
            file.lock()?;
        }
        Err(TryLockError::Error(error)) => return Err(error.into()),
    }
    Ok(file)
}

/// By content, because a checkout or a copy changes times without changing anything that matters.
fn fingerprint(paths: impl IntoIterator<Item = PathBuf>) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    for path in paths {
        for file in files_under(&path)? {
            file.strip_prefix(&path)?.hash(&mut hasher);
            fs::read(&file).ok().hash(&mut hasher);
        }
    }
    Ok(hasher.finish())
}
