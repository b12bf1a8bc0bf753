//! Noticing that `keyfold.db` was replaced beside the write-ahead log of the database before it.
//!
//! SQLite would apply that log to the new file, and damage it. So this looks before SQLite does.

use std::{
    fs::{self, File, Metadata},
    io::Read,
    path::PathBuf,
};

use keyfold_platform::{
    db::Db,
    settings::{Refusal, Storage},
    sql,
};

/// The byte of SQLite's header that is 2 in a file with such a log, and 1 in a backup.
const JOURNAL_MODE: usize = 18;

/// For what `keyfold backup` wrote, which its header gives away.
pub fn refuse_beside_backup(storage: &Storage) -> Result<(), Refusal> {
    let Some((file, _)) = with_log(storage) else { return Ok(()) };
    let mut header = [0; JOURNAL_MODE + 1];
    match File::open(file).and_then(|mut file| file.read_exact(&mut header)) {
        Ok(()) if header[JOURNAL_MODE] == 1 => Err(refusal(storage)),
        _ => Ok(()),
    }
}

/// For any other copy too. It reads the whole database, so it does that only if the file is younger than its log,
/// as after a crash it seldom is.
pub async fn examine(storage: &Storage) -> Result<(), Refusal> {
    refuse_beside_backup(storage)?;
    let Some((file, log)) = with_log(storage) else { return Ok(()) };
    if fs::metadata(&file).is_ok_and(|file| changed_at(&file) < changed_at(&log)) {
        return Ok(());
    }
    let verdict = async {
        let db = Db::inspect(&file).await?;
        let verdict = sql!("PRAGMA quick_check(1)").one::<String>(&db).await;
        db.close().await;
        verdict
    };
    match verdict.await {
        Ok(verdict) if verdict != "ok" => Err(refusal(storage)),
        Err(error) if error.is_damage() => Err(refusal(storage)),
        _ => Ok(()),
    }
}

/// The database's file, if a log with something in it stands beside it.
fn with_log(storage: &Storage) -> Option<(PathBuf, Metadata)> {
    let file = storage.data_dir.join(Db::FILE);
    let log = fs::metadata(file.with_extension("db-wal")).ok()?;
    (storage.database_url.is_none() && log.len() > 0).then_some((file, log))
}

/// Unlike the time of modification, no copying program can set this one back.
#[cfg(unix)]
fn changed_at(file: &Metadata) -> impl Ord + use<> {
    use std::os::unix::fs::MetadataExt;
    (file.ctime(), file.ctime_nsec())
}

#[cfg(not(unix))]
fn changed_at(file: &Metadata) -> impl Ord + use<> {
    file.modified().ok()
}

fn refusal(storage: &Storage) -> Refusal {
    storage.fault(format_args!(
        "keyfold.db and keyfold.db-wal do not belong together, as happens when a backup is copied over the database. \
         Neither was changed. Move keyfold.db* elsewhere, then run `keyfold restore <the backup> --data-dir {}`",
        storage.data_dir.display()
    ))
}
