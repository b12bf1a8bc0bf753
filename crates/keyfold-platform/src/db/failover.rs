//! Following PostgreSQL's primary from one host to another.
//!
//! A pooled connection stays with the host that it was made to, whatever that has become. So when any connection
//! turns out not to lead to a working primary, the whole pool is given up for a new one.

use std::{
    io,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use sqlx::{ConnectOptions, Connection, Executor, PgPool, Row, postgres::PgConnectOptions};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

/// How long a host may leave a trivial question unanswered before another is looked for.
const SILENCE: Duration = Duration::from_secs(2);

/// The database at one address. Clones share its pool.
#[derive(Clone)]
pub(super) struct Postgres(Arc<Mutex<Line>>);

/// One pool, and what is known of the hosts behind it.
#[derive(Clone)]
pub(super) struct Line {
    pub pool: PgPool,
    /// One of its connections takes no writes. It still serves reads, which may be all that there is.
    strayed: Arc<AtomicBool>,
    /// Its host has gone silent, and another has taken over.
    dead: CancellationToken,
}

impl Postgres {
    pub fn new(options: PgConnectOptions) -> Self {
        Self(Arc::new(Mutex::new(Line::new(options, CancellationToken::new()))))
    }

    pub fn line(&self) -> Line {
        self.locked().clone()
    }

    /// What has begun on the old pool finishes there. A closed database stays closed.
    pub fn renew(&self) {
        let mut line = self.locked();
        if !line.pool.is_closed() {
            // What still runs on the old pool may be on the host that the new one finds dead.
            let dead = if line.dead.is_cancelled() { CancellationToken::new() } else { line.dead.clone() };
            *line = Line::new((*line.pool.connect_options()).clone(), dead);
        }
    }

    pub async fn close(&self) {
        let pool = {
            let line = self.locked();
            // This marks it as closed at once, before `renew` can come between.
            drop(line.pool.close());
            line.pool.clone()
        };
        pool.close().await;
    }

    fn locked(&self) -> MutexGuard<'_, Line> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Line {
    fn new(options: PgConnectOptions, dead: CancellationToken) -> Self {
        let strayed = Arc::new(AtomicBool::new(false));
        let noted = strayed.clone();
        let pool = super::postgres::pool_options().after_connect(move |connection, _| {
            let strayed = noted.clone();
            Box::pin(async move {
                connection.execute(super::postgres::SESSION).await?;
                strayed.fetch_or(!takes_writes(connection, ASK).await?, Ordering::Relaxed);
                Ok(())
            })
        });
        Self { pool: pool.connect_lazy_with(options), strayed, dead }
    }

    /// Fails once the host is given up. Otherwise `work` would wait, with all that it has locked, until TCP gives up.
    pub async fn guard<T, E: From<sqlx::Error>>(
        &self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        self.dead.run_until_cancelled(work).await.unwrap_or_else(|| Err(fault(GONE).into()))
    }

    /// Fails unless this pool, whose listener has `connection`, leads only to a working primary.
    pub async fn examine(
        &self,
        connection: impl Executor<'_, Database = sqlx::Postgres>,
    ) -> sqlx::Result<()> {
        let writes = self.unless_silent(takes_writes(connection, ASK_AS_LISTENER)).await?;
        if writes && !self.strayed.load(Ordering::Relaxed) { Ok(()) } else { Err(fault(READ_ONLY)) }
    }

    /// For `work` that takes a living host no time. Gives the host up if a new connection is answered first.
    pub async fn unless_silent<T>(&self, work: impl Future<Output = sqlx::Result<T>>) -> sqlx::Result<T> {
        tokio::select! {
            biased;
            outcome = work => outcome,
            () = self.pool.close_event() => Err(sqlx::Error::PoolClosed),
            () = self.successor() => {
                self.dead.cancel();
                Err(fault(GONE))
            }
        }
    }

    /// Returns once a new connection reaches a primary. A host that is merely slow is as slow for that one.
    async fn successor(&self) {
        let reach = async || {
            let mut connection = self.pool.connect_options().connect().await?;
            let writes = takes_writes(&mut connection, ASK).await?;
            connection.close().await.map(|()| writes)
        };
        sleep(SILENCE).await;
        while !matches!(timeout(SILENCE, reach()).await, Ok(Ok(true))) {
            sleep(SILENCE / 4).await;
        }
    }
}

const ASK: &str = "SHOW transaction_read_only";
/// Listening again changes nothing, and keeps that connection recognisable in `pg_stat_activity`.
const ASK_AS_LISTENER: &str = "LISTEN keyfold; SHOW transaction_read_only";
const GONE: &str = "the database's host has stopped answering, and another has taken over";
const READ_ONLY: &str = "the database's address leads to a host that takes no writes";

async fn takes_writes(
    connection: impl Executor<'_, Database = sqlx::Postgres>,
    question: &'static str,
) -> sqlx::Result<bool> {
    Ok(connection.fetch_one(question).await?.try_get::<&str, _>(0)? == "off")
}

fn fault(why: &'static str) -> sqlx::Error {
    io::Error::other(why).into()
}
