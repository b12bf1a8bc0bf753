//! Emptying SQLite's write-ahead log, which would otherwise keep copies of deleted rows.

use std::time::Duration;

use super::{Db, Pools, Result, sqlite_pool::Loan};
use crate::sql;

/// Enough to outlast the server's own reads.
const TRIES: u32 = 8;
const PAUSE: Duration = Duration::from_millis(25);

impl Db {
    /// Empties SQLite's write-ahead log. A long read, such as a backup, keeps it from doing so until the next
    /// call. No write waits for that read.
    pub async fn scrub(&self) -> Result<()> {
        let Pools::Sqlite { writer, .. } = &self.pools else { return Ok(()) };
        for _ in 0..TRIES {
            if truncate(writer.acquire().await?)? {
                break;
            }
            tokio::time::sleep(PAUSE).await;
        }
        Ok(())
    }
}

/// SQLite must not wait for the readers while it holds the only connection that writes.
fn truncate(mut loan: Loan) -> Result<bool> {
    let mut outcome = loan.connection()?.run_without_waiting(sql!("PRAGMA wal_checkpoint(TRUNCATE)"))?;
    outcome.rows.pop().map_or(Ok(true), |mut row| Ok(!row.get::<bool>("busy")?))
}
