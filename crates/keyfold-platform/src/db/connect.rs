//! Choosing and opening the database.

use std::{path::Path, sync::Arc};

use sqlx::sqlite::SqliteConnectOptions;

use super::{Db, DbError, Pools, Result, notices, postgres, sqlite::Sqlite};

impl Db {
    /// The SQLite database's name in the data folder.
    pub const FILE: &str = "keyfold.db";

    /// Connects to the database that the URL names, or else to the one in the data folder, which must exist.
    /// Nothing is changed before [`Db::migrate`].
    pub async fn open(url: Option<&str>, data_dir: &Path) -> Result<Self> {
        let Some(url) = url else {
            return Self::on_sqlite(SqliteConnectOptions::new().filename(data_dir.join(Self::FILE))).await;
        };
        match url.split_once(':') {
            Some(("sqlite", _)) => Self::on_sqlite(url.parse()?).await,
            Some(("postgres" | "postgresql", _)) => {
                let (postgres, board) = (postgres::connect(url).await?, Arc::<notices::Board>::default());
                tokio::spawn(notices::relay(postgres.clone(), board.clone()));
                Ok(Self { pools: Pools::Postgres(postgres), board })
            }
            _ => Err(DbError::UnknownScheme),
        }
    }

    /// Opens a SQLite file so that not even closing it changes the file or leaves another beside it.
    pub async fn inspect(file: &Path) -> Result<Self> {
        let at_rest = !file.with_extension("db-wal").exists();
        Self::on_sqlite(SqliteConnectOptions::new().filename(file).read_only(true).immutable(at_rest)).await
    }

    async fn on_sqlite(options: SqliteConnectOptions) -> Result<Self> {
        Ok(Self { pools: Pools::Sqlite(Sqlite::connect(options).await?), board: Arc::default() })
    }
}
