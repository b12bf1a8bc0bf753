//! Brings the schema up to date. It is one for the whole binary. Each migration is written once, in SQLite's words,
//! with `:now` for the time at which it runs.
//!
//! sqlx's runner would replace only the loop below. It keeps its progress in a table that stored databases lack,
//! and the translation and the single transaction would still be needed.

use sqlx::{AssertSqlSafe, raw_sql};

use super::{Connection, Db, DbError, Result, Tx};
use crate::sql;

macro_rules! migrations {
    ($($file:literal),* $(,)?) => { &[$(($file, include_str!(concat!("../../../keyfold-server/migrations/", $file)))),*] };
}

/// Each one's name and text.
const MIGRATIONS: &[(&str, &str)] = migrations![
    "0001_accounts.sql",
    "0002_users.sql",
    "0003_changes.sql",
    "0004_turns.sql",
    "0005_app_data.sql",
    "0006_disabled_users.sql",
    "0007_lift_fence.postgres.sql",
    "0008_one_scheduler.sql",
    "0009_erased_accounts.sql",
    "0010_ended_access.sql",
    "0011_other_sign_ups.sql",
    "0012_history.sql",
    "0013_app_login.sql",
    "0014_shares.sql",
];

/// The schema version that this release writes.
pub const SCHEMA_VERSION: i64 = MIGRATIONS.len() as i64;

/// Any number will do, as long as every replica takes the same advisory lock.
const LOCK: i64 = 0x006b_6579_666f_6c64;

const DEADLOCKS: u32 = 10;

impl Db {
    /// Applies the missing migrations, all or none. Replicas that start together take turns.
    pub async fn migrate(&self) -> Result<()> {
        // Looked at first so that not even the journal mode of a newer database is set.
        let found = self.schema_version().await?;
        if !self.is_postgres() {
            sql!("PRAGMA journal_mode = WAL").run(self).await?;
        }
        if found == SCHEMA_VERSION {
            return Ok(());
        }
        // A replica of the last release may be in mid-transaction, and take its locks in another order.
        for _ in 0..DEADLOCKS {
            match self.apply_missing().await {
                Err(error) if error.is_deadlock() => {}
                outcome => return outcome,
            }
        }
        self.apply_missing().await
    }

    /// 0 for an empty database. One from a newer release is an error.
    pub async fn schema_version(&self) -> Result<i64> {
        version(self.is_postgres(), &mut self.begin_read().await?).await
    }

    async fn apply_missing(&self) -> Result<()> {
        let mut tx = self.begin().await?;
        if self.is_postgres() {
            sql!("SELECT pg_advisory_xact_lock($1)", LOCK).run(&mut tx).await?;
        }
        let applied = version(self.is_postgres(), &mut tx).await?;
        if applied == SCHEMA_VERSION {
            return Ok(());
        }
        for (name, text) in &MIGRATIONS[applied as usize..] {
            apply(&mut tx, name, text).await?;
        }
        sql!("UPDATE schema_version SET version = $1", SCHEMA_VERSION).run(&mut tx).await?;
        tx.commit().await
    }
}

async fn version(postgres: bool, tx: &mut Tx) -> Result<i64> {
    let table = if postgres {
        "SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'schema_version'"
    } else {
        "SELECT 1 FROM sqlite_schema WHERE name = 'schema_version'"
    };
    if !sql!(table).exists(&mut *tx).await? {
        return Ok(0);
    }
    match sql!("SELECT version FROM schema_version").one(tx).await? {
        newer if newer > SCHEMA_VERSION => Err(DbError::NewerSchema(newer)),
        known => Ok(known),
    }
}

async fn apply(tx: &mut Tx, name: &str, text: &str) -> Result<()> {
    let text = text.replace(":now", &crate::clock::now().to_string());
    match &mut tx.connection {
        Connection::Sqlite(_) if name.ends_with(".postgres.sql") => {}
        Connection::Sqlite(tx) => _ = raw_sql(AssertSqlSafe(text)).execute(&mut **tx).await?,
        Connection::Postgres(tx, _) => {
            let translated = text.replace(" BLOB", " BYTEA").replace(" WITHOUT ROWID", "");
            raw_sql(AssertSqlSafe(translated)).execute(&mut **tx).await?;
        }
    }
    Ok(())
}
