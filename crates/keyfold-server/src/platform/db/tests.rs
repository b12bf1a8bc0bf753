//! SQLite. Each test of a shared flush lines its writes up behind one that holds the connection.

use std::{fs, path::PathBuf, pin::Pin};

use futures_util::{FutureExt, future::join_all};
use keyfold_protocol::Id;

use super::{Db, Result, Tx};
use crate::sql;

type Write<'a, T> = Pin<Box<dyn Future<Output = T> + 'a>>;

struct Folder(PathBuf);

impl Drop for Folder {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.0);
    }
}

async fn open() -> (Folder, Db) {
    let name = format!("keyfold-flush-{}-{:?}", std::process::id(), std::thread::current().id());
    let folder = Folder(std::env::temp_dir().join(name));
    fs::create_dir(&folder.0).unwrap();
    let db = Db::open(None, &folder.0).await.unwrap();
    for statement in [
        "PRAGMA journal_mode = WAL",
        "CREATE TABLE rows (n BIGINT PRIMARY KEY, needs BIGINT REFERENCES rows DEFERRABLE INITIALLY DEFERRED)",
    ] {
        sql!(statement).run(&db).await.unwrap();
    }
    (folder, db)
}

async fn insert(db: &Db, subject: u8, n: i64) -> Tx {
    let mut tx = db.begin_about(Id([subject; 32])).await.unwrap();
    sql!("INSERT INTO rows (n) VALUES ($1)", n).run(&mut tx).await.unwrap();
    tx
}

/// What another connection sees, which is what a crash would leave.
async fn durable(db: &Db) -> Vec<i64> {
    sql!("SELECT n FROM rows ORDER BY n").all(db).await.unwrap()
}

/// Writes row 1, and commits it once the others are in line.
async fn behind_the_first<T>(db: &Db, mut others: Vec<Write<'_, T>>) -> (Result<()>, Vec<T>) {
    let first = insert(db, 1, 1).await;
    assert!(others.iter_mut().all(|write| write.now_or_never().is_none()));
    tokio::join!(first.commit(), join_all(others))
}

#[tokio::test]
async fn writes_in_line_share_a_flush_and_none_is_answered_before_it() {
    let (_folder, db) = open().await;
    let write = async |n: u8| {
        let tx = insert(&db, n, n.into()).await;
        assert_eq!(durable(&db).await, [0; 0]);
        tx.commit().await.unwrap();
        durable(&db).await
    };
    let (first, seen) = behind_the_first(&db, vec![Box::pin(write(2)), Box::pin(write(3))]).await;
    first.unwrap();
    assert_eq!(seen, [[1, 2, 3], [1, 2, 3]]);
}

#[tokio::test]
async fn a_write_that_is_dropped_or_refused_fails_alone() {
    let (_folder, db) = open().await;
    let dropped = async { drop(insert(&db, 2, 2).await) };
    let refused = async {
        let mut tx = insert(&db, 3, 3).await;
        sql!("INSERT INTO rows (n) VALUES (1)").queue(&mut tx);
        assert!(tx.commit().await.unwrap_err().is_duplicate());
    };
    let good = async { insert(&db, 4, 4).await.commit().await.unwrap() };
    behind_the_first(&db, vec![Box::pin(dropped), Box::pin(refused), Box::pin(good)]).await.0.unwrap();
    assert_eq!(durable(&db).await, [1, 4]);
}

#[tokio::test]
async fn a_write_about_the_same_subject_or_none_sees_only_durable_rows() {
    for subject in [Some(Id([1; 32])), None] {
        let (_folder, db) = open().await;
        let other = async {
            insert(&db, 2, 2).await.commit().await.unwrap();
            Vec::new()
        };
        let looks = async {
            let _tx = db.begin_write(subject).await.unwrap();
            durable(&db).await
        };
        let (first, seen) = behind_the_first(&db, vec![Box::pin(other), Box::pin(looks)]).await;
        first.unwrap();
        assert_eq!(seen[1], [1, 2]);
    }
}

#[tokio::test]
async fn when_the_flush_fails_every_write_in_it_is_told_and_the_next_one_works() {
    // The first fails at the commit. The second ends the whole transaction, as a full disk can.
    for fault in ["INSERT INTO rows VALUES (5, 6)", "INSERT OR ROLLBACK INTO rows (n) VALUES (1)"] {
        let (_folder, db) = open().await;
        let spoils = async {
            let mut tx = insert(&db, 2, 2).await;
            sql!(fault).queue(&mut tx);
            tx.commit().await
        };
        let (first, others) = behind_the_first(&db, vec![Box::pin(spoils)]).await;
        assert!(first.is_err() && others[0].is_err());
        insert(&db, 3, 3).await.commit().await.unwrap();
        assert_eq!(durable(&db).await, [3]);
    }
}

#[tokio::test]
async fn the_flush_comes_though_the_one_in_line_has_given_up() {
    let (_folder, db) = open().await;
    let first = insert(&db, 1, 1).await;
    let (mut second, mut commit) = (Box::pin(insert(&db, 2, 2)), Box::pin(first.commit()));
    assert!((&mut second).now_or_never().is_none() && (&mut commit).now_or_never().is_none());
    drop(second);
    commit.await.unwrap();
    assert_eq!(durable(&db).await, [1]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn reads_go_on_while_a_write_waits_for_another_process() {
    let (folder, db) = open().await;
    let other = Db::open(None, &folder.0).await.unwrap();
    let holder = insert(&other, 1, 1).await;
    let (writer, reader) = (db.clone(), db.clone());
    let (begins, has_begun) = tokio::sync::oneshot::channel();
    let write = tokio::spawn(async move {
        begins.send(()).unwrap();
        insert(&writer, 2, 2).await.commit().await.unwrap();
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
async fn a_url_names_a_file_or_memory_and_an_unknown_parameter_is_refused() {
    let (folder, _db) = open().await;
    let at = async |url: &str| Db::open(Some(url), &folder.0).await;
    let file = format!("{}/a%3Fb.db", folder.0.display());
    for url in [&format!("sqlite://{file}?mode=rwc"), "sqlite::memory:", "sqlite:any?mode=memory"] {
        let db = at(url).await.unwrap();
        sql!("CREATE TABLE rows AS SELECT 7 AS n").run(&db).await.unwrap();
        assert_eq!(durable(&db).await, [7]);
    }
    assert!(folder.0.join("a?b.db").exists());
    let read_only = at(&format!("sqlite:{file}?mode=ro")).await.unwrap();
    assert_eq!(durable(&read_only).await, [7]);
    assert!(sql!("DELETE FROM rows").run(&read_only).await.unwrap_err().is_outage());
    let refusal = at(&format!("sqlite:{file}?nolock=1")).await.err().unwrap();
    assert!(refusal.to_string().contains("`nolock`"));
}
