//! A backup is one SQLite file, whichever database it was made from or is restored to. It holds no secret.

use std::{fs::File, io, path::Path};

use super::{files, fill, installation};
use crate::{
    platform::{
        db::{Db, SCHEMA_VERSION},
        settings::{Refusal, Storage},
    },
    sql,
};

/// Writes the database as it is at one moment, while servers go on using it.
pub async fn backup(storage: &Storage, file: &Path) -> Result<String, Refusal> {
    if file.exists() {
        return Err(Refusal(format!("{} exists already; choose another name", file.display())));
    }
    let db = installation::open_existing(storage).await?;
    let scratch = files::scratch_beside(file)?;
    let draft = scratch.path().join(Db::FILE);
    files::open_private(&draft).map_err(files::fault(file))?;
    if !db.is_postgres() {
        let name = draft.to_str().ok_or_else(|| Refusal::of("backup", "the file's name is not UTF-8"))?;
        sql!("VACUUM INTO $1", name)
            .run(&db)
            .await
            .map_err(|error| Refusal::of("no backup was made", error))?;
    } else if db.schema_version().await.ok() == Some(SCHEMA_VERSION) {
        let target = Storage { data_dir: scratch.path().into(), database_url: None };
        fill(&db, &target).await?;
        // As `VACUUM INTO` leaves it. `stale_log.rs` knows a backup by that.
        let copy = installation::open(&target).await?;
        sql!("PRAGMA journal_mode = DELETE")
            .run(&copy)
            .await
            .map_err(|error| Refusal::of("no backup was made", error))?;
        copy.close().await;
    } else {
        return Err(storage.fault("an earlier release wrote this database; back it up with that release"));
    }
    db.close().await;
    files::rename(&draft, file)?;
    Ok(format!(
        "Wrote {}. It opens only with the present INVITE_SECRET, which it does not hold.",
        file.display()
    ))
}

/// Puts a backup into a data folder without a database, or into an empty PostgreSQL database.
pub async fn restore(storage: &Storage, file: &Path) -> Result<String, Refusal> {
    let secret = installation::secret_in(installation::SECRET)?;
    let _claim = installation::claim(storage)?;
    let target = storage.data_dir.join(Db::FILE);
    // A log that is left behind would be replayed into the restored file.
    let remains = [target.clone(), target.with_extension("db-wal")].into_iter().find(|file| file.exists());
    if let (Some(remains), None) = (remains, &storage.database_url) {
        return Err(
            storage.fault(format_args!("{} is in the way; move it elsewhere first", remains.display()))
        );
    }

    // Migrating changes the file, so that happens to a copy.
    files::private_folder()
        .recursive(true)
        .create(&storage.data_dir)
        .map_err(files::fault(&storage.data_dir))?;
    let scratch = files::scratch_beside(&target)?;
    let draft = scratch.path().join(Db::FILE);
    let copied = File::open(file).and_then(|mut from| io::copy(&mut from, &mut files::open_private(&draft)?));
    copied.map_err(files::fault(file))?;
    let unusable =
        |why: &dyn std::fmt::Display| Refusal(format!("{} cannot be restored: {why}", file.display()));
    let db = Db::open(None, scratch.path()).await.map_err(|error| unusable(&error))?;
    let soundness = sql!("PRAGMA integrity_check(1)").one::<String>(&db).await;
    if soundness.ok().as_deref() != Some("ok") || !installation::is_set_up(&db).await {
        return Err(unusable(&"it is damaged, or not a Keyfold backup"));
    }
    db.migrate().await.map_err(|error| unusable(&error))?;
    installation::unlock(storage, &db, secret).await?;

    if storage.database_url.is_some() {
        fill(&db, storage).await?;
        db.close().await;
    } else {
        db.close().await;
        files::rename(&draft, &target)?;
    }
    Ok("The backup is restored. Devices that saw later changes will report \
        history_rewritten; docs/recovery.md says how they go on. If you have disabled or erased a user since \
        the backup, do that again."
        .to_owned())
}
