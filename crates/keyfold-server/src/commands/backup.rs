//! A backup is one SQLite file, whichever database it was made from or is restored to. It holds no secret.

use std::{fs::File, io, path::Path};

use keyfold_platform::{
    db::{Db, SCHEMA_VERSION},
    settings::{Refusal, Storage},
    sql,
    vault::Secret,
};

use super::{
    after_restore::make_safe,
    backup_secret::{self, Found},
    files, fill,
    installation::{self, SECRET},
};

/// Writes the database as it is at one moment, while servers go on using it.
pub async fn backup(storage: &Storage, file: &Path) -> Result<String, Refusal> {
    if file.exists() {
        return Err(Refusal(format!("{} exists already; choose another name", file.display())));
    }
    let failed = |error| Refusal::of("no backup was made", error);
    let db = installation::open_existing(storage).await?;
    let scratch = files::scratch_beside(file)?;
    let draft = scratch.path().join(Db::FILE);
    let target = Storage { data_dir: scratch.path().into(), database_url: None };
    files::open_private(&draft).map_err(files::fault(file))?;
    let is_current = db.schema_version().await.ok() == Some(SCHEMA_VERSION);
    if !db.is_postgres() {
        let name = draft.to_str().ok_or_else(|| Refusal::of("backup", "the file's name is not UTF-8"))?;
        sql!("VACUUM INTO $1", name).run(&db).await.map_err(failed)?;
    } else if is_current {
        fill(&db, &target).await?;
    } else {
        return Err(storage.fault("an earlier release wrote this database; back it up with that release"));
    }
    db.close().await;

    let copy = installation::open(&target).await?;
    // As `VACUUM INTO` leaves it. `stale_log.rs` knows a backup by that.
    sql!("PRAGMA journal_mode = DELETE").run(&copy).await.map_err(failed)?;
    // In case it is simply copied into place.
    if is_current {
        make_safe(&copy).await?;
    }
    let generated = match backup_secret::in_data_folder(storage, &copy).await {
        // The file is not the secret in use, so its faults need not cost the backup.
        Err(_) if storage.is_postgres() || installation::secret_in(SECRET)?.is_some() => None,
        outcome => outcome?,
    };
    copy.close().await;
    // The secret comes first, so that no backup ever lacks it.
    let beside = generated.map(|found| backup_secret::write_beside(file, &found.secret)).transpose()?;
    files::rename(&draft, file)?;
    Ok(match beside {
        Some(secret) => format!(
            "Wrote {}, and the server's secret to {}. Keep both: the backup opens only with that secret.",
            file.display(),
            secret.display()
        ),
        None => format!(
            "Wrote {}. It opens only with the present {SECRET}, which it does not hold.",
            file.display()
        ),
    })
}

/// Puts a backup into a data folder without a database, or into an empty PostgreSQL database.
pub async fn restore(storage: &Storage, file: &Path) -> Result<String, Refusal> {
    let secret = installation::secret_in(SECRET)?;
    let _claim = installation::claim(storage)?;
    let target = storage.data_dir.join(Db::FILE);
    // A log that is left behind would be replayed into the restored file.
    let remains = [target.clone(), target.with_extension("db-wal")].into_iter().find(|file| file.exists());
    if let (Some(remains), None) = (remains, &storage.database_url) {
        return Err(
            storage.fault(format_args!("{} is in the way; move it elsewhere first", remains.display()))
        );
    }

    // All that changes the backup happens to a copy, which is put in place whole or not at all.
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
    let advice = provide_secret(storage, file, &db, secret).await?;
    let report = make_safe(&db).await?;

    if storage.database_url.is_some() {
        fill(&db, storage).await?;
        db.close().await;
    } else {
        db.close().await;
        files::rename(&draft, &target)?;
    }
    Ok(format!("The backup is restored.{advice}\n{report}"))
}

/// Sees to it that a server can open `db`, a copy of `backup`. Gives what the operator must do for that.
async fn provide_secret(
    storage: &Storage,
    backup: &Path,
    db: &Db,
    given: Option<Secret>,
) -> Result<String, Refusal> {
    if given.is_some() {
        return installation::unlock(storage, db, given).await.map(|_| String::new());
    }
    let [own, _] = installation::secret_files(storage);
    let found = match backup_secret::in_data_folder(storage, db).await? {
        Some(_) if !storage.is_postgres() => return Ok(String::new()),
        Some(found) => Some(found),
        None => backup_secret::beside(backup, db).await?,
    };
    let Some(Found { file, secret, vault }) = found else {
        let beside = backup_secret::name_beside(backup, 1);
        let why = format!(
            "it is not set, and neither {} nor {} holds this backup's secret; put that file back, or set it to the \
             secret that the server had",
            beside.display(),
            own.display()
        );
        return Err(Refusal::of(SECRET, why));
    };
    if storage.is_postgres() {
        return Ok(format!(" Start the server with {SECRET} set to the contents of {}.", file.display()));
    }
    match installation::read_secret(&own)? {
        // It may have replaced one that leaked, and the database that was moved aside needs it.
        Some(present) => vault.rewrap(db, &present).await.map_err(|error| storage.fault(error))?,
        None => files::write_private(&own, secret.expose().as_bytes())?,
    }
    Ok(String::new())
}
