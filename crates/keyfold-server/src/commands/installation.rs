//! An installation's parts: its data folder, its database and its secret.

use std::{
    fs::{File, TryLockError},
    io::ErrorKind,
    path::{Path, PathBuf},
};

use keyfold_platform::{
    db::{Db, SCHEMA_VERSION},
    settings::{Refusal, Storage, input},
    text,
    vault::{Secret, Vault, VaultError},
};

use super::{files, stale_log};

/// The variable that holds the secret. It has no flag, since other users of a machine can read those.
pub const SECRET: &str = "INVITE_SECRET";

const WHICH_SECRET: &str = "A database opens only with the secret that it was set up with. Only for a new one, \
    or to rotate, make one with `openssl rand -hex 32`";

/// Readies everything for serving, and makes what a first start lacks. The file is the [`claim`].
pub async fn start(
    storage: &Storage,
    mut secret: Option<Secret>,
) -> Result<(Option<File>, Db, Vault), Refusal> {
    if storage.is_postgres() && secret.is_none() {
        return Err(needs_secret());
    }
    let claim = claim(storage)?;
    stale_log::examine(storage).await?;
    let db = open(storage).await?;
    db.migrate().await.map_err(|error| storage.db_fault(error))?;
    let [file, _] = secret_files(storage);
    if secret.is_none()
        && !file.exists()
        && !Vault::exists(&db).await.map_err(|error| storage.fault(error))?
    {
        let made = secret.insert(Secret::generate().map_err(|error| Refusal::of(SECRET, error))?);
        files::write_private(&file, made.expose().as_bytes())?;
    }
    let vault = unlock(storage, &db, secret).await?;
    Ok((claim, db, vault))
}

/// The secret in a variable, if that is set.
pub fn secret_in(variable: &str) -> Result<Option<Secret>, Refusal> {
    input::variable(variable)?.map(|text| parse_secret(variable, &text)).transpose()
}

pub(super) fn needs_secret() -> Refusal {
    Refusal::of(SECRET, format_args!("it is needed with PostgreSQL, and is empty or not set. {WHICH_SECRET}"))
}

fn parse_secret(source: &str, text: &str) -> Result<Secret, Refusal> {
    let fault = match text.chars().count() {
        64 => "holds other characters".to_owned(),
        count => format!("has {count} characters"),
    };
    text.parse().map_err(|_| {
        Refusal::of(source, format_args!("it must be 64 hex digits, but {fault}. {WHICH_SECRET}"))
    })
}

/// Keeps other servers off a SQLite data folder while the file is open: they would not hear of each other's
/// writes.
pub(super) fn claim(storage: &Storage) -> Result<Option<File>, Refusal> {
    if storage.is_postgres() {
        return Ok(None);
    }
    let fault = |error| Refusal::of("--data-dir", format_args!("{}: {error}", storage.data_dir.display()));
    files::private_folder().recursive(true).create(&storage.data_dir).map_err(fault)?;
    let file = files::open_private(&storage.data_dir.join("lock")).map_err(fault)?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => {
            Err(Refusal::of("--data-dir", "a server is running on it; stop that first"))
        }
        Err(TryLockError::Error(error)) => Err(fault(error)),
    }
}

pub(super) async fn open(storage: &Storage) -> Result<Db, Refusal> {
    let file = storage.data_dir.join(Db::FILE);

    // SQLite would let everyone read it.
    if storage.database_url.is_none() && !file.exists() {
        files::open_private(&file).map_err(|error| storage.fault(error))?;
    }
    Db::open(storage.database_url.as_deref(), &storage.data_dir)
        .await
        .map_err(|error| storage.db_fault(error))
}

/// Opens a database that a server has set up, and neither makes nor migrates one.
pub(super) async fn open_existing(storage: &Storage) -> Result<Db, Refusal> {
    let missing = || storage.fault("there is no Keyfold database there");
    if storage.database_url.is_none() && !storage.data_dir.join(Db::FILE).exists() {
        return Err(missing());
    }
    // Not beside a running server, which may be in this process: closing the file would drop its locks.
    if storage.database_url.is_none()
        && let Ok(_claim) = claim(storage)
    {
        stale_log::refuse_beside_backup(storage)?;
    }
    let db = open(storage).await?;
    match db.schema_version().await.map_err(|error| storage.db_fault(error))? {
        1.. if is_set_up(&db).await => Ok(db),
        _ => Err(missing()),
    }
}

/// Opens and unlocks a database that has this release's schema. Servers may be running on it.
pub(super) async fn open_current(storage: &Storage) -> Result<(Db, Vault), Refusal> {
    let db = open_existing(storage).await?;
    if db.schema_version().await.ok() != Some(SCHEMA_VERSION) {
        return Err(storage.fault(
            "the database's schema is not this release's; run `keyfold serve` once to migrate it, \
             or use the release that wrote it",
        ));
    }
    let vault = unlock(storage, &db, secret_in(SECRET)?).await?;
    Ok((db, vault))
}

pub(super) async fn is_set_up(db: &Db) -> bool {
    Vault::exists(db).await.unwrap_or(false)
}

/// Where the secret is kept, and where the next one waits while it is being replaced.
pub(super) fn secret_files(storage: &Storage) -> [PathBuf; 2] {
    ["secret", "secret.next"].map(|name| storage.data_dir.join(name))
}

/// Unlocks with the given secret, or else with the data folder's.
pub(super) async fn unlock(storage: &Storage, db: &Db, secret: Option<Secret>) -> Result<Vault, Refusal> {
    let explain = |error| match error {
        VaultError::Db(error) => storage.db_fault(error),
        other => Refusal(other.to_string()),
    };
    if let Some(secret) = secret {
        return Vault::unlock(db, &secret).await.map_err(explain);
    }
    let [file, next] = secret_files(storage);
    let refuse = |why| Refusal::of(SECRET, format_args!("it is not set, and {} {why}", file.display()));
    let kept = read_secret(&file)?
        .ok_or_else(|| refuse("is missing; set it to the secret that this database was set up with"))?;
    match (Vault::unlock(db, &kept).await, read_secret(&next)?) {
        (Err(VaultError::WrongSecret), None) => {
            Err(refuse("is not the one that this database was set up with"))
        }
        // A rotation was cut off between its commit and its rename.
        (Err(VaultError::WrongSecret), Some(newer)) => {
            let vault = Vault::unlock(db, &newer).await.map_err(explain)?;
            files::rename(&next, &file).map(|()| vault)
        }
        (outcome, _) => outcome.map_err(explain),
    }
}

pub(super) fn read_secret(file: &Path) -> Result<Option<Secret>, Refusal> {
    match text::read(file) {
        Ok(contents) => parse_secret(&file.display().to_string(), &text::clean(&contents)).map(Some),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(files::fault(file)(error)),
    }
}
