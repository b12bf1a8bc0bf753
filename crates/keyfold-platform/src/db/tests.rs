//! What the server relies on in SQLite and its driver.

use futures_util::FutureExt;
use tempfile::TempDir;

use super::{Db, Tx};
use crate::sql;

async fn open() -> (TempDir, Db) {
    let folder = TempDir::new().unwrap();
    let db = Db::open(None, folder.path()).await.unwrap();
    for statement in [
        "PRAGMA journal_mode = WAL",
        "CREATE TABLE rows (n BIGINT PRIMARY KEY, needs BIGINT REFERENCES rows DEFERRABLE INITIALLY DEFERRED)",
    ] {
        sql!(statement).run(&db).await.unwrap();
    }
    (folder, db)
}

async fn insert(db: &Db, n: i64) -> Tx {
    let mut tx = db.begin().await.unwrap();
    sql!("INSERT INTO rows (n) VALUES ($1)", n).run(&mut tx).await.unwrap();
    tx
}

/// What another connection sees, which is what a crash would leave.
async fn durable(db: &Db) -> Vec<i64> {
    sql!("SELECT n FROM rows ORDER BY n").all(db).await.unwrap()
}

#[tokio::test]
async fn every_commit_is_flushed_and_what_is_deleted_is_overwritten() {
    let (_folder, db) = open().await;
    for (pragma, value) in [("synchronous", 2), ("secure_delete", 1), ("foreign_keys", 1)] {
        assert_eq!(sql!(format!("PRAGMA {pragma}")).one::<i64>(&db).await.unwrap(), value, "{pragma}");
    }
}

#[tokio::test]
async fn a_write_that_is_dropped_or_fails_leaves_nothing_and_the_next_one_works() {
    let (_folder, db) = open().await;
    drop(insert(&db, 1).await);

    let mut refused = insert(&db, 2).await;
    assert!(sql!("INSERT INTO rows (n) VALUES (2)").run(&mut refused).await.unwrap_err().is_duplicate());
    drop(refused);

    // The first fails at the commit. The second ends the whole transaction, as a full disk can.
    for fault in ["INSERT INTO rows VALUES (5, 6)", "INSERT OR ROLLBACK INTO rows (n) VALUES (3)"] {
        let mut tx = insert(&db, 3).await;
        _ = sql!(fault).run(&mut tx).await;
        assert!(tx.commit().await.is_err(), "{fault}");
    }
    insert(&db, 4).await.commit().await.unwrap();
    assert_eq!(durable(&db).await, [4]);
}

#[tokio::test]
async fn a_caller_who_hangs_up_at_any_step_leaves_no_transaction_open() {
    let (_folder, db) = open().await;
    for steps in 0..200 {
        let mut write = Box::pin(async { insert(&db, -steps).await.commit().await });
        for _ in 0..steps {
            if (&mut write).now_or_never().is_some() {
                break;
            }
            tokio::task::yield_now().await;
        }
        drop(write);
        sql!("INSERT INTO rows (n) VALUES ($1)", steps + 1).run(&db).await.unwrap();
        assert_eq!(durable(&db).await.last(), Some(&(steps + 1)));
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn reads_go_on_while_a_write_waits_for_another_process() {
    let (folder, db) = open().await;
    let other = Db::open(None, folder.path()).await.unwrap();
    let holder = insert(&other, 1).await;
    let (writer, reader) = (db.clone(), db.clone());
    let (begins, has_begun) = tokio::sync::oneshot::channel();
    let write = tokio::spawn(async move {
        begins.send(()).unwrap();
        insert(&writer, 2).await.commit().await.unwrap();
    });
    has_begun.await.unwrap();
    assert_eq!(tokio::spawn(async move { durable(&reader).await }).await.unwrap(), [0; 0]);
    holder.commit().await.unwrap();
    write.await.unwrap();
    assert_eq!(durable(&db).await, [1, 2]);
}

#[tokio::test]
async fn parameters_go_by_their_numbers() {
    let (_folder, db) = open().await;
    assert_eq!(sql!("SELECT $3 || $1 || $3", "a", "b", "c").one::<String>(&db).await.unwrap(), "cac");
}

#[tokio::test]
async fn queued_writes_run_in_order_before_the_next_statement_or_the_commit() {
    let (_folder, db) = open().await;
    let mut tx = db.begin().await.unwrap();
    tx.queue(sql!("INSERT INTO rows (n) VALUES ($2), ($1), ($2 + $1)", 1, 2));
    tx.queue(sql!("UPDATE rows SET n = n * $1", 10));
    assert_eq!(sql!("DELETE FROM rows WHERE n = $1", 20).run(&mut tx).await.unwrap(), 1);
    tx.queue(sql!("DELETE FROM rows WHERE n = $1", 10));
    assert_eq!(sql!("SELECT n + $1 FROM rows", 1).all::<i64>(&mut tx).await.unwrap(), [31]);
    tx.queue(sql!("INSERT INTO rows (n) VALUES ($1)", 4));
    tx.commit().await.unwrap();

    let mut failing = insert(&db, 5).await;
    failing.queue(sql!("INSERT INTO rows (n) VALUES ($1)", 4));
    failing.queue(sql!("INSERT INTO rows (n) VALUES ($1)", 6));
    assert!(failing.commit().await.unwrap_err().is_duplicate());
    assert_eq!(durable(&db).await, [4, 30]);
}

#[tokio::test]
async fn a_url_names_a_file_or_memory_and_an_unknown_parameter_is_refused() {
    let (folder, _db) = open().await;
    let at = async |url: &str| Db::open(Some(url), folder.path()).await;
    let file = format!("{}/a%3Fb.db", folder.path().display());
    for url in [&format!("sqlite://{file}?mode=rwc"), "sqlite::memory:"] {
        let db = at(url).await.unwrap();
        sql!("CREATE TABLE rows AS SELECT 7 AS n").run(&db).await.unwrap();
        assert_eq!(durable(&db).await, [7]);
    }
    assert!(folder.path().join("a?b.db").exists());
    let read_only = at(&format!("sqlite:{file}?mode=ro")).await.unwrap();
    assert_eq!(durable(&read_only).await, [7]);
    assert!(sql!("DELETE FROM rows").run(&read_only).await.unwrap_err().is_outage());
    let refusal = at(&format!("sqlite:{file}?nolock=1")).await.err().unwrap();
    assert!(refusal.to_string().contains("`nolock`"));
}
