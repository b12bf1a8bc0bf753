//! Checking the database and its secret.

use std::fs::OpenOptions;

use keyfold_platform::{
    db::{self, Db, DbError, SCHEMA_VERSION},
    settings::{Refusal, Storage},
    sql,
    vault::{Secret, Vault, VaultError},
};

use super::Report;
use crate::commands::{
    files,
    installation::{self, SECRET},
    stale_log,
};

pub async fn check(storage: &Storage, secret: Result<Option<Secret>, Refusal>, report: &mut Report<'_>) {
    let db = match open(storage).await {
        Ok(Some(db)) => db,
        Ok(None) => {
            report.pass("database", format!("The first start makes one in {}.", storage.data_dir.display()));
            return report.outcome("secret", try_secret(storage, None, secret).await);
        }
        Err(refusal) => {
            report.fail("database", refusal);
            return match secret {
                Err(refusal) => report.fail("secret", refusal),
                Ok(_) => report.warn("secret", "It cannot be tried without the database."),
            };
        }
    };
    match examine(&db, report).await {
        Ok(set_up) => report.outcome("secret", try_secret(storage, set_up.then_some(&db), secret).await),
        Err(error) => report.fail("database", storage.db_fault(error)),
    }
    if db.is_postgres() && storage.database_url.as_deref().is_some_and(db::is_unverified) {
        report.warn(
            "database",
            "The database host's certificate is not checked. Outside a private network, add \
             sslmode=verify-full to --database-url.",
        );
    }
    db.close().await;
}

/// Nothing if there is no SQLite file yet, and one can be made.
async fn open(storage: &Storage) -> Result<Option<Db>, Refusal> {
    let file = match storage.database_url.as_deref().map(|url| (url, url.strip_prefix("sqlite:"))) {
        Some((url, None)) => {
            return Db::open(Some(url), &storage.data_dir)
                .await
                .map(Some)
                .map_err(|error| storage.db_fault(error));
        }
        Some((_, Some(path))) => path.trim_start_matches("//").split('?').next().unwrap_or_default().into(),
        None => storage.data_dir.join(Db::FILE),
    };
    let unwritable = |why: &dyn std::fmt::Display| {
        storage.fault(format_args!("{why}; run this as the server's user, and let that user write there"))
    };
    if !file.exists() {
        // Only trying tells whether a folder can be written. The trial is removed at once.
        let file = std::path::absolute(&file).map_err(|error| storage.fault(error))?;
        let first_missing = file.ancestors().take_while(|path| !path.exists()).last().unwrap_or(&file);
        return files::scratch_beside(first_missing).map(|_| None).map_err(|refusal| unwritable(&refusal));
    }
    OpenOptions::new()
        .write(true)
        .open(&file)
        .map_err(|error| unwritable(&format_args!("{}: {error}", file.display())))?;
    stale_log::examine(storage).await?;
    Db::inspect(&file).await.map(Some).map_err(|error| storage.db_fault(error))
}

/// Says whether a server has set the database up.
async fn examine(db: &Db, report: &mut Report<'_>) -> Result<bool, DbError> {
    let version = db.schema_version().await?;
    if db.is_postgres() {
        let ask =
            async |question| Ok::<_, DbError>(sql!(question).one::<Option<bool>>(db).await? == Some(true));
        if !db.carries_notices().await? {
            return Err(sqlx::Error::Configuration(
                "LISTEN does not work; a pooler must be in session mode".into(),
            )
            .into());
        }
        if ask("SELECT current_setting('transaction_read_only') = 'on'").await? {
            report.fail("database", "It takes no writes. Point --database-url at the primary.");
        }
        if version < SCHEMA_VERSION && !ask("SELECT has_schema_privilege(current_schema(), 'CREATE')").await?
        {
            report.fail("database", "This user may not make tables. Make it the database's owner.");
        }
    }
    match version {
        0 => report.pass("database", "It answers, and is empty. The first start sets it up."),
        SCHEMA_VERSION => report.pass("database", "It answers, and has this release's schema."),
        _ => report.warn(
            "database",
            "An earlier release wrote it, and the next start migrates it. Back it up first.",
        ),
    }
    Ok(version > 0 && (sql!("SELECT 1 FROM vault").exists(db).await?))
}

/// `db` is absent if it has no secret yet.
async fn try_secret(
    storage: &Storage,
    db: Option<&Db>,
    given: Result<Option<Secret>, Refusal>,
) -> Result<String, Refusal> {
    let [file, next] = installation::secret_files(storage);
    let (source, secrets) = match given? {
        Some(secret) => (SECRET.to_owned(), vec![secret]),
        None if storage.is_postgres() => return Err(installation::needs_secret()),
        None => {
            let kept = [installation::read_secret(&file)?, installation::read_secret(&next)?];
            (file.display().to_string(), kept.into_iter().flatten().collect())
        }
    };
    let Some(db) = db else {
        let how = if secrets.is_empty() { "makes" } else { "sets the database up with" };
        return Ok(format!("The first start {how} {source}. Keep a copy of it."));
    };
    for secret in &secrets {
        match Vault::unlock(db, secret).await {
            Ok(_) => return Ok(format!("{source} opens the database.")),
            Err(VaultError::WrongSecret) => {}
            Err(other) => return Err(storage.fault(other)),
        }
    }
    let fault =
        if secrets.is_empty() { "is missing" } else { "is not the one that this database was set up with" };
    Err(Refusal(format!(
        "{source} {fault}. Set {SECRET} to your copy of that secret; a new one will not do."
    )))
}
