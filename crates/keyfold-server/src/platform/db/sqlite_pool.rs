//! Connections to SQLite, lent out in order.
//!
//! Writes to different subjects can share a flush to disk. One that is done while others wait leaves its
//! transaction open and sends the flush to the back of the line. Those ahead of it add their work, each under a
//! savepoint. None is told that it has committed before the flush, and a write that is alone waits for nothing.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, oneshot},
    time::timeout,
};

use super::{
    Query, Result,
    sqlite::{Options, Sqlite, SqliteError, blocking},
};
use crate::sql;

/// How long a request waits for a connection before it is answered with `unavailable`.
const PATIENCE: Duration = Duration::from_secs(25);

/// What a write is about. Two writes about the same never share a flush, or the second could answer from
/// rows that are not yet durable.
pub(super) type Subject = [u8; 32];

/// How a shared flush went.
type Flushed = std::result::Result<(), SqliteError>;

pub(super) struct Pool {
    options: Options,
    size: u32,
    turns: Arc<Semaphore>,
    in_line: AtomicUsize,
    idle: Mutex<Vec<Link>>,
}

struct Link {
    connection: Sqlite,
    /// The finished writes in the connection's open transaction. Dropping them tells each that it failed.
    unflushed: Vec<(Subject, oneshot::Sender<Flushed>)>,
}

/// One connection, which goes back when this is dropped.
pub(super) struct Loan {
    pool: Arc<Pool>,
    /// Absent only while being dropped. The mutex is never locked: it lets a transaction be shared by reference.
    link: Mutex<Option<Link>>,
    subject: Option<Subject>,
    /// Whether the write runs under a savepoint, in a transaction that others began.
    follows_others: bool,
    /// While this is set, dropping rolls back first.
    pub in_transaction: bool,
    _turn: OwnedSemaphorePermit,
}

/// Counts a borrower until it is served or gives up.
struct InLine<'a>(&'a AtomicUsize);

impl Pool {
    /// Connects only as needed.
    pub fn new(options: Options, size: u32) -> Arc<Self> {
        let turns = Arc::new(Semaphore::new(size as usize));
        Arc::new(Self { options, size, turns, in_line: AtomicUsize::new(0), idle: Mutex::default() })
    }

    /// A connection with no transaction open.
    pub async fn acquire(self: &Arc<Self>) -> Result<Loan> {
        self.acquire_for(None).await
    }

    /// With a subject, the connection may hold unflushed writes about others. Only a pool of one is asked so.
    pub async fn acquire_for(self: &Arc<Self>, subject: Option<Subject>) -> Result<Loan> {
        let in_line = subject.map(|_| InLine::join(&self.in_line));
        let turn = timeout(PATIENCE, self.turns.clone().acquire_owned()).await;
        drop(in_line);
        let turn = turn.map_err(|_| sqlx::Error::PoolTimedOut)?.map_err(|_| sqlx::Error::PoolClosed)?;
        if self.idle().last().is_some_and(|link| !link.admits(subject)) {
            self.flush(&turn);
        }
        let idle = self.idle().pop();
        let link = match idle {
            Some(link) => link,
            None => Link { connection: Sqlite::open(&self.options)?, unflushed: Vec::new() },
        };
        let (follows_others, link) = (!link.unflushed.is_empty(), Mutex::new(Some(link)));
        Ok(Loan { pool: self.clone(), link, subject, follows_others, in_transaction: false, _turn: turn })
    }

    /// Waits for every loan to end.
    pub async fn close(&self) {
        let Ok(all) = self.turns.clone().acquire_many_owned(self.size).await else { return };
        self.flush(&all);
        self.turns.close();
        let idle = std::mem::take(&mut *self.idle());
        blocking(|| drop(idle));
    }

    /// Commits the unflushed writes, if there are any, and tells each how that went.
    fn flush(&self, _turn: &OwnedSemaphorePermit) {
        let link = self.idle().pop_if(|link| !link.unflushed.is_empty());
        let Some(mut link) = link else { return };
        let flushed = link.connection.run_script("COMMIT");
        for (_, write) in link.unflushed.drain(..) {
            _ = write.send(flushed.clone());
        }
        self.take_back(link, flushed.is_ok());
    }

    /// A connection whose state is in doubt must never be lent again. Closing it rolls back.
    fn take_back(&self, link: Link, is_sound: bool) {
        if is_sound { self.idle().push(link) } else { blocking(|| drop(link)) }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Link>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Link {
    fn admits(&self, subject: Option<Subject>) -> bool {
        self.unflushed.iter().all(|(other, _)| subject.is_some_and(|subject| subject != *other))
    }
}

impl Loan {
    pub fn connection(&mut self) -> Result<&Sqlite> {
        Ok(&self.link().as_ref().ok_or(sqlx::Error::PoolClosed)?.connection)
    }

    /// The statement that begins a write.
    pub fn begin(&self) -> &'static str {
        if self.follows_others { "SAVEPOINT write" } else { "BEGIN IMMEDIATE" }
    }

    /// Ends a write with these statements, and passes the connection on. The write is durable at once, or else
    /// when the future that this gives has succeeded.
    pub fn commit(
        mut self,
        mut last: Vec<Query>,
    ) -> Result<Option<impl Future<Output = Result<()>> + use<>>> {
        let shared = self.subject.filter(|_| self.follows_others || self.pool.in_line.load(Relaxed) > 0);
        if self.follows_others {
            last.push(sql!("RELEASE write"));
        } else if shared.is_none() {
            last.push(sql!("COMMIT"));
        }
        self.in_transaction = true;
        self.connection()?.run(last)?;
        self.in_transaction = false;
        let Some(subject) = shared else { return Ok(None) };

        if !self.follows_others {
            let pool = self.pool.clone();
            tokio::spawn(async move {
                if let Ok(turn) = pool.turns.clone().acquire_owned().await {
                    pool.flush(&turn);
                }
            });
        }
        let (tell, told) = oneshot::channel();
        if let Some(link) = self.link() {
            link.unflushed.push((subject, tell));
        }
        Ok(Some(async { told.await.map_err(|_| sqlx::Error::WorkerCrashed)?.map_err(SqliteError::into_db) }))
    }

    fn link(&mut self) -> &mut Option<Link> {
        self.link.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        let Some(link) = self.link().take() else { return };
        let undo = if self.follows_others { "ROLLBACK TO write; RELEASE write" } else { "ROLLBACK" };
        let is_sound = !self.in_transaction || link.connection.run_script(undo).is_ok();
        self.pool.take_back(link, is_sound);
    }
}

impl<'a> InLine<'a> {
    fn join(count: &'a AtomicUsize) -> Self {
        count.fetch_add(1, Relaxed);
        Self(count)
    }
}

impl Drop for InLine<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}
