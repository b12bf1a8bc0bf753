//! SQLite and PostgreSQL behind one interface, so that each query is written once.
//!
//! Columns are `BIGINT` (also for flags), `TEXT` or `BLOB`; parameters are `$1`, `$2`, ….
//! While a task holds a [`Tx`] it must not use the [`Db`]: it could wait for its own connection.

mod connect;
mod error;
mod fence;
mod migrate;
mod notices;
mod postgres;
mod query;
mod row;
mod scrub;
mod sqlite;
mod sqlite_pool;
#[cfg(test)]
mod tests;
mod value;

use std::sync::Arc;

pub use error::DbError;
use futures_util::FutureExt;
use keyfold_protocol::Id;
pub use migrate::SCHEMA_VERSION;
pub use notices::{Subscription, Topic};
pub(crate) use postgres::{EXTRA_CA_PARAMETER, ignored_parameters, is_unverified};
pub use query::{Executor, Query};
pub(crate) use row::from_row;
pub use row::{FromRow, Row};
use sqlite_pool::{Loan, Pool};
use sqlx::{PgPool, Postgres, Transaction};
pub use value::{FromValue, ToValue, Value};

/// A statement with its parameters: `sql!("SELECT name FROM users WHERE id = $1", id)`.
#[macro_export]
macro_rules! sql {
    ($text:expr $(, $parameter:expr)* $(,)?) => {
        $crate::platform::db::Query::new($text, vec![$($crate::platform::db::ToValue::to_value(&$parameter)),*])
    };
}

type Result<T> = std::result::Result<T, DbError>;

/// The database. Clones share its connections.
#[derive(Clone)]
pub struct Db {
    pools: Pools,
    board: Arc<notices::Board>,
}

#[derive(Clone)]
enum Pools {
    /// Writers queue for one connection, in order, instead of polling for SQLite's lock.
    Sqlite {
        writer: Arc<Pool>,
        readers: Arc<Pool>,
    },
    Postgres(PgPool),
}

/// A transaction, which is rolled back unless it is committed.
pub struct Tx {
    connection: Connection,
    /// Statements that go to the database together with the next one.
    queued: Vec<Query>,
    board: Arc<notices::Board>,
    topics: Vec<Topic>,
}

enum Connection {
    Sqlite(Loan),
    Postgres(Transaction<'static, Postgres>),
}

impl Db {
    /// Begins a write. SQLite runs one at a time. PostgreSQL runs them side by side at `READ COMMITTED`, so
    /// lock what a decision rests on, with [`Query::for_update`] or a conditional write.
    pub async fn begin(&self) -> Result<Tx> {
        self.begin_write(None).await
    }

    /// Like [`Self::begin`], but on SQLite the write may share its flush to disk with writes about other subjects.
    /// It sees their rows before they are durable, so only the subject's own rows may be answered from.
    pub async fn begin_about(&self, subject: Id) -> Result<Tx> {
        self.begin_write(Some(subject)).await
    }

    /// Begins a read in which every statement sees the same moment.
    pub async fn begin_read(&self) -> Result<Tx> {
        Ok(match &self.pools {
            Pools::Sqlite { readers, .. } => self.on_loan(readers.acquire().await?, "BEGIN"),
            Pools::Postgres(pool) => self.transaction(Connection::Postgres(
                pool.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?,
            )),
        })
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
    pub(crate) async fn carries_notices(&self) -> Result<bool> {
        match &self.pools {
            Pools::Postgres(pool) => Ok(notices::echoes(pool).await?),
            Pools::Sqlite { .. } => Ok(true),
        }
    }

    /// Waits for running statements and closes every connection.
    pub async fn close(&self) {
        match &self.pools {
            Pools::Sqlite { writer, readers } => {
                readers.close().await;
                writer.close().await;
            }
            Pools::Postgres(pool) => pool.close().await,
        }
    }

    async fn begin_write(&self, subject: Option<Id>) -> Result<Tx> {
        Ok(match &self.pools {
            Pools::Sqlite { writer, .. } => {
                let loan = writer.acquire_for(subject.map(|subject| subject.0)).await?;
                let begin = loan.begin();
                self.on_loan(loan, begin)
            }
            Pools::Postgres(pool) => self.transaction(Connection::Postgres(pool.begin().await?)),
        })
    }

    fn on_loan(&self, loan: Loan, begin: &'static str) -> Tx {
        let mut tx = self.transaction(Connection::Sqlite(loan));
        sql!(begin).queue(&mut tx);
        tx
    }

    fn transaction(&self, connection: Connection) -> Tx {
        Tx { connection, queued: Vec::new(), board: self.board.clone(), topics: Vec::new() }
    }
}

impl Tx {
    /// Wakes the topic's subscribers once this transaction has committed.
    pub fn notify(&mut self, topic: Topic) {
        if !self.topics.contains(&topic) {
            self.topics.push(topic);
        }
    }

    /// Makes the writes durable.
    pub async fn commit(self) -> Result<()> {
        let Self { connection, mut queued, board, topics } = self;
        let unfinished = match connection {
            Connection::Sqlite(loan) => loan.commit(queued)?.map(FutureExt::boxed),
            Connection::Postgres(mut transaction) => {
                let notice =
                    |topic: &Topic| sql!("SELECT pg_notify($1, $2)", notices::CHANNEL, topic.to_string());
                queued.extend(topics.iter().map(notice));
                Some(Box::pin(async move {
                    query::on_postgres(&mut transaction, queued).await?;
                    Ok(transaction.commit().await?)
                }) as _)
            }
        };
        let wake = move || topics.iter().for_each(|topic| board.wake(topic));
        let Some(unfinished) = unfinished else {
            wake();
            return Ok(());
        };
        // A task of its own, so that a caller who hangs up cannot come between the commit and its notices.
        let finish = tokio::spawn(async move { unfinished.await.map(|()| wake()) });
        finish.await.unwrap_or(Err(sqlx::Error::WorkerCrashed.into()))
    }
}
