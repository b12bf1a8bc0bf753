//! Connecting to SQLite, with the settings that durability rests on.

use std::time::Duration;

use sqlx::{
    ConnectOptions, Connection, Row, SqlitePool,
    sqlite::{SqliteConnectOptions, SqlitePoolOptions, SqliteSynchronous},
};

use super::{CACHED_STATEMENTS, error::Result};

const READERS: u32 = 4;
/// How long a request waits for a connection before it is answered with `unavailable`.
const PATIENCE: Duration = Duration::from_secs(25);

/// Enough to outlast the server's own reads.
const SCRUB_TRIES: u32 = 8;
const SCRUB_PAUSE: Duration = Duration::from_millis(25);

#[derive(Clone)]
pub(super) struct Sqlite {
    /// Writers queue for one connection, in order, instead of polling for SQLite's lock.
    pub writer: SqlitePool,
    pub readers: SqlitePool,
}

impl Sqlite {
    /// Makes the file if there is none.
    pub async fn connect(options: SqliteConnectOptions) -> Result<Self> {
        let options = options.statement_cache_capacity(CACHED_STATEMENTS).disable_statement_logging();
        let writing = (options.clone().create_if_missing(true))
            .foreign_keys(true)
            .synchronous(SqliteSynchronous::Full)
            .pragma("fullfsync", "ON")
            .pragma("secure_delete", "ON")
            // Temporary files would put rows outside the data folder.
            .pragma("temp_store", "MEMORY")
            // In pages, so about the size below. A page that many writes touch is then copied back less often.
            .pragma("wal_autocheckpoint", "4000")
            .pragma("journal_size_limit", "16777216");
        // A connection to a file neither breaks nor ages.
        let pool = |size| {
            let pool = SqlitePoolOptions::new().max_connections(size).acquire_timeout(PATIENCE);
            pool.test_before_acquire(false).idle_timeout(None).max_lifetime(None)
        };
        let writer = pool(1).connect_with(writing).await?;
        Ok(Self { writer, readers: pool(READERS).connect_lazy_with(options.pragma("query_only", "ON")) })
    }

    /// Empties the write-ahead log, unless a read outlasts the tries.
    pub async fn scrub(&self) -> Result<()> {
        // It must not wait for the readers, since every write waits for it.
        let impatient = (*self.writer.connect_options()).clone().busy_timeout(Duration::ZERO);
        let mut connection = impatient.connect().await?;
        for _ in 0..SCRUB_TRIES {
            let no_writes = self.writer.acquire().await?;
            let outcome = sqlx::query("PRAGMA wal_checkpoint(TRUNCATE)").fetch_one(&mut connection).await?;
            drop(no_writes);
            if !outcome.try_get::<bool, _>("busy")? {
                break;
            }
            tokio::time::sleep(SCRUB_PAUSE).await;
        }
        Ok(connection.close().await?)
    }

    /// The writer goes last, and takes the write-ahead log with it.
    pub async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }
}
