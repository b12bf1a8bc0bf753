//! Where the data is, and how to log in there.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use clap::Args;

use super::{Login, Refusal};
use crate::db::{DbError, EXTRA_CA_PARAMETER};

/// Where the data is.
#[derive(Args, Clone)]
#[command(next_help_heading = "Storage")]
pub struct Storage {
    /// The folder for the SQLite database, its secret and the outbox
    #[arg(long, env = "KEYFOLD_DATA_DIR", default_value = "./keyfold-data", value_name = "FOLDER")]
    pub data_dir: PathBuf,
    /// A postgres:// URL, to use instead of SQLite; INVITE_SECRET must then be set
    #[arg(long, env = "KEYFOLD_DATABASE_URL", hide_env_values = true, value_name = "URL")]
    pub database_url: Option<String>,
}

/// The flags that lead to the database, as given to a command other than `serve`.
#[derive(Args)]
pub struct StorageFlags {
    #[command(flatten)]
    database: Database,
    /// A PEM file of further certificate authorities to trust
    #[arg(long, env = "KEYFOLD_EXTRA_CA", value_name = "FILE")]
    extra_ca: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Database {
    #[command(flatten)]
    storage: Storage,
    /// The PostgreSQL password as it is, in place of the one in the URL
    #[arg(long, env = "KEYFOLD_DATABASE_PASSWORD", hide_env_values = true, value_name = "PASSWORD")]
    database_password: Option<String>,
}

impl StorageFlags {
    /// Gives a URL that holds all that is needed to connect.
    pub fn resolve(self) -> Result<Storage, Refusal> {
        self.database.resolve(self.extra_ca.as_deref())
    }

    /// The same with `url`, if there is one, in place of `--database-url`.
    pub fn resolve_at(mut self, url: Option<String>) -> Result<Storage, Refusal> {
        let storage = &mut self.database.storage;
        storage.database_url = url.or(storage.database_url.take());
        self.resolve()
    }
}

impl Database {
    pub(super) fn resolve(self, extra_ca: Option<&Path>) -> Result<Storage, Refusal> {
        let Some(text) = self.storage.database_url.as_deref().filter(|url| url.starts_with("postgres"))
        else {
            // An empty --database-url would otherwise start a second, empty installation on SQLite.
            if self.database_password.is_some() && self.storage.database_url.is_none() {
                return Err(Refusal::of(
                    "--database-url",
                    "it is empty or not set, though --database-password is set; give the URL too, or take \
                     the password out to use SQLite",
                ));
            }
            return Ok(self.storage);
        };
        let shape = || {
            Refusal::of(
                "--database-url",
                "expected postgres://user:password@host:port/database, with one host",
            )
        };
        let Login { mut url, user, password, .. } = Login::parse(text).ok_or_else(shape)?;
        let user =
            Some(user).filter(|user| !user.is_empty() && url.query_pairs().all(|(name, _)| name != "user"));
        let password = password.filter(|_| url.query_pairs().all(|(name, _)| name != "password"));
        let parameters = [
            ("user", user),
            ("password", self.database_password.or(password)),
            (EXTRA_CA_PARAMETER, extra_ca.map(|file| file.to_string_lossy().into_owned())),
        ];
        url.query_pairs_mut()
            .extend_pairs(parameters.into_iter().filter_map(|(name, value)| Some((name, value?))));
        Ok(Storage { database_url: Some(url.into()), ..self.storage })
    }
}

impl Storage {
    /// Or else it is SQLite.
    pub fn is_postgres(&self) -> bool {
        self.database_url.as_deref().is_some_and(|url| url.starts_with("postgres"))
    }

    /// Blames the setting that names the database.
    pub fn fault(&self, reason: impl fmt::Display) -> Refusal {
        Refusal::of(if self.database_url.is_some() { "--database-url" } else { "--data-dir" }, reason)
    }

    /// The same for the database's own error, with what to do about it.
    pub fn db_fault(&self, error: DbError) -> Refusal {
        let cause = match &error {
            DbError::Driver(sqlx::Error::Configuration(cause)) => cause.to_string(),
            other => other.to_string(),
        };
        let advice =
            error.advice().filter(|_| !matches!(error, DbError::Driver(sqlx::Error::Configuration(_))));
        self.fault([Some(cause.as_str()), advice].into_iter().flatten().collect::<Vec<_>>().join("; "))
    }
}
