//! What the `keyfold` binary can do. Each command but `serve` returns what to tell the operator.

mod after_restore;
mod backup;
mod backup_secret;
mod check;
mod copy;
mod files;
mod installation;
pub mod serve;
mod stale_log;
pub mod sweep;
pub mod users;

pub use after_restore::after_restore;
pub use backup::{backup, restore};
pub use check::check;

use keyfold_platform::{
    clock::MINUTE,
    db::Db,
    settings::{Refusal, Storage},
    vault::Secret,
};
use keyfold_sharing::token_keys;

const NEW_SECRET: &str = "NEW_INVITE_SECRET";

/// Replaces `INVITE_SECRET`. Servers that are running go on, and need the new one at their next start.
pub async fn rotate_secret(storage: &Storage) -> Result<String, Refusal> {
    let (old, new) = (installation::secret_in(installation::SECRET)?, installation::secret_in(NEW_SECRET)?);
    let in_file = old.is_none();
    let new = match new {
        Some(secret) => secret,
        None if in_file => Secret::generate().map_err(|error| Refusal::of(NEW_SECRET, error))?,
        // One that was made here and only printed could be lost, and the database with it.
        None => {
            return Err(Refusal::of(
                NEW_SECRET,
                "set it to the new secret; `openssl rand -hex 32` makes one",
            ));
        }
    };
    let db = installation::open_existing(storage).await?;
    let vault = installation::unlock(storage, &db, old).await?;
    let [file, next] = installation::secret_files(storage);
    if in_file {
        files::write_private(&next, new.expose().as_bytes())?;
    }
    vault.rewrap(&db, &new).await.map_err(|error| storage.fault(error))?;
    db.close().await;
    if !in_file {
        return Ok(format!(
            "The secret is replaced. Set INVITE_SECRET to the value of {NEW_SECRET} on every server."
        ));
    }
    files::rename(&next, &file)?;
    Ok(format!(
        "The secret is replaced; the new one is in {}. Earlier backups need the old one.",
        file.display()
    ))
}

/// Replaces the key that signs membership tokens, for every server on the database.
pub async fn rotate_token_key(storage: &Storage, at_once: bool) -> Result<String, Refusal> {
    let (db, vault) = installation::open_current(storage).await?;
    let rolled = token_keys::roll_over(&db, &vault, at_once).await;
    db.close().await;
    rolled.map_err(|_| storage.fault("the database could not be used; try again"))?;
    Ok(if at_once {
        "A new key signs membership tokens. The earlier keys are no longer published.".into()
    } else {
        format!(
            "A new key is published. It signs membership tokens in {} minutes.",
            token_keys::LEAD / MINUTE
        )
    })
}

/// Copies the SQLite installation in the data folder into an empty PostgreSQL database.
pub async fn migrate_to(storage: &Storage, url: &str) -> Result<String, Refusal> {
    let target = Storage { database_url: Some(url.to_owned()), ..storage.clone() };
    if !target.is_postgres() {
        return Err(Refusal::of("migrate-to", "expected a postgres:// URL, here or as --database-url"));
    }
    let source = Storage { database_url: None, ..storage.clone() };
    let from = installation::open_existing(&source).await?;
    // A write that came after the copy would be lost.
    let _claim = installation::claim(&source)?;
    let secret = installation::secret_in(installation::SECRET)?;
    let hint = match secret {
        Some(_) => "the same INVITE_SECRET".to_owned(),
        None => format!(
            "INVITE_SECRET set to the contents of {}",
            installation::secret_files(&source)[0].display()
        ),
    };
    installation::unlock(&source, &from, secret).await?;
    from.migrate().await.map_err(|error| source.fault(error))?;
    let rows = fill(&from, &target).await?;
    from.close().await;
    Ok(format!("Copied {rows} rows. Start the server with that --database-url and {hint}."))
}

/// Sets up the target's schema and copies every row into it.
async fn fill(from: &Db, target: &Storage) -> Result<u64, Refusal> {
    let to = installation::open(target).await?;
    if installation::is_set_up(&to).await {
        return Err(target.fault("the database is in use by Keyfold already; an empty one is needed"));
    }
    to.migrate().await.map_err(|error| target.db_fault(error))?;
    let rows = copy::copy(from, &to).await;
    to.close().await;
    rows.map_err(|error| Refusal::of("nothing was copied", error))
}
