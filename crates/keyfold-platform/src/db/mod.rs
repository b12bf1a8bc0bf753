//! SQLite and PostgreSQL behind one interface, so that each query is written once.
//!
//! Columns are `BIGINT` (also for flags), `TEXT` or `BLOB`; parameters are `$1`, `$2`, ….
//! While a task holds a [`Tx`] it must not use the [`Db`]: it could wait for its own connection.

mod connect;
mod error;
mod failover;
mod migrate;
mod notices;
mod postgres;
mod query;
mod readiness;
mod row;
mod sqlite;
#[cfg(test)]
mod tests;
mod value;

use std::sync::Arc;

pub use crate::from_row;
pub use error::DbError;
use error::Result;
pub use migrate::SCHEMA_VERSION;
pub use notices::{Subscription, Topic};
pub use postgres::is_unverified;
pub(crate) use postgres::{EXTRA_CA_PARAMETER, ignored_parameters};
pub use query::{Executor, Query};
pub use row::{FromRow, Row};
use sqlx::{Postgres, Sqlite, Transaction};
pub use value::{FromValue, ToValue, Value};

/// A statement with its parameters: `sql!("SELECT name FROM users WHERE id = $1", id)`.
#[macro_export]
macro_rules! sql {
    ($text:expr $(, $parameter:expr)* $(,)?) => {
        $crate::db::Query::new($text, vec![$($crate::db::ToValue::to_value(&$parameter)),*])
    };
}

const CACHED_STATEMENTS: usize = 256;

/// The database. Clones share its connections.
#[derive(Clone)]
pub struct Db {
    pools: Pools,
    board: Arc<notices::Board>,
}

#[derive(Clone)]
enum Pools {
    Sqlite(sqlite::Sqlite),
    Postgres(failover::Postgres),
}

/// A transaction, which is rolled back unless it is committed.
pub struct Tx {
    connection: Connection,
    board: Arc<notices::Board>,
    topics: Vec<Topic>,
    queued: Vec<Query>,
}

enum Connection {
    Sqlite(Transaction<'static, Sqlite>),
    Postgres(Transaction<'static, Postgres>, failover::Line),
}

impl Db {
    /// Begins a write. SQLite runs one at a time. PostgreSQL runs them side by side at `READ COMMITTED`, so
    /// lock what a decision rests on, with [`Query::for_update`] or a conditional write.
    pub async fn begin(&self) -> Result<Tx> {
        self.begin_as(true).await
    }

    /// Begins a read in which every statement sees the same moment.
    pub async fn begin_read(&self) -> Result<Tx> {
        self.begin_as(false).await
    }

    /// Whether this is PostgreSQL.
    pub fn is_postgres(&self) -> bool {
        matches!(self.pools, Pools::Postgres(_))
    }

    /// Hears when a transaction that named this topic commits, on any replica.
    pub fn subscribe(&self, topic: Topic) -> Subscription {
        self.board.subscribe(topic)
    }

    /// Whether one connection hears another's notice, which it does not through a pooler in transaction mode.
    pub async fn carries_notices(&self) -> Result<bool> {
        match &self.pools {
            Pools::Postgres(postgres) => Ok(notices::echoes(&postgres.line().pool).await?),
            Pools::Sqlite(_) => Ok(true),
        }
    }

    /// Empties SQLite's write-ahead log, which keeps copies of deleted rows. A long read, such as a backup, keeps
    /// it from doing so until the next call. No write waits for that read.
    pub async fn scrub(&self) -> Result<()> {
        match &self.pools {
            Pools::Sqlite(pools) => pools.scrub().await,
            Pools::Postgres(_) => Ok(()),
        }
    }

    /// Waits for running statements and closes every connection.
    pub async fn close(&self) {
        match &self.pools {
            Pools::Sqlite(pools) => pools.close().await,
            Pools::Postgres(postgres) => postgres.close().await,
        }
    }

    async fn begin_as(&self, writes: bool) -> Result<Tx> {
        let connection = match (&self.pools, writes) {
            (Pools::Sqlite(pools), true) => {
                Connection::Sqlite(pools.writer.begin_with("BEGIN IMMEDIATE").await?)
            }
            (Pools::Sqlite(pools), false) => Connection::Sqlite(pools.readers.begin().await?),
            (Pools::Postgres(postgres), _) => {
                let line = postgres.line();
                let begin = if writes { "BEGIN" } else { "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" };
                Connection::Postgres(line.guard(line.pool.begin_with(begin)).await?, line)
            }
        };
        Ok(Tx { connection, board: self.board.clone(), topics: Vec::new(), queued: Vec::new() })
    }
}

impl Tx {
    /// Wakes the topic's subscribers once this transaction has committed.
    pub fn notify(&mut self, topic: Topic) {
        if !self.topics.contains(&topic) {
            self.topics.push(topic);
        }
    }

    /// Has a write that returns nothing run just before the next statement, or the commit, whose failure its own
    /// then is. SQLite's one writer gets them together, and is not left idle between them.
    ///
    /// Each sequence is prepared as a whole, so queue only a few at a time.
    pub fn queue(&mut self, write: Query) {
        self.queued.push(write);
    }

    /// Makes the writes durable.
    pub async fn commit(mut self) -> Result<()> {
        if let Some(last) = self.queued.pop() {
            last.run(&mut self).await?;
        }
        let Self { connection, board, topics, .. } = self;
        // A task of its own, so that a caller who hangs up cannot come between the commit and its notices.
        let finish = tokio::spawn(async move {
            match connection {
                Connection::Sqlite(transaction) => transaction.commit().await?,
                Connection::Postgres(mut transaction, line) => {
                    line.guard(notices::announce(&topics, &mut transaction)).await?;
                    line.guard(transaction.commit()).await?;
                }
            }
            topics.iter().for_each(|topic| board.wake(topic));
            Ok(())
        });
        finish.await.unwrap_or(Err(sqlx::Error::WorkerCrashed.into()))
    }
}
