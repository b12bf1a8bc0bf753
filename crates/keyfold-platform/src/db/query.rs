//! Running one statement on either database.

use std::{borrow::Cow, sync::Arc};

use futures_util::{TryStreamExt, future::BoxFuture};
use sqlx::{AssertSqlSafe, Column, Either, PgConnection, Row as _, SqliteConnection, TypeInfo, ValueRef};

use super::{Connection, Db, DbError, FromRow, Pools, Result, Row, Tx, Value};

/// A statement with its parameters, made by [`crate::sql!`].
#[must_use]
pub struct Query {
    text: Cow<'static, str>,
    parameters: Vec<Value>,
    lock: bool,
}

/// What a statement gave back.
#[derive(Default)]
pub struct Outcome {
    rows: Vec<Row>,
    changed: u64,
}

/// Where a statement runs: `&Db` for one that stands alone, `&mut Tx` within a transaction.
pub trait Executor: Send {
    #[doc(hidden)]
    fn execute<'a>(self, query: Query) -> BoxFuture<'a, Result<Outcome>>
    where
        Self: 'a;
}

impl Query {
    /// The text must be one statement, with a `$` only for a parameter, and hold nothing that came from a request.
    pub fn new(text: impl Into<Cow<'static, str>>, parameters: Vec<Value>) -> Self {
        Self { text: text.into(), parameters, lock: false }
    }

    /// Statements that share these rows out, each with its own in place of the `{rows}` in `VALUES {rows}`. Their
    /// sizes are powers of two, so that few of them have to be prepared.
    pub fn batches(text: &str, mut rows: Vec<Vec<Value>>) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let batch = rows.split_off(rows.len() - (1 << rows.len().checked_ilog2()?.min(6)));
            let mut numbers = (1..).map(|number| format!("${number}"));
            let tuples =
                batch.iter().map(|row| numbers.by_ref().take(row.len()).collect::<Vec<_>>().join(", "));
            let text = text.replace("{rows}", &format!("({})", tuples.collect::<Vec<_>>().join("), (")));
            Some(Self::new(text, batch.into_iter().flatten().collect()))
        })
    }

    /// Locks the selected rows until the transaction ends. SQLite's one writer needs no such lock.
    pub fn for_update(self) -> Self {
        Self { lock: true, ..self }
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

    /// Two statements in one text, for SQLite. Its parameters are numbered across both.
    fn after(mut self, first: Self) -> Self {
        let mut pieces = first.text.split('$');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let rest = piece.trim_start_matches(|letter: char| letter.is_ascii_digit());
            let number: usize = piece[..piece.len() - rest.len()].parse().unwrap_or_default();
            text += &format!("${}{rest}", self.parameters.len() + number);
        }
        self.parameters.extend(first.parameters);
        Self::new(text + "; " + &self.text, self.parameters)
    }
}

impl Executor for &Db {
    fn execute<'a>(self, query: Query) -> BoxFuture<'a, Result<Outcome>>
    where
        Self: 'a,
    {
        Box::pin(async move {
            match &self.pools {
                Pools::Sqlite(pools) => {
                    let reads = query.text.trim_start().starts_with("SELECT");
                    let pool = if reads { &pools.readers } else { &pools.writer };
                    on_sqlite(&mut *pool.acquire().await?, query).await
                }
                Pools::Postgres(postgres) => {
                    let line = postgres.line();
                    // Boxed, or each of thousands of streams that wake at once would hold room for it several times.
                    let run = Box::pin(async { on_postgres(&mut *line.pool.acquire().await?, query).await });
                    line.guard(run).await
                }
            }
        })
    }
}

impl Executor for &mut Tx {
    fn execute<'a>(self, query: Query) -> BoxFuture<'a, Result<Outcome>>
    where
        Self: 'a,
    {
        let queued = std::mem::take(&mut self.queued).into_iter();
        match &mut self.connection {
            Connection::Sqlite(transaction) => {
                Box::pin(on_sqlite(transaction, queued.rfold(query, Query::after)))
            }
            Connection::Postgres(transaction, line) => Box::pin(line.guard(async {
                for write in queued {
                    on_postgres(transaction, write).await?;
                }
                on_postgres(transaction, query).await
            })),
        }
    }
}

/// The same function for each of sqlx's drivers, whose traits would take more lines to name than it has.
macro_rules! run_on {
    ($name:ident, $connection:ty, $for_update:literal) => {
        async fn $name(connection: &mut $connection, query: Query) -> Result<Outcome> {
            let text = AssertSqlSafe(if query.lock { query.text + $for_update } else { query.text });
            let statement =
                query.parameters.into_iter().fold(sqlx::query(text), |statement, value| match value {
                    Value::Int(value) => statement.bind(value),
                    Value::Text(value) => statement.bind(value),
                    Value::Blob(value) => statement.bind(value),
                });
            let mut results = sqlx::Executor::fetch_many(connection, statement);
            let (mut outcome, mut names) = (Outcome::default(), None::<Arc<[String]>>);
            // Read to the end: SQLite commits a lone write, and reports its failure, after the last row.
            while let Some(result) = results.try_next().await? {
                let row = match result {
                    Either::Left(done) => {
                        outcome.changed = done.rows_affected();
                        continue;
                    }
                    Either::Right(row) => row,
                };
                let value = |index| {
                    let raw = row.try_get_raw(index)?;
                    Ok(Some(match raw.type_info().name() {
                        _ if raw.is_null() => Value::Int(None),
                        "INTEGER" | "INT8" | "INT4" => Value::Int(row.try_get_unchecked(index)?),
                        "BOOL" => Value::Int(Some(row.try_get_unchecked::<bool, _>(index)?.into())),
                        "TEXT" | "NAME" => Value::Text(row.try_get_unchecked(index)?),
                        "BLOB" | "BYTEA" => Value::Blob(row.try_get_unchecked(index)?),
                        "VOID" => Value::Int(None),
                        _ => return Err(DbError::Shape("an integer, text or bytes")),
                    }))
                };
                let names = names
                    .get_or_insert_with(|| row.columns().iter().map(|each| each.name().into()).collect());
                outcome.rows.push(Row::new(names.clone(), (0..row.len()).map(value).collect::<Result<_>>()?));
            }
            Ok(outcome)
        }
    };
}

run_on!(on_sqlite, SqliteConnection, "");
run_on!(on_postgres, PgConnection, " FOR UPDATE");
