//! The secret that a server has generated, kept beside its backups. Without it, they would die with its disk.

use std::{
    fs,
    path::{Path, PathBuf},
};

use keyfold_platform::{
    db::Db,
    settings::{Refusal, Storage},
    vault::{Secret, Vault, VaultError},
};

use super::{files, installation};

const EXTENSION: &str = "secret";

/// A secret that opens a database, and the file that it was read from.
pub struct Found {
    pub file: PathBuf,
    pub secret: Secret,
    pub vault: Vault,
}

/// The data folder's secret, if it opens `db`.
pub async fn in_data_folder(storage: &Storage, db: &Db) -> Result<Option<Found>, Refusal> {
    for file in installation::secret_files(storage) {
        if let Some(secret) = installation::read_secret(&file)?
            && let Some(found) = try_on(db, file, secret).await?
        {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// A secret in the backup's folder that opens it, under any name, since the backup may have been renamed.
pub async fn beside(backup: &Path, db: &Db) -> Result<Option<Found>, Refusal> {
    let own = name_beside(backup, 1);
    let others = fs::read_dir(backup.with_file_name(".")).into_iter().flatten().flatten();
    let others = others.map(|entry| backup.with_file_name(entry.file_name()));
    let others = others.filter(|file| file.is_file() && file.extension().is_some_and(|end| end == EXTENSION));
    let mut fault = None;
    for file in [own.clone()].into_iter().chain(others) {
        match installation::read_secret(&file) {
            Ok(Some(secret)) => match try_on(db, file, secret).await? {
                None => {}
                found => return Ok(found),
            },
            Err(refusal) if file == own => fault = Some(refusal),
            _ => {}
        }
    }
    fault.map_or(Ok(None), Err)
}

/// Gives the file that holds it. One that holds anything else may be an earlier backup's, and is left alone.
pub fn write_beside(backup: &Path, secret: &Secret) -> Result<PathBuf, Refusal> {
    let mut number = 1;
    loop {
        let file = name_beside(backup, number);
        match installation::read_secret(&file) {
            Ok(Some(kept)) if kept.expose() == secret.expose() => return Ok(file),
            _ if file.exists() => number += 1,
            _ => return files::write_private(&file, secret.expose().as_bytes()).map(|()| file),
        }
    }
}

/// `keyfold.db.secret`, then `keyfold.db.2.secret`.
pub fn name_beside(backup: &Path, number: u32) -> PathBuf {
    let mut name = backup.as_os_str().to_owned();
    name.push(if number == 1 { format!(".{EXTENSION}") } else { format!(".{number}.{EXTENSION}") });
    name.into()
}

async fn try_on(db: &Db, file: PathBuf, secret: Secret) -> Result<Option<Found>, Refusal> {
    match Vault::unlock(db, &secret).await {
        Ok(vault) => Ok(Some(Found { file, secret, vault })),
        Err(VaultError::WrongSecret) => Ok(None),
        Err(other) => Err(Refusal(other.to_string())),
    }
}
