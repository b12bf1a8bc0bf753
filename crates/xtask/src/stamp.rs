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
    outputs: Vec<PathBuf>,
    _lock: File,
}

impl Stamp {
    /// `inputs` and `outputs` are files or folders of the checkout.
    pub fn acquire(workspace: &Workspace, step: &str, inputs: &[&str], outputs: &[&str]) -> Result<Self> {
        let folder = workspace.path("target/stamps");
        let lock = lock(&folder.join(format!("{step}.lock")))?;
        let resolve = |paths: &[&str]| paths.iter().map(|path| workspace.path(path)).collect::<Vec<_>>();
        // Taken before the step runs, so that an edit made meanwhile is built the next time.
        let inputs = fingerprint(&resolve(inputs))?;
        Ok(Self { file: folder.join(step), inputs, outputs: resolve(outputs), _lock: lock })
    }

    /// Whether the step last finished, in this variant, with the present inputs and outputs.
    pub fn is_fresh(&self, variant: &str) -> Result<bool> {
        Ok(fs::read_to_string(&self.file).ok() == Some(self.state(variant)?))
    }

    pub fn record(self, variant: &str) -> Result<()> {
        Ok(fs::write(&self.file, self.state(variant)?)?)
    }

    fn state(&self, variant: &str) -> Result<String> {
        Ok(format!("{variant} {:016x} {:016x}\n", self.inputs, fingerprint(&self.outputs)?))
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
fn fingerprint(paths: &[PathBuf]) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    for path in paths {
        for file in files_under(path)? {
            file.strip_prefix(path)?.hash(&mut hasher);
            fs::read(&file).ok().hash(&mut hasher);
        }
    }
    Ok(hasher.finish())
}
