//! Opening either database with the settings that durability rests on.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use rusqlite::OpenFlags;

use super::{Db, DbError, Pools, Result, notices, postgres, sqlite::Options, sqlite_pool::Pool};

const SQLITE_READERS: u32 = 4;

const WRITING: &str = "
    PRAGMA foreign_keys = ON;
    PRAGMA synchronous = FULL;
    PRAGMA fullfsync = ON;
    PRAGMA secure_delete = ON;
    -- Temporary files would put rows outside the data folder.
    PRAGMA temp_store = MEMORY;
    -- In pages, so about the size below. A page that many writes touch is then copied back less often.
    PRAGMA wal_autocheckpoint = 4000;
    PRAGMA journal_size_limit = 16777216";
const READING: &str = "PRAGMA query_only = ON";

pub(super) const CACHED_STATEMENTS: usize = 256;

impl Db {
    /// The SQLite database's name in the data folder.
    pub const FILE: &str = "keyfold.db";

    /// Connects to the database that the URL names, or else to the one in the data folder, which must exist.
    /// Nothing is changed before [`Db::migrate`].
    pub async fn open(url: Option<&str>, data_dir: &Path) -> Result<Self> {
        let pools = match url.map(|url| (url, url.split_once(':'))) {
            None => sqlite(data_dir.join(Self::FILE)).await?,
            Some((_, Some(("sqlite", rest)))) => sqlite(sqlite_name(rest)?).await?,
            Some((url, Some(("postgres" | "postgresql", _)))) => {
                Pools::Postgres(postgres::connect(url).await?)
            }
            Some(_) => return Err(DbError::UnknownScheme),
        };
        let board = Arc::new(notices::Board::default());
        if let Pools::Postgres(pool) = &pools {
            tokio::spawn(notices::relay(pool.clone(), board.clone()));
        }
        Ok(Self { pools, board })
    }

    /// Opens a SQLite file so that not even closing it changes the file or leaves another beside it.
    pub(crate) async fn inspect(file: &Path) -> Result<Self> {
        let at_rest = !file.with_extension("db-wal").exists();
        let name = uri(file.as_os_str().as_encoded_bytes(), &format!("mode=ro&immutable={at_rest}"));
        Ok(Self { pools: sqlite(name).await?, board: Arc::default() })
    }
}

async fn sqlite(name: PathBuf) -> Result<Pools> {
    let existing = OpenFlags::SQLITE_OPEN_READ_WRITE;
    let flags = existing | OpenFlags::SQLITE_OPEN_CREATE;
    let writer = Pool::new(Options { name: name.clone(), flags, pragmas: WRITING }, 1);
    // Makes the file, or says why it cannot be opened.
    writer.acquire().await?;
    let readers = Pool::new(Options { name, flags: existing, pragmas: READING }, SQLITE_READERS);
    Ok(Pools::Sqlite { writer, readers })
}

/// What SQLite calls the database that stands after `sqlite:` in a URL.
fn sqlite_name(url: &str) -> Result<PathBuf> {
    let url = url.strip_prefix("//").unwrap_or(url);
    let (path, query) = url.split_once('?').unwrap_or((url, ""));
    let path = percent_decode_str(path).decode_utf8().map_err(|why| refusal(why.to_string()))?;
    let (mut kept, mut in_memory) = (form_urlencoded::Serializer::new(String::new()), path == ":memory:");
    for (name, value) in form_urlencoded::parse(query.as_bytes()) {
        match (&*name, &*value) {
            ("mode", "rw" | "rwc") | ("cache", "private" | "shared") => {}
            ("mode", "memory") => in_memory = true,
            ("mode", "ro") | ("immutable", "true" | "false" | "1" | "0") | ("vfs", _) => {
                kept.append_pair(&name, &value);
            }
            _ => return Err(refusal(format!("a sqlite: URL cannot have this `{name}` parameter"))),
        }
    }
    Ok(match kept.finish() {
        // Under a name with a slash, all connections have the same one.
        _ if in_memory => {
            let number = getrandom::u64().map_err(|why| refusal(why.to_string()))?;
            format!("file:/{number}?vfs=memdb").into()
        }
        query if query.is_empty() => path.into_owned().into(),
        query => uri(path.as_bytes(), &query),
    })
}

/// The error for a database URL that cannot be used.
pub(super) fn refusal(why: impl Into<String>) -> DbError {
    sqlx::Error::Configuration(why.into().into()).into()
}

fn uri(path: &[u8], query: &str) -> PathBuf {
    format!("file:{}?{query}", percent_encode(path, NON_ALPHANUMERIC)).into()
}
