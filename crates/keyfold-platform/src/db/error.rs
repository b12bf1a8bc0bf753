//! The database's errors, by what a caller can do about them.

use std::io::ErrorKind;

use rustls::Error::InvalidCertificate;
use sqlx::{error::DatabaseError, sqlite::SqliteError};

use crate::tls;

pub(super) type Result<T> = std::result::Result<T, DbError>;

/// Why the database could not do something.
#[derive(Debug, thiserror::Error)]
pub enum DbError {
    /// From the database or the way to it.
    #[error(transparent)]
    Driver(#[from] sqlx::Error),
    /// A row does not have the shape that the query's reader expects.
    #[error("a value in a database row is not {0}")]
    Shape(&'static str),
    /// The URL is for neither database.
    #[error("the database URL must start with postgres://, postgresql:// or sqlite:")]
    UnknownScheme,
    /// A later release has migrated this database.
    #[error(
        "the database has schema version {0}, but this release knows only {known}; \
         it was left untouched, so run a newer keyfold",
        known = super::SCHEMA_VERSION
    )]
    NewerSchema(i64),
}

const SQLITE_BUSY: u8 = 5;
const SQLITE_NOMEM: u8 = 7;
const SQLITE_READONLY: u8 = 8;
const SQLITE_IOERR: u8 = 10;
const SQLITE_CORRUPT: u8 = 11;
const SQLITE_NOTADB: u8 = 26;
const SQLITE_FULL: u8 = 13;
const SQLITE_CANTOPEN: u8 = 14;

impl DbError {
    /// Whether a primary key or unique index refused the write.
    pub fn is_duplicate(&self) -> bool {
        self.refusal().is_some_and(|error| error.is_unique_violation())
    }

    /// Whether the disk is full.
    pub fn is_full(&self) -> bool {
        self.sqlite_code() == Some(SQLITE_FULL)
            || self.postgres_code() == Some("53100")
            || matches!(self.driver(), Some(sqlx::Error::Io(error)) if error.kind() == ErrorKind::StorageFull)
    }

    /// Whether the same request may well work later.
    pub fn is_outage(&self) -> bool {
        use sqlx::Error::{Io, PoolClosed, PoolTimedOut, Protocol, Tls, WorkerCrashed};
        // Connection, read-only standby, deadlock, resources, lock time-out, shutdown, I/O.
        let classes = ["08", "25006", "25P03", "40", "53", "55", "57", "58"];
        matches!(
            self.driver(),
            Some(Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed | WorkerCrashed)
        ) || matches!(
            self.sqlite_code(),
            Some(SQLITE_BUSY | SQLITE_NOMEM | SQLITE_READONLY | SQLITE_IOERR | SQLITE_CANTOPEN)
        ) || self.postgres_code().is_some_and(|code| classes.iter().any(|class| code.starts_with(class)))
    }

    /// Whether SQLite's files do not make a whole database.
    pub fn is_damage(&self) -> bool {
        matches!(self.sqlite_code(), Some(SQLITE_CORRUPT | SQLITE_NOTADB))
    }

    /// What an operator can do about it, where the database's own words do not say.
    pub fn advice(&self) -> Option<&'static str> {
        let tls_fault = self.driver().and_then(|error| tls::fault(error));
        Some(match self.postgres_code() {
            _ if self.is_damage() => {
                "move keyfold.db* out of the data folder, and run `keyfold restore` with a backup"
            }
            Some("28P01") => {
                "in a URL, % and two hex digits may stand for one character; KEYFOLD_DATABASE_PASSWORD takes a password as it is"
            }
            _ if matches!(tls_fault, Some(InvalidCertificate(_))) => {
                "give the host's authority as --extra-ca, and name the host as its certificate does; a self-signed \
                 certificate cannot be checked, so sign it with an authority of your own, or use sslmode=require"
            }
            // PgBouncer has this one code for every refusal.
            Some("08P01") => {
                "if a pooler refuses the login, KEYFOLD_DATABASE_PASSWORD takes a password as it is; if it refuses \
                 `options`, take that out of the URL and unset PGOPTIONS"
            }
            Some("3D000") => "make it first, with CREATE DATABASE",
            Some("42501") => "make this user the database's owner",
            Some("42P05" | "26000") => "a pooler must be in session mode",
            _ if matches!(self, Self::Driver(sqlx::Error::Io(_))) => {
                "check the host and port, and that PostgreSQL runs there"
            }
            _ => return None,
        })
    }

    pub(super) fn is_over_setting(&self) -> bool {
        self.postgres_code() == Some("53400")
    }

    pub(super) fn is_deadlock(&self) -> bool {
        self.postgres_code() == Some("40P01")
    }

    fn driver(&self) -> Option<&sqlx::Error> {
        match self {
            Self::Driver(error) => Some(error),
            _ => None,
        }
    }

    fn refusal(&self) -> Option<&dyn DatabaseError> {
        self.driver()?.as_database_error()
    }

    /// The low byte of an extended result code is the primary one.
    fn sqlite_code(&self) -> Option<u8> {
        Some(self.refusal()?.try_downcast_ref::<SqliteError>()?.code()?.parse::<u32>().ok()? as u8)
    }

    fn postgres_code(&self) -> Option<&str> {
        Some(self.refusal()?.try_downcast_ref::<sqlx::postgres::PgDatabaseError>()?.code())
    }
}
