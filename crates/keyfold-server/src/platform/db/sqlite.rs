//! One connection to SQLite.
//!
//! Statements run on the caller's thread, while another thread takes over its other tasks. Handing each to a thread
//! of the connection's would cost more than most statements, and would keep the one writer waiting twice for each.

use std::{borrow::Cow, error::Error, fmt, path::PathBuf, sync::Arc, time::Duration};

use rusqlite::{OpenFlags, Statement, ffi, types::ValueRef};
use sqlx::error::{DatabaseError, ErrorKind};
use tokio::runtime::{Handle, RuntimeFlavor};

use super::{DbError, Query, Result, Row, Value, connect::CACHED_STATEMENTS, query::Outcome};

/// How long SQLite waits for another process's lock.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

/// How to open a connection.
pub(super) struct Options {
    /// A file's name, or a `file:` URI.
    pub name: PathBuf,
    pub flags: OpenFlags,
    pub pragmas: &'static str,
}

pub(super) struct Sqlite(rusqlite::Connection);

/// What SQLite reported. It is passed on in the form that PostgreSQL's errors have.
#[derive(Clone, Debug)]
pub(super) struct SqliteError {
    /// The extended result code.
    pub code: i32,
    message: String,
}

/// Lets `work` wait for the disk without holding up other tasks. A runtime of one thread has to wait with it.
pub(super) fn blocking<T>(work: impl FnOnce() -> T) -> T {
    match Handle::try_current().map(|runtime| runtime.runtime_flavor()) {
        Ok(RuntimeFlavor::MultiThread) => tokio::task::block_in_place(work),
        _ => work(),
    }
}

impl Sqlite {
    pub fn open(options: &Options) -> Result<Self> {
        blocking(|| {
            let flags = options.flags | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
            let connection = rusqlite::Connection::open_with_flags(&options.name, flags)?;
            connection.busy_timeout(BUSY_TIMEOUT)?;
            connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
            connection.execute_batch(options.pragmas)?;
            Ok(Self(connection))
        })
        .map_err(SqliteError::into_db)
    }

    /// Runs statements up to the first failure, and gives the outcome of the last.
    pub fn run(&self, queries: impl IntoIterator<Item = Query>) -> Result<Outcome> {
        blocking(|| queries.into_iter().try_fold(Outcome::default(), |_, query| self.run_one(&query)))
    }

    /// Fails where [`Self::run`] would wait for another connection.
    pub fn run_without_waiting(&self, query: Query) -> Result<Outcome> {
        self.0.busy_timeout(Duration::ZERO).map_err(fault)?;
        let outcome = self.run([query]);
        self.0.busy_timeout(BUSY_TIMEOUT).map_err(fault)?;
        outcome
    }

    /// Runs any number of statements that have no parameters.
    pub fn run_script(&self, script: &str) -> std::result::Result<(), SqliteError> {
        Ok(blocking(|| self.0.execute_batch(script))?)
    }

    fn run_one(&self, query: &Query) -> Result<Outcome> {
        let mut statement = self.0.prepare_cached(&query.text).map_err(fault)?;
        bind(&mut statement, &query.parameters)?;
        let (mut results, mut rows, mut names) = (statement.raw_query(), Vec::new(), None::<Arc<[String]>>);
        // Read to the end: SQLite commits a lone write, and reports its failure, after the last row.
        while let Some(row) = results.next().map_err(fault)? {
            let names = names.get_or_insert_with(|| row.as_ref().column_names().map(String::from).collect());
            let values = (0..names.len()).map(|index| read(row.get_ref(index).map_err(fault)?).map(Some));
            rows.push(Row::new(names.clone(), values.collect::<Result<_>>()?));
        }
        Ok(Outcome { rows, changed: self.0.changes() })
    }
}

/// SQLite takes `$2` for a name, and numbers the parameters in the order in which they first appear.
fn bind(statement: &mut Statement, parameters: &[Value]) -> Result<()> {
    for place in 1..=statement.parameter_count() {
        let number = statement.parameter_name(place).map_or(Some(place), |name| name[1..].parse().ok());
        let value = match number.and_then(|number| parameters.get(number.checked_sub(1)?)) {
            Some(Value::Int(Some(number))) => ValueRef::Integer(*number),
            Some(Value::Text(Some(text))) => ValueRef::Text(text.as_bytes()),
            Some(Value::Blob(Some(bytes))) => ValueRef::Blob(bytes),
            _ => ValueRef::Null,
        };
        statement.raw_bind_parameter(place, value).map_err(fault)?;
    }
    Ok(())
}

fn read(value: ValueRef) -> Result<Value> {
    Ok(match value {
        ValueRef::Null => Value::Int(None),
        ValueRef::Integer(number) => Value::Int(Some(number)),
        ValueRef::Text(text) => {
            Value::Text(Some(String::from_utf8(text.to_vec()).map_err(|_| DbError::Shape("UTF-8"))?))
        }
        ValueRef::Blob(bytes) => Value::Blob(Some(bytes.to_vec())),
        ValueRef::Real(_) => return Err(DbError::Shape("an integer, text or bytes")),
    })
}

fn fault(error: rusqlite::Error) -> DbError {
    SqliteError::from(error).into_db()
}

impl SqliteError {
    pub fn into_db(self) -> DbError {
        sqlx::Error::Database(Box::new(self)).into()
    }
}

impl From<rusqlite::Error> for SqliteError {
    fn from(error: rusqlite::Error) -> Self {
        let code = error.sqlite_error().map_or(ffi::SQLITE_ERROR, |error| error.extended_code.get());
        Self { code, message: error.to_string() }
    }
}

impl fmt::Display for SqliteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "(code: {}) {}", self.code, self.message)
    }
}

impl Error for SqliteError {}

impl DatabaseError for SqliteError {
    fn message(&self) -> &str {
        &self.message
    }

    fn code(&self) -> Option<Cow<'_, str>> {
        Some(self.code.to_string().into())
    }

    fn kind(&self) -> ErrorKind {
        match self.code {
            ffi::SQLITE_CONSTRAINT_UNIQUE | ffi::SQLITE_CONSTRAINT_PRIMARYKEY => ErrorKind::UniqueViolation,
            ffi::SQLITE_CONSTRAINT_FOREIGNKEY => ErrorKind::ForeignKeyViolation,
            ffi::SQLITE_CONSTRAINT_NOTNULL => ErrorKind::NotNullViolation,
            ffi::SQLITE_CONSTRAINT_CHECK => ErrorKind::CheckViolation,
            _ => ErrorKind::Other,
        }
    }

    fn as_error(&self) -> &(dyn Error + Send + Sync + 'static) {
        self
    }

    fn as_error_mut(&mut self) -> &mut (dyn Error + Send + Sync + 'static) {
        self
    }

    fn into_error(self: Box<Self>) -> Box<dyn Error + Send + Sync + 'static> {
        self
    }
}
