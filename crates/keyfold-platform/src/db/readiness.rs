//! Finding out whether the database would take a write, by trying.

use std::io::{self, Write};

use super::{Db, Pools, Result};
use crate::sql;

/// The room that must be left on the disk.
const ROOM_KIB: usize = 1024;

impl Db {
    /// Fails on a standby and on a full disk, and hangs while a commit would.
    pub async fn try_writing(&self) -> Result<()> {
        // A rate limit's bucket that is nobody's, and that the sweep takes away.
        let write = "INSERT INTO attempts VALUES ($1, 0)
                     ON CONFLICT (bucket) DO UPDATE SET expires_at = attempts.expires_at - 1";
        sql!(write, vec![0_u8; 32]).run(self).await?;
        // That fits into room which the database's files have already, and a larger write may not.
        match &self.pools {
            Pools::Sqlite(pools) => {
                let folder = pools.writer.connect_options().get_filename().with_file_name(".");
                let fill = move || tempfile::tempfile_in(folder)?.write_all(&vec![1; ROOM_KIB << 10]);
                let filled = tokio::task::spawn_blocking(fill).await.map_err(io::Error::from).flatten();
                Ok(filled.map_err(sqlx::Error::Io)?)
            }
            // With so little memory the rows go to a temporary file, which takes no privilege and leaves nothing.
            Pools::Postgres(_) => {
                let mut tx = self.begin_read().await?;
                sql!("SET LOCAL work_mem = '64kB'").run(&mut tx).await?;
                let rows = format!("unnest(array_fill(repeat('x', 1024), ARRAY[{ROOM_KIB}]))");
                match sql!(format!("SELECT count(*) FROM {rows}")).run(&mut tx).await {
                    // `temp_file_limit` says nothing about the disk.
                    Err(error) if error.is_over_setting() => Ok(()),
                    outcome => outcome.map(drop),
                }
            }
        }
    }
}
