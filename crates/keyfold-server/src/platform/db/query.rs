//! Running one statement on either database.

use std::{borrow::Cow, sync::Arc};

use futures_util::future::BoxFuture;
use sqlx::{AssertSqlSafe, Column, Either, PgConnection, Row as _, TypeInfo, ValueRef, postgres::PgRow};

use super::{Connection, Db, DbError, FromRow, Pools, Result, Row, Tx, Value};

/// A statement with its parameters, made by [`crate::sql!`].
#[must_use]
pub struct Query {
    pub(super) text: Cow<'static, str>,
    pub(super) parameters: Vec<Value>,
    lock: bool,
}

/// What a statement gave back.
#[derive(Default)]
pub struct Outcome {
    pub(super) rows: Vec<Row>,
    pub(super) changed: u64,
}

/// Where a statement runs: `&Db` for one that stands alone, `&mut Tx` within a transaction.
pub trait Executor: Send {
    #[doc(hidden)]
    fn execute<'a>(self, query: Query) -> BoxFuture<'a, Result<Outcome>>
    where
        Self: 'a;
}

impl Query {
    /// The text must be one statement, and hold nothing that came from a request.
    pub fn new(text: impl Into<Cow<'static, str>>, parameters: Vec<Value>) -> Self {
        Self { text: text.into(), parameters, lock: false }
    }

    /// Statements that insert these rows, where `into` is like `table (a, b)`. Their sizes are powers of two,
    /// so that few of them have to be prepared.
    pub fn inserts(into: &str, mut rows: Vec<Vec<Value>>) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let batch = rows.split_off(rows.len() - (1 << rows.len().checked_ilog2()?.min(6)));
            let mut numbers = (1..).map(|number| format!("${number}"));
            let tuples =
                batch.iter().map(|row| numbers.by_ref().take(row.len()).collect::<Vec<_>>().join(", "));
            let text = format!("INSERT INTO {into} VALUES ({})", tuples.collect::<Vec<_>>().join("), ("));
            Some(Self::new(text, batch.into_iter().flatten().collect()))
        })
    }

    /// Locks the selected rows until the transaction ends. SQLite's one writer needs no such lock.
    pub fn for_update(self) -> Self {
        Self { lock: true, ..self }
    }

    /// Leaves a write to go with the transaction's next statement or its commit, which then reports a failure.
    pub fn queue(self, tx: &mut Tx) {
        tx.queued.push(self);
    }

    /// Returns how many rows changed.
    pub async fn run(self, on: impl Executor) -> Result<u64> {
        Ok(on.execute(self).await?.changed)
    }

    /// Returns every row.
    pub async fn all<T: FromRow>(self, on: impl Executor) -> Result<Vec<T>> {
        on.execute(self).await?.rows.into_iter().map(T::from_row).collect()
    }

    /// Returns the first row, if there is one.
    pub async fn optional<T: FromRow>(self, on: impl Executor) -> Result<Option<T>> {
        on.execute(self).await?.rows.into_iter().next().map(T::from_row).transpose()
    }

    /// Returns the row of a statement that always has one.
    pub async fn one<T: FromRow>(self, on: impl Executor) -> Result<T> {
        self.optional(on).await?.ok_or(DbError::Shape("no row"))
    }

    /// Returns whether there is a row.
    pub async fn exists(self, on: impl Executor) -> Result<bool> {
        Ok(!on.execute(self).await?.rows.is_empty())
    }
}

impl Executor for &Db {
    fn execute<'a>(self, query: Query) -> BoxFuture<'a, Result<Outcome>>
    where
        Self: 'a,
    {
        Box::pin(async move {
            match &self.pools {
                Pools::Sqlite { writer, readers } => {
                    let pool = if query.text.trim_start().starts_with("SELECT") { readers } else { writer };
                    pool.acquire().await?.connection()?.run([query])
                }
                Pools::Postgres(pool) => on_postgres(&mut *pool.acquire().await?, vec![query]).await,
            }
        })
    }
}

impl Executor for &mut Tx {
    fn execute<'a>(self, query: Query) -> BoxFuture<'a, Result<Outcome>>
    where
        Self: 'a,
    {
        query.queue(self);
        Box::pin(self.flush())
    }
}

impl Tx {
    /// Runs what is queued, up to the first failure, and gives the outcome of the last statement.
    pub(super) async fn flush(&mut self) -> Result<Outcome> {
        let queued = std::mem::take(&mut self.queued);
        match &mut self.connection {
            Connection::Sqlite(loan) => {
                loan.in_transaction = true;
                loan.connection()?.run(queued)
            }
            Connection::Postgres(transaction) => on_postgres(transaction, queued).await,
        }
    }
}

/// Runs statements up to the first failure, and gives the outcome of the last.
pub(super) async fn on_postgres(connection: &mut PgConnection, queries: Vec<Query>) -> Result<Outcome> {
    let mut outcome = Outcome::default();
    for Query { text, parameters, lock } in queries {
        let text = AssertSqlSafe(if lock { text + " FOR UPDATE" } else { text });
        let statement = parameters.into_iter().fold(sqlx::query(text), |statement, value| match value {
            Value::Int(value) => statement.bind(value),
            Value::Text(value) => statement.bind(value),
            Value::Blob(value) => statement.bind(value),
        });
        let mut results = sqlx::Executor::fetch_many(&mut *connection, statement);
        let mut names = None::<Arc<[String]>>;
        outcome = Outcome::default();
        while let Some(result) = futures_util::TryStreamExt::try_next(&mut results).await? {
            match result {
                Either::Left(done) => outcome.changed = done.rows_affected(),
                Either::Right(row) => {
                    let names = names
                        .get_or_insert_with(|| row.columns().iter().map(|each| each.name().into()).collect());
                    let values = (0..row.len()).map(|index| postgres_value(&row, index).map(Some));
                    outcome.rows.push(Row::new(names.clone(), values.collect::<Result<_>>()?));
                }
            }
        }
    }
    Ok(outcome)
}

fn postgres_value(row: &PgRow, index: usize) -> Result<Value> {
    Ok(match row.try_get_raw(index)?.type_info().name() {
        "INT8" | "INT4" => Value::Int(row.try_get_unchecked(index)?),
        "BOOL" => Value::Int(row.try_get_unchecked::<Option<bool>, _>(index)?.map(i64::from)),
        "TEXT" | "NAME" => Value::Text(row.try_get_unchecked(index)?),
        "BYTEA" => Value::Blob(row.try_get_unchecked(index)?),
        "VOID" => Value::Int(None),
        _ => return Err(DbError::Shape("an integer, text or bytes")),
    })
}
